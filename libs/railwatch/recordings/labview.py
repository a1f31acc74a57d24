"""LabVIEW's measurement files (LVM): a table with headers before each of its segments."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from railwatch.errors import InputError
from railwatch.recordings.alignment import aligned
from railwatch.recordings.recording import ReadOptions, Recording
from railwatch.recordings.table import open_table
from railwatch.recordings.text import read_lines
from railwatch.recordings.units import stated_unit
from railwatch.wording.moments import read_moment

LVM_MARK = "LabVIEW Measurement"
_USUAL_RATES_HZ = [11025 * 2**n for n in range(4)]
_USUAL_RATES_HZ += [base * 2**n for base in (100, 125, 375, 625) for n in range(13)]


def open_labview(path: Path, lines: list[str], options: ReadOptions) -> Recording:
    """Open the file that begins with `lines`."""
    separator = "," if any(line.startswith("Separator,") for line in lines[:20]) else "\t"
    heading = next((n for n, line in enumerate(lines) if line.startswith("X_Value")), None)
    if heading is None:
        raise InputError("the LabVIEW file has no line of column names that begins with X_Value")
    lines = [line.rstrip(" ") for line in lines]
    # Of two lines with one key, the later one is the segment's.
    notes = {key: cells for key, *cells in (line.split(separator) for line in lines[:heading])}
    names = lines[heading].rstrip(separator).split(separator)
    names = names[:-1] if names[-1] == "Comment" else names
    places = [place for place, name in enumerate(names) if not name.startswith("X_Value")]
    is_timed = notes.get("X_Columns", ["One"])[0] != "No"
    kept = [0, *places] if is_timed else places

    def table(pieces: Iterable[list[str]]) -> Iterator[list[str]]:
        yield [";".join(["Time (s)"] * is_timed + [f"channel{place}" for place in places])]
        for piece in pieces:
            rows = (line.split(separator) + [""] * len(names) for line in piece if _is_row(line))
            yield [";".join(cells[place] or "nan" for place in kept) for cells in rows] or [""]

    def of_channels(key: str) -> list[str]:
        cells = [key, *notes.get(key, ())]
        return [cells[place].strip() if place < len(cells) else "" for place in places]

    warnings: list[str] = []
    steps = set(of_channels("Delta_X"))
    if len({_number(step) for step in steps}) > 1:
        raise InputError("its channels have different rates; save each rate in a file of its own")
    rate_hz = options.rate_hz if is_timed else _rate_hz(steps.pop(), options, warnings)
    plain = replace(options, rate_hz=rate_hz, separator=";", time_column=int(is_timed))
    head = [line for piece in table([lines[:-1]]) for line in piece]
    recording = open_table(path, head, plain, lambda: table(read_lines(path, options.encoding)))

    dates = zip(of_channels("Date"), of_channels("Time"), strict=True)
    moments_s = [read_moment(f"{date} {time.replace(',', '.')[:15]}") for date, time in dates]
    is_dated = not any(map(math.isnan, moments_s))
    starts_s = [
        (_number(x0) or 0.0) + (moment_s - moments_s[0] if is_dated else 0.0)
        for x0, moment_s in zip(of_channels("X0"), moments_s, strict=True)
    ]
    described = replace(
        recording,
        format="LabVIEW",
        names=tuple(names[place] for place in places),
        units=tuple(map(stated_unit, of_channels("Y_Unit_Label"))),
        start_s=moments_s[0] if is_dated else None,
        warnings=(*recording.warnings, *warnings),
    )
    return aligned(described, [start_s - starts_s[0] for start_s in starts_s])


def _is_row(line: str) -> bool:
    return bool(re.match(r"[\t,]*([-+.]?\d|-?NaN|[-+]?Inf)", line))


def _number(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _rate_hz(step: str, options: ReadOptions, warnings: list[str]) -> float | None:
    """`Delta_X` has six decimals, which at 48 kHz is a percent off. 1 stands for no timing."""
    step_s = _number(step)
    if not step_s or step_s < 0 or (step_s == 1 and options.rate_hz):
        return options.rate_hz
    rounding_s = 0.0 if "e" in step.lower() else 0.5 * 10 ** -len(re.split("[.,]", step + ".")[1])
    if options.rate_hz and abs(1 / options.rate_hz - step_s) <= max(rounding_s, 1e-9 * step_s):
        return options.rate_hz
    rate_hz = float(f"{1 / step_s:.12g}")
    usual = [hz for hz in _USUAL_RATES_HZ if abs(1 / hz - step_s) <= rounding_s]
    if rate_hz != round(rate_hz, -1) and rounding_s > 1e-4 * step_s:
        rate_hz = float(min(usual, key=lambda hz: abs(hz - rate_hz), default=rate_hz))
        warnings.append(f"Delta_X is rounded. {rate_hz:g} Hz was assumed; --rate changes that.")
    if options.rate_hz:
        warnings.append(f"The file states {rate_hz:g} Hz, so --rate was not used.")
    return rate_hz
