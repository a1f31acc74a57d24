"""Decides which column of a table is the time, and what rate it gives."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.recordings.dialect import is_stamp
from railwatch.recordings.header import Stated, is_index_label, is_time_label, time_unit_s
from railwatch.recordings.layout import Cell, Column, Layout
from railwatch.recordings.recording import TIME_UNITS_S, ReadOptions, settle_rate
from railwatch.recordings.stamps import Axis, StampScanner, UnevenStampsError
from railwatch.wording.moments import read_moment

# Read as seconds, stamps in milliseconds give a rate under this for any recorder up to 48 kHz.
_LOWEST_PLAUSIBLE_HZ = 50.0
_DOUBTFUL_BELOW_HZ = 200.0
_RATE_AGREEMENT = 0.01
_MIN_UNNAMED_STAMPS = 3
_MAX_UNNAMED_GAP_SHARE = 0.02
_UNIX_TIMES_S = (9e8, 4e9)


@dataclass(frozen=True)
class Roles:
    """What a table's columns are for, as indices into `Layout.columns`."""

    # The column that places the rows: the time, or failing that a row count.
    time: int | None
    counts_rows: bool
    channels: tuple[int, ...]


def assign_roles(layout: Layout, head: Float64s, stated: Stated, options: ReadOptions) -> Roles:
    """Tell the time, row counts and channels apart by their labels and their first rows."""
    columns = layout.columns
    filled = [index for index, column in enumerate(columns) if column.kind is not Cell.EMPTY]
    numeric = [index for index, column in enumerate(columns) if column.kind is not Cell.CLOCK]
    if options.time_column == 0 or (options.time_column is None and stated.channels == len(filled)):
        return Roles(None, False, tuple(numeric))
    counter = _find_counter(columns, head, filled)
    if options.time_column is not None:
        time = next((i for i in filled if columns[i].place + 1 == options.time_column), None)
        if time is None:
            raise InputError(f"--time-column: column {options.time_column} holds no times")
    else:
        time = filled[0] if stated.is_lgraph else _find_time(columns, head, filled, counter)
    counts_rows = time is None and counter is not None and options.time_unit is None
    time = counter if time is None else time
    channels = [
        index
        for index in numeric
        if index not in (time, counter) and not _is_spare_time(columns[index], head, index, time)
    ]
    return Roles(time, counts_rows, tuple(channels))


def _find_counter(columns: Sequence[Column], head: Float64s, filled: Sequence[int]) -> int | None:
    first = filled[0]
    if len(filled) < 2 or columns[first].kind is Cell.CLOCK or _has_time_unit(columns[first]):
        return None
    labels = columns[first].labels
    if any(map(is_time_label, labels)) and not any(map(is_index_label, labels)):
        return None
    values = head[:, first][np.isfinite(head[:, first])]
    steps = np.diff(values)
    counts = len(steps) and np.all(values % 1 == 0) and np.mean(steps == 1) > 0.9
    return first if counts else None


def _find_time(
    columns: Sequence[Column], head: Float64s, filled: Sequence[int], counter: int | None
) -> int | None:
    others = [index for index in filled if index != counter]
    if len(others) < 2:
        # A named channel may have no values yet in the rows that were looked at.
        is_awaited = any(column.labels for column in columns[others[0] + 1 :])
        if is_awaited and _is_named_time(columns[others[0]]):
            return others[0]
        if columns[others[0]].kind is Cell.CLOCK or _has_time_unit(columns[others[0]]):
            raise InputError("the table has a time column but no channel; check --separator")
        return None
    named = [i for i in others if columns[i].kind is Cell.CLOCK or _is_named_time(columns[i])]
    # Of a clock and a column of seconds beside it, the finer one changes more often.
    rising = [index for index in named if _rises_evenly(head[:, index])]
    if rising:
        return max(rising, key=lambda index: len(np.unique(head[:, index])))
    if _rises_evenly(head[:, others[0]]):
        return others[0]
    # A lone letter may name a signal as well as the time.
    certain = (i for i in named if columns[i].kind is Cell.CLOCK or _is_surely_time(columns[i]))
    return next(certain, None)


def _is_named_time(column: Column) -> bool:
    return any(map(is_time_label, column.labels))


def _is_surely_time(column: Column) -> bool:
    return any(
        len(label) > 1 and label[0] not in "xX" and is_time_label(label)
        for label in column.labels[-2:]
    )


def _has_time_unit(column: Column) -> bool:
    return _labelled_unit_s(column) is not None


def _labelled_unit_s(column: Column) -> float | None:
    return next(filter(None, map(time_unit_s, reversed(column.labels))), None)


def _is_spare_time(column: Column, head: Float64s, index: int, time: int | None) -> bool:
    """Some instruments write the time again before each channel."""
    if time is None:
        return False
    again = len(head) > 2 and np.array_equal(head[:, index], head[:, time])
    return again or (_is_named_time(column) and _rises_evenly(head[:, index]))


