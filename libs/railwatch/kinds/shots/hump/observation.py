"""A recorded step, in the form that the line fit takes.

Samples are averaged in bins that widen away from the step. An offset is always allowed for; hum,
drift and an anti-alias filter's ringing are allowed for when the evidence asks for them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Self

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Complex128s, Float64s
from railwatch.kinds.shots.belief import GAIN, impedance_basis
from railwatch.kinds.shots.diagnosis import widened_error
from railwatch.kinds.shots.fit import DELAY, Fit
from railwatch.kinds.shots.hump.response import FREQUENCY_HZ, response_from, terms_at
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.hump.step import Step

# As shares of the step's height.
_MIN_MODEL_ERROR = 1e-4
_MAX_MODEL_ERROR = 0.01
_OFFSET = 0.3
_HUM = 0.03
_DRIFT = 0.01
_HUM_FAMILIES_HZ = ((50,), (60,), (100, 150, 250, 300), (120, 180, 300, 360))
_MAINS_WANDER_HZ = 0.1
_RINGING_REACH = 6
# As a share of the second difference, and the most that noise makes of that one's square.
_EDGE_ERROR = 0.25
_BEND_BY_NOISE = 20.0
# The log odds that a disturbance must earn.
_MIN_GAIN = 2.5
# Chi-squared for each bin.
_NOTHING_LEFT = 1.2


@dataclass(frozen=True)
class Transient:
    """One step's response."""

    step: Step
    settings: HumpSettings
    edges: npt.NDArray[np.int_]
    # Each row is one standard deviation of something that adds to the binned current.
    disturbances: Float64s
    model_error_a: float
    doubts_edge: bool = False
    # True where an earlier shot has shown what error to expect.
    is_familiar: bool = False
    frequency_hz = FREQUENCY_HZ
    delay_spread_s = 2e-3

    @classmethod
    def of(cls, step: Step, settings: HumpSettings) -> Self:
        """Bin a step."""
        count = len(step.current_a)
        offsets = np.r_[-_widening(1.25, count), _widening(1.08, count)]
        edges = np.unique(np.clip(round(step.onset) + offsets, 0, count))
        offset = np.full((1, len(edges) - 1), _OFFSET * step.height_a)
        return cls(step, settings, edges, offset, _MIN_MODEL_ERROR * step.height_a)

    @property
    def basis(self) -> Complex128s:
        """The rails' impedance basis."""
        return _basis()

    @property
    def explained(self) -> bool:
        """Whether the model follows the current closely."""
        return self.model_error_a < max(
            _MAX_MODEL_ERROR * self.step.height_a, self.step.noise_a / 2
        )

    @property
    def slack(self) -> float:
        """The model's error, as a share of the step."""
        return self.model_error_a / self.step.height_a

    def with_slack(self, slack: float) -> Self:
        """Return the shot with this error of the model."""
        return replace(self, model_error_a=slack * self.step.height_a, is_familiar=True)

    @cached_property
    def time_s(self) -> Float64s:
        """The middle of each bin, from the first estimate of the step's instant."""
        middles = (self.edges[:-1] + self.edges[1:] - 1) / 2 - self.step.onset
        return np.asarray(middles / self.step.rate_hz)

    @cached_property
    def measured_a(self) -> Float64s:
        """The mean current in each bin, above the level before the step."""
        return self.step.means(self.edges) - self.step.base_a

    def fitted_a(self, fit: Fit, time_s: Float64s) -> Float64s:
        """Return a fit's current at these times."""
        gain = fit.model.terms(fit.point)[GAIN]
        return self._current(fit.impedance, gain, terms_at(time_s - fit.point[DELAY]))

    def residuals(self, impedance_ohm: Complex128s, gains: Float64s, delay_s: float) -> Float64s:
        """Return the misfit, less whatever the disturbances can account for."""
        current_a = self._current(impedance_ohm, gains[:, None], self._terms(delay_s))
        return self._whiten(current_a - self.measured_a)

    def reweighted(self, fits: Sequence[Fit]) -> Self | None:
        """Allow for the disturbance that explains most; failing that, widen the model's error."""
        fit = fits[0]
        # On dry ballast an empty track's inductance shows only at the edge, as a filter does too.
        if fit.model.layout.condition == "clear" and not self.doubts_edge:
            rows = np.vstack([self.disturbances, next(self._ringing(fit))])
            return replace(self, disturbances=rows, doubts_edge=True)
        if self.is_familiar and np.mean(fit.misfit**2) < _NOTHING_LEFT:
            return None
        # A wrong layout may lead only because it imitates the disturbance, so all have a say.
        evidence, rows = max(
            ((_evidence_with(fits, self._whiten(rows)), rows) for rows in self._candidates(fit)),
            key=lambda scored: scored[0],
        )
        # A gain that is small beside the misfit only chases the model's own error.
        needed = _MIN_GAIN * max(1.0, 4 * float(np.mean(fit.misfit**2)) - 3)
        if evidence > fit.log_evidence + needed:
            return replace(self, disturbances=np.vstack([self.disturbances, rows]))
        error_a = widened_error(self._noise_a, fit.misfit * self._error_a, self.model_error_a)
        return None if error_a == self.model_error_a else replace(self, model_error_a=error_a)

    def _current(self, impedance_ohm: Complex128s, gain: Float64s, terms: Float64s) -> Float64s:
        admittance = np.reciprocal(self.settings.series_ohm + impedance_ohm)
        return np.asarray(response_from(admittance, terms) * (gain * self.settings.step_v))

    @cached_property
    def _terms(self) -> Callable[[float], Float64s]:
        """A descent tries a delay, and then takes its slopes there."""
        time_s = self.time_s
        return lru_cache(maxsize=4)(lambda delay_s: terms_at(time_s - delay_s))

    @cached_property
    def _noise_a(self) -> Float64s:
        # Where the current bends within a sample, it shows the recorder more than the track.
        bends = np.pad(np.diff(self.step.current_a, 2), 2) ** 2
        bends = np.convolve(bends, (0.25, 0.5, 0.25), "valid")[self.edges[:-1]]
        edge = _EDGE_ERROR**2 * np.maximum(bends - _BEND_BY_NOISE * self.step.noise_a**2, 0)
        return np.asarray(np.sqrt((self.step.noise_a**2 + edge) / np.diff(self.edges)))

    @cached_property
    def _error_a(self) -> Float64s:
        return np.asarray(np.hypot(self._noise_a, self.model_error_a))

    @cached_property
    def _discount(self) -> tuple[Float64s, Float64s]:
        _, sizes, axes = np.linalg.svd(self.disturbances / self._error_a, full_matrices=False)
        return axes.T * (1 - 1 / np.hypot(1, sizes)), axes

    def _whiten(self, current_a: Float64s) -> Float64s:
        scaled, (shrunk, axes) = current_a / self._error_a, self._discount
        return np.asarray(scaled - scaled.dot(shrunk).dot(axes))

    def _candidates(self, fit: Fit) -> Iterator[Float64s]:
        height_a, time_s = self.step.height_a, self.time_s
        yield _DRIFT * height_a * time_s[None] / time_s[-1]
        widths_s = np.diff(self.edges) / self.step.rate_hz
        for family in _HUM_FAMILIES_HZ:
            tones_hz = np.array(family)[:, None]
            waves = np.exp(2j * np.pi * tones_hz * time_s) * np.sinc(tones_hz * widths_s)
            wander = 2 * np.pi * _MAINS_WANDER_HZ * time_s
            waves = _HUM * height_a * np.vstack([waves, waves * wander])
            yield np.vstack([waves.real, waves.imag])
        yield from self._ringing(fit)

    def _ringing(self, fit: Fit) -> Iterator[Float64s]:
        # A filter that keeps the level and only delays adds shifted second differences of the
        # response. One with a flat pass band adds only third differences.
        shifts = np.arange(-_RINGING_REACH, _RINGING_REACH + 1)
        for stride in (1, 3):
            times_s = self.time_s - shifts[:, None] * stride / self.step.rate_hz
            shifted = self.fitted_a(fit, times_s.ravel()).reshape(times_s.shape)
            for order, size in ((2, 0.1), (3, 0.03)):
                yield size * np.diff(shifted, order, axis=0)


@cache
def _basis() -> Complex128s:
    return impedance_basis(FREQUENCY_HZ)


def _widening(growth: float, count: int) -> npt.NDArray[np.int_]:
    """Return offsets from 0 to past `count`, one apart at first and then growing by a factor."""
    powers = growth ** np.arange(np.log(count) / np.log(growth) + 1)
    return np.append(0, np.ceil(powers)).astype(np.int_)


def _evidence_with(fits: Sequence[Fit], rows: Float64s) -> float:
    return max(fit.log_evidence + _evidence_gain(fit, rows) for fit in fits)


def _evidence_gain(fit: Fit, rows: Float64s) -> float:
    """Return the gain in log evidence from further linear terms, each of unit variance."""
    overlap = rows @ fit.jacobian
    curvature = np.eye(len(rows)) + rows @ rows.T
    shared = np.linalg.solve(fit.curvature, overlap.T).T
    curvature -= shared @ overlap.T
    # What the fit's own unknowns would gain, had it converged, is no credit to these terms.
    pull = rows @ fit.misfit + shared @ fit.downhill
    return float(pull @ np.linalg.solve(curvature, pull) - np.linalg.slogdet(curvature)[1]) / 2
