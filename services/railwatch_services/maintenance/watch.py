"""Watches each channel's trend over weeks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from railwatch.analysis.messages import Result
from railwatch.analysis.results import Finding
from railwatch.config import LineConfig
from railwatch.line.forecast.outlook import Forecast
from railwatch.line.forecast.warning import DATES
from railwatch_services.maintenance.history import History
from railwatch_services.maintenance.outlook import ChannelKey, Outlook

_LABELS = ["line", "section", "channel"]


@dataclass(frozen=True)
class Concern:
    """A decline."""

    line: str
    section: str
    channel: str
    kind: str
    finding: Finding
    due_s: float | None = None


class LineWatch(Collector):
    """Give it every result, and ask for its concerns about once a second."""

    def __init__(self, lines: Sequence[LineConfig], history_path: Path) -> None:
        self._history = History(history_path)
        self._outlook = Outlook(lines, self._history)

    def reconfigure(self, lines: Sequence[LineConfig]) -> None:
        """Go on under changed files, as after a restart."""
        self._outlook.store()
        self._outlook = Outlook(lines, self._history)

    def accept(self, result: Result) -> None:
        """Take a channel's next result."""
        self._outlook.accept(result)

    def concerns(self, now_s: float) -> list[Concern]:
        """Return everything that stands now."""
        self._outlook.refresh(now_s)
        return [
            Concern(*series.key, series.kind, series.finding, series.due_s)
            for series in self._outlook.series.values()
            if series.finding
        ]

    def forecast(self, key: ChannelKey) -> Forecast | None:
        """Return a channel's outlook, if its kind has a trend."""
        series = self._outlook.series.get(key)
        return series.forecast if series else None

    def mended(self, line: str, section: str, channel: str, now_s: float) -> None:
        """Note that a crew closed a decline. It returns in three days if the level still falls."""
        self._outlook.rest((line, section, channel), now_s)

    def collect(self) -> Iterator[Metric]:
        """Yield the forecasts of the channels that have a date, and every channel's status."""
        forecasts = [(s.key, s.forecast) for s in self._outlook.series.values() if s.forecast]
        for name, description in DATES.items():
            family = GaugeMetricFamily(f"railwatch_forecast_{name}", description, labels=_LABELS)
            for key, forecast in forecasts:
                if (days := getattr(forecast, name)) is not None:
                    family.add_metric(key, days)
            yield family
        counts: defaultdict[tuple[str, str], int] = defaultdict(int)
        for key, forecast in forecasts:
            counts[key[0], forecast.status] += 1
        family = GaugeMetricFamily(
            "railwatch_forecast_channels", "Channels by their outlook.", labels=["line", "status"]
        )
        for labels, count in counts.items():
            family.add_metric(labels, count)
        yield family

    def close(self) -> None:
        """Store what is under way."""
        self._outlook.store()
        self._history.close()
