"""Estimators of a tone's frequency, size and phase. Time runs along the last axis."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Complex128s, Float32s, Float64s

Values = npt.NDArray[Any]


class Tone(NamedTuple):
    """A cos(2π f t + φ), or A exp(j(2π f t + φ)), has the phasor A exp(jφ) at the first sample."""

    frequency_hz: float
    phasor: complex


@lru_cache(maxsize=64)
def hann(length: int) -> Float32s:
    """Return the periodic Hann window, scaled so that a real tone's bin reads its amplitude."""
    window = np.asarray(np.sin(np.pi * np.arange(length) / length) ** 2 * 4 / length, np.float32)
    window.flags.writeable = False
    return window


def oscillation(frequency_hz: float | Float64s, rate_hz: float, count: int) -> Complex128s:
    """Return exp(2πj f t) from t = 0. A column of frequencies gives a row for each."""
    return np.asarray(np.exp(2j * np.pi * frequency_hz / rate_hz * np.arange(count)))


def phasor(samples: Values, frequency_hz: float, rate_hz: float, window: Values) -> Complex128s:
    """Return each row's phasor at a known frequency, through a window of any scale."""
    weights = window * oscillation(-frequency_hz, rate_hz, len(window))
    # A real tone has half of its amplitude at the negative frequency.
    return np.asarray(samples @ weights / window.sum() * (1 if np.iscomplexobj(samples) else 2))


def strongest_tone(
    samples: Values, rate_hz: float, low_hz: float = -math.inf, high_hz: float = math.inf
) -> Tone:
    """Measure the strongest tone whose bin is in a band, in one row of real or complex samples."""
    window = hann(len(samples))
    sizes = np.abs(np.fft.fft(samples * window))
    bins_hz = np.fft.fftfreq(len(sizes), 1 / rate_hz)
    bin_hz = rate_hz / len(sizes)
    low_hz = low_hz if np.iscomplexobj(samples) else max(low_hz, 0.0)
    inside = (bins_hz >= low_hz - bin_hz / 2) & (bins_hz <= high_hz + bin_hz / 2)
    peak = int(np.where(inside, sizes, -1).argmax())
    offset = hann_offset(*sizes.take((peak - 1, peak, peak + 1), mode="wrap"))
    frequency_hz = float(bins_hz[peak] + offset * bin_hz)
    return Tone(frequency_hz, complex(phasor(samples, frequency_hz, rate_hz, window)))


def peak_hz(baseband: Values, rate_hz: float, size: int) -> float:
    """Return the highest bin's frequency, with no window, in a transform padded to `size`."""
    peak = int(np.abs(np.fft.fft(baseband, size)).argmax())
    return ((peak + size // 2) % size - size // 2) * (1 / (size * (1 / rate_hz)))


def turning_hz(baseband: Values, rate_hz: float) -> float:
    """Return the frequency at which a complex signal turns, with its strong parts counting most."""
    return float(np.angle(np.vdot(baseband[:-1], baseband[1:]))) * rate_hz / (2 * math.pi)


def lag_deg(baseband: Values, reference: Values) -> float:
    """Return how far one complex signal lags another, from -180 to 180. Their drift cancels."""
    return math.degrees(np.angle(np.vdot(baseband, reference)))


def hann_offset(below: Any, top: Any, above: Any) -> Any:
    """Return how many bins a tone lies above a peak, from three sizes. Exact under Hann."""
    return 2 * (above - below) / np.maximum(below + 2 * top + above, 1e-30)


def parabola_offset(below: Any, top: Any, above: Any) -> Any:
    """Return how far above the middle one of three values their parabola peaks."""
    return (above - below) / (2 * np.maximum(2 * top - below - above, 1e-12))
