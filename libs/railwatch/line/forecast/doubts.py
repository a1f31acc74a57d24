"""Finds the slips in a log that people kept: a wild level, a wild date, another meter."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from railwatch.arrays import Float64s, Indices, Mask
from railwatch.line.forecast.robust import column_medians, scatter
from railwatch.recordings.level_log import LevelLog
from railwatch.recordings.level_times import DAY_S
from railwatch.wording import date_text, local_time

_MIN_ROWS = 7
# A date is wild when it lies this many of the usual intervals, and at least a week, from the rest.
_FAR_INTERVALS = 4.0
_FAR_S = 7 * DAY_S
_ORDERED_SHARE = 0.9
# As logarithms. No weather lifts a level this far above the readings around it.
_WILD_RISE = math.log(1.25)
_WILD_FALL = math.log(1.25)
_REACH = 3
# More low readings than this are no slips, but trains' edges or a loose bond.
_MOST_LOW_SLIPS = 2
_MIN_LIFT = math.log(1.04)
_MIN_WITNESSES = 3


def rows_by_section(log: LevelLog) -> list[Indices]:
    """Return each section's rows, in the file's order, with the sections in the order of names."""
    section_of = np.unique(log.sections, return_inverse=True)[1]
    order = np.argsort(section_of, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(section_of[order])) + 1)


def with_trusted_dates(log: LevelLog) -> LevelLog:
    """Put back the days and months that a spreadsheet swapped, and leave out wild dates."""
    times_s, wild = log.times_s.copy(), np.zeros(len(log.times_s), np.bool_)
    days, day_of = np.unique(times_s // 900, return_inverse=True)
    swapped_s = times_s + np.array([_swap_s(900 * day) for day in days])[day_of]
    for rows in (rows for rows in rows_by_section(log) if len(rows) >= _MIN_ROWS):
        times_s[rows] = _unswapped(times_s[rows], swapped_s[rows])
        wild[rows] = _out_of_order(times_s[rows])
    if (mended := times_s != log.times_s).any():
        said = f"Day and month were swapped, and were put back: {log.named(mended)}."
        log = replace(log, times_s=times_s, warnings=[*log.warnings, said])
    return log.without(wild | _far_from_all(times_s), "as the date is far from those around it")


def _swap_s(time_s: float) -> float:
    """Return how far a time moves when its day and month change places, if they can."""
    try:
        moment = local_time(time_s).replace(tzinfo=None)
        return moment.replace(month=moment.day, day=moment.month).timestamp() - moment.timestamp()
    except (ValueError, OverflowError, OSError):
        return 0.0


def _unswapped(times_s: Float64s, swapped_s: Float64s) -> Float64s:
    """The dates that can be read only one way show where the others belong."""
    certain = times_s == swapped_s
    anchors_s = times_s[certain]
    if len(np.unique(anchors_s // DAY_S)) < _MIN_ROWS // 2:
        return times_s
    low_s, high_s = np.full((2, len(times_s)), [[anchors_s.min()], [anchors_s.max()]])
    steps_s = np.diff(anchors_s)
    # Once the file has been sorted by the wrong dates, its order says nothing.
    is_sorted = _disorder_s(times_s) == 0
    if not is_sorted and max(np.mean(steps_s >= 0), np.mean(steps_s <= 0)) > _ORDERED_SHARE:
        after = np.cumsum(certain)
        around = anchors_s.take([after - 1, after], mode="clip")
        low_s, high_s = around.min(axis=0), around.max(axis=0)
    # No month has more than twelve days in a row that can be swapped.
    slack_s = 13 * DAY_S + np.median(np.abs(steps_s))
    miss_s, swapped_miss_s = (np.maximum(low_s - t, t - high_s) for t in (times_s, swapped_s))
    is_free = ~np.isin(swapped_s // DAY_S, times_s[miss_s <= 0] // DAY_S)
    mended = (
        (miss_s > np.maximum(swapped_miss_s, 0) + _FAR_S) & (swapped_miss_s < slack_s) & is_free
    )
    # A log may merely begin or end with a sparse row or two.
    if is_sorted and np.count_nonzero(mended) <= 2:
        return times_s
    if is_sorted and not np.any(swapped_miss_s > slack_s):
        return swapped_s
    return np.where(mended, swapped_s, times_s)


def _disorder_s(times_s: Float64s) -> float:
    """Return how far the rows step against the file's direction."""
    steps_s = np.diff(times_s)
    return float(min(-steps_s[steps_s < 0].sum(), steps_s[steps_s > 0].sum()))


