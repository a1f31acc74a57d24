"""The receiver's voltage when the section is clear, shunted and broken, and the feed that suits."""

import math
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s
from railwatch.circuit.description import TrackCircuit
from railwatch.circuit.track import Break, Insulation, Shunt, gains


@dataclass(frozen=True)
class Extreme:
    """The receiver's volts per volt of feed in a mode's worst case, and where that lies."""

    gain: float
    ballast_ohm_km: float
    distance_m: float | None = None


@dataclass(frozen=True)
class Modes:
    """Volts at the receiver per volt of feed, shaped (ballasts) or (ballasts, distances)."""

    circuit: TrackCircuit
    ballasts_ohm_km: Float64s
    distances_m: Float64s
    clear: Float64s
    shunted: Float64s
    broken: Float64s

    @property
    def weakest_clear(self) -> Extreme:
        """The least that a clear section passes."""
        return self._clear_at(int(self.clear.argmin()))

    @property
    def strongest_clear(self) -> Extreme:
        """The most that a clear section passes."""
        return self._clear_at(int(self.clear.argmax()))

    @property
    def worst_shunt(self) -> Extreme:
        """The most that passes a shunt."""
        return self._highest(self.shunted)

    @property
    def worst_break(self) -> Extreme:
        """The most that gets round a break."""
        return self._highest(self.broken)

    def _clear_at(self, row: int) -> Extreme:
        return Extreme(float(self.clear[row]), float(self.ballasts_ohm_km[row]))

    def _highest(self, gain: Float64s) -> Extreme:
        row, column = np.unravel_index(gain.argmax(), gain.shape)
        ballast_ohm_km, distance_m = self.ballasts_ohm_km[row], self.distances_m[column]
        return Extreme(float(gain.max()), float(ballast_ohm_km), float(distance_m))

    @property
    def min_feed_v(self) -> float:
        """The least nominal feed at which a clear section works, with the supply at its lowest."""
        low = 1 - self.circuit.feed_tolerance_percent / 100
        return self.circuit.receiver.pick_up_v / (low * self.weakest_clear.gain)

    @property
    def feed_ceilings_v(self) -> dict[str, float]:
        """The most nominal feed that each mode allows, with the supply at its highest."""
        receiver, high = self.circuit.receiver, 1 + self.circuit.feed_tolerance_percent / 100
        ceilings = {
            "shunt": receiver.release_v / (high * self.worst_shunt.gain),
            "break": receiver.release_v / (high * self.worst_break.gain),
        }
        if receiver.max_v is not None:
            ceilings["overload"] = receiver.max_v / (high * self.strongest_clear.gain)
        return ceilings

    @property
    def max_feed_v(self) -> float:
        """The most nominal feed that every mode allows."""
        return min(self.feed_ceilings_v.values())

    @property
    def feed_v(self) -> float:
        """The circuit's own feed, or else the one with equal margins either way.

        When no feed suits every mode, it is the highest that still detects a train and a break.
        """
        balanced_v = math.sqrt(self.min_feed_v * self.max_feed_v)
        return self.circuit.feed_v or min(balanced_v, self.max_feed_v)

    @property
    def feed_range_v(self) -> tuple[float, float]:
        """The feed with the supply at its lowest and at its highest."""
        tolerance = self.circuit.feed_tolerance_percent / 100
        return self.feed_v * (1 - tolerance), self.feed_v * (1 + tolerance)

    def failing(self, feed_v: float) -> list[str]:
        """Return the modes that this feed does not satisfy."""
        too_high = [mode for mode, ceiling_v in self.feed_ceilings_v.items() if feed_v > ceiling_v]
        return (["clear"] if feed_v < self.min_feed_v else []) + too_high


def sweep_modes(
    circuit: TrackCircuit, insulation: Insulation | None = None, steps: int = 41
) -> Modes:
    """Try `steps` ballasts, each with a shunt and a break of either rail at `steps` places."""
    rails = circuit.rails
    ballasts = np.geomspace(rails.min_ballast_ohm_km, rails.max_ballast_ohm_km, steps)
    distances_m = np.linspace(0, rails.length_m, steps)

    def receiver(fault: Shunt | Break | None) -> Float64s:
        gain = np.abs(gains(circuit, ballasts[:, None], fault, insulation)["receiver"])
        # A hopeless line's gain underflows, and the feed voltages divide by it.
        return np.maximum(gain, 1e-30)

    broken = np.maximum(receiver(Break(distances_m, 1)), receiver(Break(distances_m, 2)))
    return Modes(
        circuit, ballasts, distances_m, receiver(None)[:, 0], receiver(Shunt(distances_m)), broken
    )
