"""Holds the classifier's verdicts back until it is plain that no train caused them."""

import math
from collections import Counter

from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names

# A shunt may bounce for this long before it holds, and after it has let go.
BEFORE_TRAIN_S, AFTER_TRAIN_S = 4.0, 3.5
# A window counts if the level before and after it reaches this share of its own.
_LIKE_LEVEL = 0.85
# A dropout of this many pulses is a fault even if it comes only once.
_SEVERE_LOSS = 3
# How many windows of the classifier open a finding.
MIN_WINDOWS = 3


class DistortionGuard(Stateful):
    """A train's edge looks like lost pulses, and under it any noise looks like interference."""

    saved = names(held="_held", levels="_levels", votes="_votes", windows="_windows")

    def __init__(self) -> None:
        self.start_run()

    def start_run(self) -> None:
        """Forget what is held."""
        self._held: list[tuple[Finding, float]] = []
        # The end and the level of the latest windows.
        self._levels: list[list[float]] = []
        self._votes: list[tuple[float, str]] = []
        self._windows = 0

    @property
    def held_types(self) -> set[str]:
        """The distortions that were seen, and are waiting to be released."""
        return {finding.type for finding, _ in self._held}

    def hold(self, end_s: float, level_v: float, found: list[Finding]) -> None:
        """Take what a window of a clear section shows."""
        self._windows += 1
        if len(self._levels) > 1 and self._levels[1][0] <= end_s - BEFORE_TRAIN_S:
            del self._levels[0]
        self._levels.append([end_s, level_v])
        if found and _is_like(level_v, self._levels[:2]):
            self._held += [(finding, level_v) for finding in found]
        if found or self._votes:
            self._votes = [vote for vote in self._votes if vote[0] > end_s - 2 * BEFORE_TRAIN_S]
            self._votes += [(end_s, finding.type) for finding in found if finding.type != "spikes"]

    def release(self, now_s: float) -> list[Finding]:
        """Return the verdicts that no train has followed, once for each window they count as."""
        released = []
        while self._held and self._held[0][0].end_s <= now_s - BEFORE_TRAIN_S:
            finding, level_v = self._held.pop(0)
            if _is_like(level_v, self._levels[-2:]) and not self._is_outvoted(finding):
                # At either end of a run, a dropout may be the edge of a train that was cut off.
                inside = finding.start_s > AFTER_TRAIN_S and now_s < math.inf
                severe = finding.type == "pulses_lost" and (finding.measured or 0) >= _SEVERE_LOSS
                released += [finding] * (MIN_WINDOWS if severe and inside else 1)
        return released

    def end_run(self) -> list[Finding]:
        """Release the rest. In a run of very few windows, each counts for more."""
        weight = MIN_WINDOWS if self._windows == 1 else 2 if self._windows <= MIN_WINDOWS + 1 else 1
        return self.release(math.inf) * weight

    def _is_outvoted(self, finding: Finding) -> bool:
        """A strong distortion of the pulses now and then looks like another one."""
        votes = Counter(name for _, name in self._votes)
        return finding.type != "spikes" and max(votes.values(), default=0) > 2 * votes[finding.type]


def _is_like(level_v: float, others: list[list[float]]) -> bool:
    return max(other_v for _, other_v in others) >= _LIKE_LEVEL * level_v
