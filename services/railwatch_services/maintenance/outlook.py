"""Collects each channel's trend value, and keeps its forecast fresh."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from railwatch.analysis.messages import Result
from railwatch.analysis.results import Finding
from railwatch.config import LineConfig
from railwatch.kinds import load_kind
from railwatch.line.forecast.outlook import HISTORY_DAYS, Forecast, forecast_neighbours
from railwatch.line.forecast.warning import decline_warning
from railwatch.recordings.level_times import DAY_S
from railwatch_services.maintenance.history import History

ChannelKey = tuple[str, str, str]

# Sections this close together share their weather.
MAX_NEIGHBOURS = 24
# A repair shows in the daily levels within this time. A date also outlives its evidence by it, so
# that a borderline decline does not come and go.
SETTLE_S = 3 * DAY_S

_HOUR_S = 3600.0
_REFRESH_S = 900.0
# A backlog's days are forecast within this, rather than at the next refresh.
_AFTER_BACKLOG_S = 2.0
_SAMPLE_EVERY_S = 30.0
# A tick serves the page too, so it refreshes only so many groups.
_GROUPS_PER_TICK = 2


@dataclass
class Series:
    """One channel's trend."""

    key: ChannelKey
    kind: str
    value: str
    unit: str
    limit: float
    number: int
    resting_until_s: float
    forecast: Forecast | None = None
    # The standing decline, and when its work is due.
    finding: Finding | None = None
    due_s: float = math.inf
    hour: int = 0
    hours_since_tick: int = 0
    sampled_s: float = -math.inf
    samples: list[float] = field(default_factory=list)


class Outlook:
    """The trends of every channel whose kind has one."""

    def __init__(self, lines: Iterable[LineConfig], history: History) -> None:
        self._history = history
        self.series: dict[ChannelKey, Series] = {}
        self._groups = [group for line in lines for group in self._add_line(line)]
        self._refreshed_s = [-math.inf] * len(self._groups)
        history.commit()

    def _add_line(self, line: LineConfig) -> Iterator[list[Series]]:
        self._history.rename(line.line, line.renamed())
        by_kind: defaultdict[str, list[Series]] = defaultdict(list)
        for section, channel in sorted(line.channels(), key=lambda pair: pair[0].start_km):
            if trend := load_kind(channel.kind).trend_for(channel.settings):
                key = line.line, section.id, channel.id
                limit = trend.lower_limit(channel.settings)
                stored = self._history.series((*key, trend.value))
                self.series[key] = Series(
                    key, channel.kind, trend.value, trend.unit, limit, *stored
                )
                by_kind[channel.kind].append(self.series[key])
        for members in by_kind.values():
            size = math.ceil(len(members) / math.ceil(len(members) / MAX_NEIGHBOURS))
            yield from (members[first : first + size] for first in range(0, len(members), size))

    def accept(self, result: Result) -> None:
        """Sample a result's levels. Those under a train or from a clipped input say nothing."""
        series = self.series.get((result.line, result.section, result.channel))
        if series is None:
            return
        for row in result.measurements:
            level = row.values.get(series.value)
            if level is None or row.values.get("clipped") or row.values.get("occupied"):
                continue
            if abs(row.end_s - series.sampled_s) < _SAMPLE_EVERY_S or not math.isfinite(level):
                continue
            if (hour := int(row.end_s // _HOUR_S)) != series.hour:
                self._store(series)
                series.hour, series.samples = hour, []
                series.hours_since_tick += 1
            # A logger's value may have held for many samples' time.
            held_s = min(row.end_s - row.start_s, _HOUR_S)
            series.samples += [level] * max(1, round(held_s / _SAMPLE_EVERY_S))
            series.sampled_s = row.end_s

    def refresh(self, now_s: float) -> None:
        """Store and forecast the groups that have waited longest, if they are due."""
        for index, group in enumerate(self._groups):
            if any(series.hours_since_tick > 1 for series in group):
                soon_s = now_s - _REFRESH_S + _AFTER_BACKLOG_S
                self._refreshed_s[index] = min(self._refreshed_s[index], soon_s)
            for series in group:
                series.hours_since_tick = 0
        due = [i for i, at_s in enumerate(self._refreshed_s) if abs(now_s - at_s) >= _REFRESH_S]
        for index in sorted(due, key=self._refreshed_s.__getitem__)[:_GROUPS_PER_TICK]:
            self._refreshed_s[index] = now_s
            self._forecast(self._groups[index], now_s)
        self._history.commit()

    def rest(self, key: ChannelKey, now_s: float) -> None:
        """Withdraw a channel's decline until a repair has had time to show."""
        if series := self.series.get(key):
            series.finding, series.resting_until_s = None, now_s + SETTLE_S
            self._history.rest(series.number, series.resting_until_s)
            self._history.commit()

    def store(self) -> None:
        """Store the hours that are under way."""
        for series in self.series.values():
            self._store(series)

    def _store(self, series: Series) -> None:
        if series.samples:
            self._history.record(series.number, series.hour, statistics.median(series.samples))

    def _forecast(self, group: list[Series], now_s: float) -> None:
        for series in group:
            self._store(series)
        now = now_s / DAY_S
        first_day = int(now) + 1 - HISTORY_DAYS
        starts = first_day + np.arange(HISTORY_DAYS, dtype=np.float64)
        days = (starts + np.minimum(starts + 1, now)) / 2 - now
        levels, lowest = self._history.levels([s.number for s in group], first_day, HISTORY_DAYS)
        mended = np.array([[(series.resting_until_s - SETTLE_S) / DAY_S] for series in group])
        lowest[starts < mended] = np.nan
        forecasts = forecast_neighbours(days, levels, [series.limit for series in group], lowest)
        for series, forecast in zip(group, forecasts, strict=True):
            series.forecast = forecast
            if now_s >= series.resting_until_s:
                _update_decline(series, forecast, now_s)


def _update_decline(series: Series, forecast: Forecast, now_s: float) -> None:
    known = series.finding
    if warning := decline_warning(forecast, series.limit, series.unit):
        finding, due_days = warning
        start_s = known.start_s if known and known.cause == finding.cause else now_s
        series.finding = replace(finding, start_s=start_s, end_s=now_s, id=f"decline/{start_s:.0f}")
        series.due_s = now_s + due_days * DAY_S
    elif known and now_s - known.end_s > SETTLE_S:
        series.finding = None
