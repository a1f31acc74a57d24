"""Judges the level: too high, too low, or too high under a train."""

from statistics import fmean, median

from railwatch.analysis import level_findings as findings
from railwatch.analysis.kind import Level
from railwatch.analysis.occupancy import TOLERANCE, Occupancy
from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names

# How long a level must stay between the limits, under a train and without one.
_POOR_SHUNT_S, _LOW_LEVEL_S = 2.2, 4.0
# A slow train passes between the limits too. It moves one way, by more than this share.
_PASSING = 0.025
# No train takes longer to pass from one limit to the other.
_LONGEST_PASS_S = 20.0
# At the end of a run, a level that moves less than this in the last seconds is taken to stay.
_SLOW = 0.25


class LevelJudge(Stateful):
    """Follows each spell that the level spends between the two limits."""

    saved = names(from_s="_from_s", spell="_spell", settled="_settled", was_above="_was_above")

    def __init__(self, limits: Level, occupancy: Occupancy, max_poor_shunt_s: float) -> None:
        self._limits, self._occupancy, self._max_poor_shunt_s = limits, occupancy, max_poor_shunt_s
        self.start_run()

    def start_run(self) -> None:
        """Forget the spell."""
        # On which side of the limits the level was before it.
        self._was_above: bool | None = None
        self._from_s = 0.0
        # The end and the level of its latest windows.
        self._spell: list[list[float]] = []
        self._settled = False

    @property
    def passing(self) -> bool:
        """Whether the level is between the limits, and may yet be a train's edge."""
        return bool(self._spell) and not self._settled

    def judge(self, start_s: float, end_s: float, level: float) -> Finding | None:
        """Return what this window's level shows."""
        occupancy, most = self._occupancy, self._limits.maximum
        if not occupancy.shunted < level < occupancy.low:
            above = level >= occupancy.low
            brief = self._brief_poor_shunt() if above == self._was_above else None
            self.start_run()
            self._was_above = above
            if most is not None and level > most * (1 + TOLERANCE):
                return findings.level_high(start_s, end_s, level, self._limits)
            return brief
        if not self._spell:
            self._from_s = start_s
        needed_s = _LOW_LEVEL_S if occupancy.since_s is None else _POOR_SHUNT_S
        self._spell = [item for item in self._spell if item[0] > end_s - _LOW_LEVEL_S]
        self._spell.append([end_s, level])
        lasted_s = end_s - self._from_s
        if lasted_s >= needed_s and not self._settled:
            self._settled = lasted_s > _LONGEST_PASS_S or self._trend() < _PASSING
        if self._settled and lasted_s > self._max_poor_shunt_s and occupancy.occupied:
            occupancy.accept_as_clear(level)
            self._from_s = start_s
        return self._finding() if self._settled else None

    def end_run(self) -> Finding | None:
        """Judge a spell that is cut short: a slow decline, or a whole short recording."""
        if not self.passing or self._trend() > _SLOW:
            return None
        whole_run = self._from_s < 0.5 and self._trend() < _PASSING
        lasted_s = self._spell[-1][0] - self._from_s
        return self._finding() if whole_run or lasted_s >= _LOW_LEVEL_S else None

    def _brief_poor_shunt(self) -> Finding | None:
        """A level that leaves on the side it came from was not passing, however it moved."""
        # A long window can end the occupancy and the spell at once.
        had_train = self._occupancy.since_s is not None or self._occupancy.left_s > self._from_s
        if not (self.passing and had_train) or self._spell[-1][0] - self._from_s < _POOR_SHUNT_S:
            return None
        return self._finding(had_train=True)

    def _trend(self) -> float:
        """Return the share by which the level moved, or zero if it went both ways."""
        levels = [level for _, level in self._spell]
        third = len(levels) // 3
        if not third:
            return abs(levels[-1] / levels[0] - 1)
        first, middle, last = map(fmean, (levels[:third], levels[third:-third], levels[-third:]))
        if min(first, last) * (1 - _PASSING) < middle < max(first, last) * (1 + _PASSING):
            return abs(last / first - 1)
        return 0.0

    def _finding(self, had_train: bool = False) -> Finding:
        end_s, level = self._spell[-1][0], median(level for _, level in self._spell)
        if self._occupancy.since_s is None and not had_train:
            return findings.level_low(self._from_s, end_s, level, self._limits)
        return findings.residual_high(self._from_s, end_s, level, self._limits)
