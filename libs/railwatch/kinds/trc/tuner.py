"""Decides which carrier and keying rate are the section's own."""

from collections.abc import Callable

import numpy as np

from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Float64s
from railwatch.kinds.trc.settings import TrcSettings
from railwatch_kernels.trc_features import keyed_strengths, smooth_survey

# Columns of a survey.
_LINE, _FIRST_SIDEBAND = 1, 3
# A steady tone has no sidebands. Extra pulses in every pause leave them an eighth of the line.
_SIDEBAND_WEIGHT = 8.0
_SMOOTHING = 0.4
_LEAD = 1.2
_RIVAL_SHARE = 0.3
# As a share of the least level: anything weaker is not worth following.
_FAINTEST = 0.02
_PROVEN_S = 10.0

Tuning = tuple[float, float]


class Tuner(Stateful):
    """A receiver's own signal is the strongest keyed one that ever reaches it.

    Under a train a neighbour's may be stronger for a while, so the tuning changes only for a
    signal that beats the best ever seen of the present one. A carrier that has long been at a
    clear section's level is kept for as long as it is there: a stronger one is then a fault.
    """

    saved = names(
        tuning="tuning",
        best_v="_best_v",
        lines_v="_lines_v",
        sidebands_v="_sidebands_v",
        proven_s="_proven_s",
    )

    def __init__(
        self, settings: TrcSettings, carriers_hz: tuple[float, ...], keyings_hz: tuple[float, ...]
    ) -> None:
        self._carriers_hz, self._keyings_hz = carriers_hz, keyings_hz
        self._rows = _allowed(carriers_hz, settings.carrier_hz)
        self._columns = _allowed(keyings_hz, settings.keying_hz)
        self._faintest_v = _FAINTEST * settings.min_level_v
        self._limits = settings.level()
        self.fixed = settings.carrier_hz is not None and settings.keying_hz is not None
        self.tuning: Tuning | None = None
        if self.fixed:
            self.tuning = carriers_hz[self._rows[0]], keyings_hz[self._columns[0]]
        self._best_v = self._proven_s = 0.0
        self._lines_v = np.zeros(len(carriers_hz))
        self._sidebands_v = np.zeros((len(carriers_hz), len(keyings_hz)))

    def first_look(self, survey: Float64s, level_of: Callable[[Tuning], float]) -> None:
        """Tune to the strongest keyed signal of one long window, if it has any.

        Lost or extra pulses weaken a signal's lines, so rivals are compared by `level_of`, which
        measures their intact pulses.
        """
        self._lines_v = survey[:, _LINE].copy()
        self._sidebands_v = survey[:, _FIRST_SIDEBAND:].copy()
        self._decide(self._rows)
        if self.tuning is None:
            return
        rivals = [
            (self._carriers_hz[row], self._keyings_hz[column])
            for strength_v, _, row, column in self._candidates(self._rows)
            if strength_v > _RIVAL_SHARE * self._best_v
        ]
        if len(rivals) > 1:
            self._best_v, self.tuning = max((level_of(rival), rival) for rival in rivals)

    def follow(self, survey: Float64s, step_s: float) -> None:
        """Take one more window into account, which lies `step_s` after the last."""
        smooth_survey(survey, _SMOOTHING, self._lines_v, self._sidebands_v)
        assert self.tuning is not None
        own = self._carriers_hz.index(self.tuning[0])
        line_v = self._lines_v.item(own)
        self._proven_s += step_s if line_v >= self._limits.minimum else 0.0
        is_kept = self._proven_s >= _PROVEN_S and line_v > self._limits.max_residual
        self._decide([own] if is_kept else self._rows)

    def _candidates(self, rows: list[int]) -> list[tuple[float, float, int, int]]:
        return keyed_strengths(
            self._lines_v, self._sidebands_v, rows, self._columns, _SIDEBAND_WEIGHT
        )

    def _decide(self, rows: list[int]) -> None:
        found_v, sideband_v, row, column = max(self._candidates(rows))
        found = self._carriers_hz[row], self._keyings_hz[column]
        if self.tuning is None:
            wins = found_v > self._faintest_v
        elif found[0] != self.tuning[0]:
            if wins := found_v > _LEAD * self._best_v:
                self._proven_s = 0.0
        else:
            present_v = self._sidebands_v.item(row, self._keyings_hz.index(self.tuning[1]))
            wins = sideband_v > _LEAD * present_v and found_v > self._best_v / 2
            self._best_v = max(self._best_v, found_v)
        if wins:
            self.tuning, self._best_v = found, max(self._best_v, found_v)


def _allowed(choices: tuple[float, ...], given: float | None) -> list[int]:
    return list(range(len(choices))) if given is None else [choices.index(given)]
