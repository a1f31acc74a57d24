"""Reads a log of measured levels, however a spreadsheet saved it."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from railwatch.arrays import Float64s, Indices, Mask
from railwatch.errors import InputError
from railwatch.names import difference, look_alikes
from railwatch.recordings.dialect import Dialect
from railwatch.recordings.level_times import DateOrder, TimeUnit, read_times
from railwatch.recordings.log_columns import Role, find_columns, heading_unit, role_of
from railwatch.recordings.sheets import MAX_SHEET_BYTES, Sheet, read_sheet
from railwatch.recordings.text import detect_encoding
from railwatch.recordings.units import stated_unit

MAX_LOG_BYTES = MAX_SHEET_BYTES

_MAX_UNREADABLE_SHARE = 0.05
_MOST_NAMED = 10
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_]+)")
# A norm such as `≥ 0,4` or `0,4–1,2` begins with its lower limit.
_LOWER_END = re.compile(r"[≥>=\s]*(\d[\d.,]*)\s*(?:[-–—…÷]|\.\.+)?\s*[\d.,]*\s*([^\W\d_]*)")


@dataclass(frozen=True)
class LevelLog:
    """One entry for each reading, in the file's order."""

    times_s: Float64s
    sections: list[str]
    levels_v: Float64s
    # The row's number in the file.
    lines: Indices
    warnings: list[str]
    # The latest lower limit of each section that the log gives one for.
    limits_v: Mapping[str, float] = field(default_factory=dict)

    def without(self, doubted: Mask, why: str) -> "LevelLog":
        """Leave rows out, and name them."""
        if not doubted.any():
            return self
        kept = np.flatnonzero(~doubted)
        return replace(
            self,
            times_s=self.times_s[kept],
            sections=[self.sections[row] for row in kept],
            levels_v=self.levels_v[kept],
            lines=self.lines[kept],
            warnings=[*self.warnings, f"Left out, {why}: {self.named(doubted)}."],
        )

    def named(self, rows: Mask) -> str:
        """Name rows for people."""
        found = np.flatnonzero(rows)
        shown = [
            f"line {self.lines[row]} ({self.sections[row]}, {self.levels_v[row]:g} V)"
            for row in found[:_MOST_NAMED]
        ]
        return ", ".join(shown) + (f" and {more} more" if (more := len(found) - len(shown)) else "")


def read_log(
    path: Path,
    date_order: DateOrder | None = None,
    time_unit: TimeUnit | None = None,
    encoding: str | None = None,
    columns: Mapping[Role, str] | None = None,
) -> LevelLog:
    """Read the times, sections, levels and any limits from CSV or XLSX, among any other columns."""
    given = columns or {}

    def known(cells: list[str]) -> int:
        return len({role_of(cell, given) for cell in cells} - {None})

    try:
        sheet = read_sheet(path, known, encoding)
        places = find_columns(sheet.header, sheet.header_row, given)
        log = _one_spelling(_parse(sheet, places, date_order, time_unit))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if encoding is None and not all(map(_is_plain_cyrillic, set(log.sections))):
        data = path.read_bytes()
        if not data.startswith(b"PK") and detect_encoding(data) == "cp1251":
            log.warnings.append("The names were read as Windows-1251; if wrong, give --encoding.")
    return log


def _is_plain_cyrillic(name: str) -> bool:
    """Text in another code page turns into rare letters and signs, or into a mix of alphabets."""
    usual = re.fullmatch(r"[ -~А-яЁёЄєІіЇїҐґ№«»–—]*", name)
    return bool(usual) and not re.search(r"[a-z][А-я]|[А-я][a-z]", name)


def _volts(cell: str, factor: float) -> float | None:
    """Return a cell's volts: by its own unit, or else by the heading's. NaN if it is empty."""
    if (match := _WITH_UNIT.fullmatch(cell)) and (unit := stated_unit(match[2])):
        cell, factor = match[1], unit.factor
    number = Dialect(";").number(cell)
    return None if number is None else number * factor


