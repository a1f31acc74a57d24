"""The least interference whose beat with the signal makes a receiver fail.

Two currents a and b at a phase φ add to √(a² + b² + 2ab·cos φ). The phase turns at the offset
between their frequencies, so to pass a level for a time T it must do so within ±π·offset·T of the
worst phase. Currents are RMS, in any one unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s
from railwatch.circuit.description import Receiver
from railwatch.circuit.modes import Modes

# Meleshko (2020): the limits of interference at the receiver, and the case that they are for.
PAPER_CLEAR_MA, PAPER_OCCUPIED_MA = 0.7, 0.4
PAPER_OFFSET_HZ, PAPER_HOLD_S, _PAPER_SIGNAL_MA = 0.5, 0.6, 3.0


@dataclass(frozen=True)
class Currents:
    """At the receiver, in milliamperes."""

    clear_ma: float
    residual_ma: float
    pick_up_ma: float
    release_ma: float

    @staticmethod
    def of(modes: Modes) -> "Currents":
        """Return a circuit's weakest signal and its highest residual."""
        low_v, high_v = modes.feed_range_v
        residual_v = high_v * max(modes.worst_shunt.gain, modes.worst_break.gain)
        return _currents(modes.circuit.receiver, low_v * modes.weakest_clear.gain, residual_v)

    def thresholds_ma(self, offset_hz: float, hold_s: float) -> dict[str, float]:
        """Between its two levels a receiver may do either; past the far one it has no choice."""
        slip = offset_hz, hold_s
        return {
            "clear_may_drop": interference_to_drop(self.clear_ma, self.pick_up_ma, *slip),
            "clear_must_drop": interference_to_drop(self.clear_ma, self.release_ma, *slip),
            "occupied_may_pick_up": interference_to_lift(self.residual_ma, self.release_ma, *slip),
            "occupied_must_pick_up": interference_to_lift(self.residual_ma, self.pick_up_ma, *slip),
        }


def _currents(receiver: Receiver, clear_v: float, residual_v: float) -> Currents:
    levels_v = clear_v, residual_v, receiver.pick_up_v, receiver.release_v
    return Currents(*(1e3 * level_v / receiver.resistance_ohm for level_v in levels_v))


def paper_currents() -> Currents:
    """Return the levels that the paper takes."""
    receiver = Receiver()
    return _currents(receiver, _PAPER_SIGNAL_MA * receiver.resistance_ohm / 1e3, receiver.release_v)


def paper_levels_ma() -> tuple[float, float]:
    """Work back from the paper's two limits to the levels at which its receiver drops and lifts."""
    paper, turns = paper_currents(), np.array(PAPER_OFFSET_HZ * PAPER_HOLD_S / 2)
    dropped_ma = beat(paper.clear_ma, PAPER_CLEAR_MA, 0.5 - turns)
    return float(dropped_ma), float(beat(paper.residual_ma, PAPER_OCCUPIED_MA, turns))


def beat(signal: float, interference: float, turns: Float64s) -> Float64s:
    """Return the sum of two currents that are so many turns apart in phase."""
    return np.asarray(np.abs(signal + interference * np.exp(2j * np.pi * turns)))


def interference_to_drop(signal: float, level: float, offset_hz: float, hold_s: float) -> float:
    """Return what keeps the sum under `level` for `hold_s`; infinity if nothing can."""
    if signal <= level:
        return 0.0
    angle = math.pi * abs(offset_hz) * hold_s
    across = signal * math.sin(angle)
    if angle >= math.pi / 2 or across > level:
        return math.inf
    return signal * math.cos(angle) - math.sqrt(level**2 - across**2)


def interference_to_lift(signal: float, level: float, offset_hz: float, hold_s: float) -> float:
    """Return what keeps the sum over `level` for `hold_s`."""
    if signal > level:
        return 0.0
    angle = min(math.pi * abs(offset_hz) * hold_s, math.pi)
    along = math.sqrt(level**2 - (signal * math.sin(angle)) ** 2)
    return max(0.0, along - signal * math.cos(angle))
