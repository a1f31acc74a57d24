"""Tells a clipped input from one that merely touches its peak."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from railwatch.analysis.kind import Samples
from railwatch_kernels.extremes import most_at_an_extreme

# Below this share of a window, samples at the extreme are a spike's tip or a sine's crest.
_MIN_SHARE = 0.003
_MIN_COUNT = 6
# A quantised sine's top value is at most 2.4 times as common as the next.
_PILE_UP_RATIO = 4
# A crest of this many samples that is clipped at all is clipped in two or more of them.
_BROAD_CREST_SAMPLES = 6
# A quiet input toggles its last bit among this many values.
_QUIET_VALUES = 4
# The largest 8-bit code is 127/128 of full scale, and the largest µ-law code 0.98.
_NEAR_FULL_SCALE = 0.98
_IN_STEP_SHARE = 0.1


def clipped_windows(windows: Samples, full_scale: Sequence[float], alternating: bool) -> list[bool]:
    """Judge each window of an array shaped (inputs, windows, samples).

    Clipping piles samples up on one value. That shows even where the recorder's range is not
    stated, but only for a signal that has no reason to rest at its extreme.
    """
    clipped = [False] * windows.shape[1]
    if not (full_scale or alternating):
        return clipped
    needed = max(_MIN_COUNT, _MIN_SHARE * windows.shape[2])
    flat = np.ascontiguousarray(windows, np.float32).reshape(-1)
    if most_at_an_extreme(flat, windows.shape[2]) < needed:
        return clipped
    # Each rail by itself, since they are seldom alike: 32767 against -32768, or an offset.
    for sign, peaks in (1, windows.max(axis=2)), (-1, windows.min(axis=2)):
        at_peak = windows == peaks[:, :, np.newaxis]
        crowded = (np.count_nonzero(at_peak, axis=2) >= needed) & (sign * peaks > 0)
        for row, column in np.argwhere(crowded):
            window = sign * windows[row, column]
            at_range = bool(full_scale) and window.max() >= _NEAR_FULL_SCALE * full_scale[row]
            if at_range or (alternating and _swings_both_ways(window)):
                clipped[column] |= _piles_up(window, at_peak[row, column], at_range)
    return clipped


def _swings_both_ways(window: Samples) -> bool:
    high, low = float(window.max()), float(window.min())
    return min(high, -low) > 0.3 * max(high, -low)


def _piles_up(window: Samples, at_peak: npt.NDArray[np.bool_], at_range: bool) -> bool:
    peak_count = np.count_nonzero(at_peak)
    below_peak = window[~at_peak & (window > 0.3 * window.max())]
    _, counts = np.unique(below_peak, return_counts=True)
    if peak_count < _PILE_UP_RATIO * counts.max(initial=0):
        return False
    if at_range:
        return True
    held = at_peak[1:] & at_peak[:-1]
    if (held[1:] & held[:-1]).any():
        return len(np.unique(window)) > _QUIET_VALUES
    # A clean tone in step with the sampling clock puts one sample on each crest, always the same.
    if not held.any() and len(below_peak) > _BROAD_CREST_SAMPLES * peak_count:
        return False
    # So does a distorted one, such as the mains at 400 Hz, and it meets each crest at one phase.
    if not held.any() and np.ptp(window[:-1][at_peak[1:]]) < _IN_STEP_SHARE * window.max():
        return False
    # With few samples a period, it either repeats a few values or is still a pure tone.
    return 10 * len(counts) >= int(peak_count) and not _is_pure_tone(window)


def _is_pure_tone(window: Samples) -> bool:
    """In a tone, the sum of each sample's neighbours is the same multiple of that sample."""
    peak = np.abs(window).max()
    loud = np.abs(window[1:-1]) > 0.3 * peak
    middles, sums = window[1:-1][loud], (window[:-2] + window[2:])[loud]
    misses = np.abs(sums - np.median(sums / middles) * middles)
    return bool(np.quantile(misses, 0.75) < 0.02 * peak)
