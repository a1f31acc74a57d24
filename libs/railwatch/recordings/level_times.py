"""Reads a column of dates and times as Unix time. A time without a zone is local time."""

import math
import re
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.recordings.dialect import Dialect
from railwatch.wording.moments import YEAR_LAST, read_moment

DAY_S = 86400.0

DateOrder = Literal["dmy", "mdy"]
TimeUnit = Literal["s", "h", "d"]

_UNIT_S: dict[TimeUnit, float] = {"s": 1.0, "h": 3600.0, "d": DAY_S}
_SPREADSHEET_DAY_OF_1970 = 25569


def read_times(cells: Sequence[str], order: DateOrder | None, unit: TimeUnit | None) -> Float64s:
    """Return each cell's time, or NaN. One reading is chosen for the whole column."""
    distinct = set(cells)
    numbers = {cell: Dialect(";").number(cell) for cell in distinct}
    counts = {c: n for c, n in numbers.items() if n is not None and math.isfinite(n)}
    compact_dates = all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell) for cell in counts)
    if 2 * len(counts) > len(distinct) and (unit or not compact_dates):
        scale_s, offset_s = _numbering(float(np.median(list(counts.values()))), unit)
        times = {cell: count * scale_s + offset_s for cell, count in counts.items()}
        if offset_s:
            times = {cell: _from_wall_clock(time_s) for cell, time_s in times.items()}
    else:
        day_first = (order or _date_order(distinct)) == "dmy"
        times = {cell: read_moment(cell.lstrip("'"), day_first) for cell in distinct}
    found = np.array([times.get(cell, math.nan) for cell in cells])
    return np.where(np.abs(found) < 1e11, found, np.nan)


def _numbering(typical: float, unit: TimeUnit | None) -> tuple[float, float]:
    if unit:
        return _UNIT_S[unit], 0.0
    if 30_000 < typical < 80_000:
        return DAY_S, -_SPREADSHEET_DAY_OF_1970 * DAY_S
    for scale_s in (1.0, 1e-3, 1e-6, 1e-9):
        if 3e8 < typical * scale_s < 5e9:
            return scale_s, 0.0
    raise InputError(
        f"times such as {typical:g} are neither dates nor Unix time; "
        "say what they count with --time-unit s, h or d"
    )


def _date_order(cells: Collection[str]) -> DateOrder:
    dates = [match for cell in cells if (match := YEAR_LAST.match(cell.lstrip("'")))]
    days_first = sum(int(date[1]) > 12 for date in dates)
    days_second = sum(int(date[3]) > 12 for date in dates)
    if days_first or days_second:
        return "dmy" if days_first >= days_second else "mdy"
    # Nobody who parts a date with dots puts the month first.
    if doubtful := sorted(d[0] for d in dates if d[2] != "." and int(d[1]) != int(d[3])):
        raise InputError(
            f"in {doubtful[0]!r} the day or the month may come first; give --date-order dmy or mdy"
        )
    return "dmy"


def _from_wall_clock(time_s: float) -> float:
    """A spreadsheet counts days on the wall clock."""
    try:
        return datetime.fromtimestamp(time_s, UTC).replace(tzinfo=None).timestamp()
    except (ValueError, OverflowError, OSError):
        return math.nan
