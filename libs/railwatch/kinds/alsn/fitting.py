"""Fits pulses and a slow background together, and weighs what is left as pulse or pause."""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import msgspec
import numpy as np

from railwatch.arrays import Complex64s
from railwatch.kinds.alsn.bells import Stretch
from railwatch.kinds.alsn.codes import MAINS_HZ, PATTERNS
from railwatch.kinds.alsn.frontend import NOISE_BANDWIDTH_HZ, RAMP_S
from railwatch_kernels.alsn_cycles import CycleFitter, roughness

# The quiet that is fitted on either side of a cycle's pulses. A long interval is 0.5 s or more.
FLANK_S = 0.4
# Until then the filters still remember the silence before the recording.
WARM_UP_S = 0.07
# An edge before this time cannot be measured.
HIDDEN_S = 0.1
# An edge's steepness is what it climbs within this time on either side.
EDGE_SPAN_S = 0.03
# A third difference across an edge: it ignores any parabola, and gives 1 for the filter's step.
_STEP_PLACES = np.array([-2.0, -1.0, 1.0, 2.0])
_STEP_WEIGHTS = np.array([0.5, -1.0, 1.0, -0.5]) / 0.35
_MAX_TURN_RAD_S = 2 * math.pi * 2.0
_SKIRT_S = 0.15
_BELL_ADVANTAGE = 0.7
# How far an edge may lie from its nominal place, and the shortest pulse or gap.
SLACK_S = 0.2
_SHORTEST_S = 0.05
# The quiet that counts before a cycle's pulses, and after them.
_LEAD_S, _TAIL_S = 0.3, 0.36
_DIFFERENCE_S = 0.05
# The lower quartile of their power in filtered Gaussian noise, over the noise's power.
_QUARTILE_OF_DIFFERENCES = 1.15


class Background(NamedTuple):
    """How freely the interference on the carrier may vary during a cycle."""

    knot_s: float
    stiffness: float
    # A free background can shape noise into pulses, so the code must stand this far above noise.
    least_level: float
    # It can also pass for an offset of the carrier, which is then left as it was.
    max_turn_rad_s: float


_STEADY = Background(10.0, 1e4, 1.8, _MAX_TURN_RAD_S)
_DRIFTING = Background(1.2, 1e-4, 2.6, _MAX_TURN_RAD_S)
_BENDING = Background(0.42, 1e-3, 4.0, 0.0)
_SWELLING = Background(0.19, 1e-3, 7.0, 0.0)


def backgrounds_for(carrier_hz: float) -> tuple[Background, ...]:
    """Return the backgrounds to try, stiffest first. Only 50 Hz meets a power line's swell."""
    if carrier_hz == MAINS_HZ:
        return _STEADY, _DRIFTING, _BENDING, _SWELLING
    return _STEADY, _DRIFTING


def random_noise(values: Complex64s, rate_hz: float) -> float:
    """Return the RMS of the noise alone, from the quietest second differences."""
    return math.sqrt(roughness(values, round(_DIFFERENCE_S * rate_hz)) / _QUARTILE_OF_DIFFERENCES)


def fitter_for(rate_hz: float, delay_s: float) -> CycleFitter:
    """Return what fits cycles to a baseband of this rate and delay."""
    return CycleFitter(
        rate_hz=rate_hz,
        delay_s=delay_s,
        flank_s=FLANK_S,
        warm_up_s=WARM_UP_S,
        ramp_s=RAMP_S,
        edge_span_s=EDGE_SPAN_S,
        bandwidth_hz=NOISE_BANDWIDTH_HZ,
        patterns=[pattern.edges_s for pattern in PATTERNS],
        penalties=_penalties(rate_hz),
        shortest_s=_SHORTEST_S,
        lead_s=_LEAD_S,
        tail_s=_TAIL_S,
    )


@lru_cache(maxsize=16)
def _penalties(rate_hz: float) -> list[float]:
    """Return the nats for a duration that is off: a sound transmitter's spread, then a faulty's."""
    off_s = [off / rate_hz for off in range(round(SLACK_S * rate_hz) + 1)]
    return [min((s / 0.015) ** 2 / 2, 3 + s / 0.04) for s in off_s]


class Fit(msgspec.Struct, gc=False):
    """A cycle as it looks against one background. Levels are peak values."""

    row: Complex64s
    rate_hz: float
    # The samples of the row that were fitted, and the time of the first.
    span: tuple[int, int]
    origin_s: float
    # An index into PATTERNS.
    kind: int
    # The edges as the evidence places them, their half-amplitude crossings, and their steepness.
    edges_s: list[float]
    crossings_s: list[float]
    steepness: list[float]
    # Each pulse's level and its phase at its centre, which advances by `turn_rad_s`.
    levels: list[float]
    phases: list[float]
    turn_rad_s: float
    level: float
    noise: float
    # The largest misfit away from the edges, and the largest background.
    worst: float
    background: float
    # In nats: what the pulses explain and no background could, what a second of evidence is worth,
    # and by how much the code beats every less permissive one.
    explained: float
    gain: float
    margin: float
    # Seconds of evidence in the quiet before the cycle, each pulse and gap, and the quiet after.
    pulse_s: list[float]
    pause_s: list[float]
    # The evidence that each is what it should be, less that against.
    agreement_s: list[float]
    # Current where there should be none, and silence where there should be a pulse.
    stray_s: float
    missing_s: float

    @property
    def _values(self) -> Complex64s:
        return self.row[self.span[0] : self.span[1]]

    def is_misshapen(self) -> bool:
        """Tell whether the fit misses by more than noise accounts for."""
        excess = self.noise - 0.1 * self.level
        return excess > 0 and excess > 2.2 * random_noise(self._values, self.rate_hz)

    def sharpness(self, edges_s: Sequence[float]) -> list[float]:
        """Return how much of a step each edge is, judged without the fitted background.

        A keyed edge gives 1 and anything smooth gives 0, whatever the background made of it.
        """
        values, span = self._values, EDGE_SPAN_S * self.rate_hz
        places = np.add.outer(
            np.subtract(edges_s, self.origin_s) * self.rate_hz, span * _STEP_PLACES
        )
        steps = np.interp(places, np.arange(len(values)), values) @ _STEP_WEIGHTS
        shares = []
        for edge, step in enumerate(steps.tolist()):
            angle = self.turn_rad_s * (edges_s[edge] - edges_s[edge ^ 1]) / 2
            share = (step / cmath.rect(self.levels[edge // 2], self.phases[edge // 2] + angle)).real
            shares.append(-share if edge % 2 else share)
        return shares

    def is_bell(self, edges_s: Sequence[float]) -> bool:
        """Tell whether one bell explains a lone pulse clearly better than a keyed carrier does."""
        time_s = self.origin_s + np.arange(len(self._values)) / self.rate_hz
        near = (time_s > max(edges_s[0] - _SKIRT_S, WARM_UP_S)) & (time_s < edges_s[1] + _SKIRT_S)
        stretch = Stretch(self._values[near], time_s[near], 0.01 * self.level)
        keyed = stretch.explain(edges_s, self.turn_rad_s, most=0)
        return stretch.explain((), 0.0, most=1).cost < _BELL_ADVANTAGE * keyed.cost
