"""Reads a table that people keep, from CSV or an XLSX workbook, as rows of text."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from railwatch.errors import InputError
from railwatch.recordings.text import decode_text

MAX_SHEET_BYTES = 512 << 20
MAX_COLUMNS = 256

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_ROWS = 100

# A row's number as the user's program shows it, and its cells.
Row = tuple[int, list[str]]
# Given a row's cells, says how many of them name a column that the caller knows.
Recogniser = Callable[[list[str]], int]


@dataclass(frozen=True)
class Sheet:
    """A header and the rows below it that hold anything, each padded to the header's length."""

    header_row: int
    header: list[str]
    rows: list[Row]


def column_name(cell: str) -> str:
    """Return a heading as a key.

    >>> column_name(" Level (V)"), column_name("Start, km")
    ('level_v', 'start_km')
    """
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def read_sheet(
    path: Path,
    recognise: Recogniser,
    encoding: str | None = None,
    max_bytes: int = MAX_SHEET_BYTES,
) -> Sheet:
    """Read the table whose header is best recognised, under any title and on any visible sheet.

    A workbook's dates come in ISO 8601, and its numbers with a point. Errors do not name the file.
    """
    with path.open("rb") as file:
        data = file.read(max_bytes + 1)
    _check_size(len(data), max_bytes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old XLS workbook, or has a password; save it as XLSX or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, recognise, max_bytes)
    text = decode_text(data, encoding)
    head = "\n".join(text.split("\n", _HEADER_WITHIN_ROWS)[:_HEADER_WITHIN_ROWS])
    try:
        separator = max(_SEPARATORS, key=lambda sign: _header(_csv_rows(head, sign), recognise)[0])
        return _sheet(list(_csv_rows(text, separator)), recognise, separator)
    except csv.Error as error:
        raise InputError(f"not a table: {error}; look for a quote that is never closed") from error


def _check_size(size_bytes: int, max_bytes: int) -> None:
    if size_bytes > max_bytes:
        raise InputError(f"larger than the limit of {max_bytes >> 20} MiB; split it by line")


def _csv_rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return enumerate(([_tidy(cell) for cell in cells] for cells in reader), start=1)


def _tidy(cell: str) -> str:
    return cell.strip() if cell.isascii() else " ".join(unicodedata.normalize("NFC", cell).split())


def _header(rows: Iterator[Row], recognise: Recogniser) -> tuple[int, Row]:
    """Return the first of the best recognised rows, after its score."""
    head = itertools.islice(rows, _HEADER_WITHIN_ROWS)
    scored = ((recognise(row[1]), row) for row in head if any(row[1]))
    return max(scored, key=lambda pair: pair[0], default=(-1, (0, [])))


def _sheet(rows: list[Row], recognise: Recogniser, separator: str | None = None) -> Sheet:
    _, (header_row, header) = _header(iter(rows), recognise)
    if not header:
        raise InputError("the table is empty")
    below = []
    for number, cells in rows[header_row:]:
        if not any(cells) or cells[0].startswith("# ") or cells == header:
            continue
        if any(cells[len(header) :]) and separator:
            raise InputError(
                f"row {number} has more cells than the header; if {separator!r} also stands "
                "inside cells, save the table with semicolons between the columns"
            )
        below.append((number, (cells + [""] * len(header))[: len(header)]))
    return Sheet(header_row, header, below)


def _read_workbook(data: bytes, recognise: Recogniser, max_bytes: int) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(sum(part.file_size for part in archive.infolist()), max_bytes)
            if "mimetype" in archive.namelist():
                raise InputError("this is an OpenDocument file; save it as XLSX or CSV")
        with warnings.catch_warnings():
            # openpyxl warns of every style and extension that it does not know.
            warnings.simplefilter("ignore")
            return _sheet(_best_worksheet(data, recognise), recognise)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"not a whole XLSX workbook ({error})") from error


def _best_worksheet(data: bytes, recognise: Recogniser) -> list[Row]:
    from openpyxl import load_workbook

    with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        best = max(shown, key=lambda sheet: _header(_worksheet_rows(sheet), recognise)[0])
        rows = list(_worksheet_rows(best))
    if any("" in cells for _, cells in rows):
        # A formula that was never worked out reads as empty. Its text lets the caller refuse it.
        with closing(load_workbook(io.BytesIO(data), read_only=True)) as book:
            for (_, cells), (_, written) in zip(
                rows, _worksheet_rows(book[best.title]), strict=True
            ):
                cells[:] = [cell or formula for cell, formula in zip(cells, written, strict=True)]
    return [(number, [cell.strip() for cell in cells]) for number, cells in rows]


def _worksheet_rows(sheet: Any) -> Iterator[Row]:
    # Many programs state a wrong size.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        yield number, [_cell_text(cell) for cell in cells[:MAX_COLUMNS]]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        # A formula whose result is empty text was worked out all the same.
        return " " if cell.data_type == "str" else ""
    if isinstance(value, datetime):
        return value.isoformat(" ") if value.time() != time() else value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    return f"{value:.15g}" if isinstance(value, float) else _tidy(str(value))
