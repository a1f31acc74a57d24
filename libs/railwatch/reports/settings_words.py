"""A kind's settings as a reader would say them: `min_level_v` is "Least level", in volts."""

from pathlib import Path

from railwatch.analysis.offline import Analysis
from railwatch.reports.words import words_in
from railwatch.wording import Language, Text, quantity_text

# The unit that each ending of a name stands for. The first match counts.
_UNITS = {
    "_ohm_km": "Ω·km",
    "_uf_km": "µF/km",
    "_percent": "%",
    "_ohm": "Ω",
    "_deg": "°",
    "_kmh": "km/h",
    "_km": "km",
    "_hz": "Hz",
    "_ms": "ms",
    "_a": "A",
    "_v": "V",
    "_s": "s",
    "_m": "m",
}
_SHORT_WORDS = {"min": "least", "max": "greatest"}
_ANSWERS = {True: Text("yes"), False: Text("no")}


def settings_in_words(analysis: Analysis) -> list[tuple[str, str]]:
    """Return each setting that has a value, those that the user gave first."""
    settings, language = analysis.settings, analysis.summary.language
    given, pairs = settings.model_fields_set, []
    for name, value in sorted(settings, key=lambda item: item[0] not in given):
        if value in (None, "", (), {}) or name == "language":
            continue
        ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
        label = " ".join(_SHORT_WORDS.get(w, w) for w in name.removesuffix(ending).split("_"))
        text = _value_text(value, _UNITS.get(ending), language)
        pairs.append(
            (
                analysis.kind.labels.get(name, Text(label.capitalize()))[language],
                text if name in given else f"{text} ({words_in(language)['default']})",
            )
        )
    return pairs


def _value_text(value: object, unit: str | None, language: Language) -> str:
    if isinstance(value, bool):
        return _ANSWERS[value][language]
    if isinstance(value, int | float):
        return quantity_text(value, unit, language, digits=6)
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_value_text(value[key], unit, language)}" for key in value)
    if isinstance(value, list | tuple):
        return "; ".join(_value_text(item, unit, language) for item in value)
    return value.name if isinstance(value, Path) else str(value)
