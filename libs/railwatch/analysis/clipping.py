"""Tells a clipped input from one that merely touches its peak."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from railwatch.analysis.kind import Samples

# Below this share of a window, samples at the extreme are a spike's tip or a sine's crest.
_MIN_SHARE = 0.005
_MIN_COUNT = 6
# A quantised sine's top value is at most 2.4 times as common as the next.
_PILE_UP_RATIO = 4
# The largest 8-bit code is 127/128 of full scale, and the largest µ-law code 0.98.
_NEAR_FULL_SCALE = 0.98


def clipped_windows(windows: Samples, full_scale: Sequence[float], alternating: bool) -> list[bool]:
    """Judge each window of an array shaped (inputs, windows, samples).

    Clipping piles samples up on one value. That shows even where the recorder's range is not
    stated, but only for a signal that has no reason to rest at its extreme.
    """
    clipped = [False] * windows.shape[1]
    if not (full_scale or alternating):
        return clipped
    magnitudes = np.abs(windows)
    peaks = magnitudes.max(axis=2)
    at_peak = magnitudes == peaks[:, :, np.newaxis]
    needed = max(_MIN_COUNT, _MIN_SHARE * windows.shape[2])
    if np.count_nonzero(at_peak) < needed:
        return clipped
    for row, column in np.argwhere((np.count_nonzero(at_peak, axis=2) >= needed) & (peaks > 0)):
        window = windows[row, column]
        at_range = bool(full_scale) and peaks[row, column] >= _NEAR_FULL_SCALE * full_scale[row]
        if at_range or (alternating and _swings_both_ways(window)):
            clipped[column] |= _piles_up(window, at_peak[row, column], at_range)
    return clipped


def _swings_both_ways(window: Samples) -> bool:
    high, low = float(window.max()), float(window.min())
    return min(high, -low) > 0.3 * max(high, -low)


def _piles_up(window: Samples, at_peak: npt.NDArray[np.bool_], at_range: bool) -> bool:
    magnitudes = np.abs(window)
    peak_count = np.count_nonzero(at_peak)
    below_peak = magnitudes[~at_peak & (magnitudes > 0.3 * magnitudes.max())]
    _, counts = np.unique(below_peak, return_counts=True)
    if peak_count < _PILE_UP_RATIO * counts.max(initial=0):
        return False
    # A noiseless tone sampled four or six times a period also has a single magnitude.
    flat_top = at_peak[1:-1] & (window[1:-1] == window[:-2]) & (window[1:-1] == window[2:])
    return at_range or bool(flat_top.any()) or 10 * len(counts) >= int(peak_count)
