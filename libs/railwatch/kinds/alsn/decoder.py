"""Turns baseband into a sequence of cycles.

It follows the rhythm while it can, and searches when it cannot. A cycle is judged once the next
one is known, and a hole between two cycles in step is then looked at again.
"""

import math
from typing import Any

import msgspec

from railwatch.analysis.state import State
from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import PATTERNS
from railwatch.kinds.alsn.cycles import QUIET_S, Cycle, Reading
from railwatch.kinds.alsn.finder import Finder
from railwatch.kinds.alsn.fitting import FLANK_S, HIDDEN_S, SLACK_S
from railwatch.kinds.alsn.reader import CycleReader
from railwatch.kinds.alsn.rescue import Rescuer
from railwatch.kinds.alsn.rhythm import (
    MAX_SUPPORT_PERIODS,
    is_repeat,
    is_vouched_for,
    periods_between,
    settle_transmitter,
)
from railwatch.kinds.alsn.rivals import find_rival
from railwatch.kinds.alsn.search import SEARCH_S

# The reader looks no further than this beyond the start that it is given.
_REACH_S = max(pattern.edges_s[-1] for pattern in PATTERNS) + FLANK_S + 2 * SLACK_S + 0.05
# The rhythm is given up after this long without a cycle.
_MAX_HOLE_S = 7.5
# Before this, a cycle has no quiet in front to show that it is whole.
_HEAD_S = 0.2
_JITTER_S = 0.01
# The most by which the decoder's verdicts lag behind the samples.
MAX_DELAY_S = 16.0


class _Memory(msgspec.Struct):
    # No cycle that is still to be found starts before this.
    scan_s: float = -0.05
    settled_s: float = 0.0
    # The last cycle that was believed, the last that was judged, and the one that awaits judgement.
    anchor: Reading | None = None
    previous: Reading | None = None
    current: Reading | None = None
    # The anchor's measured period.
    period_s: float = 0.0
    # The place right after `current` has yet to be tried.
    in_rhythm: bool = False


