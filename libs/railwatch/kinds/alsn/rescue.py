"""Reads a cycle that magnetised rail or an impulse has struck, where the rhythm expects one."""

import math

import numpy as np

from railwatch.kinds.alsn.bells import Explanation, Stretch
from railwatch.kinds.alsn.codes import CODES, PERMISSIVENESS, Code, Pattern
from railwatch.kinds.alsn.cycles import Reading
from railwatch.kinds.alsn.fitting import FLANK_S, WARM_UP_S
from railwatch.kinds.alsn.frontend import Tape
from railwatch.kinds.alsn.reader import CycleReader

# By how many nats one code must beat another to be told from it.
_CLEAR_MARGIN = 10.0
# What a true explanation leaves, bells included.
_MAX_COST = 150.0
# No model is taken to be better than this share of the code, since real edges differ.
_LEAST_MISFIT = 0.04
# From a cycle's start to the quiet after the last pulse of any code.
_REVOLUTION_S = 1.48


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

        def explain(code: Code) -> Explanation:
            edges_s = _revolution_s(CODES[code, transmitter], like)
            return stretch.explain([start_s + s for s in edges_s], like.turn_rad_s)

        found = {code: explain(code) for code in PERMISSIVENESS}
        code = like.code if enclosed else min(found, key=lambda code: found[code].cost)
        own = found[code]
        if not own.bell_count or own.cost > _MAX_COST or not 0.6 < own.level / like.level < 1.7:
            return None
        rivals = [found[other] for other in found if PERMISSIVENESS[other] < PERMISSIVENESS[code]]
        margin = -_CLEAR_MARGIN if enclosed else _CLEAR_MARGIN
        if min(rival.cost for rival in (*rivals, stretch.explain((), 0.0))) < own.cost + margin:
            return None
        self._cleaned.first, self._cleaned.values = first, window.copy()
        self._cleaned.values[row] -= own.bells
        reading = self._reader.read(like.carrier_hz, CODES[code, transmitter], start_s, like)
        if reading is None or reading.code != code:
            return None
        reading.rescued, reading.firm = True, False
        return reading


def _revolution_s(pattern: Pattern, like: Reading) -> list[float]:
    """Return a code's edges in one revolution of the transmitter, as measured if they were."""
    edges_s = list(pattern.edges_s)
    if like.pattern == pattern and like.is_plain:
        edges_s = [edge_s - like.start_s for edge_s in like.edges_s]
    if pattern.code == "red_yellow":
        edges_s += [edge_s + pattern.period_s for edge_s in edges_s]
    return edges_s
