"""The probe waveform."""

import math
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError

# Each end fades over this share of the sweep, so that little spills outside the band.
_FADE = 0.02
_MIN_TIME_BANDWIDTH = 50


@dataclass(frozen=True)
class Chirp:
    """A linear sweep. It starts low because only low frequencies cross wet ballast."""

    low_hz: float = 20.0
    high_hz: float = 3400.0
    sweep_s: float = 0.5

    def waveform(self, rate_hz: float) -> Float64s:
        """Return the sweep, with a peak of 1."""
        if not 0 < 2 * self.low_hz <= self.high_hz <= 0.45 * rate_hz:
            raise InputError(
                f"expected a sweep of an octave or more that ends by {0.45 * rate_hz:g} Hz "
                f"(0.45 of the rate), but got {self.low_hz:g} to {self.high_hz:g} Hz"
            )
        band_hz = self.high_hz - self.low_hz
        if not _MIN_TIME_BANDWIDTH / band_hz <= self.sweep_s < math.inf:
            least_s = _MIN_TIME_BANDWIDTH / band_hz
            raise InputError(f"a sweep over {band_hz:g} Hz must last {least_s:.3g} s or more")
        share = np.arange(round(self.sweep_s * rate_hz)) / (rate_hz * self.sweep_s)
        cycles = self.sweep_s * share * (self.low_hz + band_hz * share / 2)
        fade = np.sin(np.pi / 2 * np.minimum(1, np.minimum(share, 1 - share) / _FADE)) ** 2
        return np.asarray(fade * np.sin(2 * np.pi * cycles))