def _far_s(times_s: Float64s) -> float:
    intervals_s = np.diff(np.unique(times_s // DAY_S)) * DAY_S
    return max(_FAR_S, _FAR_INTERVALS * float(np.median(intervals_s)) if len(intervals_s) else 0)


def _out_of_order(times_s: Float64s) -> Mask:
    """Return the rows that lie far from both of their neighbours in the file, which lie close."""
    far_s, steps_s = _far_s(times_s), np.abs(np.diff(times_s))
    lone = (np.minimum(steps_s[:-1], steps_s[1:]) > far_s) & (
        abs(times_s[2:] - times_s[:-2]) < far_s
    )
    return np.pad(lone & (np.mean(steps_s < far_s) > _ORDERED_SHARE), 1)


def _far_from_all(times_s: Float64s) -> Mask:
    """Return a first or last row that no other one comes near."""
    ordered_s, far_s = np.sort(times_s), _far_s(times_s)
    if len(times_s) < _MIN_ROWS:
        return np.zeros(len(times_s), np.bool_)
    return np.asarray((times_s < ordered_s[1] - far_s) | (times_s > ordered_s[-2] + far_s))


def with_trusted_levels(log: LevelLog, under_train: Mask) -> LevelLog:
    """Leave out the single levels that neither the readings around them nor the weather explain."""
    sections = [rows[~under_train[rows]] for rows in rows_by_section(log)]
    sections = [
        r[np.argsort(log.times_s[r], kind="stable")] for r in sections if len(r) >= _MIN_ROWS
    ]
    departures, last = np.zeros(len(log.times_s)), np.zeros(len(log.times_s), np.bool_)
    for rows in sections:
        departures[rows], last[rows[-1]] = _departures(np.log(log.levels_v[rows] + 1e-9)), True
    low = departures < -_WILD_FALL
    # Rain lowers the other sections on the same day.
    days = log.times_s // DAY_S
    for day in np.unique(days[low]):
        on_day = days == day
        low[on_day] &= np.count_nonzero(departures[on_day] < -_WILD_FALL / 4) < 2
    for rows in sections:
        low[rows] &= np.count_nonzero(low[rows]) <= _MOST_LOW_SLIPS and len(sections) > 1
    # The next reading has yet to show whether a last one that is low was a slip or a failure.
    wild = (departures > _WILD_RISE) | (low & ~last)
    if (low & last).any():
        said = f"A last level is far under those before it; measure again: {log.named(low & last)}."
        log = replace(log, warnings=[*log.warnings, said])
    return log.without(wild, "as the level is far from those around it")


def _departures(logs: Float64s) -> Float64s:
    """Return how far each level lies above or under all of those around it."""
    padded = np.pad(logs, _REACH, constant_values=np.nan)
    around = np.delete(sliding_window_view(padded, 2 * _REACH + 1), _REACH, axis=1)
    return np.asarray(logs - np.clip(logs, np.nanmin(around, axis=1), np.nanmax(around, axis=1)))


def meter_lifts(levels: Float64s) -> Float64s:
    """Return each day's factor by which a change of meter has lifted all sections alike.

    The end of rain lifts them too, but each by its own share, and only back to where they were.
    """
    logs, lifts = np.log(np.maximum(levels, 1e-9)), np.ones(levels.shape[1])
    for day in range(_MIN_ROWS, levels.shape[1] - 1):
        steps = logs[:, day] - logs[:, day - 1]
        if np.count_nonzero(steps > _MIN_LIFT / 2) < _MIN_WITNESSES:
            continue
        earlier, later = logs[:, max(0, day - 2 * _MIN_ROWS) : day], logs[:, day : day + _MIN_ROWS]
        rises = _fair(later) - _fair(earlier)
        rises = rises[~np.isnan(rises)]
        lift = float(np.median(rises))
        # Against the whole past, so that the end of a wet fortnight does not count.
        above = np.nanmedian(_fair(later) - _fair(logs[:, :day]))
        is_alike = scatter(rises - lift) < lift / 3 and np.nanmedian(steps) > 0.7 * lift
        if min(lift, 2 * above) > _MIN_LIFT and is_alike:
            lifts[day:] *= math.exp(lift)
            logs[:, day:] -= lift
    return lifts


def _fair(logs: Float64s) -> Float64s:
    """Return each section's level in the better half of these days."""
    middles = column_medians(logs.T)[:, np.newaxis]
    return column_medians(np.where(logs >= middles, logs, np.nan).T)


def lift_warnings(lifts: Float64s, times_s: Float64s) -> list[str]:
    """Say where levels were lifted."""
    return [
        f"All levels rose by {lifts[day] / lifts[day - 1] - 1:.0%} on {date_text(times_s[day])}, "
        "as with another meter. The later ones were brought back to the earlier scale."
        for day in np.flatnonzero(np.diff(lifts)) + 1
    ]
