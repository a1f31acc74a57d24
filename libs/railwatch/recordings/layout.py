"""Finds where a table's rows begin and which of its columns hold values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from railwatch.errors import InputError
from railwatch.recordings.dialect import SPACE, Dialect, clock_seconds, is_stamp
from railwatch.recordings.recording import MAX_CHANNELS

COMMENT_SIGNS = ("# ", "//", "%", "##")
_SAMPLE_ROWS = 1500
_SAMPLE_CELLS = 30_000
# This many rows of the table's usual shape mark its beginning.
_RUN_ROWS = 3
_LABEL_ROWS = 3
# Tektronix writes its notes beside the first rows.
_SIDE_NOTE_ROWS = 20
_FIGURE, _UNIT = r"[-+]?\d[\d.,e+-]*", r"(m|u|µ|μ|n|k|м|мк|к)?[svaвас]"
# Split at its blanks, `1 mV,2 mV` leaves a unit in front of the next figure.
_WITH_UNIT = re.compile(rf"{_FIGURE}\s?{_UNIT}|{_UNIT}[,;]{_FIGURE}", re.IGNORECASE)
# A column of notes, such as an input's range, takes fewer values than this.
_MIN_SIGNAL_VALUES = 20


class Cell(Enum):
    """What a cell holds."""

    EMPTY = auto()
    NUMBER = auto()
    CLOCK = auto()
    TEXT = auto()


_VALUES = (Cell.NUMBER, Cell.CLOCK)


@dataclass(frozen=True)
class Column:
    """A column that holds values, or may further down."""

    # Its place among the cells, from 0.
    place: int
    kind: Cell = Cell.NUMBER
    # Its name, then its unit, as far as the rows above give them.
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """The shape of a table."""

    dialect: Dialect
    # The number of lines above the first row.
    first_line: int
    # The number of cells in a row.
    width: int
    columns: tuple[Column, ...]
    notes: tuple[str, ...] = ()
    first_row: tuple[str, ...] = ()


def find_layout(lines: Sequence[str], dialect: Dialect) -> Layout:
    """Work out a table's shape from its first lines."""
    numbers, rows = _filled_rows(lines, dialect)
    kinds = [[_kind(cell, dialect) for cell in row] for row in rows]
    shapes = [tuple(i for i, kind in enumerate(row) if kind in _VALUES) for row in kinds]
    counts = Counter(shape for shape in reversed(shapes) if shape)
    if not counts:
        _refuse_units([row[0] for row in rows], 0)
        raise InputError(
            "found no rows of numbers; if this is a table, check --separator and --encoding"
        )
    shape = counts.most_common(1)[0][0]
    usual = [index for index, found in enumerate(shapes) if found == shape]
    width = Counter(len(rows[index]) for index in usual).most_common(1)[0][0]
    if width > MAX_CHANNELS:
        raise InputError(f"the table has {width} columns; the limit is {MAX_CHANNELS}")
    start = _first_row(usual, kinds, shape)
    above = [lines[number] for number in numbers[:start]]
    labels = _label_rows(above[-_LABEL_ROWS:], dialect, width, shape)
    columns = []
    for place in range(width):
        seen = Counter(row[place] for row in kinds[start:] if place < len(row))
        _refuse_units([row[place] for row in rows[start:] if place < len(row)], place)
        # To drop a channel whose cells are often spoilt would renumber those after it.
        if place in shape or not seen[Cell.TEXT] or seen[Cell.NUMBER] > _SIDE_NOTE_ROWS:
            kind = max((Cell.EMPTY, *_VALUES), key=lambda k: 0 if k is Cell.EMPTY else seen[k])
            own = (row[place] for row in labels if place < len(row) and row[place])
            columns.append(Column(place, kind, tuple(own)))
    beside = [
        lines[numbers[index]]
        for index in range(start, min(len(rows), start + _SIDE_NOTE_ROWS))
        if kinds[index][0] is Cell.TEXT
    ]
    return Layout(
        dialect, numbers[start], width, tuple(columns), (*above, *beside), (*rows[start],)
    )


def _filled_rows(lines: Sequence[str], dialect: Dialect) -> tuple[list[int], list[list[str]]]:
    numbers, rows, cells = [], [], 0
    for number, line in enumerate(lines):
        if any(row := dialect.split(line)):
            numbers.append(number)
            rows.append([line] if line.lstrip().startswith(COMMENT_SIGNS) else row)
            cells += len(row)
        if len(rows) >= _SAMPLE_ROWS or cells > _SAMPLE_CELLS:
            break
    return numbers, rows


def _refuse_units(cells: Sequence[str], place: int) -> None:
    with_unit = [cell for cell in dict.fromkeys(cells) if _WITH_UNIT.fullmatch(cell)]
    if len(with_unit) >= _MIN_SIGNAL_VALUES:
        raise InputError(
            f"column {place + 1} has a unit in its cells, as in {with_unit[0]!r}; "
            "save it as plain numbers, with the unit in the header"
        )


def _kind(cell: str, dialect: Dialect) -> Cell:
    if not cell:
        return Cell.EMPTY
    if dialect.number(cell) is not None:
        return Cell.NUMBER
    return Cell.TEXT if clock_seconds(cell) is None else Cell.CLOCK


def _first_row(usual: Sequence[int], kinds: Sequence[Sequence[Cell]], shape: Sequence[int]) -> int:
    """Find a run of usual rows, then take in the damaged rows just above it."""
    runs = zip(usual, usual[_RUN_ROWS - 1 :], strict=False)
    start = next((first for first, last in runs if last - first == _RUN_ROWS - 1), usual[0])
    model = kinds[start]
    while start:
        row = kinds[start - 1]
        if len(row) <= shape[-1]:
            break
        values = [row[place] for place in shape]
        if values[0] is not model[shape[0]] and (Cell.TEXT in values or Cell.NUMBER not in values):
            break
        start -= 1
    return start


def _label_rows(
    lines: Sequence[str], dialect: Dialect, width: int, shape: Sequence[int]
) -> list[list[str]]:
    """Return the rows of names and units, leaving out titles and notes."""
    rows = []
    for line in lines:
        cells = _split_labels(line.lstrip("#%/ ") if len(line) > 1 else line, dialect, width)
        named = [cells[place] for place in shape if place < len(cells)]
        if any(is_stamp(cell) or re.fullmatch(r"[-+.,\de]*\d", cell.lower()) for cell in named):
            continue
        if len(named) == len(shape):
            rows.append(cells)
        elif cells:
            # The names cannot be matched to the columns, but the first is still the first.
            rows.append(cells[:1])
    return rows


def _split_labels(line: str, dialect: Dialect, width: int) -> list[str]:
    """Split a row of names, in which a separator may also stand before a unit: `Time, ms`."""
    cells = dialect.split(line)
    if len(cells) <= width:
        return cells
    if dialect.separator == SPACE:
        patterns = [r"\s{2,}|\t", r"(?<![,\s])\s+(?![\s(\[\d])"]
    else:
        patterns = [rf"{re.escape(dialect.separator)}(?! )"]
    for pattern in patterns:
        if len(parts := re.split(pattern, line.strip())) == width:
            return [part.strip('" ') for part in parts]
    if len(cells) == 2 * width:
        return [f"{name} {unit}" for name, unit in zip(cells[::2], cells[1::2], strict=True)]
    return [" ".join(cells[:2])] if dialect.separator == SPACE else cells
