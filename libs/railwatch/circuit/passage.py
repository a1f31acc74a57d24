"""What a receiver gets while the ballast changes and a train's axles move along the rails."""

import math
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit.arrays import as_complex
from railwatch.circuit.description import End, Receiver
from railwatch.circuit.fourpole import FourPole, parallel
from railwatch.circuit.rails import break_impedance, laplace, table_impedance

# Without insulated joints, an axle further than this from a section does not matter to it.
JOINTLESS_REACH_M = 400.0
_CAR_M = 25.0
# Two bogies of two axles, as shares of a vehicle's length.
_AXLES = np.array([0.0, 0.08, 0.92, 1.0])
# The equipment at either end as the rails see it: the box's resistor, and all behind its ratio.
_END = End()
_END_OHM = _END.box_resistor_ohm + (
    _END.cable_resistor_ohm + _END.cable_km * _END.cable_ohm_km + Receiver().resistance_ohm
) / (_END.box_ratio**2)
# A jointless circuit's ends are matched lower, to keep its signal near.
_JOINTLESS_END_OHM = 0.15


def axles_behind_head_m(train_m: float) -> Float64s:
    """Return where each axle of a train of ordinary vehicles is."""
    cars = math.ceil(train_m / _CAR_M)
    return np.asarray((np.arange(cars)[:, None] + _AXLES).ravel() * train_m / cars)


@dataclass(frozen=True)
class Section:
    """Rails between a feed at zero and a receiver. Gains are the receiver's share of the feed."""

    carrier_hz: float
    length_m: float
    jointless: bool = False

    def gain(self, ballast_ohm_km: Float64s, axles_m: Float64s, axle_ohm: float) -> Float64s:
        """Return the gain with axles at these places: a row for each axle, the rearmost first.

        The ballast broadcasts against a row. With no rows, the section is clear.
        """
        reach_m, end_ohm = JOINTLESS_REACH_M if self.jointless else 0.0, self._end_ohm

        def ladder(places_m: Float64s, span_m: float) -> FourPole:
            return self._ladder(ballast_ohm_km, places_m, span_m, axle_ohm)

        behind = ladder(-axles_m[::-1], reach_m)
        beyond = ladder(axles_m - self.length_m, reach_m)
        # The feed and the receiver lie in parallel with the track that goes on.
        feed = FourPole.series(end_ohm) @ FourPole(1, 0, as_complex(behind.c / behind.a), 1)
        load_ohm = end_ohm / (1 + end_ohm * beyond.c / beyond.a)
        return np.abs((feed @ ladder(axles_m, self.length_m)).voltage_gain(load_ohm))

    def clear_gain(self, ballast_ohm_km: Float64s) -> Float64s:
        """Return the gain with no train."""
        return self.gain(ballast_ohm_km, np.empty((0, 1)), math.inf)

    def broken_share(self, ballast_ohm_km: Float64s) -> Float64s:
        """Return how much of the clear level gets round a break in the middle of one rail."""
        half_km = self.length_m / 2e3
        half = FourPole.line(self._rails_ohm_km, 1 / ballast_ohm_km, half_km)
        gap_ohm = break_impedance(
            laplace(self.carrier_hz), self._rails_ohm_km, ballast_ohm_km, half_km, half_km, 0.5
        )
        return np.abs(parallel(2 * half.input_impedance(self._end_ohm), gap_ohm) / gap_ohm)

    @property
    def _end_ohm(self) -> float:
        return _JOINTLESS_END_OHM if self.jointless else _END_OHM

    @property
    def _rails_ohm_km(self) -> Complex128s:
        return table_impedance(self.carrier_hz)

    def _ladder(
        self, ballast_ohm_km: Float64s, places_m: Float64s, span_m: float, axle_ohm: float
    ) -> FourPole:
        """Chain the rails from zero to `span_m` with those axles that stand on them."""
        constants = self._rails_ohm_km, 1 / ballast_ohm_km
        chain, last_m = FourPole(1, 0, 0, 1), np.zeros(1)
        for place_m in places_m if span_m else ():
            siemens = ((place_m > 0) & (place_m <= span_m)) / axle_ohm
            next_m = np.clip(place_m, 0, span_m)
            chain @= FourPole.line(*constants, (next_m - last_m) / 1e3)
            chain, last_m = chain @ FourPole(1, 0, siemens, 1), next_m
        return chain @ FourPole.line(*constants, (span_m - last_m) / 1e3)
