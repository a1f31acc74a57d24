"""The words and figures of a crew's message, in each language."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.results import Finding
from railwatch.errors import InputError
from railwatch.kinds import advice_for
from railwatch.wording import Language, Text, number_text, quantity_text
from railwatch_services.alerts.records import SILENT, Episode

SEVERITY_NAMES = {
    "critical": Text("Critical"),
    "warning": Text("Warning"),
}
RECURRENCE_NAMES = {
    "isolated": Text("Isolated failure"),
    "repeated": Text("Repeated failure"),
    "systematic": Text("Systematic failure: three in three days"),
}
_PRESENCE = {
    "showing": Text("The fault is present"),
    "unseen": Text("The signal broke off while the fault was present"),
    "gone": Text("The fault has stopped, and may return"),
}
_FORECAST = Text("The limit is not yet reached")
_CLEARED = Text("Cleared by itself")
_CLOSED = Text("Closed by {by}. Cause found: {note}")
_ACKNOWLEDGED = Text("Acknowledged by {by}")
MUTED = Text("Muted for maintenance")

_SILENT_ADVICE = Advice(
    Text("No data from a collector"),
    Text(
        "The collector, its recorder or its link has stopped. If every collector is silent, it is "
        "the broker or the workers."
    ),
    Text("Check the collector's power, network and log."),
    "monitoring",
)
# For a finding of a newer worker, or of a kind that is gone.
_UNKNOWN_ADVICE = Advice(
    Text("Unrecognised fault"),
    Text("This release has no advice for it."),
    Text("Look at the waveform."),
    "signalling",
)

_MEASURED = Text("measured {}")
_LIMIT = Text("limit {}")
# A phrase is used when the finding's details hold all its figures.
_DETAIL_PHRASES = {
    ("frequency_hz",): Text("at {} Hz"),
    ("distance_m", "distance_error_m"): Text("{} ± {} m from the feed"),
    ("leak_m",): Text("a leak about {} m from the feed"),
    ("days_to_limit",): Text("days to the limit: {}"),
    ("earliest_days", "latest_days"): Text("likely {} to {}"),
    ("silent_channels", "channels"): Text("silent channels: {} of {}"),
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
    # A distance has a phrase of its own.
    measured = None if "distance_error_m" in finding.details else finding.measured
    parts = [
        phrase[language].format(quantity_text(value, finding.unit, language, digits))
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
