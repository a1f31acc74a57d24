"""Tells a live channel from a backlog, without trusting the collector's clock.

An old time stamp means a backlog or a wrong clock. They differ in pace: a backlog gains on the
desk's clock, and a wrong clock keeps its distance. That distance is learned as the clock's offset.
"""

import math

FRESH_S = 15.0
# The least age in one window is compared with that in the next, which ignores delivery in bursts.
WINDOW_S = 10.0
STEADY_WITHIN_S = 2.0
# Gaining this much is a rush of queued results. Its end is awaited before anything is believed.
RUSH_S = 5.0
SETTLE_S = 2.0
# With nothing newer for this long, the last word on a channel is the best that there is.
STALLED_S = 120.0


class Pace:
    """The arrival of one channel's results, against the times that they carry."""

    def __init__(self, now_s: float) -> None:
        self._arrived_s = now_s
        self._age_s = math.inf
        self._offset_s = 0.0
        self._ended = False
        self._window_began_s = now_s
        self._least_age_s = self._earlier_least_age_s = math.inf
        self._peak_age_s = self._rushed_s = -math.inf

    @property
    def clock_offset_s(self) -> float:
        """What to add to the collector's times. Ordinary delay in delivery is no offset."""
        return self._offset_s if abs(self._offset_s) > FRESH_S else 0.0

    @property
    def is_fresh(self) -> bool:
        """Whether the latest result came on time, by the true clock or by the collector's."""
        return min(abs(self._age_s), abs(self._age_s - self._offset_s)) <= FRESH_S

    def note(self, start_s: float, end_s: float, last: bool, now_s: float) -> None:
        """Record a result's arrival."""
        if now_s - self._arrived_s > WINDOW_S + (end_s - start_s):
            self._window_began_s = now_s
            self._least_age_s = self._earlier_least_age_s = math.inf
        self._arrived_s, self._ended = now_s, last
        if end_s > start_s:
            self._age_s = now_s - end_s
            self._watch_for_rush(now_s)
            self._learn_offset(now_s)

    def is_current(self, now_s: float) -> bool:
        """Return whether the latest result describes the present, as well as anything will."""
        waited_s = now_s - self._arrived_s
        if waited_s > (SETTLE_S if self._ended else STALLED_S):
            return True
        return self.is_fresh and now_s - self._rushed_s > SETTLE_S

    def _watch_for_rush(self, now_s: float) -> None:
        if self._age_s < self._peak_age_s - RUSH_S:
            self._peak_age_s, self._rushed_s = self._age_s, now_s
        elif self._age_s > self._peak_age_s:
            self._peak_age_s = self._age_s

    def _learn_offset(self, now_s: float) -> None:
        self._least_age_s = min(self._least_age_s, self._age_s)
        if now_s - self._window_began_s < WINDOW_S:
            return
        # Falling behind counts as steady too: an overloaded worker must not mute its line.
        if self._least_age_s > self._earlier_least_age_s - STEADY_WITHIN_S:
            self._offset_s = self._least_age_s
        self._earlier_least_age_s, self._least_age_s = self._least_age_s, math.inf
        self._window_began_s = now_s