def own_starts(
    layout: Layout, head: Float64s, roles: Roles, channels: Sequence[int]
) -> list[float]:
    """Return how much later than the table's time each channel's own time column begins."""
    assert roles.time is not None
    columns = enumerate(layout.columns)
    unit_s = _labelled_unit_s(layout.columns[roles.time])
    spare = [i for i, column in columns if _is_spare_time(column, head, i, roles.time)]
    # A clock beside a column of seconds tells of the same channels.
    alike = [i for i in spare if _labelled_unit_s(layout.columns[i]) == unit_s]
    alike = [i for i in alike if layout.columns[i].kind is layout.columns[roles.time].kind]
    own = [
        max((i for i in alike if channels[0] < i < channel), default=roles.time)
        for channel in channels
    ]
    return [float(np.nan_to_num(head[0, index] - head[0, roles.time])) for index in own]


def step_at(rate_hz: float, column: Column, options: ReadOptions) -> float:
    """Return how far a time column's stamps lie apart at this rate."""
    unit_s = TIME_UNITS_S[options.time_unit] if options.time_unit else _labelled_unit_s(column)
    return 1 / rate_hz / (unit_s or 1.0)


def _rises_evenly(values: Float64s) -> bool:
    scanner = StampScanner()
    scanner.add(values)
    try:
        axis = scanner.axis()
    except UnevenStampsError:
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values)
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return (
        rises >= min(_MIN_UNNAMED_STAMPS, len(values) - 1)
        and falls + len(axis.gap_rows) <= (rises > 10) + _MAX_UNNAMED_GAP_SHARE * rises
        and falls <= _MAX_UNNAMED_GAP_SHARE * rises
        and axis.tolerance < 0.5
    )


def rate_from_stamps(
    axis: Axis, column: Column, stated: Stated, options: ReadOptions, warnings: list[str]
) -> float:
    """Return the rate that a time column gives, checked against the header and `--rate`."""
    unit_s = _known_unit_s(axis, column, stated, options)
    expected_hz = stated.rate_hz or options.rate_hz
    if unit_s is None and expected_hz is not None:
        units = (u for u in TIME_UNITS_S.values() if _agrees(axis, u, expected_hz, _RATE_AGREEMENT))
        unit_s = next(units, None)
    if unit_s is None:
        as_seconds_hz = axis.rate_hz(1.0)
        doubt = (
            f"column {column.place + 1} is the time, but its unit is not stated: the rate is "
            f"{as_seconds_hz:g} Hz in seconds and {axis.rate_hz(1e-3):g} Hz in milliseconds"
        )
        if as_seconds_hz < _LOWEST_PLAUSIBLE_HZ:
            if expected_hz is None:
                raise InputError(f"{doubt}; give --time-unit or --rate")
            return settle_rate(stated.rate_hz, options, warnings)
        if as_seconds_hz < _DOUBTFUL_BELOW_HZ:
            warnings.append(f"C{doubt[1:]}. Seconds were assumed; --time-unit changes that.")
        unit_s = 1.0
    rate_hz = axis.rate_hz(unit_s)
    if expected_hz is not None and _agrees(axis, unit_s, expected_hz):
        rate_hz = expected_hz
    elif stated.rate_hz and not _agrees(axis, unit_s, stated.rate_hz, _RATE_AGREEMENT):
        warnings.append(
            f"The header states {stated.rate_hz:g} Hz, but the time column gives {rate_hz:g} Hz, "
            "which was used."
        )
    return settle_rate(rate_hz, options, warnings)


def _agrees(axis: Axis, unit_s: float, rate_hz: float, slack: float = 0.0) -> bool:
    return abs(axis.step * unit_s * rate_hz - 1) <= axis.tolerance + slack


def _known_unit_s(axis: Axis, column: Column, stated: Stated, options: ReadOptions) -> float | None:
    if column.kind is Cell.CLOCK:
        return 1.0
    if options.time_unit is not None:
        return TIME_UNITS_S[options.time_unit]
    return _labelled_unit_s(column) or (1.0 if stated.is_lgraph else _unix_unit_s(axis))


def _unix_unit_s(axis: Axis) -> float | None:
    earliest_s, latest_s = _UNIX_TIMES_S
    return next(
        (u for u in (1.0, 1e-3, 1e-6, 1e-9) if earliest_s < axis.first * u < latest_s), None
    )


def start_time_s(axis: Axis, layout: Layout, rate_hz: float) -> float | None:
    """Return the Unix time of the first row, if it gives a date that can be read only one way."""
    if (unit_s := _unix_unit_s(axis)) and math.isclose(
        axis.step * unit_s * rate_hz, 1, rel_tol=0.1
    ):
        return axis.first * unit_s
    stamp = " ".join(cell for cell in layout.first_row if is_stamp(cell))
    if ":" in stamp and re.match(r"\d{4}[-./]|\d\d?\.\d\d?\.\d{4}", stamp):
        start_s = read_moment(stamp.replace(",", "."))
        return None if math.isnan(start_s) else start_s
    return None
