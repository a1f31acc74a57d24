"""Splits what the loop sent into steps: stretches of one code, or of none."""

import statistics

import msgspec
import numpy as np

from railwatch.analysis.results import Finding, Measurement
from railwatch.kinds.alsn.checkpoint.aspects import Code, lamp_for
from railwatch.kinds.alsn.codes import CODES, Aspect
from railwatch.kinds.alsn.follower import CodeFollower

# Two cycles, or three of red-yellow. A cycle that the loop's switch cuts can look like any code.
_CONFIRM_S = 2.2
# How far pulses may reach beyond the cycles that could be read.
FRINGE_S = 4.0
_LONGEST_PULSE_S, _LONGEST_INTERVAL_S = 0.8, 1.0
_QUIET_SHARE = 0.3
_EDGE_ERROR_S = 0.03
_UNREADABLE_CYCLES = 3
# A code this much fainter than the test's is a leak from a switched-off loop, which no cab hears.
_FAINT_SHARE = 0.1


class Step(msgspec.Struct):
    """One stretch of the test. It ends at `end_s` so far; `is_open` while it may go on."""

    code: Code
    lamp: Aspect | None
    start_s: float
    end_s: float
    is_open: bool = True
    # No further step follows it in the same test.
    is_last: bool = False
    carrier_hz: float | None = None
    transmitter: str | None = None
    currents_a: list[float] = []
    unread_cycles: int = 0
    flashes: int = 0
    # What was already reported, by identity, so that no finding is left open.
    findings: dict[str, Finding] = {}

    @property
    def is_unreadable(self) -> bool:
        """The loop carried pulses, but no code could be made of them."""
        return self.code == "none" and self.unread_cycles >= _UNREADABLE_CYCLES


class Loop(msgspec.Struct):
    """Turns the ALSN analyser's rows into `steps`, which the judge takes from the front."""

    max_step_s: float
    steps: list[Step] = msgspec.field(default_factory=lambda: [Step("none", None, 0.0, 0.0)])
    code: Code = "none"
    # The steps are settled up to this time.
    known_s: float = 0.0
    last_cycle: Measurement | None = None
    current_a: float = 0.0
    # Cycles of another code, until there are enough to believe them.
    candidates: list[Measurement] = []

    def add(self, row: Measurement, follower: CodeFollower) -> None:
        """Take the next row."""
        self.advance(row.start_s, follower)
        code = row.values["code"]
        if code == "unknown" and (step := self._open_step()):
            step.unread_cycles += 1
        if code in (None, "unknown") or row.values["current_a"] < _FAINT_SHARE * self.current_a:
            return
        if code == self.code:
            self.candidates = []
            self._extend(row)
            return
        self.candidates = [*(c for c in self.candidates if c.values["code"] == code), row]
        if sum(cycle.end_s - cycle.start_s for cycle in self.candidates) >= _CONFIRM_S:
            first = self.candidates[0]
            self._begin(code, _onset_s(first, follower) if self.code == "none" else first.start_s)
            for cycle in self.candidates:
                self._extend(cycle)
            self.candidates = []

    def advance(self, settled_s: float, follower: CodeFollower) -> None:
        """Take note that no other cycle starts before `settled_s`."""
        if self.candidates and settled_s > self.candidates[-1].end_s + FRINGE_S / 2:
            self.candidates = []
        quiet_until_s = self.candidates[0].start_s if self.candidates else settled_s
        if self.last_cycle and quiet_until_s > self.last_cycle.end_s + FRINGE_S:
            self._begin("none", _stop_s(self.last_cycle, follower))
            self.last_cycle = None
        if self.code == "none":
            self._reach(quiet_until_s - FRINGE_S)

    def finish(self, end_s: float, follower: CodeFollower) -> None:
        """Close the last step where the signal ends."""
        self.advance(end_s, follower)
        self._reach(end_s)
        if step := self._open_step():
            step.is_open, step.is_last = False, True

    def _open_step(self) -> Step | None:
        return self.steps[-1] if self.steps and self.steps[-1].is_open else None

    def _begin(self, code: Code, start_s: float) -> None:
        start_s = max(start_s, self.known_s if self.code == "none" else 0.0)
        if step := self._open_step():
            step.end_s, step.is_open = start_s, False
        self.steps.append(Step(code, lamp_for(code, self.code), start_s, start_s))
        self.code = code
        self._reach(start_s)

    def _extend(self, cycle: Measurement) -> None:
        self.last_cycle = cycle
        if step := self._open_step():
            step.carrier_hz = cycle.values["carrier_hz"]
            step.transmitter = cycle.values["transmitter"]
            step.currents_a.append(cycle.values["current_a"])
            self.current_a = statistics.median(step.currents_a)
        # The code may be switched off anywhere after the cycle's first pulse.
        self._reach(cycle.start_s)

    def _reach(self, time_s: float) -> None:
        self.known_s = max(self.known_s, time_s)
        if step := self._open_step():
            step.end_s = min(self.known_s, step.start_s + self.max_step_s)
            if self.known_s > step.end_s:
                step.is_open, step.is_last, self.current_a = False, True, 0.0


def _onset_s(first: Measurement, follower: CodeFollower) -> float:
    """Return when the first pulse rose, though its cycle may have been cut or not read."""
    onset_s = first.end_s
    for rise_s, fall_s in reversed(_pulses(first, follower, first.start_s - FRINGE_S)):
        if rise_s < onset_s < fall_s + _LONGEST_INTERVAL_S and fall_s - rise_s < _LONGEST_PULSE_S:
            onset_s = rise_s
    return onset_s if onset_s < first.end_s else first.start_s


def _stop_s(last: Measurement, follower: CodeFollower) -> float:
    """Return when a pulse was first cut short or failed to come. Nothing shows the stop sooner."""
    ended_s = last.start_s
    for rise_s, fall_s in _pulses(last, follower, last.start_s):
        if rise_s < ended_s + _LONGEST_INTERVAL_S and fall_s - rise_s < _LONGEST_PULSE_S:
            ended_s = fall_s
    durations_s = CODES[last.values["code"], last.values["transmitter"]].durations_s
    edges_s = last.start_s + np.cumsum(durations_s * round(2 + FRINGE_S / sum(durations_s)))
    falls_s, next_rises_s = edges_s[::2], edges_s[1::2]
    pulse = min(int(np.searchsorted(next_rises_s, ended_s)), len(falls_s) - 1)
    return ended_s if ended_s < falls_s[pulse] - _EDGE_ERROR_S else float(next_rises_s[pulse])


def _pulses(
    cycle: Measurement, follower: CodeFollower, start_s: float
) -> list[tuple[float, float]]:
    """Return the rise and fall of every pulse from `start_s` to a little after the cycle."""
    time_s, current_a = follower.baseband(
        cycle.values["carrier_hz"], start_s - _EDGE_ERROR_S, cycle.end_s + FRINGE_S
    )
    if len(time_s) < 2:
        return []
    # The quietest moments show any hum that shares the carrier's frequency.
    hum_a = current_a[np.abs(current_a) <= np.quantile(np.abs(current_a), _QUIET_SHARE)].mean()
    excess = np.abs(current_a - hum_a) - cycle.values["current_a"] / 2
    excess[[0, -1]] = -np.abs(excess[[0, -1]])
    before = np.flatnonzero(np.diff(excess > 0))
    share = excess[before] / (excess[before] - excess[before + 1])
    crossings_s = time_s[before] + share * (time_s[1] - time_s[0])
    return list(zip(crossings_s[::2].tolist(), crossings_s[1::2].tolist(), strict=True))
