"""Reads a log of measured levels, however a spreadsheet saved it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.recordings.dialect import Dialect
from railwatch.recordings.level_times import DateOrder, TimeUnit, read_times
from railwatch.recordings.text import decode_text, detect_encoding

MAX_LOG_BYTES = 512 << 20

_COLUMNS = ("time", "section", "level_v")
_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_LINES = 100
_MAX_UNREADABLE_SHARE = 0.05
_VOLTS = re.compile(r"(?<=\d)\s*[VВ]$", re.IGNORECASE)


@dataclass(frozen=True)
class LevelLog:
    """One entry for each reading, in the file's order."""

    times_s: Float64s
    sections: list[str]
    levels_v: Float64s
    warnings: list[str]


def read_log(
    path: Path,
    date_order: DateOrder | None = None,
    time_unit: TimeUnit | None = None,
    encoding: str | None = None,
) -> LevelLog:
    """Read the columns time, section and level_v, in any order and among any others."""
    try:
        if path.stat().st_size > MAX_LOG_BYTES:
            raise InputError(
                f"larger than the limit of {MAX_LOG_BYTES >> 20} MiB; split it by line"
            )
        data = path.read_bytes()
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError("this is a workbook; save its sheet as CSV")
        log = _parse(list(_rows(decode_text(data, encoding))), date_order, time_unit)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error
    guessed = encoding is None and detect_encoding(data) == "cp1251"
    if guessed and not all(map(_is_plain_cyrillic, set(log.sections))):
        log.warnings.append("The names were read as Windows-1251; if wrong, give --encoding.")
    return log


def _is_plain_cyrillic(name: str) -> bool:
    """Text in another code page turns into rare letters and signs, or into a mix of alphabets."""
    usual = re.fullmatch(r"[ -~А-яЁёЄєІіЇїҐґ№«»–—]*", name)
    return bool(usual) and not re.search(r"[a-z][А-я]|[А-я][a-z]", name)


def _rows(text: str) -> Iterator[tuple[int, str, str, str]]:
    """Yield each row's line number, time, section and level."""
    separator, header_line, header = _find_header(text)
    places = [header.index(name) for name in _COLUMNS]
    body = text.split("\n", header_line)[header_line:]
    reader = csv.reader(io.StringIO("".join(body)), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if not any(cells) or cells[0].startswith("# ") or _names(cells) == header:
            continue
        line = header_line + reader.line_num
        if any(cells[len(header) :]):
            raise InputError(
                f"line {line} has more cells than the header; if {separator!r} also stands "
                "inside cells, save the log with semicolons between the columns"
            )
        time, section, level = (cells[place] if place < len(cells) else "" for place in places)
        yield line, time, unicodedata.normalize("NFC", section).replace("\xa0", " "), level


def _names(cells: list[str]) -> list[str]:
    """Read "Level (V)" and " level v" as level_v."""
    return ["_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells]


def _find_header(text: str) -> tuple[str, int, list[str]]:
    lines = text.split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES]
    closest: list[str] = []
    for number, line in enumerate(lines, start=1):
        for separator in _SEPARATORS:
            names = _names(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
            found = [name for name in _COLUMNS if name in names]
            if len(found) == len(_COLUMNS):
                if doubled := [name for name in _COLUMNS if names.count(name) > 1]:
                    raise InputError(f"line {number} names the column {doubled[0]} twice")
                return separator, number, names
            closest = max(closest, found, key=len)
    missing = ", ".join(name for name in _COLUMNS if name not in closest)
    raise InputError(
        f"expected a header with the columns {', '.join(_COLUMNS)}; found no {missing}"
    )


def _parse(
    rows: list[tuple[int, str, str, str]], date_order: DateOrder | None, time_unit: TimeUnit | None
) -> LevelLog:
    if not rows:
        raise InputError("there are no readings below the header")
    lines, times, sections, levels = zip(*rows, strict=True)
    times_s = read_times(times, date_order, time_unit)
    numbers = {cell: Dialect(";").number(_VOLTS.sub("", cell)) for cell in set(levels)}
    kept, blank, unreadable = [], [], []
    for row, (time_s, section, level) in enumerate(zip(times_s, sections, levels, strict=True)):
        number = numbers[level]
        if number is not None and math.isnan(number):
            blank.append(f"line {lines[row]} has no level")
        elif number is None or not 0 <= number < math.inf:
            unreadable.append(f"line {lines[row]}: expected a level in volts, found {level!r:.60}")
        elif math.isnan(time_s):
            unreadable.append(f"line {lines[row]}: expected a time, found {times[row]!r:.60}")
        elif not section:
            unreadable.append(f"line {lines[row]} names no section")
        else:
            kept.append(row)
    if not kept or len(unreadable) > 1 + _MAX_UNREADABLE_SHARE * len(rows):
        faults = unreadable or blank
        raise InputError(f"{faults[0]} ({len(faults)} of {len(rows)} rows cannot be read)")
    return LevelLog(
        times_s[kept],
        [sections[row] for row in kept],
        np.array([numbers[levels[row]] for row in kept]),
        [f"{len(each)} row(s) left out; {each[0]}." for each in (unreadable, blank) if each],
    )
