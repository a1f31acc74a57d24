"""Numbers and units as each language writes them."""

from railwatch.wording.catalogue import Language
from railwatch.wording.text import DECIMAL_MARK, Text

_OWN_NAME = Text("English", "the language's name for itself")
_UNITS = {
    unit.english: unit
    for unit in (
        Text("A", "unit"),
        Text("mA", "unit"),
        Text("V", "unit"),
        Text("mV", "unit"),
        Text("Hz", "unit"),
        Text("s", "unit"),
        Text("ms", "unit"),
        Text("m", "unit"),
        Text("km", "unit"),
        Text("dB", "unit"),
        Text("Ω", "unit"),
        Text("Ω·km", "unit"),
        Text("pulses", "unit"),
    )
}


def language_name(language: Language) -> str:
    """Return what a language calls itself."""
    return _OWN_NAME[language]


def unit_text(unit: str, language: Language = "en") -> str:
    """Write a unit's symbol."""
    return _UNITS[unit][language] if unit in _UNITS else unit


def number_text(
    value: float, language: Language = "en", decimals: int | None = None, digits: int = 3
) -> str:
    """Write a figure to this many decimals, or else to this many digits."""
    by_digits = decimals is None and abs(value) < 10 ** (digits - 1)
    text = format(value, f".{digits}g" if by_digits else f".{decimals or 0}f")
    return text.replace(".", DECIMAL_MARK[language])


def quantity_text(
    value: float | None, unit: str | None, language: Language = "en", digits: int = 3
) -> str:
    """Write a figure with its unit, or nothing if there is no figure."""
    if value is None:
        return ""
    return (
        f"{number_text(value, language, digits=digits)} {unit_text(unit or '', language)}".rstrip()
    )


def stretch_text(start_km: float, end_km: float, language: Language = "en") -> str:
    """Write a section's position, to the metre."""
    start, end = (number_text(km, language, 3) for km in (start_km, end_km))
    return f"{unit_text('km', language)} {start}–{end}"
