"""Parts each band's current from its neighbours, with a filter too short to hide a duration.

No fixed filter of an eighth of a second can pass a band and stop 300 A fifteen hertz away. But
a traction current is a few lines, so each frame gets the least-squares (Wiener) filter for its
own spectrum, which spends its zeros on the lines that are there.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import numpy.typing as npt
from numpy.lib.stride_tricks import sliding_window_view

from railwatch.circuit.arrays import Complex, Real
from railwatch.traction.bands import Band

FILTER_S = 0.125
# A tone this near a band's edge counts as inside.
EDGE_TOLERANCE_HZ = 0.1
_WINDOW_S = 1.2
_WINDOW_HOP_S = 0.25
_KAISER_BETA = 12.0
_BIN_HZ = 0.4
# A bin belongs to the peak that it reaches in 2**4 steps uphill, about 6 Hz.
_CLIMB_DOUBLINGS = 4
# The filter is designed as if every bin held this share of the limit, which keeps it tame.
_FLOOR = 0.003
# The side lobes of a burst of 0.25 s or more lie under both of these, relative to its peak.
_SKIRT_HZ, _SKIRT_TOP = 1.3, 0.3


class Separator:
    """Turns a frame of zones into one complex signal for each band."""

    def __init__(
        self, bands: Sequence[Band], centres_hz: Sequence[float], zones: list[int], rate_hz: float
    ) -> None:
        self._rate_hz = rate_hz
        self._zones = zones
        self.centres_hz = np.array(centres_hz)[zones]
        self.reach = round(FILTER_S * rate_hz / 2)
        self._lags = np.arange(-self.reach, self.reach + 1)
        self._bins_hz = np.fft.fftfreq(64 * math.ceil(rate_hz / _BIN_HZ / 64), 1 / rate_hz)
        edges_hz = np.array([(band.low_hz, band.high_hz) for band in bands]).T - self.centres_hz
        self._low_hz = edges_hz[0][:, None] - EDGE_TOLERANCE_HZ
        self._high_hz = edges_hz[1][:, None] + EDGE_TOLERANCE_HZ
        self._limits_a = np.array([band.limit_a for band in bands])[:, None]

    def separate(self, frame: Complex) -> Complex:
        """Return a row for each band, `reach` samples shorter than the frame at either end."""
        taps = self._design(self._power_spectra(frame))
        windows = sliding_window_view(frame[self._zones], len(self._lags), axis=1)
        currents: Complex = np.einsum("bnt,bt->bn", windows, taps[:, ::-1])
        return currents / self._gains(currents, taps)

    def _power_spectra(self, frame: Complex) -> Real:
        """Return squared amperes per bin: a steady tone peaks at the square of its RMS."""
        length = min(frame.shape[1], round(_WINDOW_S * self._rate_hz))
        spare = frame.shape[1] - length
        count = 1 + math.ceil(spare / (_WINDOW_HOP_S * self._rate_hz))
        starts = np.linspace(0, spare, count).astype(int)
        pieces = sliding_window_view(frame, length, axis=1)[:, starts] * _window(length)
        spectra = np.fft.fft(pieces, len(self._bins_hz))
        return np.asarray((spectra.real**2 + spectra.imag**2).mean(axis=1))

    def _design(self, zone_power: Real) -> Complex:
        """Minimise the sum over bins of power · |response − wanted|²."""
        wanted = self._inside(self._source_hz(zone_power)[self._zones])
        power = zone_power[self._zones]
        own = np.where(wanted, power, 0)
        # Stopping the side lobes of the band's own burst would only bend its edges.
        offset_hz = np.abs(self._bins_hz - self._bins_hz[own.argmax(axis=1), None])
        skirt = _SKIRT_HZ / np.maximum(offset_hz, _SKIRT_HZ / _SKIRT_TOP)
        foreign = np.maximum(power - own.max(axis=1, keepdims=True) * skirt**2, 0)
        # The second term keeps the equations solvable under any overload.
        floor = (_FLOOR * self._limits_a) ** 2 + 1e-13 * power.max(axis=1, keepdims=True)
        weights = np.where(wanted, power, foreign) + floor
        covariance = np.fft.ifft(weights)[:, self._lags[:, None] - self._lags]
        target = np.fft.ifft(weights * wanted)[:, self._lags, None]
        return np.asarray(np.linalg.solve(covariance, target)[:, :, 0], np.complex128)

    def _source_hz(self, power: Real) -> Real:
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

    def _gains(self, currents: Complex, taps: Complex) -> Real:
        """Return each filter's gain for the tone that lasts longest in its output."""
        limited = currents / np.maximum(np.abs(currents), self._limits_a / 2)
        size = 2 * max(len(self._bins_hz), currents.shape[1])
        peaks = np.abs(np.fft.fft(limited, size)).argmax(axis=1)
        tone_hz = np.fft.fftfreq(size, 1 / self._rate_hz)[peaks, None]
        turns = np.exp(-2j * np.pi * tone_hz / self._rate_hz * self._lags)
        gains = np.abs((taps * turns).sum(axis=1, keepdims=True))
        return np.where(self._inside(tone_hz) & (gains > 0.5), gains, 1.0)

    def _inside(self, offset_hz: Real) -> npt.NDArray[np.bool_]:
        return np.asarray((offset_hz >= self._low_hz) & (offset_hz <= self._high_hz))


@lru_cache(maxsize=8)
def _window(length: int) -> Real:
    window = np.kaiser(length, _KAISER_BETA)
    return np.asarray(window / window.sum(), np.float64)