def _parse(
    sheet: Sheet, places: Mapping[Role, int], order: DateOrder | None, unit: TimeUnit | None
) -> LevelLog:
    if not sheet.rows:
        raise InputError("there are no readings below the header")
    lines = [line for line, _ in sheet.rows]
    cells = {role: [row[place] for _, row in sheet.rows] for role, place in places.items()}
    units = {role: heading_unit(sheet.header[place]) for role, place in places.items()}
    factors = {role: unit.factor for role, unit in units.items() if unit}
    times = _joined(cells.get("date"), cells.get("time"))
    sections, levels = cells["section"], cells["level"]
    times_s = read_times(times, order, unit)
    numbers = {cell: _volts(cell, factors.get("level", 1.0)) for cell in set(levels)}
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
    if not kept or len(unreadable) > 1 + _MAX_UNREADABLE_SHARE * len(lines):
        faults = unreadable or blank
        raise InputError(f"{faults[0]} ({len(faults)} of {len(lines)} rows cannot be read)")
    warnings = [f"{len(each)} row(s) left out; {each[0]}." for each in (unreadable, blank) if each]
    limits: dict[str, list[tuple[int, str]]] = {}
    for row in sorted(kept, key=times_s.__getitem__) if "limit" in cells else ():
        if cells["limit"][row]:
            limits.setdefault(sections[row], []).append((lines[row], cells["limit"][row]))
    factor = factors.get("limit", factors.get("level", 1.0))
    return LevelLog(
        times_s[kept],
        [sections[row] for row in kept],
        np.array([numbers[levels[row]] for row in kept]),
        np.array(lines)[kept],
        warnings,
        {name: _limit_v(name, stated, factor, warnings) for name, stated in limits.items()},
    )


def _joined(dates: Sequence[str] | None, times: Sequence[str] | None) -> Sequence[str]:
    if dates is None or times is None:
        return dates or times or []
    # A time column may hold the date as well.
    return [
        time if re.match(r"\d+[-./]\d+[-./]|\d{5}", time) else f"{date} {time}".strip()
        for date, time in zip(dates, times, strict=True)
    ]


def _limit_v(
    section: str, stated: Sequence[tuple[int, str]], factor: float, warnings: list[str]
) -> float:
    """Return the middle one of a section's last three limits, so that one slip does not count."""
    limits_v = []
    for line, cell in stated[-3:]:
        match = _LOWER_END.fullmatch(cell)
        limit_v = _volts(match[1] + match[2], factor) if match else None
        if limit_v is None or not limit_v > 0:
            raise InputError(f"line {line}: expected a lower limit in volts, found {cell!r:.60}")
        limits_v.append(limit_v)
    chosen_v = sorted(limits_v)[len(limits_v) // 2]
    if len(set(limits_v)) > 1:
        lines = ", ".join(str(line) for line, _ in stated[-3:])
        warnings.append(
            f"The limits of {section} on lines {lines} differ; {chosen_v:g} V was used."
        )
    return chosen_v


def _one_spelling(log: LevelLog) -> LevelLog:
    """Join sections whose names look alike, unless both were measured at one time."""
    counts, renamed, warnings = Counter(log.sections), {}, [*log.warnings]
    for group in look_alikes(counts):
        usual = max(group, key=counts.__getitem__)
        names = np.array(log.sections)
        for other in (name for name in group if name != usual):
            rows, what = names == other, f"{other!r} has {difference(other, usual)}"
            if np.isin(log.times_s[rows], log.times_s[names == usual]).mean() > 0.5:
                warnings.append(f"{what}, but was measured beside {usual!r} and is kept apart.")
            else:
                renamed[other] = usual
                warnings.append(f"{what}, and was read as {usual!r}: {log.named(rows)}.")
    limits_v = {renamed.get(name, name): limit_v for name, limit_v in log.limits_v.items()}
    sections = [renamed.get(name, name) for name in log.sections] if renamed else log.sections
    return replace(log, sections=sections, limits_v=limits_v, warnings=warnings)
