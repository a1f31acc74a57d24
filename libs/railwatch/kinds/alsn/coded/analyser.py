"""Follows the code at the relay: a row for each cycle, and for each second without one."""

import math
from statistics import median
from typing import Any

import numpy as np

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.levels import LevelWatch
from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.dsp.buffers import Framer
from railwatch.kinds.alsn.coded.settings import CodedSettings
from railwatch.kinds.alsn.coded.sources import OwnSource
from railwatch.kinds.alsn.coded.swing import REACH_S, keyed_levels
from railwatch.kinds.alsn.codes import CARRIERS_HZ
from railwatch.kinds.alsn.cycles import END_TOLERANCE_S, Cycle, Reading
from railwatch.kinds.alsn.decoder import Decoder
from railwatch.kinds.alsn.doubts import Doubts
from railwatch.kinds.alsn.frontend import Frontend
from railwatch.kinds.alsn.leaks import LEAST_SHARE, Leak
from railwatch.kinds.alsn.limits import Limits, confirm
from railwatch.kinds.alsn.residue import ResidueWatch

_ROW_S, _PART_S, _SHORTEST_ROW_S = 1.0, 0.25, 0.05
# How long a second waits for the decoder: if it holds no more than a train leaves, and otherwise.
_DEAD_WAIT_S, _LIVE_WAIT_S = 4.5, 8.0
# What a train leaves of the cycle that it cuts is over in this time.
_CUT_S = 2.5
# Pulses this near to a cycle are its transmitter's, though a train's edge cut them.
_FRINGE_S = 3.0
# A step this many times a cycle's level is not of its making.
_BESIDE = 1.4
_TIMING = {"timing": Debounce(6.0)}
# Cycles of another type make a finding when this many come with no own one between them.
_FOREIGN_CYCLES = 3


