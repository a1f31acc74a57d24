"""Judges a line from results that come late and in any order.

The settled model waits for every channel, so that it concludes the same however the results came.
While some are late, a copy of it goes ahead without them, and its rulings are provisional.
"""

import heapq
import math
from collections.abc import Callable, Iterable

import msgspec
from msgspec.structs import replace

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.messages import Result
from railwatch.analysis.results import Finding
from railwatch.analysis.state import decode_state, encode_state
from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch.line import normals, trains
from railwatch.line.docket import DECIDE_S
from railwatch.line.events import Event, Note, Reader, Sample
from railwatch.line.layout import places
from railwatch.line.model import LineModel
from railwatch.line.symptoms import may_be_symptom
from railwatch.line.verdicts import Ruling

MODEL_VERSION = 1
# With this many events waiting, the settled model gives up on the channels that hold it back.
MAX_WAITING_EVENTS = 200_000
# One call takes no more, so that catching up does not stall its caller.
_EVENTS_AT_ONCE = 20_000
# A channel whose time goes back by more than this has begun again.
_STEP_BACK_S = 5.0
# Every open question is decided this long after the last sample.
_LAST_WORD_S = DECIDE_S + 5


class _Run:
    """A model, and the channels that it goes on without."""

    def __init__(self, model: LineModel) -> None:
        self.model = model
        self.missing: set[Reader] = set()

    def offer(self, reader: Reader, events: list[Event]) -> None:
        now_s = -math.inf if self.model.now_s is None else self.model.now_s
        if reader in self.missing and reader.known_s > now_s:
            self.missing.remove(reader)
            past = [e for e in (reader.last, *events) if isinstance(e, Sample) and e.time_s < now_s]
            if past:
                self.model.add(replace(past[-1], time_s=now_s))
        for event in events:
            if event.time_s >= now_s:
                self.model.add(event)

    def go_without(self, readers: Iterable[Reader]) -> None:
        for reader in readers:
            if reader not in self.missing:
                self.missing.add(reader)
                if reader.last:
                    self.model.add(reader.unknown(reader.known_s))


