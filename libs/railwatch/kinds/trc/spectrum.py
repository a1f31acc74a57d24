"""The spectrum of one window, and the keyed carriers in it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy.fft import rfft

from railwatch.arrays import Float32s

# How far the analysis reaches on either side of a carrier.
HALF_BAND_HZ = 130.0
# Above the highest carrier's band, nothing reaches a receiver.
_TOP_HZ = 8000.0


class Spectrum(NamedTuple):
    """Hann-windowed, and scaled so that a tone's bin reads its amplitude."""

    values: npt.NDArray[np.complex64]
    sizes: Float32s
    bin_hz: float


def spectrum_of(samples: Float32s, rate_hz: float) -> Spectrum:
    """Transform one window."""
    bin_hz = rate_hz / len(samples)
    values = rfft(samples * _taper(len(samples)), overwrite_x=True)[: int(_TOP_HZ / bin_hz)]
    return Spectrum(values, np.abs(values), bin_hz)


def least_rate_hz(carrier_hz: float) -> float:
    """Return the sampling rate that holds a carrier's whole band."""
    return 2 * (carrier_hz + HALF_BAND_HZ)


@lru_cache(maxsize=32)
def _taper(length: int) -> Float32s:
    return np.asarray(np.sin(np.pi * np.arange(length) / length) ** 2 * 4 / length, np.float32)
