"""The spectrum of one window, and the keyed carriers in it."""

from functools import lru_cache

import numpy as np
from scipy import fftpack
from scipy.fft import rfft

from railwatch.arrays import Complex64s, Float32s, Float64s, Indices
from railwatch.dsp.tones import hann
from railwatch_kernels.spectra import join_quarters

MAINS_HZ = 50.0
# How far the analysis reaches on either side of a carrier.
HALF_BAND_HZ = 130.0
# Above the highest carrier's band, nothing reaches a receiver.
_TOP_HZ = 8000.0
# A line above this share of another is never taken for its sideband.
_FASTEST_KEYING_HZ, _FAINT = 15.0, 0.05


def spectrum_of(samples: Float32s, rate_hz: float) -> tuple[Complex64s, Float32s, float]:
    """Return a window's bins, which read a tone's amplitude, their sizes and their spacing."""
    bin_hz = rate_hz / len(samples)
    values, sizes = transform(samples * hann(len(samples)))
    top = int(_TOP_HZ / bin_hz)
    return values[:top], sizes[:top], bin_hz


def transform(samples: Float32s) -> tuple[Complex64s, Float32s]:
    """Return `rfft` and its sizes. It overwrites the samples."""
    if len(samples) % 4:
        return (values := rfft(samples)), np.abs(values)
    # SciPy is twice as quick on four columns as on one row, and works in place in this order.
    parts = fftpack.rfft(samples.reshape(-1, 4), axis=0, overwrite_x=True)
    return join_quarters(parts, _twiddles(len(samples)))


@lru_cache(maxsize=64)
def _twiddles(length: int) -> Float32s:
    angles = 2 * np.pi * np.outer([1, 2, 3], np.arange(length // 8 + 1)) / length
    return np.stack([np.cos(angles), np.sin(angles)], axis=1, dtype=np.float32).reshape(6, -1)


def least_rate_hz(carrier_hz: float) -> float:
    """Return the sampling rate that holds a carrier's whole band."""
    return 2 * (carrier_hz + HALF_BAND_HZ)


def is_overshadowed(sizes: Float32s, bin_hz: float, frequency_hz: float, line: float) -> bool:
    """Tell whether a line may be a far sideband of a much stronger signal, of any modulation."""
    bins, bins_hz = _between_hum(len(sizes), bin_hz)
    shares = np.minimum(_FASTEST_KEYING_HZ / (np.abs(bins_hz - frequency_hz) + 1e-9), _FAINT)
    return bool(line < (sizes[bins] * shares).max(initial=0))


@lru_cache(maxsize=16)
def _between_hum(count: int, bin_hz: float) -> tuple[Indices, Float64s]:
    """Return the bins where no hum can lie, which has no sidebands, and their frequencies."""
    bins_hz = bin_hz * np.arange(count)
    off_hz = np.abs((bins_hz + MAINS_HZ / 2) % MAINS_HZ - MAINS_HZ / 2)
    bins = np.flatnonzero(off_hz >= 3 * bin_hz + 0.004 * bins_hz)
    return np.asarray(bins, np.int64), np.asarray(bins_hz[bins], np.float64)
