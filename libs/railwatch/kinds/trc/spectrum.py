"""The spectrum of one window, and the keyed carriers in it."""

import numpy as np
from scipy.fft import rfft

from railwatch.arrays import Complex64s, Float32s
from railwatch.dsp.tones import hann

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
    values = rfft(samples * hann(len(samples)), overwrite_x=True)[: int(_TOP_HZ / bin_hz)]
    return values, np.abs(values), bin_hz


def least_rate_hz(carrier_hz: float) -> float:
    """Return the sampling rate that holds a carrier's whole band."""
    return 2 * (carrier_hz + HALF_BAND_HZ)


def is_overshadowed(sizes: Float32s, bin_hz: float, frequency_hz: float, line: float) -> bool:
    """Tell whether a line may be a far sideband of a much stronger signal, of any modulation."""
    bins_hz = bin_hz * np.arange(len(sizes))
    skirts = sizes * np.minimum(
        _FASTEST_KEYING_HZ / (np.abs(bins_hz - frequency_hz) + 1e-9), _FAINT
    )
    # Hum has no sidebands.
    steady = (
        np.abs((bins_hz + MAINS_HZ / 2) % MAINS_HZ - MAINS_HZ / 2) < 3 * bin_hz + 0.004 * bins_hz
    )
    return bool(line < skirts[~steady].max(initial=0))
