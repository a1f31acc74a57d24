"""Turns a log's readings into one level for each section and day."""

from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s, Mask
from railwatch.line.forecast.doubts import (
    lift_warnings,
    meter_lifts,
    with_trusted_dates,
    with_trusted_levels,
)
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
    limits: list[float]
    # Unix time of day zero.
    now_s: float
    # The log's own, and the rows that were doubted.
    warnings: list[str]


def daily_levels(log: LevelLog, limit_v: float, occupied_below_v: float) -> DailyLevels:
    """Take each day's median of the readings that were not made under a train.

    A log that is kept weekly or monthly gets "days" of that length. A section with a limit of its
    own in the log is under a train at the same share of that limit.
    """

    def under_train(log: LevelLog) -> Mask:
        limits_v = np.array([log.limits_v.get(name, limit_v) for name in log.sections])
        return np.asarray(log.levels_v <= occupied_below_v * (limits_v / limit_v))

    log = with_trusted_dates(log)
    log = with_trusted_levels(log, under_train(log))
    low = under_train(log)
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
        rows = rows[_not_under_train(days[rows], low[rows])]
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
    lifts, now_s = meter_lifts(levels), float(log.times_s.max())
    return DailyLevels(
        names.tolist(),
        centres[::-1],
        levels / lifts,
        lowest / lifts,
        [log.limits_v.get(name, limit_v) for name in names.tolist()],
        now_s,
        log.warnings + lift_warnings(lifts, now_s + DAY_S * centres[::-1]),
    )


def _not_under_train(days: Float64s, low: Mask) -> Mask:
    clear = ~low
    tail = int(np.flatnonzero(clear)[-1]) + 1 if clear.any() else 0
    lasting = tail < len(days) and days[-1] - days[tail] >= _LONGEST_TRAIN_DAYS
    if lasting and len(days) - tail > _MOST_TRAINS_IN_A_ROW:
        clear[tail:] = True
    return clear
