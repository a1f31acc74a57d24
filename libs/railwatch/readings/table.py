"""Reads a logger's table: a row for each reading, at uneven times."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.readings.hold import HELD_RATE_HZ, Hold
from railwatch.recordings.dialect import Dialect
from railwatch.recordings.formats import open_recording
from railwatch.recordings.level_log import MAX_LOG_BYTES
from railwatch.recordings.level_times import read_times
from railwatch.recordings.recording import TIME_UNITS_S, Block, ReadOptions, Recording
from railwatch.recordings.sheets import column_name
from railwatch.recordings.text import decode_text, read_head

# The columns that may hold a row's value, and what one unit of each is.
_VALUE_COLUMNS = {"level_v": 1.0, "level_a": 1.0, "level_mv": 1e-3, "level_ma": 1e-3}
_VALUE_COLUMNS |= {"level": 1.0, "value": 1.0, "state": 1.0}
_STATES = dict.fromkeys(("true", "on", "up", "closed"), 1.0)
_STATES |= dict.fromkeys(("false", "off", "down", "open"), 0.0)
_SEPARATORS = {"tab": "\t", "space": " "}
_MAX_UNREADABLE_SHARE = 0.05
# The last reading holds for as long as the one before it did, within these bounds.
_LAST_HOLDS_S = 1.0, 10.0
# Earlier times count from the start of a log, and not from 1970.
_FIRST_DATE_S = 1e8
_BLOCK_S = 3600.0
_NUMBERS = Dialect(";")
_UNIT = re.compile(r"(?<=\d)\s*[VВAА]$", re.IGNORECASE)


class Series(NamedTuple):
    """One channel's readings in the order of time. A value that could not be read is NaN."""

    times_s: Float64s
    values: Float64s


@dataclass(frozen=True)
class Readings:
    """A table's readings by section and channel. A column that the table lacks gives ""."""

    series: Mapping[tuple[str, str], Series]
    start_s: float
    end_s: float
    unreadable_rows: int
    warnings: tuple[str, ...]

    @property
    def is_dated(self) -> bool:
        """Whether its times are Unix time."""
        return self.start_s >= _FIRST_DATE_S


class _Header(NamedTuple):
    line: int
    separator: str
    names: list[str]


def reading_value(text: str) -> float | None:
    """Return a number, 1 or 0 for a state such as `up`, NaN for no value, and None for the rest."""
    return _STATES.get(text.lower(), _NUMBERS.number(_UNIT.sub("", text)))


def reading_time(text: str) -> float:
    """Return one reading's Unix time, or NaN."""
    try:
        return float(read_times([text], None, None)[0])
    except InputError:
        return math.nan


def holds_readings(path: Path, options: ReadOptions, *more_columns: str) -> bool:
    """Return whether a file starts like a table of readings that has these columns too."""
    try:
        header = _find_header(read_head(path, options.encoding), options)
    except (InputError, OSError):
        return False
    return header is not None and set(more_columns) <= set(header.names)


def read_readings(path: Path, options: ReadOptions) -> Readings:
    """Read the columns `time`, a value, and any `section` and `channel`, or raise InputError."""
    try:
        if path.stat().st_size > MAX_LOG_BYTES:
            raise InputError(f"larger than the limit of {MAX_LOG_BYTES >> 20} MiB; split it")
        if (data := path.read_bytes()).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError("this is a workbook; save its sheet as CSV")
        return _parse(decode_text(data, options.encoding), options)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def open_readings(
    path: Path | str,
    options: ReadOptions | None = None,
    section: str | None = None,
    heartbeat_s: float | None = None,
) -> Recording:
    """Open one channel of a table as held samples. `section` may be `SECTION/CHANNEL`.

    Any other file is opened as a recording.
    """
    path, options = Path(path), options or ReadOptions()
    if section is None and not (path.is_file() and holds_readings(path, options)):
        return open_recording(path, options)
    readings = read_readings(path, options)
    labels = {"/".join(filter(None, key)): key for key in readings.series}
    chosen = [label for label, key in labels.items() if section in (None, label, key[0])]
    if len(chosen) != 1:
        known = ", ".join(list(labels)[:20]) + (", …" if len(labels) > 20 else "")
        raise InputError(f"{path}: choose one of its channels with --section: {known}")
    times_s, values = readings.series[labels[chosen[0]]]

    def blocks() -> Iterator[Block]:
        hold = Hold(times_s[0], heartbeat_s)
        hold.add(times_s, values)
        while hold.due_s < readings.end_s - 1 / HELD_RATE_HZ:
            yield from hold.take(min(hold.due_s + _BLOCK_S, readings.end_s))

    held = sum(block.samples.shape[1] for block in blocks())
    missing = max(0, round((readings.end_s - times_s[0]) * HELD_RATE_HZ) - held)
    return Recording(
        path,
        "readings",
        HELD_RATE_HZ,
        1,
        held,
        blocks,
        missing,
        names=(chosen[0] or "Readings",),
        start_s=float(times_s[0]) if readings.is_dated else None,
        warnings=readings.warnings,
    )


