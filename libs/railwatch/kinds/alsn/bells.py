"""Fits the pulses of magnetised rail together with a cycle of code, so as to take them away.

In baseband, U·exp(−a·t²)·sin(b·t) is a bell exp(p₀ + p₁·t + p₂·t²) with complex p. So is any
impulse, since the filter's own response is close to one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Complex128s, Float64s
from railwatch.dsp.tones import turning_hz
from railwatch.kinds.alsn.frontend import NOISE_BANDWIDTH_HZ, RAMP_S

_MAX_STEPS = 12
# What a bell's six numbers must explain, in nats.
_BELL_COST = 12.0
# Times are counted in this unit from a bell's first guess, which keeps the equations well scaled.
_UNIT_S = 0.1
# The filter makes no bell narrower than exp(−10·t²), in that unit.
_NARROWEST, _WIDEST = -14.0, -0.03


class Explanation(NamedTuple):
    """A stretch of baseband as a code, a constant and some bells."""

    bells: Complex128s
    bell_count: int
    # The code's peak amperes.
    level: float
    # In nats: what is left unexplained, and the price of the bells.
    cost: float


class _Fit(NamedTuple):
    shapes: Complex128s
    bells: Complex128s
    amplitude: complex
    misfit: Complex128s
    energy: float


class Stretch:
    """The baseband around one cycle, which rival codes try to explain."""

    def __init__(self, values: npt.NDArray[np.complex64], time_s: Float64s, noise: float) -> None:
        self._values, self._time_s = values.astype(complex), time_s
        self._noise = noise
        self._nats_per_energy = NOISE_BANDWIDTH_HZ * float(time_s[1] - time_s[0]) / noise**2

    def explain(self, edges_s: Sequence[float], turn_rad_s: float, most: int) -> Explanation:
        """Add bells where the misfit is largest, for as long as each pays for itself."""
        code = self._code_terms(edges_s, turn_rad_s)
        powers = np.empty((0, 3, len(self._values)))
        best = self._solve(code, powers, np.empty((0, 3), complex))
        cost = best.energy * self._nats_per_energy
        while len(powers) < most and np.abs(best.misfit).max() > 3 * self._noise:
            # The constant alone takes so much of a wide bell that its skirts look like the peak.
            seen = best.misfit if edges_s or len(powers) else self._values - self._values[0]
            new_powers, shape = self._first_guess(seen)
            more = np.concatenate((powers, [new_powers]))
            fit = self._refine(code, more, np.concatenate((best.shapes, [shape])))
            new_cost = fit.energy * self._nats_per_energy + _BELL_COST * len(more)
            if not new_cost < cost:
                break
            best, powers, cost = fit, more, new_cost
        return Explanation(best.bells.sum(axis=0), len(powers), abs(best.amplitude), cost)

    def _code_terms(self, edges_s: Sequence[float], turn_rad_s: float) -> Complex128s:
        """Return the keyed carrier, what a small shift and a small drift add, and a constant."""
        constant = np.ones((1, len(self._time_s)), complex)
        if not edges_s:
            return constant
        steps = np.clip(np.subtract.outer(self._time_s, edges_s) / RAMP_S, -1, 1)
        signs = np.resize([1.0, -1.0], len(edges_s))
        keyed, slope = steps * (0.75 - 0.25 * steps**2) @ signs, (1 - steps**2) @ signs
        since_s = self._time_s - (edges_s[0] + edges_s[-1]) / 2
        turning = np.exp(1j * turn_rad_s * since_s)
        return np.concatenate((turning * [keyed, slope, keyed * since_s], constant))

    def _first_guess(self, misfit: Complex128s) -> tuple[Float64s, Complex128s]:
        """Read a bell's place, width and frequency off the largest peak."""
        sizes = np.abs(misfit)
        peak = int(sizes.argmax())
        low = np.flatnonzero(np.concatenate(([True], sizes < 0.6 * sizes[peak], [True])))
        first, end = low[low <= peak][-1], low[low > peak][0] - 1
        units = (self._time_s - self._time_s[peak]) / _UNIT_S
        step = units[1] - units[0]
        part = misfit[max(first - 1, 0) : end + 1]
        turn = 2 * math.pi * turning_hz(part, 1 / step)
        bend = np.clip(4 * math.log(0.6) / ((end - first) * step) ** 2, _NARROWEST, _WIDEST)
        return np.vander(units, 3, increasing=True).T, np.array([0, 1j * turn, bend])

    def _solve(self, code: Complex128s, powers: Float64s, shapes: Complex128s) -> _Fit:
        """Give the code and each bell of these shapes the best amplitude."""
        exponents = np.einsum("bk,bkn->bn", shapes, powers)
        bells = np.exp(exponents - exponents.real.max(axis=1, keepdims=True))
        terms = np.concatenate((bells, code))
        amplitudes = _least_squares(terms, self._values)
        misfit = self._values - amplitudes @ terms
        bells *= amplitudes[: len(bells), None]
        return _Fit(shapes, bells, amplitudes[len(bells)], misfit, np.vdot(misfit, misfit).real)

    def _refine(self, code: Complex128s, powers: Float64s, shapes: Complex128s) -> _Fit:
        """Gauss-Newton on the shapes, with shorter steps after one that did not help."""
        fit, pace = self._solve(code, powers, shapes), 1.0
        for _ in range(_MAX_STEPS):
            slopes = (fit.bells[:, None] * powers).reshape(-1, len(self._values))
            step = _least_squares(np.concatenate((slopes, code)), fit.misfit)[: len(slopes)]
            shapes = fit.shapes + pace * step.reshape(-1, 3)
            shapes[:, 2] = shapes[:, 2].real.clip(_NARROWEST, _WIDEST)
            moved = self._solve(code, powers, shapes)
            gain = (fit.energy - moved.energy) * self._nats_per_energy
            fit, pace = (moved, 1.0) if gain > 0 else (fit, pace / 3)
            if abs(gain) < 0.3 or pace < 0.05:
                break
        return fit


def _least_squares(terms: Complex128s, values: Complex128s) -> Complex128s:
    conjugates = terms.conj()
    normal = conjugates @ terms.T
    normal.flat[:: len(normal) + 1] *= 1 + 1e-7
    normal.flat[:: len(normal) + 1] += 1e-30
    return np.asarray(np.linalg.solve(normal, conjugates @ values))
