"""The words and figures of a crew's message, in each language."""

from datetime import datetime

from railwatch.analysis.advice import Advice, Language, Text
from railwatch.analysis.results import Finding
from railwatch.errors import InputError
from railwatch.kinds import advice_for
from railwatch_services.alerts.episode import SILENT, Episode

SEVERITY_NAMES = {
    "critical": Text("Critical", "Критично"),
    "warning": Text("Warning", "Попередження"),
}
RECURRENCE_NAMES = {
    "isolated": Text("Isolated failure", "Поодинока відмова"),
    "repeated": Text("Repeated failure", "Повторна відмова"),
    "systematic": Text(
        "Systematic failure: three in three days", "Систематична відмова: три за три доби"
    ),
}
_PRESENCE = {
    "showing": Text("The fault is present", "Несправність триває"),
    "unseen": Text(
        "The signal broke off while the fault was present",
        "Сигнал перервався, коли несправність ще тривала",
    ),
    "gone": Text(
        "The fault has stopped, and may return", "Несправність зникла, але може повернутися"
    ),
}
_FORECAST = Text("The limit is not yet reached", "Межі ще не досягнуто")
_CLEARED = Text("Cleared by itself", "Зникла без втручання")
_CLOSED = Text("Closed by {by}. Cause found: {note}", "Закрито: {by}. Виявлена причина: {note}")
_ACKNOWLEDGED = Text("Acknowledged by {by}", "Прийнято в роботу: {by}")
MUTED = Text("Muted for maintenance", "Сповіщення призупинено на час робіт")

_SILENT_ADVICE = Advice(
    Text("No data from a collector", "Немає даних від колектора"),
    Text(
        "The collector, its recorder or its link has stopped. If every collector is silent, it is "
        "the broker or the workers.",
        "Зупинився колектор, його реєстратор або зв'язок. Якщо мовчать усі колектори, то "
        "зупинився брокер або обробники.",
    ),
    Text(
        "Check the collector's power, network and log.",
        "Перевірте живлення, мережу та журнал колектора.",
    ),
    "monitoring",
)
# For a finding of a newer worker, or of a kind that is gone.
_UNKNOWN_ADVICE = Advice(
    Text("Unrecognised fault", "Нерозпізнана несправність"),
    Text("This release has no advice for it.", "У цій версії немає порад щодо неї."),
    Text("Look at the waveform.", "Перегляньте осцилограму."),
    "signalling",
)

_UKRAINIAN_UNITS = {
    "A": "А", "mA": "мА", "V": "В", "mV": "мВ", "Hz": "Гц", "s": "с", "ms": "мс", "m": "м",
    "km": "км", "dB": "дБ", "Ω": "Ом", "Ω·km": "Ом·км", "%": "%", "pulses": "імп.",
}  # fmt: skip
_MEASURED = Text("measured {}", "виміряно {}")
_LIMIT = Text("limit {}", "межа {}")
# A phrase is used when the finding's details hold all its figures.
_DETAIL_PHRASES = {
    ("frequency_hz",): Text("at {} Hz", "на частоті {} Гц"),
    ("distance_m", "distance_error_m"): Text(
        "{} ± {} m from the feed", "за {} ± {} м від живильного кінця"
    ),
    ("leak_m",): Text("a leak about {} m from the feed", "витік за {} м від живильного кінця"),
    ("days_to_limit",): Text("days to the limit: {}", "діб до межі: {}"),
    ("earliest_days", "latest_days"): Text("likely {} to {}", "імовірно від {} до {}"),
    ("silent_channels", "channels"): Text("silent channels: {} of {}", "мовчить каналів: {} з {}"),
}


def advice_of(episode: Episode) -> Advice:
    """Return the title, likely cause, first check and service."""
    subject = episode.subject
    if subject.type == SILENT:
        return _SILENT_ADVICE
    try:
        return advice_for(episode.kind, subject.type, subject.cause)
    except (KeyError, InputError):
        return _UNKNOWN_ADVICE


def status_text(episode: Episode, language: Language) -> str:
    """Say how the episode stands, or how it ended."""
    if episode.closed:
        return _CLOSED[language].format(by=episode.closed.by, note=episode.closed.note)
    if not episode.is_standing:
        status = _CLEARED[language]
    elif "days_to_limit" in episode.finding.details and episode.presence == "showing":
        status = _FORECAST[language]
    else:
        status = _PRESENCE[episode.presence][language]
    if episode.acknowledged:
        status += ". " + _ACKNOWLEDGED[language].format(by=episode.acknowledged.by)
    return status


def reading_text(finding: Finding, language: Language) -> str:
    """Give the finding's figures: "Measured 0.31 V, limit 0.4 V". Empty if it has none."""
    digits = _digits_to_tell_apart(finding.measured, finding.limit)
    unit = unit_text(finding.unit or "", language)
    # A distance has a phrase of its own.
    measured = None if "distance_error_m" in finding.details else finding.measured
    parts = [
        phrase[language].format(f"{number_text(value, language, digits=digits)} {unit}".rstrip())
        for phrase, value in ((_MEASURED, measured), (_LIMIT, finding.limit))
        if value is not None
    ]
    for names, phrase in _DETAIL_PHRASES.items():
        figures = [finding.details.get(name) for name in names]
        numbers = [number_text(f, language) for f in figures if isinstance(f, int | float)]
        if len(numbers) == len(names):
            parts.append(phrase[language].format(*numbers))
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def _digits_to_tell_apart(measured: float | None, limit: float | None) -> int:
    if measured is None or limit is None:
        return 3
    return next((n for n in (3, 4, 5) if f"{measured:.{n}g}" != f"{limit:.{n}g}"), 3)


def unit_text(unit: str, language: Language) -> str:
    """Write a unit's symbol."""
    return _UKRAINIAN_UNITS.get(unit, unit) if language == "uk" else unit


def number_text(
    value: float, language: Language, decimals: int | None = None, digits: int = 3
) -> str:
    """Write a figure to this many decimals, or else to this many digits."""
    by_digits = decimals is None and abs(value) < 10 ** (digits - 1)
    text = format(value, f".{digits}g" if by_digits else f".{decimals or 0}f")
    return text.replace(".", ",") if language == "uk" else text


def stretch_text(start_km: float, end_km: float, language: Language) -> str:
    """Write a section's position, to the metre."""
    start, end = (number_text(km, language, 3) for km in (start_km, end_km))
    return f"{unit_text('km', language)} {start}–{end}"


def time_text(time_s: float, language: Language) -> str:
    """Write a time in the service's time zone."""
    date = "%d.%m.%Y" if language == "uk" else "%Y-%m-%d"
    return local_time(time_s).strftime(f"{date} %H:%M %Z")


def local_time(time_s: float) -> datetime:
    """Return a time in the service's time zone. One before 1970 is a clock that was never set."""
    return datetime.fromtimestamp(max(time_s, 0.0)).astimezone()