class Decoder:
    """Works in steps that depend on the signal alone, never on how much of it has arrived."""

    def __init__(self, tape: Tape, carriers_hz: tuple[float, ...]) -> None:
        self._tape, self._carriers_hz = tape, carriers_hz
        self._reader = CycleReader(tape, carriers_hz)
        self._rescuer = Rescuer(tape, carriers_hz)
        self._finder = Finder(tape, carriers_hz, self._reader, self._rescuer)
        self._memory = _Memory()
        self._cycles: list[Cycle] = []

    @property
    def settled_s(self) -> float:
        """Every cycle that starts before this has been given out."""
        return self._memory.settled_s

    def state(self) -> State:
        """Return what is carried between batches."""
        state: dict[str, Any] = msgspec.to_builtins(self._memory)
        return state

    def restore(self, state: State) -> None:
        """Continue from a saved state."""
        self._memory = msgspec.convert(state, _Memory)

    def reset(self) -> None:
        """Start again, on a tape that has been reset."""
        self._memory = _Memory()

    def step(self, at_end: bool = False) -> list[Cycle] | None:
        """Return the cycles that one more step settles, or None if it needs more samples."""
        memory, current, end_s = self._memory, self._memory.current, self._tape.end_s
        if current is not None and memory.in_rhythm:
            needed_s = current.start_s + current.pattern.period_s + _REACH_S
            if not at_end and needed_s > end_s:
                return None
            memory.in_rhythm = False
            if reading := self._finder.follow(current):
                self._push(reading)
        elif memory.scan_s + (0 if at_end else SEARCH_S + _REACH_S) < end_s:
            needed_s = memory.scan_s + SEARCH_S + _REACH_S
            self._search_once()
        else:
            return None
        return self._give_out(needed_s)

    def finish(self, duration_s: float) -> list[Cycle]:
        """Settle what the last steps left, and leave out a cycle that the end cuts short."""
        self._judge(None)
        self._give_up_rhythm(duration_s)
        return self._give_out(math.inf)

    def _give_out(self, known_s: float) -> list[Cycle]:
        """The samples up to `known_s` are there however the signal was cut into batches."""
        cycles, self._cycles = self._cycles, []
        for cycle in cycles:
            if cycle.reading is not None:
                cycle.rival = find_rival(self._tape, self._carriers_hz, cycle.reading, known_s)
        return cycles

    def _search_once(self) -> None:
        memory = self._memory
        current, earliest_s = memory.current, memory.settled_s - 0.1
        for last in (memory.anchor, current):
            if last is not None and (last is memory.anchor or last.firm):
                earliest_s = max(earliest_s, last.edges_s[-1] + QUIET_S)
        like = current if current and (current.is_plain or not memory.anchor) else memory.anchor
        if found := self._finder.search(memory.scan_s, earliest_s, like):
            if current is not None and found[0].start_s < current.edges_s[-1] + QUIET_S:
                memory.current = None
            for reading in found:
                self._push(reading)
            return
        memory.scan_s += SEARCH_S
        if current is not None:
            patience = 1 if current.firm else MAX_SUPPORT_PERIODS
            if memory.scan_s > current.start_s + patience * current.pattern.period_s + SLACK_S:
                self._judge(None)
        if memory.anchor is not None and memory.scan_s > memory.settled_s + _MAX_HOLE_S:
            self._give_up_rhythm(memory.current.start_s if memory.current else memory.scan_s)
        if memory.anchor is None and memory.current is None:
            memory.settled_s = max(memory.settled_s, memory.scan_s - SEARCH_S)

    def _push(self, reading: Reading) -> None:
        memory = self._memory
        if memory.previous is not None and memory.previous.start_s >= reading.start_s:
            memory.previous = None
        self._judge(reading)
        settle_transmitter(reading, memory.previous, None)
        memory.current, memory.in_rhythm = reading, True
        memory.scan_s = reading.edges_s[-1] + QUIET_S
        if (
            memory.anchor is not None
            and reading.start_s > memory.settled_s + _MAX_HOLE_S + SEARCH_S
        ):
            self._give_up_rhythm(reading.start_s)
        if memory.anchor is None:
            memory.settled_s = max(memory.settled_s, reading.start_s - SEARCH_S)

    def _judge(self, after: Reading | None) -> None:
        """Accept or drop the cycle that is waiting, now that the next one is known."""
        memory, reading = self._memory, self._memory.current
        if reading is None:
            return
        before, anchor = memory.previous, memory.anchor
        memory.previous, memory.current = reading, None
        behind = periods_between(anchor, reading) if anchor is not None else 0
        if behind:
            before = anchor
        settle_transmitter(reading, before, after)
        if reading.start_s < _HEAD_S and not _is_whole(reading, after):
            return
        if is_vouched_for(reading, anchor, before, after):
            self._accept(reading, after, behind)

    def _accept(self, reading: Reading, after: Reading | None, behind: int) -> None:
        """The anchor lies `behind` periods back, or is out of step if that is zero."""
        memory, anchor = self._memory, self._memory.anchor
        period_s = reading.pattern.period_s
        if anchor is not None:
            if behind != 1:
                self._fill(anchor, reading, behind)
            if behind and anchor.kind == reading.kind:
                # A single edge may be 3 ms off at 25 Hz, so take them all, and the period before.
                period_s = (
                    (sum(reading.edges_s) - sum(anchor.edges_s)) / len(anchor.edges_s) / behind
                )
                if abs(period_s - memory.period_s) < _JITTER_S:
                    period_s = (period_s + memory.period_s) / 2
        end_s, followed, enclosed = reading.start_s + period_s, False, False
        if after is not None and periods_between(reading, after) == 1:
            end_s, followed = after.start_s, True
            enclosed = behind == 1 and is_repeat(reading, anchor) and is_repeat(reading, after)
        elif after is not None and after.start_s < end_s:
            end_s = after.start_s
        end_s = max(end_s, reading.edges_s[-1] + QUIET_S)
        self._cycles.append(Cycle(max(reading.start_s, 0.0), end_s, reading, followed, enclosed))
        memory.anchor, memory.period_s, memory.settled_s = reading, period_s, end_s

    def _fill(self, before: Reading, after: Reading, periods: int) -> None:
        """Look again at the hole between two cycles."""
        is_joint = before.kind != after.kind and not is_repeat(after, before)
        if not periods or is_joint:
            self._mark_unknown(before, after, after.start_s)
            self._mark_lead_in(after)
            return
        period_s = (after.start_s - before.start_s) / periods
        for count in range(1, periods):
            start_s = before.start_s + count * period_s
            reading, heard_s = self._reader.confirm(start_s, before, after)
            if reading := reading or self._rescuer.read(start_s, before, enclosed=True):
                self._cycles.append(Cycle(reading.start_s, start_s + period_s, reading))
            elif heard_s is not None:
                self._add_unknown(before, heard_s, start_s + period_s)

    def _mark_unknown(self, before: Reading, after: Reading, until_s: float) -> None:
        """Note where the pulses went on in the old rhythm, but could not be read."""
        period_s = self._memory.period_s
        start_s = before.start_s + period_s
        while start_s + QUIET_S < until_s:
            if heard_s := self._reader.confirm(start_s, before, after).heard_s:
                self._add_unknown(before, heard_s, min(start_s + period_s, until_s))
            start_s += period_s

    def _mark_lead_in(self, reading: Reading) -> None:
        """Note the end of the cycle before this one, which is all that a joint may leave of it."""
        from_s = self._cycles[-1].end_s if self._cycles else self._memory.settled_s
        from_s = max(from_s, reading.start_s - reading.pattern.period_s)
        if from_s + 2 * QUIET_S < reading.start_s and self._reader.is_led_in(reading):
            self._cycles.append(Cycle(from_s, reading.start_s))

    def _add_unknown(self, like: Reading, heard_s: tuple[float, float], until_s: float) -> None:
        end_s = min(heard_s[1] + like.pattern.durations_s[-1], until_s)
        if heard_s[0] < end_s:
            self._cycles.append(Cycle(heard_s[0], end_s))

    def _give_up_rhythm(self, until_s: float) -> None:
        memory, anchor = self._memory, self._memory.anchor
        if anchor is not None:
            self._mark_unknown(anchor, anchor, until_s - memory.period_s + QUIET_S)
            memory.anchor = None
        if self._cycles:
            memory.settled_s = max(memory.settled_s, self._cycles[-1].end_s)


def _is_whole(head: Reading, after: Reading | None) -> bool:
    """Tell a recording's first cycle from the end of a longer one, and place its first edge."""
    if after is not None and after.code == head.code and head.start_s < HIDDEN_S:
        rise_s = head.edges_s[1] - after.durations_s[0]
        if abs(rise_s - head.start_s) > 0.003:
            # The filters' warm-up hides the first edge, so the next cycle has to place it.
            head.edges_s[0], head.kind, head.disturbed = rise_s, after.kind, True
            head.derive()
    if after is None or after.code != head.code or periods_between(head, after) != 1:
        return head.firm and abs(head.durations_s[0] - head.pattern.durations_s[0]) < 0.008
    return head.start_s > -0.2 / head.carrier_hz - 3 * head.timing_error_s
