"""Finds current steps in a stream, and the rough shape of one."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from railwatch.analysis.kind import Samples
from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Float32s, Float64s, Mask
from railwatch.dsp.envelopes import quantile
from railwatch.kinds.shots.finder import Cut
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch_kernels.shot_edges import step_changes

# Levels are compared over one period of the mains, which cancels its hum.
_WINDOW_S = 0.02
_KEEP_S = 0.25
_MIN_DEVIATIONS = 7.0
_MIN_SHARE_OF_LARGEST = 0.3
# The driest empty track that still counts as taking a current.
_MAX_TRACK_OHM = 1000.0
_MIN_SAMPLES = 24
# The step must be this many times the scatter of its own top.
_MIN_HEIGHT = 2.5
_ONSET_TRIALS = 64


class StepLocator(Stateful):
    """Takes each rise of the current, with what follows it until the current falls."""

    saved = names(has_found="_has_found")

    def __init__(self, rate_hz: float, settings: HumpSettings) -> None:
        self._window = max(_MIN_SAMPLES, round(_WINDOW_S * rate_hz))
        self._keep = max(4 * self._window, round(_KEEP_S * rate_hz))
        self._least_a = settings.step_v / (settings.series_ohm + _MAX_TRACK_OHM)
        self._has_found = False

    def locate(self, samples: Samples, final: bool) -> Cut:
        """Find the first whole step."""
        current, window = np.ascontiguousarray(samples[0], np.float32), self._window
        count = len(current)
        if count < _MIN_SAMPLES:
            return Cut(0, 0)
        change = step_changes(current, window)
        if (rises := change > self._least_a).any():
            rises[rises] = change[rises] > _MIN_DEVIATIONS * self._spread(current, rises)
        rises &= change > _MIN_SHARE_OF_LARGEST * change[rises].max(initial=0)
        # A file may begin just before its step. Later ones must have a whole window before them.
        rises[: window if self._has_found else 0] = False
        if not rises.any():
            stale = max(0, count - 4 * window)
            return Cut(stale, stale)

        first = int(np.argmax(rises))
        rise = first + int(np.argmax(change[first : first + 2 * window]))
        start, stop = max(0, rise - 2 * window), rise + self._keep
        falls = np.flatnonzero(change[rise:stop] < -_MIN_SHARE_OF_LARGEST * change[rise])
        if len(falls):
            stop = rise + int(falls[0]) + window
        if stop > count and not final:
            return Cut(start, start)
        if self._has_found and count - rise < window:
            return Cut(count, count)
        self._has_found = True
        return Cut(start, min(stop, count))

    def _spread(self, current: Float32s, wanted: Mask) -> Float64s:
        """Return the noise on these changes, which is larger where an end cuts a window short."""
        steps = np.abs(current[1:] - current[:-1])
        noise_a = float(np.partition(steps, len(steps) // 2)[len(steps) // 2]) / 0.954
        before = np.flatnonzero(wanted) + 1
        reaches = np.minimum([before, len(current) - before], self._window)
        return np.asarray(noise_a * np.sqrt((1 / reaches).sum(axis=0)))


@dataclass(frozen=True)
class Step:
    """The current from before a step until just before it is switched off."""

    current_a: Float64s
    rate_hz: float
    # These four are first estimates, made without any model of the track.
    onset: float
    base_a: float
    height_a: float
    noise_a: float

    def means(self, edges: npt.NDArray[np.int_] | Float64s) -> Float64s:
        """Return the mean current between each two sample indices, which need not be whole."""
        total = np.r_[0.0, np.cumsum(self.current_a)]
        return np.asarray(np.diff(np.interp(edges, np.arange(len(total)), total)) / np.diff(edges))


def measure_step(samples: Samples, rate_hz: float) -> Step | None:
    """Return None unless the samples hold a rising step."""
    current = samples[0].astype(np.float64)
    if len(current) < _MIN_SAMPLES:
        return None
    rise, fall = _stretch_above(current, current[:3].mean(), 0.5)
    if rise < 1 or fall - rise < _MIN_SAMPLES:
        return None
    base_a = float(current[: max(1, rise // 3)].mean())
    height_a = float(np.median(current[(rise + fall) // 2 : fall])) - base_a
    quarter, half = (_crossing(current[:fall], base_a + share * height_a) for share in (0.25, 0.5))
    if fall < len(current) - 2:
        fall -= min(3 * (half - quarter) + _MIN_SAMPLES, (fall - half) // 3)
    top = current[(half + fall) // 2 : fall]
    if len(top) < _MIN_SAMPLES // 3 or height_a <= _MIN_HEIGHT * top.std():
        return None
    onset = _onset(current - base_a, quarter, half)
    return Step(current[:fall], rate_hz, onset, base_a, height_a, _noise(top))


def _stretch_above(current: Float64s, base_a: float, share: float) -> tuple[int, int]:
    """Return the stretch with the greatest area above a level between the base and the top."""
    level_a = base_a + share * (quantile(current, 0.9) - base_a)
    area = np.r_[0.0, np.cumsum(current - level_a)]
    fall = int(np.argmax(area - np.minimum.accumulate(area)))
    return int(np.argmin(area[: fall + 1])), fall


def _crossing(current: Float64s, level_a: float) -> int:
    return int(np.argmin(np.r_[0.0, np.cumsum(current - level_a)]))


def _onset(rise_a: Float64s, quarter: int, half: int) -> float:
    """Return the step's instant in samples. The current starts as a·√t + b·t on any track."""
    first = max(0, quarter - 2 * (half - quarter) - 2)
    trials = np.linspace(first, quarter, _ONSET_TRIALS)
    at = np.arange(first, min(half + 3, len(rise_a)))
    elapsed = np.maximum(at - trials[:, None], 0)
    shapes = np.linalg.qr(np.stack([np.sqrt(elapsed), elapsed], axis=2))[0]
    return float(trials[np.argmax(np.sum((rise_a[at] @ shapes) ** 2, axis=1))])


def _noise(top: Float64s) -> float:
    """Return the white noise that averages down as this does, filtered or not."""
    block = 4 if len(top) >= 200 else 1
    means = top[: len(top) // block * block].reshape(-1, block).mean(axis=1)
    return float(np.diff(means, 2).std() * np.sqrt(block / 6))
