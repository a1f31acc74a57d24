"""Reads a table's rows as numbers, a piece at a time."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from railwatch.arrays import Float64s
from railwatch.recordings.dialect import SPACE, clock_seconds
from railwatch.recordings.layout import COMMENT_SIGNS, Cell, Layout

_DAY_S = 86400.0
_MODEL_ROWS = 20


class RowReader:
    """One pass over a table. Afterwards it tells what it could not read."""

    def __init__(self, layout: Layout, time_index: int | None = None) -> None:
        self._layout = layout
        self._time_index = time_index
        self._notes = {note.strip() for note in layout.notes}
        self._last_clock_s = math.nan
        self.cut_off = False
        self.unread_lines = 0
        self.first_unread = ""

    def read(self, pieces: Iterable[list[str]]) -> Iterator[Float64s]:
        """Turn what `read_lines` yields into arrays shaped (rows, columns)."""
        line_number = 0
        held: list[str] = []
        recent: list[str] = []
        for piece in pieces:
            yield from self._parse(held, line_number - len(held))
            recent = held[-_MODEL_ROWS:] or recent
            held = piece[max(0, self._layout.first_line - line_number) :]
            line_number += len(piece)
        if held and any(self._layout.dialect.split(held[0])):
            self.cut_off = self._is_cut(held[0], recent)
            if not self.cut_off:
                yield from self._parse(held, line_number - 1)

    def warnings(self) -> list[str]:
        """Describe the lines that held something other than numbers."""
        if not self.unread_lines:
            return []
        return [
            f"{self.unread_lines} line(s) could not be read in full, first {self.first_unread}."
        ]

    def _parse(self, lines: Sequence[str], lines_above: int) -> Iterator[Float64s]:
        values = self._parse_regular([line for line in lines if line])
        if values is None:
            rows = (self._parse_row(line, n) for n, line in enumerate(lines, lines_above + 1))
            values = np.array([row for row in rows if row is not None], dtype=np.float64)
        if len(values):
            self._pass_midnight(values)
            yield values

    def _parse_regular(self, lines: list[str]) -> Float64s | None:
        """Read at C speed, if every row is whole and plain."""
        dialect, width, columns = self._layout.dialect, self._layout.width, self._layout.columns
        if len(dialect.separator) > 1:
            return None
        text = "\n".join(lines)
        blank_parted = dialect.separator == SPACE
        cells = len(text.split()) if blank_parted else text.count(dialect.separator) + len(lines)
        if not lines or cells != width * len(lines) or "_" in text:
            return None
        if dialect.decimal == "," != dialect.separator:
            if dialect.grouping and dialect.grouping in text:
                return None
            lines = text.replace(",", ".").split("\n")
        filled = [index for index, column in enumerate(columns) if column.kind is not Cell.EMPTY]
        converters: dict[int | str, Callable[[str], float]] = {
            column.place: _require_empty if column.kind is Cell.EMPTY else _require_clock
            for column in columns
            if column.kind is not Cell.NUMBER
        }
        with suppress(ValueError):
            if filled:
                return np.loadtxt(
                    lines,
                    delimiter=None if blank_parted else dialect.separator,
                    usecols=[column.place for column in columns],
                    converters=converters,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        return None

    def _parse_row(self, line: str, line_number: int) -> list[float] | None:
        """Return a row's values with NaN for those that it lacks, or None if it is no row."""
        layout = self._layout
        cells = layout.dialect.split(line)
        if not any(cells) or line.lstrip().startswith(COMMENT_SIGNS):
            return None
        values = self._values(cells)
        misaligned = any(
            layout.dialect.number(cell) is not None for cell in cells[layout.width :] if cell
        ) or (layout.dialect.separator == SPACE and len(cells) < layout.width)
        if self._is_footer(cells, values):
            return None
        if not misaligned and None not in values:
            return [value for value in values if value is not None]
        if line.strip() in self._notes and None in values:
            return None
        self.unread_lines += 1
        self.first_unread = self.first_unread or f"line {line_number}: {line.strip()[:40]!r}"
        if self._time_index is not None:
            if values[self._time_index] is None:
                return None
        elif len(cells) != layout.width and all(map(_lacks_number, values)):
            return None
        return [
            math.nan if value is None or (misaligned and index != self._time_index) else value
            for index, value in enumerate(values)
        ]

    def _is_footer(self, cells: Sequence[str], values: Sequence[float | None]) -> bool:
        """A row such as `Mean,,0.25` has words to the left of the time, and no time."""
        if self._time_index is None or not _lacks_number(values[self._time_index]):
            return False
        before = cells[: self._layout.columns[self._time_index].place]
        return any(self._layout.dialect.number(cell) is None for cell in before)

    def _values(self, cells: Sequence[str]) -> list[float | None]:
        values = []
        for column in self._layout.columns:
            cell = cells[column.place] if column.place < len(cells) else ""
            is_clock = column.kind is Cell.CLOCK and cell
            values.append(clock_seconds(cell) if is_clock else self._layout.dialect.number(cell))
        return values

    def _is_cut(self, line: str, above: Sequence[str]) -> bool:
        """Tell whether a last line with no line end is only the beginning of a row."""
        split = self._layout.dialect.split
        last = max(c.place for c in self._layout.columns if c.kind is not Cell.EMPTY)
        cells = split(line)
        if re.match(r"\W*[^\W\d]{2}", line) and all(map(_lacks_number, self._values(cells))):
            return False
        if len(cells) <= last or not cells[last] or line.count('"') % 2:
            return True
        if len(cells) > last + 1:
            return False
        # A value that lost its end shows only where all the others are written alike.
        forms = {_form(row[last]) for row in map(split, above) if len(row) > last}
        alike = len(forms) == 1 and len(above) == _MODEL_ROWS
        return cells[last][-1] in "+-eE" or (alike and len(_form(cells[last])) < len(forms.pop()))

    def _pass_midnight(self, values: Float64s) -> None:
        index = self._time_index
        if index is None or self._layout.columns[index].kind is not Cell.CLOCK:
            return
        known = ~np.isnan(values[:, index])
        if known.any():
            clock_s = values[known, index]
            previous_s = clock_s[0] if math.isnan(self._last_clock_s) else self._last_clock_s
            days = np.cumsum(np.round(np.diff(clock_s, prepend=previous_s) / _DAY_S))
            values[known, index] = clock_s = clock_s - days * _DAY_S
            self._last_clock_s = float(clock_s[-1])


def _form(cell: str) -> str:
    """Return how a number is written after its whole part: `.000e00` for -12.345e-07."""
    return re.sub(r"\d", "0", re.sub("[+-]", "", cell.lstrip("+-0123456789")))


def _lacks_number(value: float | None) -> bool:
    return value is None or math.isnan(value)


def _require_empty(cell: str) -> float:
    if cell.strip():
        raise ValueError(cell)
    return math.nan


def _require_clock(cell: str) -> float:
    seconds = clock_seconds(cell.strip())
    if seconds is None:
        raise ValueError(cell)
    return seconds
