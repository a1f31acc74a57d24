"""Takes steady tones out of a shot: the traction current's harmonics, and track carriers.

A chirp spreads its power over thousands of bins, so a tone of the same power buries not only its
own bin but, by leakage, the whole low band.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from railwatch.arrays import Float64s
from railwatch.dsp.envelopes import median
from railwatch.dsp.tones import hann_offset

_MAX_TONES = 32
# A tone's power is this many times that of the bins on either side of its main lobe.
_PROMINENCE = 20.0
_LOBE_BINS = 3
_SIDE_BINS = 7
_FAINTEST = 1e-7


def without_tones(signals: Float64s) -> Float64s:
    """Return both channels less every tone that stands out, strongest first."""
    count = signals.shape[1]
    window, at = np.hanning(count), np.arange(count) / count - 0.5
    # A tone's amplitude and phase may drift, which also absorbs an error in its frequency.
    envelopes = np.array([np.ones(count), at])
    weights = 2 * envelopes * window / (envelopes**2 @ window)[:, None]
    for cycles in _tones(signals * window):
        wave = np.exp(2j * np.pi * cycles * at)
        amplitudes = (signals * wave.conj()) @ weights.T
        signals = signals - (amplitudes @ envelopes * wave).real
    return signals


def _tones(windowed: Float64s) -> Float64s:
    """Return each tone's frequency, in cycles per shot."""
    size = np.sqrt(np.abs(rfft(windowed)).prod(axis=0))
    reach = _LOBE_BINS + _SIDE_BINS - 1
    peaks = 2 + np.flatnonzero((size[2:-1] > size[1:-2]) & (size[2:-1] >= size[3:]))
    peaks = peaks[size[peaks] ** 2 > _FAINTEST * size.max() ** 2]
    around = sliding_window_view(np.pad(size, reach), 2 * reach + 1)[peaks]
    sides = [median(side) for side in (around[:, :_SIDE_BINS], around[:, -_SIDE_BINS:])]
    peaks = peaks[size[peaks] ** 2 > _PROMINENCE * np.maximum(*sides) ** 2]
    peaks = peaks[np.argsort(-size[peaks])[:_MAX_TONES]]
    return np.asarray(peaks + hann_offset(size[peaks - 1], size[peaks], size[peaks + 1]))
