"""Plain tables, oscilloscope CSV and LGraph text: rows of numbers under any header."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from railwatch.errors import InputError
from railwatch.recordings.dialect import detect_dialect
from railwatch.recordings.header import Stated, read_stated
from railwatch.recordings.layout import Cell, Column, Layout, find_layout
from railwatch.recordings.recording import (
    Block,
    ReadOptions,
    Recording,
    cut_off_warning,
    settle_rate,
)
from railwatch.recordings.rows import RowReader
from railwatch.recordings.stamps import Axis, StampScanner, UnevenStampsError, place_rows
from railwatch.recordings.text import read_lines
from railwatch.recordings.timing import Roles, assign_roles, rate_from_stamps, start_time_s


def open_table(path: Path, lines: list[str], options: ReadOptions) -> Recording:
    """Open the table that begins with `lines`. One pass counts its rows and finds its gaps."""
    layout = find_layout(lines, detect_dialect(lines, options.separator, options.decimal))
    stated = read_stated(layout.notes, layout.dialect)
    head = next(RowReader(layout).read([lines, [""]]), None)
    if head is None:
        raise InputError("the file holds no samples")
    roles = assign_roles(layout, head, stated, options)

    reader, scanner = RowReader(layout, roles.time), StampScanner()
    count, used = 0, np.zeros(len(layout.columns), dtype=np.bool_)
    for rows in reader.read(read_lines(path, options.encoding)):
        count += len(rows)
        used |= ~np.isnan(rows).all(axis=0)
        if roles.time is not None:
            scanner.add(rows[:, roles.time])
    channels = _drop_padding(layout, roles, used.tolist())

    warnings = reader.warnings()
    axis, rate_hz = _settle_timing(scanner, layout, roles, stated, options, warnings)
    missing = int(axis.gap_samples.sum()) if axis else 0
    if reader.cut_off or count + missing < (stated.samples or 0):
        warnings.append(cut_off_warning(count, stated.samples))

    def source() -> Iterator[Block]:
        pieces = RowReader(layout, roles.time).read(read_lines(path, options.encoding))
        return place_rows((rows[:, channels].T for rows in pieces), axis)

    return Recording(
        path,
        "LGraph" if stated.is_lgraph else "table",
        rate_hz=rate_hz,
        channels=len(channels),
        samples=count,
        source=source,
        missing=missing,
        names=() if stated.is_lgraph else _names([layout.columns[index] for index in channels]),
        start_s=(start_time_s(axis, layout, rate_hz) if axis else None) or stated.start_s,
        warnings=tuple(warnings),
    )


def _drop_padding(layout: Layout, roles: Roles, used: list[bool]) -> list[int]:
    """Leave out empty columns, but keep a named one if later channels would change number."""
    columns = layout.columns
    real = [i for i in roles.channels if used[i] or columns[i].kind is not Cell.EMPTY]
    last = max(real, default=-1)
    return [i for i in roles.channels if i in real or (columns[i].labels and i < last)]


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
