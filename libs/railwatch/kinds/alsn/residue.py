"""Takes the code that was read out of the signal, and looks for another code in what is left."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import msgspec

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Complex64s, Float32s
from railwatch.kinds.alsn.codes import CARRIERS_HZ, JOINT_STEP
from railwatch.kinds.alsn.cycles import Cycle
from railwatch.kinds.alsn.frontend import Frontend, baseband_converter
from railwatch.kinds.alsn.leaks import LEAST_SHARE, WINDOW_S, Leak, find_leak
from railwatch_kernels.alsn_samples import peak_power, subtract_pulses

BLOCK_S = 2.0
_CONTEXT_S = 1.0
_RULES = {"foreign_code": Debounce(15.0)}
# A leak may have begun this long before the first window that it fills.
_ONSET_S = 4.0
_UNDECIDED_S = _ONSET_S + WINDOW_S - _CONTEXT_S
_SHORTEST_WINDOW_S = 5.0
# A filter draws each pulse out, which could pass for the weakest leaks.
_IN_RINGING = 1.2


class Block(msgspec.Struct, frozen=True, gc=False):
    """A stretch of the wideband tape that is due, within samples that reach a little further."""

    start_s: float
    end_s: float
    samples: Float32s
    origin_s: float
    # The largest RMS of any tenth of a second.
    peak: float
    # The levels of the weakest and the strongest cycle nearby.
    weakest: float
    strongest: float


class ResidueWatch(Stateful):
    """Works through the wideband tape in blocks, once the decoder is done with them."""

    saved = names(
        block_s="_block_s",
        cycles="_cycles",
        stirred_s="_stirred_s",
        leaks="leaks",
        last_leak="_last_leak",
        rang_s="_rang_s",
    )

    def __init__(
        self,
        frontend: Frontend,
        least_level: Callable[[float | None], float],
        unit: str,
        floor: float = 0.0,
    ) -> None:
        """`least_level` gives, for a carrier, the level that stands for a code where none is.

        No leak under `floor` is looked for, however weak the code.
        """
        self._frontend, self._tape = frontend, frontend.wideband
        self._least_level, self._unit, self._floor = least_level, unit, floor
        self._block_s = 0.0
        # The start, end and level of the cycles near the block, then the edges of those read.
        self._cycles: list[list[float]] = []
        # Since when every block has held enough for a leak.
        self._stirred_s = math.inf
        self.leaks = EpisodeTracker(_RULES)
        self._last_leak: Finding | None = None
        # The end of the last cycle whose edges were slow.
        self._rang_s = -math.inf

    @property
    def needs_from_s(self) -> float:
        """The earliest time that it will look at again."""
        if self._stirred_s == math.inf:
            return self._block_s - _CONTEXT_S
        return min(self._block_s - _CONTEXT_S, max(self._stirred_s, self._block_s - WINDOW_S))

    @property
    def decided_s(self) -> float:
        """No leak that is still to be found will be said to start before this."""
        if self._stirred_s == math.inf:
            return self._block_s
        return min(self._block_s, max(self._stirred_s, self._block_s - _UNDECIDED_S))

    @property
    def is_leaking(self) -> bool:
        """Whether the last blocks held another code."""
        return self._last_leak is not None and self.leaked_at(self._block_s, WINDOW_S)

    def leaked_at(self, time_s: float, within_s: float) -> bool:
        """Tell whether the last leak was there at a time, or had been this shortly before."""
        leak = self._last_leak
        return leak is not None and leak.start_s - _ONSET_S < time_s < leak.end_s + within_s

    def remove(self, cycle: Cycle) -> None:
        """Subtract a cycle's pulses from the tape."""
        reading, tape = cycle.reading, self._tape
        if reading is None:
            return
        self._cycles.append([cycle.start_s, cycle.end_s, reading.current_a, *reading.edges_s])
        if reading.lag_s:
            self._rang_s = cycle.end_s
        if cycle.rival and cycle.rival.level > self._floor:
            # A cycle that goes unread for this reason must not go unexplained.
            start_s = self.decided_s if self._stirred_s < cycle.start_s else cycle.start_s
            least = max(LEAST_SHARE * reading.current_a, self._floor)
            self.leaks.report(cycle.rival.finding((start_s, cycle.end_s), least, self._unit))
        # The phases count from the filter's first output, which lies before time zero.
        carrier_rad_s = math.tau * reading.carrier_hz
        lead = carrier_rad_s * tape.delay_s
        subtract_pulses(
            tape.values,
            reading.edges_s,
            tape.index(0.0) - tape.first,
            tape.rate_hz,
            reading.levels,
            [phase + lead for phase in reading.phases],
            carrier_rad_s,
            reading.turn_rad_s,
        )

    def advance(self, settled_s: float, carrier_hz: float | None) -> None:
        """Judge the blocks from which all code has been removed."""
        while self._block_s + BLOCK_S + _CONTEXT_S <= settled_s:
            self._judge(self._next_block(carrier_hz), carrier_hz, math.inf)

    def finish(self, carrier_hz: float | None) -> None:
        """Judge the rest, and close every finding."""
        while self._block_s < self._tape.end_s:
            self._judge(self._next_block(carrier_hz), carrier_hz, self._tape.end_s)
        self.leaks.close_all()

    def _next_block(self, carrier_hz: float | None) -> Block:
        tape, start_s, end_s = self._tape, self._block_s, self._block_s + BLOCK_S
        self._block_s = end_s
        self._cycles = [cycle for cycle in self._cycles if cycle[1] > start_s - 2 * BLOCK_S]
        levels = sorted([cycle[2] for cycle in self._cycles if cycle[0] < end_s + 2 * BLOCK_S])
        levels = levels or [self._least_level(carrier_hz)]
        first, samples = tape.cut(max(start_s - _CONTEXT_S, 0.0), end_s + _CONTEXT_S)
        power = peak_power(samples, round(tape.rate_hz / 10)) if len(samples) > tape.rate_hz else 0
        origin_s = tape.time_s(first)
        return Block(start_s, end_s, samples, origin_s, math.sqrt(power), levels[0], levels[-1])

    def _judge(self, block: Block, carrier_hz: float | None, last_s: float) -> None:
        """A leak goes on, so it is looked for only where block after block holds something."""
        least = max(LEAST_SHARE * block.weakest, self._floor)
        if block.peak > 0.9 * least:
            self._stirred_s = min(self._stirred_s, block.start_s)
            self._look_back(min(block.end_s + _CONTEXT_S, last_s), carrier_hz, least)
        else:
            self._stirred_s = math.inf
        self.leaks.advance(block.end_s)

    def _look_back(self, end_s: float, carrier_hz: float | None, least: float) -> None:
        start_s = max(end_s - WINDOW_S, self._stirred_s)
        is_due = end_s - start_s > _SHORTEST_WINDOW_S
        if is_due and carrier_hz and (leak := self._find(start_s, end_s, carrier_hz, least)):
            span_s = max(start_s - _ONSET_S, self._stirred_s), end_s
            self._last_leak = leak.finding(span_s, least, self._unit)
            self.leaks.report(self._last_leak)

    def _find(self, start_s: float, end_s: float, own_hz: float, least: float) -> Leak | None:
        near = [cycle[2] for cycle in self._cycles if cycle[1] > start_s - BLOCK_S]
        # What a joint or a train's edge leaves of the code can pass for a leak.
        if any(max(pair) > JOINT_STEP * min(pair) for pair in pairwise(near)):
            return None
        edges_s = self._own_edges_s(start_s, end_s)
        least *= _IN_RINGING if self._rang_s > start_s else 1
        for carrier_hz, origin_s, baseband in self._basebands(start_s, end_s, own_hz):
            own_s = [edge_s - origin_s for edge_s in edges_s]
            if leak := find_leak(
                baseband, self._frontend.baseband.rate_hz, own_s, carrier_hz, least
            ):
                return leak
        return None

    def _basebands(
        self, start_s: float, end_s: float, own_hz: float
    ) -> Iterator[tuple[float, float, Complex64s]]:
        """Yield each carrier, the time of its first sample, and its baseband."""
        read_s = sum(max(0.0, min(c[1], end_s) - max(c[0], start_s)) for c in self._cycles)
        # A code that stands alone on the circuit's carrier is its own, though it was not read.
        if 2 * read_s > end_s - start_s:
            first, rows = self._frontend.baseband.cut(max(start_s, 0.1), end_s - 0.1)
            own = rows[self._frontend.carriers_hz.index(own_hz)]
            yield own_hz, self._frontend.baseband.time_s(first), own
        others_hz = tuple(hz for hz in CARRIERS_HZ if hz != own_hz)
        converter = baseband_converter(self._tape.rate_hz, others_hz)
        first, samples = self._tape.cut(start_s, end_s)
        origin_s = self._tape.time_s(first) + converter.warmup / converter.output_rate_hz
        for carrier_hz, row in zip(others_hz, converter.process(samples), strict=True):
            yield carrier_hz, origin_s - converter.delay_s, row[converter.warmup :]

    def _own_edges_s(self, start_s: float, end_s: float) -> list[float]:
        """Return the edges that were read, with their rhythm carried on where none were."""
        cycles, edges_s = self._cycles, []
        for index, (from_s, to_s, _, *own_s) in enumerate(cycles):
            period_s = max(to_s - from_s, own_s[-1] - own_s[0] + 0.3)
            until_s = cycles[index + 1][0] - 0.2 if index + 1 < len(cycles) else end_s + period_s
            first = 0 if index else min(0, math.floor((start_s - from_s) / period_s))
            for turn in range(first, 1 + max(0, math.floor((until_s - own_s[-1]) / period_s))):
                edges_s += [edge_s + turn * period_s for edge_s in own_s]
        return sorted(edges_s)
