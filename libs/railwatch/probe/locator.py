"""Finds chirps of any shape in a stream, by their level alone.

It cuts only where both channels fall quiet. A generous cut costs the spectrum almost nothing,
while a chirp cut in two loses the low band that reaches the far end.
"""

import numpy as np
import numpy.typing as npt
from numpy.lib.stride_tricks import sliding_window_view

from railwatch.analysis.kind import Samples
from railwatch.analysis.state import Stateful
from railwatch.circuit.arrays import Real
from railwatch.shots.finder import Cut

_FRAME_S = 0.02
_MIN_FRAME = 48
_QUIET_FRAMES = 3
_MARGIN_S = 0.2
# Powers, relative to the quietest stretch.
_LOUD = 6.0
_QUIET = 2.2
# Powers, relative to the loudest frame and to the last shot.
_SILENCE = 1e-6
_FAINT = 1e-3
_IDLE = 0.1
# A last shot that is this much shorter than the one before was cut off.
_CUT_OFF = 0.9


class ChirpLocator(Stateful):
    """Remembers the last shot's level and length, to tell the rest between shots from a shot."""

    saved = ("_last_power", "_last_frames")

    def __init__(self, rate_hz: float, max_shot_s: float) -> None:
        self._frame = max(_MIN_FRAME, round(_FRAME_S * rate_hz))
        self._margin = round(_MARGIN_S * rate_hz)
        self._longest = round(max_shot_s * rate_hz)
        self._last_power: Real = np.zeros(2)
        self._last_frames = 0

    def locate(self, samples: Samples, final: bool) -> Cut:
        """Find the first whole chirp."""
        count = samples.shape[1]
        if count < _QUIET_FRAMES * self._frame:
            return Cut(0, count if final and not self._last_frames else 0)
        frames = samples[:, : count // self._frame * self._frame].astype(np.float64)
        frames -= frames.mean(axis=1, keepdims=True)
        power = np.mean(frames.reshape(2, -1, self._frame) ** 2, axis=2).T
        stretches = sliding_window_view(power, _QUIET_FRAMES, axis=0).mean(axis=2)
        stretches += _SILENCE * power.max(axis=0)
        floor = stretches[np.argmin(stretches.prod(axis=1))]
        loud = np.all(power > _LOUD * floor, axis=1)
        loud &= np.any(power > _FAINT * self._last_power, axis=1)
        if loud.any():
            quiet = np.all(stretches <= _QUIET * floor, axis=1)
            return self._around(power, int(np.argmax(loud)), quiet, count, final)
        if np.all(power < _IDLE * self._last_power):
            stale = max(0, count - 2 * self._margin)
            return Cut(stale, stale)
        return self._unfinished(0, count, len(power), final)

    def _around(
        self, power: Real, loud: int, quiet: npt.NDArray[np.bool_], count: int, final: bool
    ) -> Cut:
        before, after = np.flatnonzero(quiet[:loud]), np.flatnonzero(quiet[loud:])
        first = int(before[-1]) + _QUIET_FRAMES if len(before) else 0
        start = max(0, first * self._frame - self._margin)
        if not len(after):
            return self._unfinished(start, count, len(power) - first, final)

        last = loud + int(after[0])
        stop = last * self._frame + self._margin
        resumes = np.flatnonzero(~quiet[last:])
        if len(resumes):
            # The next shot needs some of this quiet to stand out against.
            stop = min(stop, (last + int(resumes[0]) // 2) * self._frame)
        elif stop + self._margin > count and not final:
            return Cut(start, start)
        self._last_power, self._last_frames = power[loud:last].max(axis=0), last - first
        return Cut(start, min(stop, count))

    def _unfinished(self, start: int, count: int, frames: int, final: bool) -> Cut:
        if final:
            return Cut(count if frames < _CUT_OFF * self._last_frames else start, count)
        return Cut(start, count if count - start >= self._longest else start)
