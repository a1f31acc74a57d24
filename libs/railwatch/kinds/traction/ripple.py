"""Takes a rectifier's 600 Hz ripple out of a direct current, by following its 300 Hz ripple.

The 600 Hz line lies 8 Hz from a band and drifts twelve times as far as the mains, and a filter that
stops it rings for its whole length. But it keeps step with the 300 Hz line, which is near no band.
"""

from functools import lru_cache
from typing import Any, Literal

import numpy as np
import numpy.typing as npt
from scipy.fft import fft

from railwatch.arrays import Complex128s, Float64s
from railwatch.dsp.envelopes import sliding
from railwatch.dsp.tones import oscillation

REFERENCE_HZ, RIPPLE_HZ = 300.0, 600.0
# A Hann window of this length has a zero at every other harmonic of the mains.
_SMOOTHING_S = 0.04
# Longer than a beat between the ripple and a tone in the band.
_BEAT_S = 0.15
_REWEIGHTINGS = 3
# The subtraction may add this much current at any frequency.
_HARMLESS_A = 0.01


def without_ripple(
    zone: Complex128s, reference: Complex128s, offset_hz: float, rate_hz: float
) -> Complex128s:
    """Return a zone less the line `offset_hz` from its centre, given the zone around 300 Hz."""
    reference = _smoothed(reference, round(_SMOOTHING_S * rate_hz) - 1, "odd")
    taper, turns = _taper_and_turns(len(zone), offset_hz, rate_hz)
    size = np.abs(reference)
    ripple, ripple_power, weights = reference**2 * turns / (size + 1e-30), size**2, taper
    for _ in range(_REWEIGHTINGS):
        factor = np.vdot(ripple * weights, zone) / (weights @ ripple_power + 1e-30)
        rest: Complex128s = zone - factor * ripple
        # A burst would pull the fit, so quiet moments count for more.
        power = _smoothed(np.abs(rest) ** 2, round(_BEAT_S * rate_hz), "even")
        weights = taper / (power + _HARMLESS_A**2)
    # A stray tone near 300 Hz would be copied into the band, so the result has to be checked.
    before_a, after_a = np.abs(fft(np.array((zone, rest)) * taper)) / taper.sum()
    around_a = sliding(np.maximum, np.concatenate((before_a[-1:], before_a, before_a[:1])), 3)
    return rest if (after_a < 2 * around_a + _HARMLESS_A).all() else zone


@lru_cache(maxsize=8)
def _taper_and_turns(count: int, offset_hz: float, rate_hz: float) -> tuple[Float64s, Complex128s]:
    return np.hanning(count), oscillation(offset_hz, rate_hz, count)


def _smoothed(
    values: npt.NDArray[Any], length: int, mirror: Literal["even", "odd"]
) -> npt.NDArray[Any]:
    before, after = values[length // 2 : 0 : -1], values[-2 : -2 - length // 2 : -1]
    if mirror == "odd":
        before, after = 2 * values[0] - before, 2 * values[-1] - after
    padded = np.concatenate((before, values, after))
    return np.convolve(padded, _smoothing(length), "valid")[: len(values)]


@lru_cache(maxsize=8)
def _smoothing(length: int) -> Float64s:
    window = np.hanning(length + 2)[1:-1]
    return np.asarray(window / window.sum())
