"""Measures the rate at which a recorder really delivers its samples."""

import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

# The length of each of two stretches that must agree, and how far off the stated rate they may be.
# The short test catches another rate before any sample is judged, and the long one a smaller error.
_TESTS = (1.25, 0.06), (15.0, 0.02)
_AGREE_WITHIN = 0.2
_RIGHT_WITHIN = 0.01
# No card is this much faster than it was asked to be: that is a file, poured into the pipe.
_MOST_RATIO = 64.0
_POINT_EVERY_S = 0.1
_KEPT_S = 45.0
_LONGEST_TRIAL_S, _IDLE_S = 6.0, 1.5


class _Point(NamedTuple):
    time_s: float
    frames: int
    # How many reads there have been, and how many of them had to wait for the recorder.
    reads: int
    waits: int


class ArrivalRate:
    """Only a read that had to wait is timed: it finds no samples that lay in the pipe.

    So neither a file that is poured in, nor a reader that catches up, counts as another rate.
    """

    def __init__(self, rate_hz: float, monotonic: Callable[[], float] = time.monotonic) -> None:
        # The measured rate, while it is not the stated one.
        self.wrong_hz: float | None = None
        self._rate_hz, self._monotonic = rate_hz, monotonic
        self._points: deque[_Point] = deque()
        self._reads = self._waits = 0
        self._first_s = self._latest_s = 0.0
        self._measured = False

    @property
    def on_trial(self) -> bool:
        """Whether the first samples should wait, since their rate will be known in a moment."""
        now_s = self._monotonic()
        if self._reads and (
            now_s - self._first_s > _LONGEST_TRIAL_S or now_s - self._latest_s > _IDLE_S
        ):
            self._measured = True
        return not self._measured

    def observe(self, frames: int, waited: bool) -> None:
        """Note that this many frames have arrived by now."""
        now_s, points = self._monotonic(), self._points
        self._first_s, self._latest_s = self._first_s if self._reads else now_s, now_s
        self._reads, self._waits = self._reads + 1, self._waits + waited
        if not waited or (points and now_s - points[-1].time_s < _POINT_EVERY_S):
            return
        points.append(_Point(now_s, frames, self._reads, self._waits))
        while now_s - points[0].time_s > _KEPT_S:
            points.popleft()
        # Each verdict rests on the latest samples, so the short test has the last word on a return.
        for index, (length_s, tolerance) in enumerate(_TESTS):
            if (ratios := self._ratios(length_s)) is None:
                return
            self._measured = True
            low, high = sorted(ratios)
            if index == 0 and self.wrong_hz and max(1 - low, high - 1) < _RIGHT_WITHIN:
                self.wrong_hz = None
                self._points = deque([points[-1]])
                return
            is_off = low > 1 + tolerance or high < 1 - tolerance
            if is_off and high < min(_MOST_RATIO, low * (1 + _AGREE_WITHIN)):
                self.wrong_hz = self._rate_hz * (low + high) / 2

    def _ratios(self, length_s: float) -> tuple[float, float] | None:
        ends = [self._points[-1]]
        for point in reversed(self._points):
            if len(ends) < 3 and ends[-1].time_s - point.time_s >= length_s:
                ends.append(point)
        if len(ends) < 3 or 4 * (ends[0].waits - ends[2].waits) < ends[0].reads - ends[2].reads:
            return None
        return self._ratio(ends[0], ends[1]), self._ratio(ends[1], ends[2])

    def _ratio(self, later: _Point, earlier: _Point) -> float:
        return (later.frames - earlier.frames) / (later.time_s - earlier.time_s) / self._rate_hz
