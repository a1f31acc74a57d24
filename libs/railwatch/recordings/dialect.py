"""Finds a table's separator and decimal sign, and reads its cells."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from railwatch.errors import InputError

SPACE = " "
# In order of preference, where two read a table equally well.
_SEPARATORS = (";", "\t", ",", "|", SPACE)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
_COMMA_AND_SPACE = ", "
# Such as `0,001, -2,5`: a comma with no space after it stands between two digits.
_SPACED_ROW = re.compile(r"(-?\d+(,\d+)?([eE][-+]?\d+)?, +)+-?\d+(,\d+)?([eE][-+]?\d+)?")
_BLANKS_HANDICAP = 0.25
_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 100_000

_NO_VALUE = re.compile(
    r"|-+|[–—?]|na|n/a|null|none|#[\w/]+[!?]?|[+-]?(nan(\(\w*\))?|1[.,]#[a-z]+\d*)|н/д|не число",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_GROUPED = {
    sign: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(sign)}\d{{3}})+(?=$|[{decimal}])")
    for sign, decimal in ((",", "."), (".", ","), (" ", ".,"), ("'", ".,"))
}
_TYPOGRAPHY = str.maketrans("−\u00a0\u202f\u2009’０１２３４５６７８９．", "-   '0123456789.")
_STAMP = re.compile(
    r"(?P<date>\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./](\d\d?|[a-z]{3})[-./]\d{2,4})?[T ]*"
    r"((?P<first>\d{1,3}):(?P<second>\d\d)(:(?P<third>\d\d))?([.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class Dialect:
    """How a table writes its cells. A separator of one space stands for any run of blanks."""

    separator: str
    decimal: str = "."
    # The sign that parts thousands in a cell such as 1,234, if the table can have one.
    grouping: str | None = None

    def split(self, line: str) -> list[str]:
        """Return a line's cells, without their quotes and padding."""
        if self.separator == SPACE:
            if '"' not in line:
                return line.split()
            return [cell.strip('" ') for cell in re.findall(r'"[^"]*"|\S+', line)]
        if '"' not in line or self.separator == _COMMA_AND_SPACE:
            return [cell.strip() for cell in line.split(self.separator)]
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """Return a cell's value: NaN for an empty cell or a mark such as #N/A, None for text."""
        if self.grouping != "." and _PLAIN.fullmatch(cell):
            return float(cell)
        if _NO_VALUE.fullmatch(cell):
            return math.nan
        cell = cell.translate(_TYPOGRAPHY).lstrip("'")
        for sign, pattern in _GROUPED.items():
            if pattern.match(cell) and (sign == self.grouping or not _could_be_decimal(cell, sign)):
                cell = cell.replace(sign, "")
                break
        cell = cell.replace(",", ".")
        return float(cell) if _PLAIN.fullmatch(cell) else None


def clock_seconds(cell: str) -> float | None:
    """Return the time of day of a cell such as 10:15:00.125, with or without a date."""
    match = _STAMP.fullmatch(cell)
    if match is None or match["first"] is None:
        return None
    first, second = int(match["first"]), int(match["second"])
    fraction = float(f"0.{match['fraction'] or 0}")
    if match["third"] is None and not match["date"]:
        return first * 60 + second + fraction
    if match["half"]:
        first = first % 12 + (12 if match["half"].lower() == "pm" else 0)
    return first * 3600 + second * 60 + int(match["third"] or 0) + fraction


def is_stamp(cell: str) -> bool:
    """Tell whether a cell is a date, a time of day or both."""
    match = _STAMP.fullmatch(cell)
    return match is not None and bool(match["date"] or match["first"])


def detect_dialect(
    lines: Sequence[str], separator: str | None = None, decimal: str | None = None
) -> Dialect:
    """Choose the reading under which most of a table's first lines are numbers and dates."""
    sample = _sample(lines)
    if separator is not None:
        separator = _SEPARATOR_NAMES.get(separator, separator)
        if len(separator) != 1 or separator.isalnum() or separator in '"\r\n':
            raise InputError("--separator must be one sign, 'tab' or 'space'")
    else:
        separator = _find_separator(sample, decimal)
    rows = [Dialect(separator).split(line) for line in sample]
    if decimal is not None:
        return Dialect(separator, decimal, "," if decimal == "." else ".")
    return _find_decimal(separator, rows)


