"""A paper of tables, written as a workbook, a CSV file or a page to print."""

import codecs
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from itertools import zip_longest
from pathlib import Path
from typing import Any

from railwatch.analysis.summary import Mark, Summary, Table
from railwatch.errors import InputError
from railwatch.reports.spreadsheet import save_rows
from railwatch.reports.words import printable
from railwatch.wording import Language, date_text, number_text, time_text

Cell = str | int | float | date | None

_AUTHOR = "Railwatch"
_TINTS: dict[Mark, str] = {"warning": "FFF5E3", "critical": "FDEEEC", "unknown": "EEF3F8"}
_WIDTHS = 11, 44
_STYLE = ".pairs dd { overflow-wrap: normal; }"
_FORM_STYLE = """
@page { size: A4 landscape; }
@media print {
  th, td { padding: .28rem .35rem; border: 1px solid #8794a1; }
  th:last-child { width: 28mm; }
  th:nth-last-child(2) { width: 55mm; }
}
"""


@dataclass(frozen=True)
class Figures:
    """A table whose numbers and dates stay numbers and dates in a workbook."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    marks: Sequence[Mark] = ()


def check_format(path: Path, *suffixes: str) -> None:
    """Raise InputError unless the name ends in one of these."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: expected a name ending in {', '.join(suffixes)}")


def write_paper(
    path: Path, summary: Summary, tables: Sequence[Figures], *, is_form: bool = False
) -> None:
    """Write the format that the name ends in. A CSV file holds the first table alone.

    A form prints across the page, in ruled cells, with room to write in the last column.
    """
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, summary, tables)
    elif path.suffix.lower() == ".csv":
        save_rows(path, tables[0].columns, tables[0].rows)
    else:
        shown = [_as_text(table, summary.language) for table in tables]
        from railwatch.reports.pages import render_page

        page = render_page(summary.title or "", replace(summary, tables=shown))
        style = _STYLE + _FORM_STYLE * is_form
        path.write_text(page.replace("</style>", f"{style}</style>", 1), encoding="utf-8")


def is_untouched_workbook(path: Path) -> bool:
    """Return whether Railwatch wrote this workbook, and nobody has saved it since."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as archive:
        return f"lastModifiedBy>{_AUTHOR}<".encode() in archive.read("docProps/core.xml")
    return False


def is_table_of(path: Path, columns: Sequence[str]) -> bool:
    """Return whether this CSV file begins with these columns."""
    head = codecs.BOM_UTF8 + ",".join(columns).encode()
    with path.open("rb") as file:
        return file.read(len(head)) == head


def _as_text(table: Figures, language: Language) -> Table:
    rows = [[_cell_text(cell, language) for cell in row] for row in table.rows]
    return Table(table.title, table.columns, rows, marks=table.marks)


def _cell_text(cell: Cell, language: Language) -> str:
    if isinstance(cell, datetime):
        return time_text(cell.timestamp(), language)
    if isinstance(cell, date):
        return date_text(datetime.combine(cell, time(12)).timestamp(), language)
    if isinstance(cell, float):
        return number_text(cell, language)
    return "" if cell is None else str(cell)


def _write_workbook(path: Path, summary: Summary, tables: Sequence[Figures]) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = _AUTHOR
    book.properties.title = title = printable(summary.title or "")
    for table in tables:
        _write_sheet(book, table, title)
    notes = [(text, None) for text in (summary.headline, *summary.warnings)]
    _write_sheet(book, Figures(_AUTHOR, (title, ""), [*summary.facts, *notes]), title)
    book.save(path)


def _write_sheet(book: Any, table: Figures, heading: str) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(table.title[:31])
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.columns))}{len(table.rows) + 1}"
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", "9"
    sheet.page_setup.fitToHeight, sheet.sheet_properties.pageSetUpPr.fitToPage = 0, True
    sheet.oddHeader.left.text, sheet.oddFooter.right.text = heading.replace("&", "&&"), "&P / &N"
    for index, name in enumerate(table.columns):
        lengths = [*map(len, name.split()), *(len(str(row[index] or "")) for row in table.rows)]
        width = min(max([_WIDTHS[0], *lengths]), _WIDTHS[1]) + 2
        sheet.column_dimensions[get_column_letter(index + 1)].width = width
    rule = Side("thin", "8794A1")
    ruled, wrapped = (
        Border(left=rule, right=rule, top=rule, bottom=rule),
        Alignment(vertical="top", wrap_text=True),
    )
    fills = {mark: PatternFill("solid", fgColor=tint) for mark, tint in _TINTS.items()}
    for row, mark in zip_longest([table.columns, *table.rows], ["sound", *table.marks]):
        cells = [WriteOnlyCell(sheet, _stored(value)) for value in row]
        for cell, value in zip(cells, row, strict=True):
            cell.border, cell.alignment = ruled, wrapped
            if isinstance(value, str):
                # Neither a formula now, nor once somebody edits the cell.
                cell.data_type, cell.quotePrefix = "s", True
            if row is table.columns:
                cell.font = Font(bold=True)
            elif mark in fills:
                cell.fill = fills[mark]
        sheet.append(cells)


def _stored(value: Cell) -> Any:
    """A workbook knows no time zone, and no control characters."""
    if isinstance(value, datetime):
        return value.replace(tzinfo=None, microsecond=0)
    return printable(value) if isinstance(value, str) else value
