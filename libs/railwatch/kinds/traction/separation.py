"""Parts each band's current from its neighbours, with a filter too short to hide a duration.

No fixed filter of an eighth of a second can pass a band and stop 300 A fifteen hertz away. But
a traction current is a few lines, so each frame gets the least-squares (Wiener) filter for its
own spectrum, which spends its zeros on the lines that are there.

A filter that also stops a tone just outside the band rings at every edge. So each band has two:
a gentle one that lets such neighbours through, and a sharp one for when there are any.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from railwatch.arrays import Complex128s, Float64s, Mask
from railwatch.circuit.bands import MAINS_HZ, Band
from railwatch.kinds.traction.baseband import Baseband

FILTER_S = 0.125
# A tone this near a band's edge counts as inside.
EDGE_TOLERANCE_HZ = 0.1
_WINDOW_S = 1.2
_WINDOW_HOP_S = 0.25
_KAISER_BETA = 12.0
_BIN_HZ = 0.4
# A bin belongs to the peak that it reaches in 2**4 steps uphill, about 6 Hz.
_CLIMB_DOUBLINGS = 4
# A filter is designed as if every bin held this share of the limit, or of the band's own peak if
# that is more. This keeps it tame.
_FLOOR_OF_LIMIT, _FLOOR_OF_PEAK = 0.003, 0.003
# The side lobes of a burst of 0.15 s or more lie under both of these, relative to its peak.
_SKIRT_HZ, _SKIRT_TOP = 2.2, 0.3
# The sharp filter spares less, since what it spares may be a weak neighbour.
_SKIRT_SHARES = np.array([1.0, 0.4])[:, None, None]
_NEIGHBOURHOOD_HZ = 10.0
_TONE_WIDTH_HZ = 3.0
# How far the supply's harmonics may lie from their places: as a share, and at the most.
_DRIFT_SHARE, _MAX_DRIFT_HZ = 0.012, 6.0


class Separator:
    """Turns a frame of zones into one complex signal for each band."""

    def __init__(
        self, bands: Sequence[Band], baseband: Baseband, filter_s: float = FILTER_S
    ) -> None:
        self.rate_hz = rate_hz = baseband.rate_hz
        self.bands = bands
        self._zones = baseband.zone_of_band
        self.centres_hz = np.array(baseband.centres_hz)[self._zones]
        self.reach = round(filter_s * rate_hz / 2)
        self._lags = np.arange(-self.reach, self.reach + 1)
        bins = 64 * math.ceil(rate_hz / _BIN_HZ / 64)
        self._bins_hz = np.fft.fftfreq(bins, 1 / rate_hz).astype(np.float64)
        edges_hz = np.array([(band.low_hz, band.high_hz) for band in bands]).T - self.centres_hz
        self._low_hz = edges_hz[0][:, None] - EDGE_TOLERANCE_HZ
        self._high_hz = edges_hz[1][:, None] + EDGE_TOLERANCE_HZ
        self._limits_a = np.array([band.limit_a for band in bands])[:, None]

    def separate(self, frame: Complex128s) -> tuple[Complex128s, Float64s]:
        """Return currents shaped (gentle and sharp, bands, samples), and each filter's overhang.

        The currents are `reach` samples shorter than the frame at either end. The overhang is how
        many samples before a tone's true start its output first passes half height.
        """
        taps = self._design(self._power_spectra(frame))
        windows = sliding_window_view(frame[self._zones], len(self._lags), axis=1)
        currents: Complex128s = np.einsum("bnt,fbt->fbn", windows, taps[..., ::-1])
        tone_hz, prevails = self._lasting_tone(currents)
        turns = np.exp(-2j * np.pi * tone_hz / self.rate_hz * self._lags)
        rise = np.abs(np.cumsum(taps * turns, axis=-1))
        passed = prevails & self._inside(tone_hz) & (rise[..., -1:] > 0.5)
        gains = np.where(passed, rise[..., -1:], 1.0)
        overhangs = np.maximum(0, self.reach - (rise >= gains / 2).argmax(axis=-1))
        return currents / gains, overhangs * passed[..., 0]

    def _power_spectra(self, frame: Complex128s) -> Float64s:
        """Return squared amperes per bin: a steady tone peaks at the square of its RMS."""
        length = min(frame.shape[1], round(_WINDOW_S * self.rate_hz))
        spare = frame.shape[1] - length
        count = 1 + math.ceil(spare / (_WINDOW_HOP_S * self.rate_hz))
        starts = np.linspace(0, spare, count).astype(int)
        pieces = sliding_window_view(frame, length, axis=1)[:, starts] * _window(length)
        spectra = np.fft.fft(pieces, len(self._bins_hz))
        return np.asarray((spectra.real**2 + spectra.imag**2).mean(axis=1))

    def _design(self, zone_power: Float64s) -> Complex128s:
        power = zone_power[self._zones]
        source_hz = self._source_hz(zone_power)[self._zones]
        own = self._inside(source_hz)
        free = ~own & ~_is_supply(source_hz + self.centres_hz[:, None])
        wanted = np.stack((own | free & self._inside(self._bins_hz), own))
        weights = np.where(wanted, power, self._beyond_skirts(power, wanted))
        weights[0, free & ~wanted[0] & self._inside(self._bins_hz, _NEIGHBOURHOOD_HZ)] = 0
        peaks_a = np.sqrt((power * own).max(axis=1, keepdims=True))
        floors_a = np.maximum(_FLOOR_OF_LIMIT * self._limits_a, _FLOOR_OF_PEAK * peaks_a)
        # The second term keeps the equations solvable under any overload.
        weights += floors_a**2 + 1e-13 * power.max(axis=1, keepdims=True)
        return self._least_squares(weights, wanted)

    def _beyond_skirts(self, power: Float64s, wanted: Mask) -> Float64s:
        """Leave out the side lobes of the band's own burst: to stop them would bend its edges."""
        own = np.where(wanted, power, 0)
        offset_hz = np.abs(self._bins_hz - self._bins_hz[own.argmax(axis=-1, keepdims=True)])
        skirt = _SKIRT_SHARES * _SKIRT_HZ / np.maximum(offset_hz, _SKIRT_HZ / _SKIRT_TOP)
        return np.asarray(np.maximum(power - own.max(axis=-1, keepdims=True) * skirt**2, 0))

    def _least_squares(self, weights: Float64s, wanted: Mask) -> Complex128s:
        """Return the taps that minimise the sum over bins of weight · |response − wanted|²."""
        covariance = np.fft.ifft(weights)[..., self._lags[:, None] - self._lags]
        target = np.fft.ifft(weights * wanted)[..., self._lags, None]
        return np.asarray(np.linalg.solve(covariance, target)[..., 0], np.complex128)

    def _source_hz(self, power: Float64s) -> Float64s:
        """Give each bin the frequency of its peak, so that a band's edge never splits a tone."""
        level = np.log(power + 1e-30)
        left, right = np.roll(level, 1, axis=1), np.roll(level, -1, axis=1)
        is_peak = level >= np.maximum(left, right)
        bend = np.minimum(left + right - 2 * level, -1e-12)
        peak_hz = self._bins_hz + self._bins_hz[1] * (left - right) / (2 * bend)
        step = np.where(is_peak, 0, np.where(right > left, 1, -1))
        uphill = (np.arange(level.shape[1]) + step) % level.shape[1]
        zones = np.arange(len(level))[:, None]
        for _ in range(_CLIMB_DOUBLINGS):
            uphill = uphill[zones, uphill]
        return np.where(is_peak[zones, uphill], peak_hz[zones, uphill], self._bins_hz)

    def _lasting_tone(self, currents: Complex128s) -> tuple[Float64s, Mask]:
        """Return each output's main frequency, and whether it is a tone and no sweep or noise."""
        # With its magnitude limited, a strong transient cannot outweigh a long tone.
        limited = currents / np.maximum(np.abs(currents), self._limits_a / 2)
        size = max(2 * len(self._bins_hz), currents.shape[-1])
        power = np.abs(np.fft.fft(limited, size)) ** 2
        bins_hz = np.fft.fftfreq(size, 1 / self.rate_hz)
        tone_hz = bins_hz[power.argmax(axis=-1, keepdims=True)]
        near = (power * (np.abs(bins_hz - tone_hz) < _TONE_WIDTH_HZ)).sum(axis=-1, keepdims=True)
        return np.asarray(tone_hz), np.asarray(near > 0.4 * power.sum(axis=-1, keepdims=True))

    def _inside(self, offset_hz: Float64s, slack_hz: float = 0.0) -> Mask:
        above = offset_hz >= self._low_hz - slack_hz
        return np.asarray(above & (offset_hz <= self._high_hz + slack_hz))


def _is_supply(frequency_hz: Float64s) -> Mask:
    harmonic_hz = MAINS_HZ * np.round(frequency_hz / MAINS_HZ)
    drift_hz = np.minimum(1 + _DRIFT_SHARE * np.abs(harmonic_hz), _MAX_DRIFT_HZ)
    return np.asarray(np.abs(frequency_hz - harmonic_hz) <= drift_hz)


@lru_cache(maxsize=8)
def _window(length: int) -> Float64s:
    window = np.kaiser(length, _KAISER_BETA)
    return np.asarray(window / window.sum(), np.float64)
