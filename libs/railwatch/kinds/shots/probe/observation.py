"""A measured impedance spectrum, in the form that the line fit takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from railwatch.analysis.kind import Samples
from railwatch.arrays import Complex128s, Float64s
from railwatch.dsp.envelopes import median
from railwatch.kinds.shots.belief import impedance_basis
from railwatch.kinds.shots.diagnosis import widened_error
from railwatch.kinds.shots.fit import Fit
from railwatch.kinds.shots.probe.spectrum import Spectrum, measure_spectrum
from railwatch_kernels.line_fit import log_misfits

# Relative errors of the model in one band: the least that is assumed, and the most that is borne.
_MIN_MODEL_ERROR = 0.0006
_MAX_MODEL_ERROR = 0.04
# A band this many times further off than the others has interference in it.
_OUTLIER = 4.0
_MAX_OUTLIER_SHARE = 0.3


@dataclass(frozen=True)
class Sweep:
    """One chirp's response."""

    spectrum: Spectrum
    basis: Complex128s
    # Each band's noise, which is raised where interference shows.
    noise: Float64s
    model_error: float = _MIN_MODEL_ERROR
    # The two channels are sampled together, to within this.
    delay_spread_s: float = 5e-9

    @property
    def frequency_hz(self) -> Float64s:
        """The bands' centres."""
        return self.spectrum.frequency_hz

    @property
    def explained(self) -> bool:
        """Whether the model follows most bands closely."""
        outliers = np.mean(self.noise > self.spectrum.error)
        # A weak shot's own errors are known only roughly, and the model's takes up the rest.
        borne = max(_MAX_MODEL_ERROR, float(median(self.spectrum.error)))
        return bool(self.model_error < borne and outliers <= _MAX_OUTLIER_SHARE)

    @property
    def slack(self) -> float:
        """The model's relative error."""
        return self.model_error

    def with_slack(self, slack: float) -> Self:
        """Return the shot with this error of the model."""
        return replace(self, model_error=slack)

    def residuals(self, impedance_ohm: Complex128s, gains: Float64s, delay_s: float) -> Float64s:
        """Return the misfits of log magnitude and phase, in standard deviations."""
        measured = self.spectrum.impedance_ohm
        return log_misfits(impedance_ohm, gains, measured, self.frequency_hz, delay_s, self._error)

    def reweighted(self, fits: Sequence[Fit]) -> Self | None:
        """Set interfered bands aside first, and then widen the model's error if need be."""
        fit = fits[0]
        misfit = fit.misfit * np.repeat(self._error, 2)
        deviations = np.hypot(fit.misfit[::2], fit.misfit[1::2])
        outliers = deviations > _OUTLIER * max(1.0, float(median(deviations)))
        if outliers.any():
            raised = np.where(outliers, 2 * deviations * self._error, self.noise)
            return replace(self, noise=raised)
        error = widened_error(np.repeat(self.noise, 2), misfit, self.model_error)
        return None if error == self.model_error else replace(self, model_error=error)

    @cached_property
    def _error(self) -> Float64s:
        return np.asarray(np.hypot(self.noise, self.model_error))


def observe_sweep(samples: Samples, rate_hz: float) -> Sweep | None:
    """Return None unless the samples hold a chirp."""
    spectrum = measure_spectrum(samples, rate_hz)
    if spectrum is None:
        return None
    return Sweep(spectrum, impedance_basis(spectrum.frequency_hz), spectrum.error)
