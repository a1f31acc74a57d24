"""Dates and times, in this computer's time zone."""

from datetime import datetime

from railwatch.wording.catalogue import Language
from railwatch.wording.text import Text

_DATE = Text("%Y-%m-%d", "a date, as strftime takes it")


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
