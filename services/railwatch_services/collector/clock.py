"""The time of a live recorder's samples."""

import math
import time
from collections.abc import Callable

from railwatch.analysis.channel import CLOCK_STEP_S

# Far above any crystal's error, and far below what a channel takes for a step of the clock.
_MAX_SLEW = 1e-3
_WINDOW_S = 10.0


class LiveClock:
    """Keeps a count of samples on the computer's clock, though the recorder's own drifts.

    Samples arrive late by a varying amount but never early, so the least lateness in a window
    shows where the count stands. A step of the computer's clock passes through unchanged.
    """

    def __init__(
        self,
        rate_hz: float,
        monotonic: Callable[[], float] = time.monotonic,
        wall: Callable[[], float] = time.time,
    ) -> None:
        self._rate_hz, self._monotonic, self._wall = rate_hz, monotonic, wall
        # The monotonic time of sample zero.
        self._origin_s: float | None = None
        self._window_start_s = 0.0
        self._least_late_s = math.inf

    def observe(self, samples_so_far: int) -> None:
        """Note that this many samples have arrived by now."""
        now_s, elapsed_s = self._monotonic(), samples_so_far / self._rate_hz
        if self._origin_s is None:
            self._origin_s, self._window_start_s = now_s - elapsed_s, now_s
            return
        late_s = now_s - self._origin_s - elapsed_s
        if math.isinf(self._least_late_s):
            self._window_start_s = now_s
        self._least_late_s = min(self._least_late_s, late_s)
        if now_s - self._window_start_s >= _WINDOW_S:
            # Samples that stay this late were not held up in a buffer: some were lost before them.
            most_s = math.inf if self._least_late_s > CLOCK_STEP_S else _MAX_SLEW * _WINDOW_S
            self._origin_s += min(most_s, max(-most_s, self._least_late_s))
            self._least_late_s = math.inf

    def start_again(self) -> None:
        """Forget the count's place in time, since it has not kept to its rate."""
        self._origin_s, self._least_late_s = None, math.inf

    def time_of(self, sample: int) -> float:
        """Return the Unix time of a sample that has arrived."""
        assert self._origin_s is not None
        return self._origin_s + sample / self._rate_hz + self._wall() - self._monotonic()