class CodedAnalyser(Stateful):
    """Reads one relay's voltage. Only the circuit's own code can make the section clear."""

    saved = names(
        own="_own",
        watch="_watch",
        seconds="_seconds",
        frontend="_frontend",
        decoder="_decoder",
        residue="_residue",
        timing="_timing",
        doubts="_doubts",
        suspicions="_suspicions",
        given_s="_given_s",
        own_until_s="_own_until_s",
        foreign="_foreign",
    )

    def __init__(self, settings: CodedSettings, signal: Signal) -> None:
        self._settings, self._rate_hz = settings, signal.rate_hz
        self._timing_limits = Limits(settings.timing())
        self._carriers_hz = (settings.carrier_hz,) if settings.carrier_hz else CARRIERS_HZ
        self._own = OwnSource(settings)
        self._watch = LevelWatch(settings.level(), settings.max_poor_shunt_s)
        self._rows: list[Measurement] = []
        self._start_run()

    def _start_run(self) -> None:
        least_v = self._settings.min_level_v
        # Rows fall due by the signal's own time, which must not advance by batches.
        self._seconds = Framer(np.empty(0, np.float32), round(_ROW_S * self._rate_hz))
        self._frontend = Frontend(self._rate_hz, self._carriers_hz)
        self._decoder = Decoder(self._frontend.baseband, self._carriers_hz)
        self._residue = ResidueWatch(self._frontend, lambda _: least_v, "V", LEAST_SHARE * least_v)
        self._timing = EpisodeTracker(_TIMING)
        self._doubts = Doubts(self._timing, self._residue)
        self._suspicions: dict[str, Finding] = {}
        self._own.start_run()
        # Rows have been given up to here.
        self._given_s = 0.0
        self._own_until_s = -math.inf
        # The start of each of the first cycles of another transmitter since the last own one.
        self._foreign: list[float] = []

    def feed(self, samples: Samples) -> Output:
        """Take the next samples."""
        for first, second in self._seconds.frames(samples[0]):
            self._frontend.feed(
                second, min(self._residue.needs_from_s, self._given_s - REACH_S) - 0.5
            )
            while (cycles := self._decoder.step()) is not None:
                self._take(cycles, math.inf)
            self._residue.advance(self._decoder.settled_s, self._own.carrier_hz)
            self._catch_up((first + len(second)) / self._rate_hz)
        return self._drain(self._watch.drain())

    def end_run(self) -> Output:
        """Judge what is buffered, close every finding, and start again from time zero."""
        duration_s = self._seconds.end / self._rate_hz
        self._frontend.feed(self._seconds.values, 0.0)
        while (cycles := self._decoder.step(at_end=True)) is not None:
            self._take(cycles, duration_s)
        self._take(self._decoder.finish(duration_s), duration_s)
        if duration_s > REACH_S + _PART_S:
            self._fill(duration_s, leads_to_own=False)
        self._residue.finish(self._own.carrier_hz)
        self._doubts.close_all()
        output = self._drain(self._watch.end_run())
        self._start_run()
        return output

    def _drain(self, findings: list[Finding]) -> Output:
        rows, self._rows = self._rows, []
        return Output(rows, findings + self._timing.drain() + self._residue.leaks.drain())

    def _take(self, cycles: list[Cycle], duration_s: float) -> None:
        for cycle in cycles:
            self._residue.remove(cycle)
            reading = cycle.reading
            # What a train leaves is no code to the relay.
            if reading is None or reading.current_a <= self._settings.max_residual_v:
                continue
            is_own = self._own.sent(cycle, reading)
            if not is_own and self._is_beside_own(cycle, reading):
                self._own_until_s = cycle.end_s
                continue
            if not is_own:
                self._own_until_s = -math.inf
            self._fill(cycle.start_s, is_own and not self._foreign)
            if is_own:
                self._own_until_s, self._foreign = cycle.end_s, []
            else:
                self._note_foreign(cycle, reading)
            is_whole = cycle.end_s <= duration_s + END_TOLERANCE_S
            if is_whole and cycle.start_s > self._given_s - _PART_S:
                self._give_cycle(cycle, reading, is_own)

    def _is_beside_own(self, cycle: Cycle, reading: Reading) -> bool:
        """Tell whether the decoder only strayed to a leak, while the stronger code goes on."""
        around_s = [cycle.start_s - _ROW_S / 2, cycle.start_s, reading.edges_s[-1]]
        levels_v = self._levels_v([max(time_s, self._given_s) for time_s in around_s])
        is_recent = cycle.start_s < self._own_until_s + _FRINGE_S
        return is_recent and min(levels_v) > _BESIDE * reading.current_a

    def _give_cycle(self, cycle: Cycle, reading: Reading, is_own: bool) -> None:
        level_v = reading.current_a
        values = cycle.values() | {"pulse_v": round(level_v, 4)}
        values |= self._watch.take(cycle.start_s, cycle.end_s, level_v if is_own else 0.0)
        is_sure = is_own and reading.is_untouched and not cycle.rival
        is_judged = is_sure and not self._watch.near_train(cycle.start_s)
        if is_judged:
            breaches = self._timing_limits.timing_breaches(cycle, reading)
            self._suspicions = confirm(breaches, self._suspicions, self._doubts.report)
            _lower(values, self._timing_limits.timing_health(reading), "timing")
        if not is_own:
            values.pop("residual_v", None)
        self._give(cycle.start_s, cycle.end_s, values, is_judged)

    def _note_foreign(self, cycle: Cycle, reading: Reading) -> None:
        """A code that stands alone on the relay could pick it up under a train."""
        self._foreign = [*self._foreign, cycle.start_s][:_FOREIGN_CYCLES]
        if len(self._foreign) == _FOREIGN_CYCLES:
            leak = Leak(reading.pattern, reading.carrier_hz, reading.current_a)
            span_s, most_v = (self._foreign[0], cycle.end_s), self._settings.max_residual_v
            self._residue.leaks.report(leak.finding(span_s, most_v, "V", "critical"))

    def _catch_up(self, now_s: float) -> None:
        """Give the seconds that have waited long enough for a cycle."""
        while (end_s := self._given_s + _ROW_S) <= now_s - _DEAD_WAIT_S:
            parts_v = self._parts_v(end_s)
            level_v = min(max(parts_v), *self._levels_v([end_s + _CUT_S]))
            if level_v > self._settings.max_residual_v and end_s > now_s - _LIVE_WAIT_S:
                return
            self._give_second(end_s, parts_v, is_own=False)

    def _fill(self, until_s: float, leads_to_own: bool) -> None:
        """Give the time up to a cycle, or to the end."""
        while until_s - self._given_s > _SHORTEST_ROW_S:
            is_last = until_s - self._given_s < _ROW_S + _PART_S
            end_s = until_s if is_last else self._given_s + _ROW_S
            is_own = leads_to_own and until_s - end_s < _FRINGE_S
            self._give_second(end_s, self._parts_v(end_s), is_own)

    def _parts_v(self, end_s: float) -> list[float]:
        length_s = end_s - self._given_s
        count = max(1, round(length_s / _PART_S))
        return self._levels_v([self._given_s + length_s * (n + 0.5) / count for n in range(count)])

    def _levels_v(self, times_s: list[float]) -> list[float]:
        carrier_hz = self._own.carrier_hz
        row = self._carriers_hz.index(carrier_hz) if carrier_hz else None
        rows = slice(None) if row is None else slice(row, row + 1)
        return keyed_levels(self._frontend.baseband, rows, times_s)

    def _give_second(self, end_s: float, parts_v: list[float], is_own: bool) -> None:
        start_s, most_v = self._given_s, self._settings.max_residual_v
        # Whatever else is on the carrier, the relay's decoder takes it for no code.
        is_stray = not is_own and start_s > self._own_until_s + _FRINGE_S and max(parts_v) > most_v
        if is_stray:
            parts_v = [0.0] * len(parts_v)
        values = {"code": None} | self._watch.take(start_s, end_s, median(parts_v), parts_v)
        if is_stray:
            values.pop("residual_v", None)
        if values["occupied"]:
            self._suspicions = {}
        self._give(start_s, end_s, values, is_timed=False)

    def _give(self, start_s: float, end_s: float, values: dict[str, Any], is_timed: bool) -> None:
        if self._residue.is_leaking:
            _lower(values, HEALTH_AT_LIMIT, "foreign_code")
        self._doubts.advance(end_s, () if is_timed else _TIMING)
        self._rows.append(Measurement(start_s, end_s, values))
        self._given_s = end_s


def _lower(values: dict[str, Any], health: float, driver: str) -> None:
    if health < values.get("health", 0.0):
        values |= {"health": round(health, 3), "health_driver": driver}
