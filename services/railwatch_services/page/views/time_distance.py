"""Lays out a time–distance graph: time across in per cent, and kilometres down in pixels."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from railwatch.history.passages import BRIDGED_S, Passage
from railwatch.wording import local_time
from railwatch_services.alerts.records import Episode, Window
from railwatch_services.history.traces import Trace
from railwatch_services.page.sections import SectionState, detects_trains

_TICKS_S = (2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200)
_MOST_TICKS = 6
_ROW_PX = 30
# Room for a section's name. A shorter section is drawn longer than it is.
_LEAST_ROW_PX = 15
# Between two readings, as from shot to shot.
_LONGEST_PAUSE_S = 15
# Sections that drop faster than this, one after the other, were not crossed by a train.
_FASTEST_KM_S = 0.12


@dataclass(frozen=True)
class Sheet:
    """The stretch of time that is drawn."""

    from_s: float
    to_s: float
    now_s: float

    def x(self, time_s: float) -> float:
        """Return a time's place, or the edge beyond which it lies."""
        share = (time_s - self.from_s) / (self.to_s - self.from_s)
        return round(100 * min(max(share, 0.0), 1.0), 3)

    def ticks(self) -> list[tuple[float, str]]:
        """Return round times, each with its place."""
        step_s = next(s for s in _TICKS_S if (self.to_s - self.from_s) / s <= _MOST_TICKS)
        first = local_time(self.from_s)
        into_day_s = first.hour * 3600 + first.minute * 60 + first.second
        times_s = range(int(self.from_s) + -into_day_s % step_s, int(self.to_s) + 1, step_s)
        shape = "%H:%M" if step_s >= 60 else "%H:%M:%S"
        return [(self.x(at_s), local_time(at_s).strftime(shape)) for at_s in times_s]


@dataclass(frozen=True)
class Events:
    """What happened in that time, by section. `shares` is how much of each step was occupied."""

    passages: Mapping[str, Sequence[Passage]]
    shares: Mapping[str, Trace]
    alerts: Mapping[str, Sequence[Episode]]
    windows: Sequence[Window]


@dataclass(frozen=True)
class Box:
    """Something that held a section for a while: a train, an alert, no data or maintenance."""

    style: str
    x: float
    width: float


@dataclass(frozen=True)
class Row:
    """One section."""

    state: SectionState
    y: float
    height: float
    boxes: list[Box]


@dataclass(frozen=True)
class Graph:
    """One track. A stroke is a train's head crossing a section, so its slope is its speed."""

    track: str
    rows: list[Row]
    strokes: list[tuple[float, float, float, float]]
    height: float


def graph_of(
    sheet: Sheet,
    track: str,
    states: Sequence[SectionState],
    events: Events,
) -> Graph:
    """Return a track's graph."""
    lengths_km = [state.end_km - state.start_km for state in states]
    px_per_km = (_ROW_PX if len(states) <= 20 else _LEAST_ROW_PX) * len(states) / sum(lengths_km)
    heights = [round(max(km * px_per_km, _LEAST_ROW_PX)) for km in lengths_km]
    tops = list(itertools.accumulate(heights, initial=0))
    rows = [
        Row(state, y, height, list(_boxes(sheet, state, events)))
        for state, y, height in zip(states, tops, heights, strict=False)
    ]
    strokes = []
    for upper, lower in itertools.pairwise(rows):
        above, below = (events.passages[row.state.section] for row in (upper, lower))
        for here, there, crossed, entry_y in (
            (above, below, upper.state, upper.y),
            (below, above, lower.state, lower.y + lower.height),
        ):
            least_s = (crossed.end_km - crossed.start_km) / _FASTEST_KM_S
            for entered_s, left_s in _crossings(here, there):
                if sheet.from_s <= entered_s <= left_s - least_s and left_s <= sheet.to_s:
                    strokes.append((sheet.x(entered_s), entry_y, sheet.x(left_s), lower.y))
    return Graph(track, rows, strokes, tops[-1])


def _boxes(sheet: Sheet, state: SectionState, events: Events) -> Iterator[Box]:
    def box(style: str, from_s: float, to_s: float) -> Box:
        return Box(style, sheet.x(from_s), round(sheet.x(to_s) - sheet.x(from_s), 3))

    section, shares = state.section, events.shares[state.section]
    for from_s, to_s in _stretches(shares, lambda share: share is None):
        if min(to_s, sheet.now_s) - from_s > _LONGEST_PAUSE_S:
            yield box("unwatched", from_s, min(to_s, sheet.now_s))
    for window in events.windows:
        if window.section in (None, section) and window.end_s > window.start_s:
            yield box("maintenance", window.start_s, window.end_s)
    for passage in events.passages[section]:
        yield box("passage", passage.start_s, passage.end_s)
    if not any(detects_trains(channel.kind) for channel in state.channels):
        # It has no passages, but its readings may still tell of a train.
        yield from (box("passage", *stretch) for stretch in _stretches(shares, bool))
    for episode in sorted(events.alerts.get(section, ()), key=lambda e: e.severity == "critical"):
        style = "silent" if episode.subject.is_data_fault else episode.severity
        yield box(style, episode.started_s, episode.ended_s or sheet.now_s)


def _stretches(trace: Trace, test: Callable[[float | None], bool]) -> Iterator[tuple[float, float]]:
    steps = zip(trace.time_s, trace.mean, strict=True)
    for passes, run in itertools.groupby(steps, lambda step: test(step[1])):
        if passes:
            times_s = [time_s for time_s, _ in run]
            yield times_s[0], times_s[-1] + trace.step_s


def _crossings(here: Sequence[Passage], there: Sequence[Passage]) -> Iterator[tuple[float, float]]:
    """Yield when a head entered this section, and when it went on into that one."""
    onward = iter(there)
    following = next(onward, None)
    for passage in here:
        while following and following.start_s <= passage.start_s:
            following = next(onward, None)
        if following and following.start_s <= passage.end_s + BRIDGED_S:
            yield passage.start_s, following.start_s
