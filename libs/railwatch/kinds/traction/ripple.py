"""Takes a rectifier's 600 Hz ripple out of a direct current, by following its 300 Hz ripple.

The 600 Hz line lies 8 Hz from a band and drifts twelve times as far as the mains, and a filter that
stops it rings for its whole length. But it keeps step with the 300 Hz line, which is near no band.
"""

from typing import Literal

import numpy as np

from railwatch.arrays import Complex128s, Float64s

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
    turns = np.exp(2j * np.pi * offset_hz / rate_hz * np.arange(len(zone)))
    ripple = reference * np.exp(1j * np.angle(reference)) * turns
    weights = taper = np.hanning(len(zone))
    for _ in range(_REWEIGHTINGS):
        factor = np.vdot(ripple * weights, zone) / (weights @ np.abs(ripple) ** 2 + 1e-30)
        rest: Complex128s = zone - factor * ripple
        # A burst would pull the fit, so quiet moments count for more.
        power = _smoothed(np.abs(rest) ** 2, round(_BEAT_S * rate_hz), "even").real
        weights = taper / (power + _HARMLESS_A**2)
    # A stray tone near 300 Hz would be copied into the band, so the result has to be checked.
    before_a, after_a = np.abs(np.fft.fft(np.stack((zone, rest)) * taper)) / taper.sum()
    around_a = np.maximum(before_a, np.maximum(np.roll(before_a, 1), np.roll(before_a, -1)))
    return rest if (after_a < 2 * around_a + _HARMLESS_A).all() else zone


def _smoothed(
    values: Complex128s | Float64s, length: int, mirror: Literal["even", "odd"]
) -> Complex128s:
    window = np.hanning(length + 2)[1:-1]
    padded = np.pad(values, length // 2, mode="reflect", reflect_type=mirror)
    return np.asarray(np.convolve(padded, window / window.sum(), "valid")[: len(values)], complex)
