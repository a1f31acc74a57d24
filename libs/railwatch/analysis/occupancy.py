"""Tells a train from a brief drop and from a low level, by the level at a receiver."""

import math
from collections.abc import Sequence

from railwatch.analysis.kind import Level
from railwatch.analysis.state import Stateful, names

# A limit counts as crossed only beyond the measurement's error.
TOLERANCE = 0.02

# A shorter gap is lost pulses. Where pulses are being lost, chance makes longer gaps; but losses
# that began a moment ago may be a shunt's bouncing.
_ENTRY_S, _ENTRY_AFTER_BOUNCES_S, _ENTRY_AFTER_LOSSES_S = 1.2, 1.7, 2.5
_LOSSES_REMEMBERED_S = 3.0
_LONGEST_BOUNCE_S = 4.0
# From this length of gap on, the section is not called clear.
_DOUBT_S = 0.6
_EXIT_S = 1.0
# A fall to this share of the level within this time is sudden.
_SUDDEN_SHARE, _SUDDEN_S = 0.8, 1.5
# A level that has been sinking for this long has to fall further.
_SINKING_SHARE, _SINKING_S = 0.65, 6.0
# A section whose clear level is low is clear again at this share of it.
_RETURN_SHARE = 0.85
_STEADY = 0.03


class Occupancy(Stateful):
    """Call `take_pulses` and then `take_level` for each window.

    A pulse is any equal part of a window, or the whole of it. Levels are in the limits' unit.
    """

    saved = names(
        since_s="since_s",
        left_s="left_s",
        clear_v="_clear",
        recent="_recent",
        steady_s="_steady_s",
        gap_from_s="_gap_from_s",
        loss_s="_loss_s",
        losses_from_s="_losses_from_s",
        return_from_s="_return_from_s",
        returned_s="_returned_s",
        now_s="_now_s",
    )

    def __init__(self, limits: Level) -> None:
        self.low = limits.minimum * (1 - TOLERANCE)
        self.shunted = limits.max_residual * (1 + TOLERANCE)
        # The level at which the section last stood while it was clear.
        self._clear: float | None = None
        self.since_s: float | None = None
        self.start_run()

    def start_run(self) -> None:
        """Start the clock again. A train that stood before a break is expected after it."""
        expected = self.since_s is not None and self._clear is not None
        self._recent: list[list[float]] = [[0.0, self._clear or 0.0]] if expected else []
        self._steady_s = 0.0
        # When the present train came, and when the last one left.
        self.since_s = None
        self.left_s = -math.inf
        self._gap_from_s: float | None = None
        # The end of the last short gap, and of the first in its series.
        self._loss_s = self._losses_from_s = -math.inf
        self._return_from_s: float | None = None
        self._returned_s = 0.0
        self._now_s = 0.0

    @property
    def in_gap(self) -> bool:
        """Whether the last pulse was missing."""
        return self._gap_from_s is not None

    @property
    def occupied(self) -> bool | None:
        """None while a gap may still turn out to be lost pulses."""
        if self.since_s is not None:
            return True
        if self._gap_from_s is not None and self._now_s - self._gap_from_s >= _DOUBT_S:
            return None
        return False

    @property
    def until_s(self) -> float:
        """Up to when the present train is known to have been there."""
        return self._now_s if self._return_from_s is None else self._return_from_s

    def take_pulses(self, start_s: float, period_s: float, levels: Sequence[float]) -> None:
        """Follow a window's pulses. Those that the last window held are skipped."""
        if self.since_s is None and self._gap_from_s is None and min(levels) >= self.low:
            self._now_s = start_s + len(levels) * period_s
            return
        for index, level in enumerate(levels):
            from_s = start_s + index * period_s
            if from_s > self._now_s - period_s / 2:
                self._now_s = from_s + period_s
                if self._is_down(level):
                    self._take_missing(from_s)
                else:
                    self._take_present(from_s, period_s)

    def take_level(self, level: float) -> None:
        """Note a window's level, against which a later fall is judged."""
        if self.since_s is not None or level <= self.shunted or self._is_down(level):
            return
        if self._recent and abs(level - self._recent[-1][1]) < _STEADY * level:
            self._clear = level
        if not self._recent or level > (1 - _STEADY / 2) * self._recent[-1][1]:
            self._steady_s = self._now_s
        self._recent = [item for item in self._recent if item[0] > self._now_s - _SUDDEN_S]
        self._recent.append([self._now_s, level])

    def accept_as_clear(self, level: float) -> None:
        """End the occupancy: this level is the clear section's from now on."""
        self._clear, self._recent = level, []
        self.since_s = self._gap_from_s = self._return_from_s = None

    def take_as_clear(self, start_s: float, end_s: float, level: float) -> None:
        """Follow a window that is known to hold no train, whatever its level."""
        if self.since_s is not None:
            self.left_s = start_s
        self.accept_as_clear(level)
        self._now_s = end_s

    def end_run(self) -> None:
        """Take a gap that the run's end cuts short for a train, unless losses have long gone on."""
        if self.occupied is None and not (self._follows_losses() and self._losses_last()):
            self.since_s = self._gap_from_s

    def _follows_losses(self) -> bool:
        return (self._gap_from_s or 0.0) - self._loss_s < _LOSSES_REMEMBERED_S

    def _losses_last(self) -> bool:
        return self._losses_from_s < max((self._gap_from_s or 0.0) - _LONGEST_BOUNCE_S, _ENTRY_S)

    def _is_down(self, level: float) -> bool:
        if level <= self.shunted:
            return True
        if level >= self.low:
            return False
        if self.since_s is not None:
            return self._clear is not None and level < _RETURN_SHARE * self._clear
        share = _SUDDEN_SHARE if self._now_s - self._steady_s < _SINKING_S else _SINKING_SHARE
        return any(level < share * earlier for _, earlier in self._recent)

    def _take_missing(self, from_s: float) -> None:
        if self._gap_from_s is None:
            self._gap_from_s = from_s
        needed_s = _ENTRY_S
        if self.since_s is None and self._follows_losses():
            needed_s = _ENTRY_AFTER_LOSSES_S if self._losses_last() else _ENTRY_AFTER_BOUNCES_S
        if self._now_s - self._gap_from_s < needed_s:
            return
        self._return_from_s, self._returned_s = None, 0.0
        if self.since_s is None:
            self.since_s = self._gap_from_s
            if self._clear is None and self._recent:
                self._clear = max(level for _, level in self._recent)

    def _take_present(self, from_s: float, period_s: float) -> None:
        if self._gap_from_s is not None:
            if not self._follows_losses():
                self._losses_from_s = from_s
            self._gap_from_s, self._loss_s = None, from_s
        if self.since_s is None:
            return
        if self._return_from_s is None:
            self._return_from_s, self._returned_s = from_s, 0.0
        self._returned_s += period_s
        if self._returned_s >= _EXIT_S:
            self.left_s, self._recent = self._return_from_s, []
            self.since_s = self._return_from_s = None
            self._loss_s = -math.inf
