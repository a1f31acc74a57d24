"""Turns a log's readings into one level for each section and day."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float64s
from railwatch.line.forecast.outlook import HISTORY_DAYS
from railwatch.recordings.level_log import LevelLog
from railwatch.recordings.level_times import DAY_S

# A level that stays as low as under a train for this long, to the log's end, is no train.
_LONGEST_TRAIN_DAYS = 1.0
_MOST_TRAINS_IN_A_ROW = 3


@dataclass(frozen=True)
class DailyLevels:
    """Levels shaped (sections, days). Day zero is the log's last time."""

    sections: list[str]
    days: Float64s
    levels: Float64s
    # The lowest level that two readings in a row kept to. One alone may be a train's edge.
    lowest: Float64s


def daily_levels(log: LevelLog, occupied_below_v: float) -> DailyLevels:
    """Take each day's median of the readings that were not made under a train.

    A log that is kept weekly or monthly gets "days" of that length.
    """
    names, section_of = np.unique(log.sections, return_inverse=True)
    order = np.lexsort((log.times_s, section_of))
    days = (log.times_s - log.times_s.max()) / DAY_S
    readings = np.split(order, np.flatnonzero(np.diff(section_of[order])) + 1)
    intervals = np.concatenate([np.diff(np.unique(np.round(days[rows]))) for rows in readings])
    width = float(np.median(intervals)) if len(intervals) else 1.0
    # The margin keeps a daily round together, though its readings are hours apart.
    age = np.floor(-days / width + 0.25).astype(np.int64)
    count = min(HISTORY_DAYS, int(age.max()) + 1)

    levels, lowest = np.full((2, len(names), count), np.nan)
    for section, rows in enumerate(readings):
        rows = rows[_not_under_train(days[rows], log.levels_v[rows] <= occupied_below_v)]
        rows = rows[age[rows] < count]
        levels_v = log.levels_v[rows]
        lasting_v = np.maximum(levels_v, np.append(np.inf, levels_v[:-1]))
        for day in np.unique(age[rows]):
            place, on_day = (section, -1 - day), age[rows] == day
            levels[place] = np.median(levels_v[on_day])
            lowest[place] = lasting_v[on_day].min(initial=levels[place])
    shown = age < count
    totals = np.bincount(age[shown], days[shown], count)
    counts = np.bincount(age[shown], minlength=count)
    centres = np.where(counts > 0, totals / np.maximum(counts, 1), -width * np.arange(count))
    return DailyLevels(names.tolist(), centres[::-1], levels, lowest)


def _not_under_train(days: Float64s, low: npt.NDArray[np.bool_]) -> npt.NDArray[np.bool_]:
    clear = ~low
    tail = int(np.flatnonzero(clear)[-1]) + 1 if clear.any() else 0
    lasting = tail < len(days) and days[-1] - days[tail] >= _LONGEST_TRAIN_DAYS
    if lasting and len(days) - tail > _MOST_TRAINS_IN_A_ROW:
        clear[tail:] = True
    return clear
