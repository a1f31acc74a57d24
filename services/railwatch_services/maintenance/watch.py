"""Holds against a line what no single channel can see."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from msgspec.structs import replace
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from railwatch.analysis.messages import Result
from railwatch.analysis.results import Finding
from railwatch.config import LineConfig, SectionConfig
from railwatch.kinds import load_kind
from railwatch.line.forecast.outlook import Forecast
from railwatch.line.forecast.warning import DATES
from railwatch.line.occupancy import Occupancy
from railwatch_services.maintenance.history import History
from railwatch_services.maintenance.outlook import ChannelKey, Outlook

# With more than this between two sections, a whole locomotive could stand there unseen.
_MAX_JOINT_GAP_KM = 0.005
_LABELS = ["line", "section", "channel"]


@dataclass(frozen=True)
class Concern:
    """A decline, a false occupancy or a lost shunt."""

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
        self._occupancy: dict[ChannelKey, Occupancy] = {}
        # The channel that detects trains, and its kind, by line and section.
        self._detectors: dict[tuple[str, str], tuple[str, str]] = {}
        for line in lines:
            self._link_neighbours(line)

    def _link_neighbours(self, line: LineConfig) -> None:
        tracks: defaultdict[str, list[tuple[SectionConfig, Occupancy]]] = defaultdict(list)
        for section in sorted(line.sections, key=lambda section: section.start_km):
            channel = next((c for c in section.channels if load_kind(c.kind).detects_trains), None)
            if channel:
                occupancy = Occupancy(section.id, junction=section.junction)
                self._occupancy[line.line, section.id, channel.id] = occupancy
                self._detectors[line.line, section.id] = channel.id, channel.kind
                tracks[section.track].append((section, occupancy))
        for track in tracks.values():
            for (section, here), (following, there) in pairwise(track):
                if abs(following.start_km - section.end_km) <= _MAX_JOINT_GAP_KM:
                    here.neighbours.append(there)
                    there.neighbours.append(here)

    def accept(self, result: Result) -> None:
        """Take a channel's next result."""
        self._outlook.accept(result)
        if occupancy := self._occupancy.get((result.line, result.section, result.channel)):
            for row in result.measurements:
                if (occupied := row.values.get("occupied")) is not None:
                    occupancy.observe(row.start_s, row.end_s, occupied)

    def concerns(self, now_s: float) -> list[Concern]:
        """Return everything that stands now."""
        self._outlook.refresh(now_s)
        concerns = [
            Concern(*series.key, series.kind, series.finding, series.due_s)
            for series in self._outlook.series.values()
            if series.finding
        ]
        for (line, _, _), occupancy in self._occupancy.items():
            for section, finding in occupancy.findings() if occupancy.is_busy else ():
                named = replace(finding, id=f"{finding.type}/{finding.start_s:.0f}")
                concerns.append(Concern(line, section, *self._detectors[line, section], named))
        return concerns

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
