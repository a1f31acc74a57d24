"""Reads and writes dates and times. Where no zone is given, it is this computer's."""

import math
import re
import warnings
from contextlib import suppress
from datetime import datetime

from railwatch.wording.catalogue import Language
from railwatch.wording.text import Text

_DATE = Text("%Y-%m-%d", "a date, as strftime takes it")
YEAR_LAST = re.compile(r"(\d\d?)([-./])(\d\d?)\2\d\d(\d\d)?(?!\d)")
_YEAR_FIRST = re.compile(r"\d{4}[-./]?\d")
_MONTH_BY_NAME = re.compile(r"\d.*[a-z]{3}.*\d\d|[a-z]{3}.*\d.*\d{4}", re.IGNORECASE)


def read_moment(text: str, day_first: bool = True) -> float:
    """Return a date and time as Unix time, or NaN. Without a zone it is local time."""
    try:
        return _parse(text, day_first).timestamp()
    except (ValueError, OverflowError, OSError):
        return math.nan


def read_typed_time(text: str) -> float:
    """Return a flag's or an address's seconds or ISO 8601 time, or NaN. Nothing is guessed."""
    for read in (float, lambda text: datetime.fromisoformat(text).timestamp()):
        with suppress(ValueError, OverflowError, OSError):
            return time_s if math.isfinite(time_s := read(text)) else math.nan
    return math.nan


def _parse(text: str, day_first: bool) -> datetime:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    year_last = YEAR_LAST.match(text)
    # The parser would swap an impossible month with the day, and fill in a missing date.
    if year_last and int(year_last[3 if day_first else 1]) > 12:
        raise ValueError(text)
    if not (year_last or _YEAR_FIRST.match(text) or _MONTH_BY_NAME.match(text)):
        raise ValueError(text)
    from dateutil import parser

    with warnings.catch_warnings(action="ignore"):
        return parser.parse(text, dayfirst=bool(year_last) and day_first)


def local_time(time_s: float) -> datetime:
    """Return a Unix time in the local zone. One before 1970 is a clock that was never set."""
    return datetime.fromtimestamp(max(time_s, 0.0)).astimezone()


def date_text(time_s: float, language: Language = "en") -> str:
    """Write a time's date."""
    return local_time(time_s).strftime(_DATE[language])


def time_text(time_s: float, language: Language = "en", *, seconds: bool = False) -> str:
    """Write a date and time, with the zone."""
    clock = "%H:%M:%S" if seconds else "%H:%M"
    return local_time(time_s).strftime(f"{_DATE[language]} {clock} %Z")
