"""COMTRADE (IEEE C37.111): the analogue channels of a CFG and DAT pair, or of a CFF file.

The `comtrade` package reads the configuration. It would load all the data at once and pad a cut-off
file with zeros, so the rows are read here.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path

import comtrade
import numpy as np

from railwatch.arrays import Float64s, Mask
from railwatch.errors import InputError
from railwatch.recordings.alignment import aligned
from railwatch.recordings.dialect import Dialect
from railwatch.recordings.layout import Column, Layout
from railwatch.recordings.recording import (
    CHUNK_VALUES,
    MAX_CHANNELS,
    Block,
    ReadOptions,
    Recording,
    cut_off_warning,
    settle_rate,
)
from railwatch.recordings.rows import RowReader
from railwatch.recordings.stamps import (
    Axis,
    StampScanner,
    part_warning,
    place_rows,
    rows_at_step,
    within,
)
from railwatch.recordings.text import read_lines
from railwatch.recordings.units import Unit, stated_unit

_COUNTS = re.compile(r"\s*\d+\s*,\s*(\d{1,9})\s*A\s*,\s*(\d{1,9})\s*D[\s,]*", re.IGNORECASE)
_SECTION = re.compile(r"\s*--- file type: (\w+).*---\s*", re.IGNORECASE)
_BINARY_SECTION = re.compile(rb"--- file type: DAT [^\n]*---\r?\n", re.IGNORECASE)
_TIME_CODE = re.compile(r"([-+]?)(1\d|0?\d)(?:[hH:]([0-5]\d)?)?")
_MAX_CFF_HEADER_BYTES = 1 << 22
_MAX_STATUS_CHANNELS = 16 * MAX_CHANNELS
# How each type of data file stores a value, and the code for a missing one.
_BINARY_TYPES = {
    "BINARY": ("<i2", -(2**15)),
    "BINARY32": ("<i4", -(2**31)),
    "FLOAT32": ("<f4", None),
}
# As a row's number, these fill a file up to a block's end.
_PADDING = (0x1A1A1A1A, 0xFFFFFFFF, 0)
_NO_STAMP = 0xFFFFFFFF
# A row is the sample's number, its time stamp, then the channels.
_LEADING = 2

_RowSource = Callable[[], Iterator[Float64s]]


def is_comtrade(lines: Sequence[str]) -> bool:
    """Tell whether these are the first lines of a CFG or CFF file."""
    return any(_COUNTS.fullmatch(line) for line in [line for line in lines if line.strip()][1:3])


def sibling(path: Path, suffix: str) -> Path | None:
    """Find the other file of a pair, whatever the case of its suffix."""
    candidates = (path.with_suffix(s) for s in (suffix, suffix.upper(), suffix.title()))
    return next((other for other in candidates if other != path and other.is_file()), None)


def open_comtrade(path: Path, header: Sequence[str], options: ReadOptions) -> Recording:
    """Open the CFG or CFF file at `path`, whose first lines are `header`."""
    config = _read_config(header)
    all_rows, data_path = _find_rows(path, header, config, options)
    warnings: list[str] = []
    stated_hz, part = _choose_section(config, options, warnings)
    unit_s = config.timemult * config.time_base
    count, axis = _survey(within(all_rows(), part), 0 if stated_hz else 1)
    if not stated_hz and axis is None and options.rate_hz and unit_s > 0:
        stamps = (piece[:, 1] for piece in all_rows())
        if part := rows_at_step(stamps, 1 / options.rate_hz / unit_s):
            count, axis = _survey(within(all_rows(), part), 1)
            warnings.append(part_warning(part, options.rate_hz))
        else:
            warnings.append("The time stamps are uneven, so the rows were read as evenly spaced.")
    if not stated_hz and axis is None and options.rate_hz is None:
        raise InputError("it states no rate, and its time stamps are uneven; choose with --rate")
    if axis:
        warnings += axis.warnings()
        if not stated_hz and unit_s > 0:
            stated_hz = axis.rate_hz(unit_s)
    missing = int(axis.gap_samples.sum()) if axis else 0
    promised = len(part) if part else config.sample_rates[-1][1]
    if count + missing < promised:
        warnings.append(cut_off_warning(count, promised))
    gains = np.array([[channel.a, channel.b] for channel in config.analog_channels])

    def scaled(piece: Float64s) -> Float64s:
        with np.errstate(over="ignore", invalid="ignore"):
            values: Float64s = (piece[:, _LEADING:] * gains[:, 0] + gains[:, 1]).T
        return values

    def source() -> Iterator[Block]:
        return place_rows(map(scaled, within(all_rows(), part)), axis)

    recording = Recording(
        data_path,
        "COMTRADE",
        rate_hz=settle_rate(stated_hz, options, warnings),
        channels=config.analog_count,
        samples=count,
        source=source,
        missing=missing,
        names=tuple(f"{c.name} ({c.uu})" if c.uu else c.name for c in config.analog_channels),
        units=tuple(map(_unit, config.analog_channels)),
        start_s=None if part and part.start else _start_s(config),
        companions=() if path == data_path else (path,),
        warnings=tuple(warnings),
    )
    return aligned(recording, [1e-6 * channel.skew for channel in config.analog_channels])


def _survey(pieces: Iterable[Float64s], stamp_column: int) -> tuple[int, Axis | None]:
    count, scanner = 0, StampScanner()
    for piece in pieces:
        count += len(piece)
        scanner.add(piece[:, stamp_column])
    return count, scanner.axis() if scanner.is_even() else None


def _unit(channel: comtrade.AnalogChannel) -> Unit:
    """Values behind an instrument transformer are brought to its primary side."""
    symbol, factor = stated_unit(channel.uu) or Unit("")
    if str(channel.pors).strip().upper() == "S" and channel.primary > 0 and channel.secondary > 0:
        factor *= channel.primary / channel.secondary
    return Unit(symbol, factor)


def _read_config(header: Sequence[str]) -> comtrade.Cfg:
    lines = list(header)
    marks = [number for number, line in enumerate(lines) if _SECTION.fullmatch(line)]
    if marks:
        lines = lines[marks[0] + 1 : marks[1] if marks[1:] else None]
    counts = next(filter(None, map(_COUNTS.fullmatch, lines)), None)
    if (
        counts is None
        or not 0 < int(counts[1]) <= MAX_CHANNELS
        or int(counts[2]) > _MAX_STATUS_CHANNELS
    ):
        raise InputError(f"expected 1 to {MAX_CHANNELS} analogue channels")
    failure: Exception | None = None
    # A blank line may be a field left empty or mere spacing.
    for attempt in (lines, [line for line in lines if line.strip()]):
        config = comtrade.Cfg(ignore_warnings=True)
        try:
            config.read("\n".join(attempt))
        except (ValueError, TypeError, OverflowError, comtrade.ComtradeError) as error:
            failure = error
            continue
        if config.sample_rates and config.ft.upper() in ("ASCII", *_BINARY_TYPES):
            return config
    reason = failure or "it names no rate or no known type of data file"
    raise InputError(f"the COMTRADE configuration is damaged or cut off: {reason}")


def _find_rows(
    path: Path, header: Sequence[str], config: comtrade.Cfg, options: ReadOptions
) -> tuple[_RowSource, Path]:
    sections = [
        (n, m[1].upper()) for n, line in enumerate(header) if (m := _SECTION.fullmatch(line))
    ]
    first_line = next((number + 1 for number, name in sections if name == "DAT"), 0)
    if sections and not first_line:
        raise InputError("the CFF file has no line such as '--- file type: DAT ASCII ---'")
    data_path = path if first_line else sibling(path, ".dat")
    if data_path is None:
        raise InputError(f"its data file, {path.with_suffix('.dat').name}, is missing")
    if config.ft.upper() == "ASCII":
        return lambda: _ascii_rows(data_path, first_line, config, options), data_path
    offset = 0
    if first_line:
        with path.open("rb") as file:
            found = _BINARY_SECTION.search(file.read(_MAX_CFF_HEADER_BYTES))
        if found is None:
            raise InputError("the binary data section is missing")
        offset = found.end()
    return lambda: _binary_rows(data_path, offset, config), data_path


def _ascii_rows(
    path: Path, first_line: int, config: comtrade.Cfg, options: ReadOptions
) -> Iterator[Float64s]:
    columns = tuple(Column(place) for place in range(_LEADING + config.analog_count))
    layout = Layout(Dialect(","), first_line, len(columns) + config.status_count, columns)
    for piece in RowReader(layout, time_index=0).read(read_lines(path, options.encoding)):
        mark = 999_999 if config.rev_year == comtrade.REV_1991 else 99_999
        piece[:, _LEADING:][piece[:, _LEADING:] == mark] = np.nan
        yield piece


def _binary_rows(path: Path, offset: int, config: comtrade.Cfg) -> Iterator[Float64s]:
    value_type, missing = _BINARY_TYPES[config.ft.upper()]
    row = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("values", value_type, (config.analog_count,)),
            ("status", "<u2", (-(-config.status_count // 16),)),
        ]
    )
    with path.open("rb") as file:
        file.seek(offset)
        while data := file.read(CHUNK_VALUES // config.analog_count * row.itemsize):
            rows = np.frombuffer(data, row, len(data) // row.itemsize)
            padding = np.isin(rows["number"], _PADDING) & (rows["stamp"] == rows["number"])
            # The first row may rightly be number 0 at time 0.
            padding[:1] &= file.tell() - len(data) > offset
            rows = rows[~padding]
            stamps = np.where(rows["stamp"] == _NO_STAMP, np.nan, rows["stamp"])
            with np.errstate(invalid="ignore"):
                values = rows["values"].astype(np.float64)
            values[values == missing] = np.nan
            if missing is not None and config.rev_year == comtrade.REV_1991:
                values[(values == -1) & _marks_with_minus_one(values)] = np.nan
            yield np.column_stack([rows["number"], stamps, values])


def _marks_with_minus_one(values: Float64s) -> Mask:
    """In the 1991 form -1 marks a missing value, but most recorders write it as any other."""
    marks, below, above = (np.count_nonzero(values == value, axis=0) for value in (-1, -2, 0))
    return np.asarray(marks > 8 + 4 * np.maximum(below, above))


def _choose_section(
    config: comtrade.Cfg, options: ReadOptions, warnings: list[str]
) -> tuple[float, range | None]:
    """Return the rate, and the rows to read unless it is all of them."""
    rates = [rate for rate, _ in config.sample_rates]
    if len(set(rates)) == 1:
        return rates[0], None
    listed = ", ".join(f"{rate:g}" for rate in rates)
    if options.rate_hz not in rates:
        raise InputError(f"its parts have different rates ({listed} Hz); choose one with --rate")
    part = rates.index(options.rate_hz)
    warnings.append(f"The file's parts have rates of {listed} Hz. Only part {part + 1} was read.")
    first = config.sample_rates[part - 1][1] if part else 0
    return rates[part], range(first, config.sample_rates[part][1])


def _start_s(config: comtrade.Cfg) -> float | None:
    start: datetime = config.start_timestamp
    # The package puts year 1 for a date that is absent, and keeps a two-digit year as it is.
    if 1 < start.year < 100:
        start = start.replace(year=start.year + (1900 if start.year >= 70 else 2000))
    if start.year < 1970:
        return None
    # The package reads the 2013 form's time code, but does not offer it.
    code = _TIME_CODE.fullmatch(str(getattr(config, "_time_code", "")).strip())
    if config.rev_year == comtrade.REV_2013 and code:
        offset = timedelta(hours=int(code[2]), minutes=int(code[3] or 0))
        start = start.replace(tzinfo=timezone(-offset if code[1] == "-" else offset))
    return start.timestamp()
