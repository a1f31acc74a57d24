"""Boils a channel's results down to the moments at which something changed."""

import math
from collections.abc import Callable, Iterator

import msgspec
from msgspec.structs import replace

from railwatch.analysis.foreign import carriers_in
from railwatch.analysis.messages import Result
from railwatch.analysis.results import Finding, Measurement
from railwatch.line.layout import Place, Role

# A steady level is passed on once in this time, and any other when it has moved by this share.
KEEP_ALIVE_S = 10.0
_DEAD_BAND = 0.03
# A row is ragged if part of it fell under this share of its level: pulses are missing.
RAGGED = 0.6
# Rows further apart than this leave the time between them unknown.
_MAX_ROW_GAP_S = 4.0
# An analyser may hold rows back while it finds its carrier. It is not waited for longer.
_MAX_ROW_DELAY_S = 30.0
_NOTE_EVERY_S = 2.0


class _Event(msgspec.Struct, frozen=True, array_like=True, tag=True, gc=False):
    time_s: float
    section: str
    channel: str


class Sample(_Event, frozen=True):
    """What a channel shows from this time on. With no values, nothing is known."""

    # A contact gives it too: true for a relay that is down, and for a supply that is off.
    occupied: bool | None = None
    level: float | None = None
    lowest: float | None = None
    # Inside a maintenance window.
    planned: bool = False
    carrier_hz: float | None = None
    # Other circuits' carriers by frequency, where the kind measures them.
    foreign: dict[float, float] | None = None

    @property
    def is_ragged(self) -> bool:
        """Whether the level fell for a moment within the row."""
        return None not in (self.level, self.lowest) and (self.lowest or 0) < RAGGED * (
            self.level or 0
        )


class Note(_Event, frozen=True):
    """A finding that opened, went on or closed."""

    kind: str
    finding: Finding


Event = Sample | Note


class Reader:
    """One channel. No later event of it has a time before `known_s`."""

    def __init__(self, place: Place, channel: str) -> None:
        self.place, self.channel = place, channel
        self.role: Role | None = place.roles.get(channel)
        self.known_s = -math.inf
        self.has_ended = False
        self.last: Sample | None = None
        self._level = place.level if self.role == "detector" else None
        self._noted: dict[str, Finding] = {}
        self._max_gap_s = _MAX_ROW_GAP_S

    def resume(self, event: Event) -> None:
        """Go on from a saved event. The rows since then brought nothing new, and are not kept."""
        if event.time_s >= self.known_s:
            self.known_s, self._max_gap_s = event.time_s, KEEP_ALIVE_S + _MAX_ROW_GAP_S
            self.last = event if isinstance(event, Sample) else self.last
        if isinstance(event, Note):
            self._noted[event.finding.id] = event.finding

    def unknown(self, time_s: float) -> Sample:
        """Return the sample that says that nothing is known from this time."""
        return Sample(time_s, self.place.name, self.channel)

    def read(
        self, result: Result, findings: list[Finding], is_planned: Callable[[float], bool]
    ) -> list[Event]:
        """Return the events in a result's rows, and in these of its findings."""
        events: list[Event] = []
        began_s = self.known_s if self.role else math.inf
        for row in result.measurements if self.role else ():
            if row.start_s - self.known_s > self._max_gap_s:
                events += self._lose_sight()
            sample = self._sample(row)
            self.known_s, self._max_gap_s = max(self.known_s, row.end_s), _MAX_ROW_GAP_S
            if self._is_news(sample):
                self.last = replace(sample, planned=is_planned(sample.time_s))
                events.append(self.last)
        due_s = result.end_s - _MAX_ROW_DELAY_S * bool(self.role and not result.last)
        if due_s > self.known_s or result.last:
            events += self._lose_sight()
            self.known_s = max(self.known_s, due_s)
        self.has_ended = result.last
        return events + list(self._notes(result.kind, findings, began_s))

    def _lose_sight(self) -> list[Event]:
        if self.last is None or self.last == self.unknown(self.last.time_s):
            return []
        self.last = self.unknown(self.known_s)
        return [self.last]

    def _sample(self, row: Measurement) -> Sample:
        values, limits = row.values, self._level
        place = max(row.start_s, self.known_s), self.place.name, self.channel
        if self.role != "detector":
            energised = values.get("energised")
            return Sample(*place, None if energised is None else not energised)
        level = values.get(limits.value) if limits and not values.get("clipped") else None
        if limits is None or level is None or not math.isfinite(level):
            return Sample(*place, values.get("occupied"))
        foreign = dict(carriers_in(values)) if "foreign_v" in values else None
        lowest, carrier_hz = values.get(limits.lowest), values.get("carrier_hz")
        return Sample(*place, values.get("occupied"), level, lowest, False, carrier_hz, foreign)

    def _is_news(self, sample: Sample) -> bool:
        last = self.last
        if last is None or sample.time_s // KEEP_ALIVE_S != last.time_s // KEEP_ALIVE_S:
            return True
        if sample.occupied != last.occupied or (sample.level is None) != (last.level is None):
            return True
        if self._level is None or sample.level is None or last.level is None:
            return False
        # Far under the limit, a residual's wavering tells nothing.
        if max(sample.level, last.level) < self._level.max_residual / 2:
            return abs(sample.level - last.level) > self._level.max_residual / 8
        if sample.is_ragged or last.is_ragged:
            return True
        return abs(sample.level - last.level) > _DEAD_BAND * last.level

    def _notes(self, kind: str, findings: list[Finding], began_s: float) -> Iterator[Note]:
        earlier, self._noted = self._noted, {}
        # A finding that vanishes without closing was lost with its analyser's state.
        listed = {finding.id for finding in findings}
        lost = [replace(f, open=False) for f in earlier.values() if f.open and f.id not in listed]
        for finding in findings + lost:
            known = earlier.get(finding.id)
            moved = known is None or finding.end_s - known.end_s >= _NOTE_EVERY_S
            if (
                not known
                or moved
                or (known.open, known.severity) != (finding.open, finding.severity)
            ):
                # In a long batch, it is judged by what stood then, not at the batch's end.
                at_s = min(max(began_s, finding.end_s), self.known_s)
                yield Note(at_s, self.place.name, self.channel, kind, finding)
                known = finding
            if finding.open:
                self._noted[finding.id] = known