def _column_names(cells: list[str]) -> list[str]:
    """Read "Level (V)" as level_v, and the usual names of the time as time."""
    names = map(column_name, cells)
    return ["time" if name in ("time_s", "timestamp", "datetime") else name for name in names]


def _find_header(lines: list[str], options: ReadOptions) -> _Header | None:
    given = options.separator
    for number, line in enumerate(lines[:100], start=1):
        for separator in _SEPARATORS.get(given, given)[:1] if given else ",;\t| ":
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            names = _column_names(cells)
            if "time" in names and _VALUE_COLUMNS.keys() & set(names):
                return _Header(number, separator, names)
    return None


def _rows(text: str, header: _Header) -> Iterator[tuple[int, str, tuple[str, str], str, float]]:
    """Yield each row's line number, time, place, value and that value's unit."""
    names = header.names
    for name in ("time", "section", "channel", *_VALUE_COLUMNS):
        if names.count(name) > 1:
            raise InputError(f"line {header.line} names the column {name} twice")
    columns = [(names.index(name), unit) for name, unit in _VALUE_COLUMNS.items() if name in names]
    # A column that the table lacks reads the empty cell that is added to each row.
    date, time, section, channel = (
        names.index(name) if name in names else len(names)
        for name in ("date", "time", "section", "channel")
    )
    body = io.StringIO("".join(text.split("\n", header.line)[header.line :]))
    reader = csv.reader(body, delimiter=header.separator, skipinitialspace=True)
    places: dict[tuple[str, str], tuple[str, str]] = {}
    for row in reader:
        cells, line = [cell.strip() for cell in row], header.line + reader.line_num
        if any(cells[len(names) :]):
            raise InputError(
                f"line {line} has more cells than the header; if {header.separator!r} also "
                "stands inside cells, save the table with semicolons between the columns"
            )
        cells += [""] * (len(names) + 1 - len(cells))
        is_header = cells[time][:1].isalpha() and _column_names(row) == names
        if any(cells) and not is_header and not cells[0].startswith("# "):
            if (place := (cells[section], cells[channel])) not in places:
                places[place] = _plain(place[0]), _plain(place[1])
            value, unit = next(((cells[at], unit) for at, unit in columns if cells[at]), ("", 1.0))
            yield line, f"{cells[date]} {cells[time]}".lstrip(), places[place], value, unit


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def _parse(text: str, options: ReadOptions) -> Readings:
    header = _find_header(text.split("\n", 100), options)
    if header is None:
        raise InputError(
            "expected a header with the columns time, section and level_v (or level_a, or state)"
        )
    if not (rows := list(_rows(text, header))):
        raise InputError("there are no readings below the header")
    lines, times, places, cells, units = zip(*rows, strict=True)
    times_s = _times(times, options)
    numbers = {cell: reading_value(cell) for cell in set(cells)}
    values = np.array([numbers[cell] for cell in cells], np.float64) * units
    undated = np.isnan(times_s)
    unreadable = undated | np.array([numbers[cell] is None for cell in cells])
    warnings = []
    if count := int(unreadable.sum()):
        row = int(unreadable.argmax())
        wanted, found = ("a time", times[row]) if undated[row] else ("a value", cells[row])
        fault = f"line {lines[row]}: expected {wanted}, found {found!r:.60}"
        if count == len(rows) or count > 1 + _MAX_UNREADABLE_SHARE * len(rows):
            raise InputError(f"{fault} ({count} of {len(rows)} rows cannot be read)")
        warnings.append(f"{count} row(s) cannot be read; {fault}.")

    numbering = {place: number for number, place in enumerate(dict.fromkeys(places))}
    place_of = np.array([numbering[place] for place in places])
    order = np.lexsort((times_s, place_of))
    order = order[~undated[order]]
    series = {
        places[part[0]]: Series(times_s[part], values[part])
        for part in np.split(order, np.flatnonzero(np.diff(place_of[order])) + 1)
    }
    moments_s = np.unique(times_s[order])
    last_holds_s = np.clip(moments_s[-1] - moments_s[-2:][0], *_LAST_HOLDS_S)
    end_s = float(moments_s[-1] + last_holds_s)
    return Readings(series, float(moments_s[0]), end_s, count, tuple(warnings))


def _times(cells: tuple[str, ...], options: ReadOptions) -> Float64s:
    if options.time_unit:
        return read_times(cells, None, "s") * TIME_UNITS_S[options.time_unit]
    # A log that counts from its own start begins near zero, which no date does.
    first = _NUMBERS.number(cells[0])
    counts_seconds = first is not None and math.isfinite(first) and abs(first) < 10_000
    return read_times(cells, None, "s" if counts_seconds else None)
