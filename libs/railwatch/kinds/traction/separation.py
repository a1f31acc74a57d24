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
from typing import NamedTuple

import numpy as np
from scipy.fft import fft, rfft

from railwatch.arrays import Complex64s, Complex128s, Float64s, Indices, Mask
from railwatch.circuit.bands import Band
from railwatch.kinds.traction.baseband import Baseband
from railwatch_kernels.traction_design import mean_power, solve, weigh
from railwatch_kernels.traction_levels import convolve, held, sharpen

FILTER_S = 0.125
# A tone this near a band's edge counts as inside.
EDGE_TOLERANCE_HZ = 0.1
_WINDOW_S = 1.2
_WINDOW_HOP_S = 0.25
_KAISER_BETA = 12.0
_BIN_HZ = 0.4
_TONE_WIDTH_HZ = 3.0
# Under this share of its limit, a band is not worth measuring closely.
QUIET_SHARE = 0.05


class Separated(NamedTuple):
    """Shaped (gentle and sharp, bands, samples), and `reach` short of the frame at either end."""

    currents: Complex128s
    sizes: Float64s
    # The sizes with their edges sharpened.
    envelopes: Float64s
    # How many samples before a tone's true start each filter's output first passes half height.
    overhangs: Indices


class Separator:
    """Turns a frame of zones into one complex signal for each band."""

    def __init__(
        self, bands: Sequence[Band], baseband: Baseband, filter_s: float = FILTER_S
    ) -> None:
        self.rate_hz = rate_hz = baseband.rate_hz
        self.bands = bands
        self._zones = np.array(baseband.zone_of_band, np.intp)
        self.centres_hz = np.array(baseband.centres_hz)[self._zones]
        self.reach = round(filter_s * rate_hz / 2)
        self._lags = np.arange(-self.reach, self.reach + 1)
        bins = 64 * math.ceil(rate_hz / _BIN_HZ / 64)
        self._bins_hz = np.fft.fftfreq(bins, 1 / rate_hz).astype(np.float64)
        edges_hz = np.array([(band.low_hz, band.high_hz) for band in bands]).T - self.centres_hz
        self._edges_hz = edges_hz.T + EDGE_TOLERANCE_HZ * np.array([-1, 1])
        self._limits_a = np.array([band.limit_a for band in bands])
        self._table = np.c_[self._zones, self.centres_hz, self._edges_hz, self._limits_a].copy("C")

    def separate(self, frame: Complex128s, hold: int) -> Separated:
        """Filter a frame. What a band keeps for fewer than `hold` samples is of no interest."""
        weights = weigh(self._power_spectra(frame), self._bins_hz, self._table)
        taps = solve(rfft(weights), self.reach)
        currents = convolve(frame, self._zones, taps)
        sizes = np.abs(currents)
        found = Separated(
            currents, sizes, sharpen(sizes, self.reach), np.zeros(taps.shape[:2], int)
        )
        held_a = np.array(held(found.envelopes, min(hold, sizes.shape[-1]), 0, sizes.shape[-1]))
        # No correction doubles a current, so the other bands stay too quiet to be measured closely.
        loud = (2 * held_a > QUIET_SHARE * self._limits_a) | (
            2 * sizes[0].max(axis=1) > self._limits_a
        )
        if loud.any():
            self._correct(found, taps, np.flatnonzero(loud))
        return found

    def _correct(self, found: Separated, taps: Complex128s, bands: Indices) -> None:
        """Give these bands' filters a gain of one at their own tone, and their overhang."""
        # With its magnitude limited, a strong transient cannot outweigh a long tone.
        most_a = np.maximum(found.sizes[:, bands], self._limits_a[bands, None] / 2)
        tone_hz, prevails = self._lasting_tone(found.currents[:, bands] * (1 / most_a))
        turns = np.exp(-2j * np.pi * tone_hz / self.rate_hz * self._lags)
        rise = np.abs(np.cumsum(taps[:, bands] * turns, axis=-1))
        inside = (self._edges_hz[bands, :1] <= tone_hz) & (tone_hz <= self._edges_hz[bands, 1:])
        passed = prevails & inside & (rise[..., -1:] > 0.5)
        gains = np.where(passed, rise[..., -1:], 1.0)
        early = np.maximum(0, self.reach - (rise >= gains / 2).argmax(axis=-1))
        found.overhangs[:, bands] = early * passed[..., 0]
        for values in (found.currents, found.sizes, found.envelopes):
            values[:, bands] *= 1 / gains

    def _power_spectra(self, frame: Complex128s) -> Float64s:
        """Return squared amperes per bin: a steady tone peaks at the square of its RMS."""
        window, starts = _pieces(frame.shape[1], self.rate_hz)
        single = frame.astype(np.complex64)
        pieces = np.zeros((len(frame), len(starts), len(self._bins_hz)), np.complex64)
        for index, start in enumerate(starts):
            piece = single[:, start : start + len(window)]
            np.multiply(piece, window, out=pieces[:, index, : len(window)])
        return mean_power(fft(pieces, overwrite_x=True))

    def _lasting_tone(self, currents: Complex128s) -> tuple[Float64s, Mask]:
        """Return each output's main frequency, and whether it is a tone and no sweep or noise."""
        size = max(2 * len(self._bins_hz), currents.shape[-1])
        power = np.abs(fft(currents.astype(np.complex64), size)) ** 2
        bins_hz = np.fft.fftfreq(size, 1 / self.rate_hz)
        tone_hz = bins_hz[power.argmax(axis=-1, keepdims=True)]
        near = (power * (np.abs(bins_hz - tone_hz) < _TONE_WIDTH_HZ)).sum(axis=-1, keepdims=True)
        return np.asarray(tone_hz), np.asarray(near > 0.4 * power.sum(axis=-1, keepdims=True))


@lru_cache(maxsize=8)
def _pieces(count: int, rate_hz: float) -> tuple[Complex64s, list[int]]:
    """Return the window for a frame's spectra, and where each starts."""
    window = np.kaiser(min(count, round(_WINDOW_S * rate_hz)), _KAISER_BETA)
    spare = count - len(window)
    starts = np.linspace(0, spare, 1 + math.ceil(spare / (_WINDOW_HOP_S * rate_hz))).astype(int)
    return (window / window.sum()).astype(np.complex64), starts.tolist()
