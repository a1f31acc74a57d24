"""Fits pulses and a slow background together, and weighs what is left as pulse or pause."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.bells import Stretch
from railwatch.kinds.alsn.codes import MAINS_HZ
from railwatch.kinds.alsn.frontend import NOISE_BANDWIDTH_HZ, RAMP_S
from railwatch_kernels.alsn_cycles import (
    fit_pulses,
    measure_edges,
    roughness,
    tally_evidence,
    weigh_evidence,
)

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
_MIN_TRUSTED_S = 0.45
# However clean the signal, a second of evidence counts no more than this, in nats.
_MAX_GAIN = 600.0
_ERASURE_REACH_S = 0.04
_EDGE_REACH_S = 0.04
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


def random_noise(values: npt.NDArray[np.complex64], rate_hz: float) -> float:
    """Return the RMS of the noise alone, from the quietest second differences."""
    return math.sqrt(roughness(values, round(_DIFFERENCE_S * rate_hz)) / _QUARTILE_OF_DIFFERENCES)


class Tally(NamedTuple):
    """Seconds of evidence in the quiet before a cycle, each pulse and gap, and the quiet after."""

    pulse_s: list[float]
    pause_s: list[float]
    # Current where there should be none, and silence where there should be a pulse.
    stray_s: float
    missing_s: float

    def agreement_s(self, stretch: int) -> float:
        """Return the evidence that a stretch is what it should be, less that against."""
        surplus_s = self.pulse_s[stretch] - self.pause_s[stretch]
        return surplus_s if stretch % 2 else -surplus_s


class Fit:
    """One guess at a cycle's edges, fitted to one carrier's baseband. Levels are peak values."""

    __slots__ = (
        "_cleaned",
        "_trusted",
        "_values",
        "amplitudes",
        "background",
        "explained",
        "levels",
        "noise",
        "origin_s",
        "rate_hz",
        "turn_rad_s",
        "worst",
    )  # fmt: skip

    def __init__(
        self, tape: Tape, row: int, edges_s: Sequence[float], shape: Background, turn_rad_s: float
    ) -> None:
        first, window = tape.cut(edges_s[0] - FLANK_S, edges_s[-1] + FLANK_S)
        self._values = values = window[row]
        self.rate_hz = rate_hz = tape.rate_hz
        self.origin_s = origin_s = tape.time_s(first)
        self._trusted = max(0, math.ceil((WARM_UP_S - origin_s) * rate_hz))
        self._cleaned, self.amplitudes, power, turn, explained, worst, self.background = fit_pulses(
            values,
            self._trusted,
            edges_s,
            origin_s,
            rate_hz,
            RAMP_S * rate_hz,
            math.ceil(len(values) / rate_hz / shape.knot_s),
            shape.stiffness,
            turn_rad_s / rate_hz,
            shape.max_turn_rad_s / rate_hz,
        )
        self.levels = list(map(abs, self.amplitudes))
        # What the pulses explain and no background could, in nats.
        self.explained = explained / power * NOISE_BANDWIDTH_HZ / rate_hz
        self.noise, self.worst, self.turn_rad_s = math.sqrt(power), math.sqrt(worst), turn * rate_hz

    @staticmethod
    def is_possible(tape: Tape, edges_s: Sequence[float]) -> bool:
        """Tell whether enough of this cycle lies within the recording."""
        start_s = max(edges_s[0] - FLANK_S, WARM_UP_S)
        end_s = min(edges_s[-1] + FLANK_S, tape.end_s)
        return edges_s[0] > -0.1 and edges_s[-1] < end_s and end_s - start_s > _MIN_TRUSTED_S

    def is_misshapen(self, level: float) -> bool:
        """Tell whether the fit misses by more than noise accounts for."""
        excess = self.noise - 0.1 * level
        return excess > 0 and excess > 2.2 * random_noise(self._values, self.rate_hz)

    def gain(self, level: float) -> float:
        """Return what a second of evidence about a pulse of this level is worth, in nats."""
        return min(_MAX_GAIN, NOISE_BANDWIDTH_HZ * (level / self.noise) ** 2)

    def evidence(self, low: float, high: float, ceiling: float) -> npt.NDArray[np.float32]:
        """Weigh each sample as part of a pulse of a level in this range, or of a pause."""
        # Noise raises a pause's magnitude more than a pulse's.
        threshold = 0.5 + min(0.2, (self.noise / low) ** 2)
        reach = round(_ERASURE_REACH_S * self.rate_hz)
        ceiling = 1.4 * ceiling + 2.5 * self.noise
        return weigh_evidence(self._cleaned, self._trusted, low, high, threshold, ceiling, reach)

    def tally(self, evidence: npt.NDArray[np.float32], edges_s: Sequence[float]) -> Tally:
        """Add up the evidence between these edges."""
        return Tally._make(tally_evidence(evidence, edges_s, self.origin_s, self.rate_hz))

    def measure(self, edges_s: Sequence[float]) -> tuple[list[float], list[float]]:
        """Return the times of the half-amplitude crossings near these, and their steepness."""
        rate_hz = self.rate_hz
        return measure_edges(
            self._cleaned,
            edges_s,
            self.origin_s,
            rate_hz,
            self.amplitudes,
            self.turn_rad_s / rate_hz,
            round(_EDGE_REACH_S * rate_hz),
            EDGE_SPAN_S * rate_hz,
        )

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
            share = (step / (self.amplitudes[edge // 2] * cmath.rect(1, angle))).real
            shares.append(-share if edge % 2 else share)
        return shares

    def is_bell(self, edges_s: Sequence[float], level: float) -> bool:
        """Tell whether one bell explains a lone pulse clearly better than a keyed carrier does."""
        time_s = self.origin_s + np.arange(len(self._values)) / self.rate_hz
        near = (time_s > max(edges_s[0] - _SKIRT_S, WARM_UP_S)) & (time_s < edges_s[1] + _SKIRT_S)
        stretch = Stretch(self._values[near], time_s[near], 0.01 * level)
        keyed = stretch.explain(edges_s, self.turn_rad_s, most=0)
        return stretch.explain((), 0.0, most=1).cost < _BELL_ADVANTAGE * keyed.cost