def _sample(lines: Sequence[str]) -> list[str]:
    """Take the first lines, and more from all over, since a signal may begin with plain zeros."""
    filled = [line for line in lines if line.strip()]
    count = min(_SAMPLE_LINES, _SAMPLE_CHARACTERS * len(filled) // (sum(map(len, filled)) + 1) + 4)
    head, rest = filled[: count // 4], filled[count // 4 :]
    return head + rest[:: len(rest) // count + 1]


def _could_be_decimal(cell: str, sign: str) -> bool:
    return sign in ".," and cell.count(".") + cell.count(",") == 1


def _find_separator(lines: Sequence[str], decimal: str | None) -> str:
    spaced = [line for line in lines if _SPACED_ROW.fullmatch(line.strip())]
    if 2 * len(spaced) > len(lines) and any(re.search(r",\d", line) for line in spaced):
        return _COMMA_AND_SPACE
    text = "".join(lines)
    shares = {
        sign: _share_read(Dialect(sign), lines)
        for sign in _SEPARATORS
        if sign in text or sign == SPACE
    }
    # Blanks also occur inside names and numbers, where they part nothing.
    if any(shares.get(sign, 0) >= max(0.5, shares[SPACE] - _BLANKS_HANDICAP) for sign in ";\t|"):
        del shares[SPACE]
    best = max(shares, key=shares.__getitem__)
    rows = [cells for line in lines if all(map(_is_value, cells := Dialect(best).split(line)))]
    if 2 * sum(len(cells) > 1 for cells in rows) <= len(rows) > 0 and best != ",":
        # One column, in which a space may group digits.
        return ";"
    if best == "," and _commas_are_decimal(lines, decimal):
        return ";"
    return best


def _is_value(cell: str) -> bool:
    return Dialect(SPACE).number(cell) is not None or is_stamp(cell)


def _share_read(dialect: Dialect, lines: Sequence[str]) -> float:
    """Return the mean share of a line's digits that lie in cells that can be read."""
    total = 0.0
    for line in lines:
        read = "".join(cell for cell in dialect.split(line) if _is_value(cell))
        total += sum(map(str.isdigit, read)) / (sum(map(str.isdigit, line)) or 1)
    # Titles must not decide between two separators that both read every row.
    return round(total / max(1, len(lines)), 1)


def _commas_are_decimal(lines: Sequence[str], decimal: str | None) -> bool:
    """Tell one column of 0,125 from the two columns 0 and 125."""
    rows = [line.strip() for line in lines if all(map(_is_value, Dialect(",").split(line)))]
    parts = [row.split(",") for row in rows if "," in row.strip(",")]
    if not parts:
        return bool(rows) and not any("," in row for row in rows)
    if decimal == "." or not all(re.fullmatch(r"[-+\d,eE]+", row) for row in rows):
        return False
    padded = any(re.match(r"0\d|-0$", part) for cells in parts for part in cells)
    if any(len(cells) > 2 for cells in parts):
        if padded and any(re.match(r"0\d", cells[1]) for cells in parts):
            raise InputError(
                "commas seem to part both the columns and the decimals; save the table with "
                "semicolons, or give --separator , if every cell is a whole number"
            )
        return False
    if any(Dialect(";").number(row) is None for row in rows):
        return False
    if decimal == "," or padded or len(parts) < len(rows):
        return True
    return _settle_pairs(lines, rows)


def _settle_pairs(lines: Sequence[str], rows: Sequence[str]) -> bool:
    titles = [line for line in lines if line.strip() not in rows]
    firsts = [float(row.split(",")[0] or 0) for row in rows if "e" not in row.lower()]
    if titles and "," not in titles[-1]:
        return True
    if all(a < b for a, b in pairwise(firsts)) or (titles and re.search(r",\S", titles[-1])):
        return False
    raise InputError(
        f"{rows[0]!r} may be one number or two columns; "
        "give --decimal , for one number or --separator , for two columns"
    )


def _find_decimal(separator: str, rows: Sequence[Sequence[str]]) -> Dialect:
    plain = Dialect(separator)
    rows = [row for row in rows if row and (_is_value(row[0]) or _is_value(row[-1]))]
    cells = [
        (column, cell)
        for row in rows
        for column, cell in enumerate(row)
        if any(map(str.isdigit, cell)) and plain.number(cell) is not None
    ]
    # A cell such as 0,5 or 1.234,5 proves its decimal sign; 1,234 proves nothing.
    proofs = {".": 0, ",": 0}
    doubtful = []
    for column, cell in cells:
        if signs := re.findall("[.,]", cell):
            if not _GROUPED[signs[-1]].fullmatch(cell):
                proofs[signs[-1]] += 1
            else:
                doubtful.append((column, cell, signs[-1]))
    if any(proofs.values()):
        decimal, other = (",", ".") if proofs[","] > proofs["."] else (".", ",")
        return Dialect(separator, decimal, None if proofs[other] else other)
    if not doubtful:
        return plain
    column, cell, sign = doubtful[0]
    if any(place == column and re.fullmatch(r"-?\d{3}", text) for place, text in cells):
        raise InputError(
            f"in {cell!r} the {sign!r} may mark decimals or thousands; give --decimal . or ,"
        )
    return Dialect(separator, sign)
