"""CSV that a spreadsheet opens with its letters intact and without running a formula."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TextIO

from railwatch.analysis.offline import Analysis
from railwatch.outputs import starts_with

_FORMULA_SIGNS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
# Excel reads UTF-8 only behind a byte-order mark.
CSV_ENCODING = "utf-8-sig"
TIME_COLUMNS = ("start_s", "end_s")

Rows = Iterable[Sequence[object]]


def write_rows(file: TextIO, columns: Sequence[str], rows: Rows) -> None:
    """Write a header and rows. Numbers stay numbers, None is empty, and a list is JSON."""
    writer = csv.writer(file)
    writer.writerow([_cell(name) for name in columns])
    writer.writerows([_cell(value) for value in row] for row in rows)


def save_rows(path: Path, columns: Sequence[str], rows: Rows) -> None:
    """Write a CSV file."""
    with path.open("w", encoding=CSV_ENCODING, newline="") as file:
        write_rows(file, columns, rows)


def measurement_table(analysis: Analysis) -> tuple[list[str], Rows]:
    """Return a row for each measurement: its start, its end, and every value that any row has."""
    names = list(dict.fromkeys(name for row in analysis.measurements for name in row.values))
    rows = (
        [round(row.start_s, 6), round(row.end_s, 6), *map(row.values.get, names)]
        for row in analysis.measurements
    )
    return [*TIME_COLUMNS, *names], rows


def has_columns(columns: Sequence[str]) -> Callable[[Path], bool]:
    """Return a test for a file that `save_rows` wrote, and that starts with these columns."""
    return starts_with(",".join(columns).encode(CSV_ENCODING))


def write_csv(path: Path, analysis: Analysis) -> None:
    """Write the measurements."""
    save_rows(path, *measurement_table(analysis))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else ""
    if isinstance(value, bool | int | list | tuple | dict):
        return json.dumps(value, ensure_ascii=False)
    text = str(value)
    if text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_SIGNS):
        return f"'{text}"
    return text
