"""How Railwatch speaks: phrases from gettext catalogues, and numbers and dates in each language."""

from railwatch.wording.catalogue import LANGUAGES, Language, add_catalogues
from railwatch.wording.figures import (
    language_name,
    number_text,
    quantity_text,
    stretch_text,
    unit_text,
)
from railwatch.wording.moments import date_text, local_time, time_text
from railwatch.wording.text import Text, retell

__all__ = [
    "LANGUAGES",
    "Language",
    "Text",
    "add_catalogues",
    "date_text",
    "language_name",
    "local_time",
    "number_text",
    "quantity_text",
    "retell",
    "stretch_text",
    "time_text",
    "unit_text",
]
