"""Reads a cycle that magnetised rail or an impulse has struck, where the rhythm expects one."""

import math

import numpy as np

from railwatch.arrays import Float32s
from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.bells import Explanation, Stretch
from railwatch.kinds.alsn.codes import CARRIERS_HZ, CODES, PATTERNS, PERMISSIVENESS, Code, Pattern
from railwatch.kinds.alsn.cycles import QUIET_S, Reading
from railwatch.kinds.alsn.fitting import FLANK_S, WARM_UP_S, random_noise
from railwatch.kinds.alsn.keying import Keying, every_keying
from railwatch.kinds.alsn.reader import CycleReader

# By how many nats one code must beat another to be told from it.
_CLEAR_MARGIN = 10.0
# What a true explanation leaves, bells included.
_MAX_COST = 150.0
# No model is taken to be better than this share of the code, since real edges differ.
_LEAST_MISFIT = 0.04
# From a cycle's start to the quiet after the last pulse of any code.
_REVOLUTION_S = 1.48
# Nearly two cycles, in which a code's pauses fall this low and its magnitude matches this well.
_OPENING_S, _DEEPEST_PAUSE, _LEAST_MATCH = 3.5, 0.2, 0.4
_TRIES = 3
# Joints at every 25 m rail put five bells into a revolution at 160 km/h. So many could also carve a
# code out of a rough signal, so they are allowed only where joints strike and the noise is low.
_BELLS, _RAIL_BELLS, _LOW_NOISE = 3, 5, 0.1
# The code's own edges and the bells pass for noise, but for no more than this share.
_MOST_NOISE = 0.06


class Rescuer:
    """Lets each code explain the stretch with bells, and reads what the winner's bells leave."""

    def __init__(self, tape: Tape, carriers_hz: tuple[float, ...]) -> None:
        self._tape = tape
        self._carriers_hz = carriers_hz
        self._cleaned = Tape(tape.values, tape.rate_hz, tape.delay_s)
        self._reader = CycleReader(self._cleaned, carriers_hz)

    def read(self, start_s: float, like: Reading, enclosed: bool = False) -> Reading | None:
        """Return the cycle that starts here, if its code clearly beats each less permissive one.

        One that is `enclosed` by the code of `like` need only not be clearly beaten.
        """
        tape, transmitter = self._tape, like.pattern.transmitter
        end_s = start_s + like.pattern.edges_s[-1]
        if start_s < 0 or end_s > tape.end_s or like.background > like.level:
            return None
        first, window = tape.cut(max(start_s - FLANK_S, WARM_UP_S), start_s + _REVOLUTION_S)
        row = self._carriers_hz.index(like.carrier_hz)
        time_s = tape.time_s(first) + np.arange(window.shape[1]) / tape.rate_hz
        noise = math.hypot(like.noise, _LEAST_MISFIT * like.level)
        stretch = Stretch(window[row], time_s, noise)
        is_plain = like.carrier_hz == min(CARRIERS_HZ) and like.noise < _LOW_NOISE * like.level
        most = _RAIL_BELLS if is_plain else _BELLS

        def explain(code: Code) -> Explanation:
            edges_s = _revolution_s(CODES[code, transmitter], like)
            return stretch.explain([start_s + s for s in edges_s], like.turn_rad_s, most)

        found = {code: explain(code) for code in PERMISSIVENESS}
        code = like.code if enclosed else min(found, key=lambda code: found[code].cost)
        own = found[code]
        if not own.bell_count or own.cost > _MAX_COST or not 0.6 < own.level / like.level < 1.7:
            return None
        rivals = [found[other] for other in found if PERMISSIVENESS[other] < PERMISSIVENESS[code]]
        margin = -_CLEAR_MARGIN if enclosed else _CLEAR_MARGIN
        if (
            min(rival.cost for rival in (*rivals, stretch.explain((), 0.0, most)))
            < own.cost + margin
        ):
            return None
        self._cleaned.restore({"first": first, "values": window})
        self._cleaned.values[row] -= own.bells
        reading = self._reader.read(like.carrier_hz, CODES[code, transmitter], start_s, like)
        if reading is None or reading.code != code:
            return None
        reading.rescued, reading.firm = True, False
        return reading

    def start(self, from_s: float) -> list[Reading]:
        """Return the cycles that start within SEARCH_S, where joints leave none to set a rhythm.

        With the bells cut down to its own height, the code's magnitude shows where to try.
        """
        tape, carrier_hz = self._tape, min(CARRIERS_HZ)
        if carrier_hz not in self._carriers_hz:
            return []
        count = round(_OPENING_S * tape.rate_hz)
        first, window = tape.cut(max(from_s - QUIET_S, WARM_UP_S), from_s + _OPENING_S)
        values = window[self._carriers_hz.index(carrier_hz), :count]
        if len(values) < count:
            return []
        sizes = np.abs(values)
        low, middle, high = np.quantile(sizes, (0.1, 0.5, 0.7))
        if (
            not low < _DEEPEST_PAUSE * high
            or high < 0.5 * np.quantile(np.abs(window), 0.7, axis=1).max()
        ):
            return []
        keyings, bank = every_keying(tape.rate_hz, count)
        clipped = np.minimum(sizes, middle + (high - middle) / 2)
        clipped -= clipped.mean()
        matches = bank @ clipped / bank.std(axis=1) / (count * clipped.std() + 1e-30)
        found = []
        for best in _peaks(matches, keyings):
            pattern, is_on = keyings[best].pattern, bank[best] > 0.9
            level = float(np.median(sizes[is_on]))
            start_s = tape.time_s(first) + keyings[best].start_s
            start_s = from_s + (start_s - from_s) % pattern.period_s
            noise = min(random_noise(values, tape.rate_hz), _MOST_NOISE * level)
            like = _expected(carrier_hz, pattern, start_s, level, noise)
            if reading := self.read(start_s, like):
                found.append(reading)
        return found


def _peaks(matches: Float32s, keyings: list[Keying]) -> list[int]:
    """Return the best few matches that are worth a try, each at a start of its own."""
    chosen: list[int] = []
    for index in np.argsort(-matches)[:20].tolist():
        is_new = all(
            abs(keyings[index].start_s - keyings[other].start_s) > 0.1
            or keyings[index].pattern.transmitter != keyings[other].pattern.transmitter
            for other in chosen
        )
        if is_new and matches[index] > _LEAST_MATCH:
            chosen.append(index)
    return chosen[:_TRIES]


def _expected(
    carrier_hz: float, pattern: Pattern, start_s: float, level: float, noise: float
) -> Reading:
    edges_s, pulses = [start_s + s for s in pattern.edges_s], len(pattern.edges_s) // 2
    shape = PATTERNS.index(pattern), edges_s, [level] * pulses, [0.0] * pulses
    return Reading(carrier_hz, *shape, 0.0, level, noise, 0.0, 0.0, 0.0, 0.0, disturbed=False)


def _revolution_s(pattern: Pattern, like: Reading) -> list[float]:
    """Return a code's edges in one revolution of the transmitter, as measured if they were."""
    edges_s = list(pattern.edges_s)
    if like.pattern == pattern and like.is_plain:
        edges_s = [edge_s - like.start_s for edge_s in like.edges_s]
    if pattern.code == "red_yellow":
        edges_s += [edge_s + pattern.period_s for edge_s in edges_s]
    return edges_s
