"""Reads a cycle that magnetised rail or an impulse has struck, where the rhythm expects one."""

import numpy as np

from railwatch.alsn.bells import Stretch, least_noise
from railwatch.alsn.codes import PATTERNS, PERMISSIVENESS
from railwatch.alsn.cycles import Reading
from railwatch.alsn.fitting import FLANK_S, WARM_UP_S
from railwatch.alsn.frontend import Tape
from railwatch.alsn.reader import CycleReader

# By how many nats one code must beat another to be told from it.
_CLEAR_MARGIN = 10.0
# What a true explanation leaves, bells included.
_MAX_COST = 150.0


class Rescuer:
    """Lets each code explain the stretch with bells, and reads what the winner's bells leave."""

    def __init__(self, tape: Tape, carriers_hz: tuple[float, ...]) -> None:
        self._tape = tape
        self._carriers_hz = carriers_hz
        self._cleaned = Tape(tape.values, tape.rate_hz, tape.delay_s)
        self._reader = CycleReader(self._cleaned, carriers_hz)

    def read(self, start_s: float, like: Reading, enclosed: bool = False) -> Reading | None:
        """Return the cycle that starts here, if it has the same code as `like` beyond doubt.

        One that is `enclosed` by that code need only be no worse explained by it than by others.
        """
        tape, pattern = self._tape, like.pattern
        end_s = start_s + pattern.edges_s[-1]
        if start_s < 0 or end_s > tape.end_s or like.background > like.level:
            return None
        first, window = tape.cut(max(start_s - FLANK_S, WARM_UP_S), end_s + FLANK_S)
        row = self._carriers_hz.index(like.carrier_hz)
        time_s = tape.time_s(first) + np.arange(window.shape[1]) / tape.rate_hz
        stretch = Stretch(window[row], time_s, least_noise(like.noise, like.level))
        own_s = like.edges_s if like.is_plain else [like.start_s + s for s in pattern.edges_s]
        own = stretch.explain([start_s + s - like.start_s for s in own_s], like.turn_rad_s)
        if not own.count or own.cost > _MAX_COST or not 0.6 < own.level / like.level < 1.7:
            return None
        margin = -_CLEAR_MARGIN if enclosed else _CLEAR_MARGIN
        for edges_s in self._rivals(start_s, like):
            if stretch.explain(edges_s, like.turn_rad_s).cost < own.cost + margin:
                return None
        self._cleaned.first, self._cleaned.values = first, window.copy()
        self._cleaned.values[row] -= own.bells
        reading = self._reader.read(like.carrier_hz, pattern, start_s, like)
        if reading is None or reading.code != like.code:
            return None
        reading.disturbed, reading.firm = True, False
        return reading

    def _rivals(self, start_s: float, like: Reading) -> list[list[float]]:
        """Return the edges of each less permissive code from the same transmitter, and of none."""
        return [
            [start_s + edge_s for edge_s in rival.edges_s]
            for rival in reversed(PATTERNS)
            if rival.transmitter == like.pattern.transmitter
            and PERMISSIVENESS[rival.code] < PERMISSIVENESS[like.code]
        ] + [[]]
