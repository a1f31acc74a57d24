"""Finds chirps of any shape in a stream, beside the track signal and the traction current.

A chirp passes each frequency briefly, while those two stay where they are. So a frame belongs to a
chirp when some frequency in it is far above its usual level. Cuts are generous: that costs the
spectrum almost nothing, while a chirp cut in two loses the low band that reaches the far end.
"""

from functools import cache

import numpy as np
from scipy.fft import rfft

from railwatch.analysis.kind import Samples
from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Mask
from railwatch.kinds.shots.finder import Cut
from railwatch_kernels.shot_edges import novel_bins

_FRAME_S = 0.02
_MIN_FRAME = 48
# These four are counts of frames.
_MIN_LOUD = 2
_QUIET = 6
_MARGIN = 12
_HISTORY = 40
# The usual level is one that a keyed carrier, which is on for half the time, also reaches.
_USUAL_QUANTILE = 0.8
_LOUD = 16.0
# Relative to the strongest bin, for recordings without noise.
_SILENCE = 1e-6
# Until a sweep has crossed this many bins, it may pass for the usual level itself.
_MIN_SWEPT_BINS = 16
# While a source drives the rails, the voltage or the current keeps this share of its top power.
_DRIVEN_POWER = 0.25
_DRIVEN_CORRELATION = 0.05
# A last shot that is this much shorter than the one before was cut off.
_CUT_OFF = 0.9


class ChirpLocator(Stateful):
    """Remembers the last shot's length, to know a shot that the end of the signal cuts off."""

    saved = names(last_frames="_last_frames")

    def __init__(self, rate_hz: float, max_shot_s: float) -> None:
        self._frame = max(_MIN_FRAME, round(_FRAME_S * rate_hz))
        self._longest = round(max_shot_s * rate_hz)
        self._last_frames = 0

    def locate(self, samples: Samples, final: bool) -> Cut:
        """Find the first whole chirp."""
        count = samples.shape[1]
        if count < self._frame * (2 * _QUIET if final else _HISTORY):
            return Cut(0, count if final and not self._last_frames else 0)
        frames = samples[:, : count // self._frame * self._frame].reshape(2, -1, self._frame)
        loud, quiet = _activity(frames)
        if not loud.any():
            return self._without_sweep(samples, final)

        first = int(np.argmax(loud))
        before, after = np.flatnonzero(quiet[:first]), np.flatnonzero(quiet[first:])
        first = int(before[-1]) + _QUIET if len(before) else 0
        start = max(0, first - _MARGIN) * self._frame
        last = first + int(np.argmax(quiet[first:])) if len(after) else len(loud)
        if final and not len(after):
            return Cut(count if last - first < _CUT_OFF * self._last_frames else start, count)
        if last + 2 * _MARGIN > len(loud) and not final:
            stale = max(0, first - _HISTORY) * self._frame
            return Cut(start, count) if count - start >= self._longest else Cut(stale, stale)
        resumes = np.flatnonzero(loud[last:])
        margin = min(_MARGIN, int(resumes[0]) // 2) if len(resumes) else _MARGIN
        self._last_frames = last - first
        return Cut(start, min((last + margin) * self._frame, count))

    def _without_sweep(self, samples: Samples, final: bool) -> Cut:
        """Until a sweep has shown, the signal may be chirps too short or close to tell apart."""
        count = samples.shape[1]
        if not self._last_frames and (final or _is_driven(samples)):
            return Cut(0, count if final or count >= self._longest else 0)
        stale = max(0, count - _HISTORY * self._frame)
        return Cut(stale, stale)


def _activity(frames: Samples) -> tuple[Mask, Mask]:
    """Return the frames where a chirp sounds, and those where a quiet stretch begins."""
    centred = frames - frames.mean(axis=(1, 2), keepdims=True)
    spectra = rfft((centred * _window(frames.shape[2])).astype(np.float32, copy=False))
    strongest = novel_bins(spectra, _USUAL_QUANTILE, _LOUD, _SILENCE)
    sounding = strongest >= 0
    if not sounding.any():
        return sounding, ~sounding
    loud = np.convolve(sounding, np.ones(_MIN_LOUD))[_MIN_LOUD - 1 :] == _MIN_LOUD
    if loud.any() and np.ptp(strongest[sounding]) < _MIN_SWEPT_BINS:
        power = np.mean(np.square(centred, dtype=np.float64), axis=2)
        sounding |= np.any(power > _DRIVEN_POWER * power.max(axis=1, keepdims=True), axis=0)
    return loud, np.convolve(sounding, np.ones(_QUIET), "valid") == 0


@cache
def _window(length: int) -> Samples:
    return np.hanning(length).astype(np.float32)


def _is_driven(samples: Samples) -> bool:
    """Whether power flows into the rails."""
    voltage, current = samples - samples.mean(axis=1, keepdims=True, dtype=np.float64)
    chance = _DRIVEN_CORRELATION * np.linalg.norm(voltage) * np.linalg.norm(current)
    return bool(voltage @ current > chance)
