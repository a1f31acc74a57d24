"""What the words above a table say: the rate, the length, and which column is the time."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from railwatch.recordings.dialect import SPACE, Dialect
from railwatch.recordings.units import Unit, stated_unit
from railwatch.wording.moments import read_moment

_UNIT_WORDS = {
    1.0: r"s|secs?|seconds?|с|сек(унд[ыиах]*)?",
    1e-3: r"ms|msecs?|millis(econds?)?|мс|мсек|м[иі]лл?[иі]секунд[ыиах]*",
    1e-6: r"[uµμ]s|[uµμ]secs?|micros(econds?)?|мкс|мксек|м[иі]кросекунд[ыиах]*",
    1e-9: r"ns|nsecs?|nanoseconds?|нс",
    60.0: r"minutes?|мин|хв",
}
_TIME_WORD = r"t|x|time|time ?stamp|date ?time|elapsed|время|час|zeit|czas"
_TIME_NAME = re.compile(rf"((rel(ative)?|abs(olute)?|unix|epoch) )?({_TIME_WORD})\b.*")
_INDEX_NAME = re.compile(
    r"(n|no|nr|k|id|idx|index|row|sample|seq(uence)?|point|scan|frame|unnamed 0"
    r"|номер|отсч[её]т|відлік|кадр)( (no|number|index|п п|отсч[её]та|відліку))?|п п"
)
_NUMBER = r"(?P<number>\d+( \d{3})*([.,]\d+)?(e[+-]?\d+)?)"
_GLUE = r"[\s\"=:,;|()\[\]]*"
_RATE_UNIT = r"[kкmмg]?(hz|гц|sa?/s|sps)"
_RATE = re.compile(
    r"\b(sampl(e|ing)[ _]?(rate|freq(uency)?)|(input |scan |^\W*)rate|fs|частота дискретиза\w+)"
    rf"[ _]?(in )?{_GLUE}(?P<before>{_RATE_UNIT})?{_GLUE}{_NUMBER}{_GLUE}(?P<after>{_RATE_UNIT})?"
)
_INTERVAL = re.compile(
    r"\b(sampl(e|ing)[ _]?(interval|period)|x? ?increment|tinc|delta[ _][xt]|dt)"
    rf"{_GLUE}(?P<before>[muµμn]?s\b)?{_GLUE}{_NUMBER}{_GLUE}(?P<after>[muµμn]?s\b)?"
)
_LENGTH = re.compile(
    rf"\b(record length|number of (data points|frames|samples)|kadrs number){_GLUE}{_NUMBER}"
)
_CHANNELS = re.compile(rf"\bnumber of channels{_GLUE}{_NUMBER}")
_EXPERIMENT_TIME = re.compile(r"experiment time\W+(\d\d?[-./]\d\d?[-./]\d{4})\W+(\d+:\d\d:\d\d)")
_UNIT = re.compile(
    rf"^\W*((vertical|y)[ _-]?)?(units?|ед\w*|одиниц\w+)( (изм|вим)\w*)?\.?{_GLUE}(\w+)"
)
_PREFIXES = {"k": 1e3, "к": 1e3, "m": 1e6, "м": 1e6, "g": 1e9}
_LGRAPH_MARK = "oscilloscope data file"
_MAX_NOTE_CHARACTERS = 200


@dataclass(frozen=True)
class Stated:
    """What an instrument wrote about its recording."""

    rate_hz: float | None
    samples: int | None
    channels: int | None
    is_lgraph: bool
    start_s: float | None
    # Of the channels whose own labels give none.
    unit: Unit | None


def read_stated(lines: Sequence[str], dialect: Dialect) -> Stated:
    """Read notes such as `Sample Interval,4e-3` and `Input Rate In kHz: 2.0`."""
    rows = [dialect.split(line.lower()) for line in lines]
    notes = [" ; ".join(row) if dialect.separator != SPACE else " ".join(row) for row in rows]
    # Rigol writes the value under its name.
    for above, below in pairwise(rows):
        notes += [f"{a} {b}" for a, b in zip(above, below, strict=False) if a == "increment"]
    notes = [note[:_MAX_NOTE_CHARACTERS] for note in notes]
    rate_hz = None
    if found := _first(_RATE, notes):
        rate_hz = _value(found) * _PREFIXES.get((found["before"] or found["after"] or " ")[0], 1.0)
    elif (found := _first(_INTERVAL, notes)) and _value(found):
        interval_s = _value(found) * (time_unit_s(found["before"] or found["after"] or "s") or 1.0)
        rate_hz = float(f"{1 / interval_s:.12g}") if interval_s else None
    return Stated(
        rate_hz or None,
        _count(_first(_LENGTH, notes)),
        _count(_first(_CHANNELS, notes)),
        any(_LGRAPH_MARK in note for note in notes),
        _start_s(_first(_EXPERIMENT_TIME, notes)),
        stated_unit(found.groups()[-1]) if (found := _first(_UNIT, notes)) else None,
    )


def time_unit_s(label: str) -> float | None:
    """Return the unit of time in a label such as `Time (ms)`, `t_us` or `мс`."""
    words = _words(label).split()
    if len(words) > 1 and not _TIME_NAME.fullmatch(" ".join(words)):
        return None
    for word in words:
        for unit_s, pattern in _UNIT_WORDS.items():
            if re.fullmatch(pattern, word):
                return unit_s
    return None


def is_time_label(label: str) -> bool:
    """Tell whether a column's name or unit is that of time."""
    return bool(_TIME_NAME.fullmatch(_words(label))) or time_unit_s(label) is not None


def is_index_label(label: str) -> bool:
    """Tell whether a column's name is that of a row count."""
    return label.strip() in ("#", "№") or bool(_INDEX_NAME.fullmatch(_words(label)))


def _words(label: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _first(pattern: re.Pattern[str], notes: Sequence[str]) -> re.Match[str] | None:
    return next(filter(None, map(pattern.search, notes)), None)


def _value(found: re.Match[str]) -> float:
    return float(found["number"].replace(" ", "").replace(",", "."))


def _start_s(found: re.Match[str] | None) -> float | None:
    start_s = read_moment(" ".join(found.groups())) if found else math.nan
    return None if math.isnan(start_s) else start_s


def _count(found: re.Match[str] | None) -> int | None:
    return round(min(_value(found), 2**62)) if found else None