class LineJudge:
    """Give it each channel's results in their order, and call `advance` now and then."""

    def __init__(self, line: LineConfig) -> None:
        self._places, self._max_occupied_s = places(line), line.max_occupied_s
        self._renamed = line.renamed()
        self._readers = {
            (section.id, channel.id): Reader(self._places[section.id], channel.id)
            for section, channel in line.channels()
            if section.id in self._places
        }
        self._awaited = [reader for reader in self._readers.values() if reader.role]
        self._settled = _Run(self._new_model())
        self._ahead: _Run | None = None
        self._rulings: list[Ruling] = []
        self._events_since_progress = 0
        # The events that are not yet saved, and whether those that were no longer hold.
        self.unsaved: list[Event] = []
        self.saved_are_void = False
        # The latest time of any channel.
        self.newest_s = -math.inf
        # Rises each time that the signal's time begins again.
        self.clock = 0

    @property
    def judged_s(self) -> float:
        """Up to when the line has been judged for good."""
        return -math.inf if self._settled.model.now_s is None else self._settled.model.now_s

    @property
    def channels(self) -> int:
        """How many channels it waits for."""
        return len(self._awaited)

    @property
    def has_ended(self) -> bool:
        """Whether every channel that it waits for has sent its last result."""
        return all(reader.has_ended for reader in reversed(self._awaited))

    def channel_of(self, section: str) -> str:
        """Return the channel by which a section is judged."""
        return self._places[section].channel

    def known_s(self, section: str) -> float:
        """Return up to when a section's occupancy has been reported."""
        place = self._places.get(section)
        return self._readers[section, place.channel].known_s if place else math.inf

    def take(self, result: Result, is_planned: Callable[[float], bool]) -> list[Finding]:
        """Take a result. Return those of its findings on which a ruling will follow."""
        reader = self._readers.get((result.section, result.channel))
        if reader is None:
            return []
        if reader.role and result.measurements and result.end_s < reader.known_s - _STEP_BACK_S:
            self._restart_clock()
        findings = [
            finding
            for finding in result.findings
            if finding.severity != "info" and finding.type not in DATA_ADVICE
            and may_be_symptom(finding, reader.role == "detector")
        ]  # fmt: skip
        if not reader.role:
            reader.known_s = -math.inf
        events = reader.read(result, findings, is_planned)
        self._queue(reader, events)
        self.unsaved += events
        return findings

    def advance(self, overdue_s: float = -math.inf) -> list[Ruling]:
        """Judge what can be judged. A channel that is not past `overdue_s` is late."""
        settled = self._settled
        if len(settled.model.queue) > MAX_WAITING_EVENTS:
            self._make_room()
        before_s = self.judged_s
        until_s = self._known_s(r for r in self._awaited if r not in settled.missing)
        rulings, self._rulings = self._rulings + self._run(settled, until_s), []
        if self.judged_s > before_s:
            self._events_since_progress = 0
            if self.judged_s > self.newest_s - _STEP_BACK_S:
                self._ahead = None
        late = {r for r in self._awaited if r.has_ended or r.known_s <= overdue_s}
        if overdue_s == -math.inf and not any(reader.has_ended for reader in late):
            late.clear()
        ahead_s = self._known_s(reader for reader in self._awaited if reader not in late)
        if late <= settled.missing or ahead_s <= self.judged_s + 1 or ahead_s == -math.inf:
            self._ahead = None
            return rulings
        ahead = self._ahead = self._ahead or self._fork()
        ahead.go_without(late)
        provisional = self._run(ahead, ahead_s)
        return rulings + [replace(each, is_provisional=True) for each in provisional]

    def standing(self) -> list[Ruling]:
        """Return the causes that stand, by the settled model and by the one ahead."""
        found = self._settled.model.standing()
        if self._ahead:
            found += [replace(each, is_provisional=True) for each in self._ahead.model.standing()]
        return found

    def trains(self) -> list[trains.Train]:
        """Return the trains that are on the line."""
        return trains.trains((self._ahead or self._settled).model.docket)

    def normal(self, section: str) -> normals.Normal | None:
        """Return what a section's circuit has learned, if it has a level."""
        circuit = (self._ahead or self._settled).model.docket.circuits.get(section)
        if circuit is None or circuit.place.level is None:
            return None
        return normals.Normal(circuit.normal, circuit.residual, circuit.place.level.unit)

    def accounts_for(self, section: str, finding_id: str) -> bool:
        """Return whether an open finding has been put down to a train or to a cause."""
        dockets = (run.model.docket for run in (self._settled, self._ahead) if run)
        cases = (docket.circuits[section].cases.get(finding_id) for docket in dockets)
        return any(case and case.is_own is False for case in cases)

    def accept_level(self, section: str) -> None:
        """Take a level that has stepped for the section's normal."""
        for run in filter(None, (self._settled, self._ahead)):
            if circuit := run.model.docket.circuits.get(section):
                normals.accept_level(run.model.docket, circuit)

    def waiting(self) -> list[Event]:
        """Return the events that the settled model has still to take."""
        return [entry[-1] for entry in sorted(self._settled.model.queue)]

    def state(self) -> bytes:
        """Return all but the events from `judged_s` on, which the caller keeps."""
        readers = [reader for reader in self._awaited if reader.last]
        return encode_state(
            {
                "version": MODEL_VERSION,
                "model": self._settled.model.state(),
                "samples": encode_events([reader.last for reader in readers if reader.last]),
                "missing": [[each.place.name, each.channel] for each in self._settled.missing],
            }
        )

    def restore(self, data: bytes | None, saved_events: Iterable[bytes]) -> None:
        """Continue from a state, if one was saved, and from the events that were kept."""
        last: list[Event] = []
        if data is not None:
            state = decode_state(data)
            if state["version"] != MODEL_VERSION:
                raise InputError(
                    f"the line's model has format version {state['version']}; "
                    f"this release reads {MODEL_VERSION}"
                )
            self._settled.model.restore(state["model"], self._renamed)
            missing = (self._readers.get(tuple(key)) for key in state["missing"])
            self._settled.missing = set(filter(None, missing))
            last = self._decode(state["samples"])
        kept = [event for chunk in saved_events for event in self._decode(chunk)]
        for event in kept + last:
            if reader := self._readers.get((event.section, event.channel)):
                reader.resume(event)
        for event in kept:
            if reader := self._readers.get((event.section, event.channel)):
                self._settled.offer(reader, [event])
        for reader in self._awaited:
            if reader.last and reader not in self._settled.missing:
                reader.known_s = max(reader.known_s, self.judged_s)
            self.newest_s = max(self.newest_s, reader.known_s)

    def _decode(self, data: bytes) -> list[Event]:
        events = _decode_events(data)
        return [replace(e, section=self._renamed.get(e.section, e.section)) for e in events]

    def _queue(self, reader: Reader, events: list[Event]) -> None:
        if reader.role:
            self.newest_s = max(self.newest_s, reader.known_s)
        self._events_since_progress += len(events)
        # A finding is ruled on however late it comes.
        judged_s = self.judged_s
        events[:] = [
            replace(e, time_s=judged_s) if e.time_s < judged_s and isinstance(e, Note) else e
            for e in events
        ]
        self._settled.offer(reader, events)
        if self._ahead:
            self._ahead.offer(reader, events)

    def _known_s(self, readers: Iterable[Reader]) -> float:
        return min((reader.known_s for reader in readers), default=self.newest_s + _LAST_WORD_S)

    def _run(self, run: _Run, until_s: float) -> list[Ruling]:
        return run.model.advance(until_s, _EVENTS_AT_ONCE) if math.isfinite(until_s) else []

    def _new_model(self) -> LineModel:
        return LineModel(self._places, self._max_occupied_s)

    def _fork(self) -> _Run:
        run = _Run(self._new_model())
        run.model.restore(self._settled.model.state(), {})
        run.missing = set(self._settled.missing)
        for event in self.waiting():
            run.model.add(event)
        return run

    def _restart_clock(self) -> None:
        """Finish the old time, whose events cannot be compared with those to come."""
        run = self._settled
        run.go_without(self._awaited)
        self._rulings += run.model.advance(self.newest_s + _LAST_WORD_S)
        run.model.restart_clock()
        run.missing.clear()
        self.clock += 1
        for reader in self._readers.values():
            reader.known_s, reader.last = -math.inf, None
        self._ahead, self.newest_s, self.saved_are_void = None, -math.inf, True

    def _make_room(self) -> None:
        """Give up on channels that have stopped, or else on those whose clock is far ahead."""
        run = self._settled
        queue, heard = run.model.queue, [r for r in self._awaited if r not in run.missing]
        middle_s = sorted(entry[0] for entry in queue)[len(queue) // 2]
        if self._events_since_progress > MAX_WAITING_EVENTS / 2:
            run.go_without(reader for reader in heard if reader.known_s < middle_s)
        elif self._known_s(heard) < queue[0][0] + _LAST_WORD_S:
            queue[:] = [entry for entry in queue if entry[0] < middle_s]
            heapq.heapify(queue)
            for reader in heard:
                if reader.known_s >= middle_s:
                    run.model.add(reader.unknown(middle_s))
            self.saved_are_void = True


def encode_events(events: list[Event]) -> bytes:
    """Serialise events, for `LineJudge.restore`."""
    return msgspec.msgpack.encode(events)


_decode_events = msgspec.msgpack.Decoder(list[Event]).decode
