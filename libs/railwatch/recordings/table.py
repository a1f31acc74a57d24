"""Plain tables, oscilloscope CSV and LGraph text: rows of numbers under any header."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.recordings.alignment import aligned
from railwatch.recordings.dialect import detect_dialect
from railwatch.recordings.header import Stated, is_time_label, read_stated
from railwatch.recordings.layout import Cell, Column, Layout, find_layout
from railwatch.recordings.recording import (
    ReadOptions,
    Recording,
    cut_off_warning,
    settle_rate,
)
from railwatch.recordings.rows import RowReader
from railwatch.recordings.stamps import (
    Axis,
    StampScanner,
    UnevenStampsError,
    part_warning,
    place_rows,
    rows_at_step,
    within,
)
from railwatch.recordings.text import read_lines
from railwatch.recordings.timing import (
    Roles,
    assign_roles,
    own_starts,
    rate_from_stamps,
    start_time_s,
    step_at,
)
from railwatch.recordings.units import Unit, stated_unit, unit_of


def open_table(
    path: Path,
    lines: list[str],
    options: ReadOptions,
    all_lines: Callable[[], Iterable[list[str]]] | None = None,
) -> Recording:
    """Open the table that begins with `lines`. One pass counts its rows and finds its gaps."""
    layout = find_layout(lines, detect_dialect(lines, options.separator, options.decimal))
    stated = read_stated(layout.notes, layout.dialect)
    head = next(RowReader(layout).read([lines, [""]]), None)
    if head is None:
        raise InputError("the file holds no samples")
    roles = assign_roles(layout, head, stated, options)

    def rows(reader: RowReader | None = None, part: range | None = None) -> Iterator[Float64s]:
        pieces = all_lines() if all_lines else read_lines(path, options.encoding)
        return within((reader or RowReader(layout, roles.time)).read(pieces), part)

    reader = RowReader(layout, roles.time)
    scanner, count, used = _survey(rows(reader), layout, roles)
    channels = _drop_padding(layout, roles, used)
    warnings, part = reader.warnings(), None
    if options.rate_hz and roles.time is not None and not scanner.is_even():
        step = step_at(options.rate_hz, layout.columns[roles.time], options)
        if part := rows_at_step((piece[:, roles.time] for piece in rows()), step):
            scanner, count, _ = _survey(rows(part=part), layout, roles)
            warnings.append(part_warning(part, options.rate_hz))
    axis, rate_hz = _settle_timing(scanner, layout, roles, stated, options, warnings)
    missing = int(axis.gap_samples.sum()) if axis else 0
    if not part and (reader.cut_off or count + missing < (stated.samples or 0)):
        warnings.append(cut_off_warning(count, stated.samples))
    columns = [layout.columns[index] for index in channels]
    start_s = (start_time_s(axis, layout, rate_hz) if axis else None) or stated.start_s
    recording = Recording(
        path,
        "LGraph" if stated.is_lgraph else "table",
        rate_hz=rate_hz,
        channels=len(channels),
        samples=count,
        source=lambda: place_rows((piece[:, channels].T for piece in rows(part=part)), axis),
        missing=missing,
        names=() if stated.is_lgraph else _names(columns),
        units=tuple(_unit(column) or stated.unit for column in columns),
        start_s=None if part and part.start else start_s,
        warnings=tuple(warnings),
    )
    if axis is None:
        return recording
    leads = own_starts(layout, head, roles, channels)
    return aligned(recording, [lead / axis.step / rate_hz for lead in leads])


def _survey(
    pieces: Iterable[Float64s], layout: Layout, roles: Roles
) -> tuple[StampScanner, int, list[bool]]:
    """Return the rows' stamps, their count, and which columns hold anything."""
    scanner, count, used = StampScanner(), 0, np.zeros(len(layout.columns), dtype=np.bool_)
    for rows in pieces:
        count += len(rows)
        used |= ~np.isnan(rows).all(axis=0)
        if roles.time is not None:
            scanner.add(rows[:, roles.time])
    return scanner, count, used.tolist()


def _unit(column: Column) -> Unit | None:
    """Read the labels from the lowest up. Under a name, a letter by itself is a unit."""
    read = stated_unit if len(column.labels) > 1 else unit_of
    units = [*map(read, column.labels[-1:]), *map(unit_of, column.labels[-2::-1])]
    return next(filter(None, units), None)


def _drop_padding(layout: Layout, roles: Roles, used: list[bool]) -> list[int]:
    """Leave out empty columns, but keep a named one if later channels would change number."""
    columns = layout.columns
    real = [i for i in roles.channels if used[i] or columns[i].kind is not Cell.EMPTY]
    last = max(real, default=-1)
    named = [i for i in roles.channels if columns[i].labels and i < last]
    named = [i for i in named if not is_time_label(columns[i].labels[0])]
    return sorted({*real, *named})


def _names(columns: list[Column]) -> tuple[str, ...]:
    names = tuple(" ".join(column.labels[-2:]) for column in columns)
    return names if all(names) else ()


def _settle_timing(
    scanner: StampScanner,
    layout: Layout,
    roles: Roles,
    stated: Stated,
    options: ReadOptions,
    warnings: list[str],
) -> tuple[Axis | None, float]:
    rate_is_given = bool(stated.rate_hz or options.rate_hz)
    if roles.time is None:
        if not rate_is_given:
            raise InputError(
                "the table has no time column and states no sampling rate; "
                "give it with --rate, or name the column with --time-column"
            )
        return None, settle_rate(stated.rate_hz, options, warnings)
    column = layout.columns[roles.time]
    try:
        axis = scanner.axis()
    except UnevenStampsError as error:
        fault = f"time in column {column.place + 1} {error}"
        if not rate_is_given:
            raise InputError(
                f"the {fault}; give --rate to read the rows as evenly spaced, "
                "or --time-column if that column is not the time"
            ) from error
        warnings.append(f"The {fault}, so the rows were read as evenly spaced.")
        return None, settle_rate(stated.rate_hz, options, warnings)
    warnings += axis.warnings()
    if not roles.counts_rows:
        return axis, rate_from_stamps(axis, column, stated, options, warnings)
    if not rate_is_given:
        raise InputError(
            f"column {column.place + 1} counts in ones, and no sampling rate is stated; "
            "give --rate, or --time-unit if that column is the time"
        )
    return axis, settle_rate(stated.rate_hz, options, warnings)
