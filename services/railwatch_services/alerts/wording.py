"""The words and figures of a crew's message, in each language."""

from collections.abc import Sequence

from railwatch.analysis.results import Finding
from railwatch.config import SectionConfig
from railwatch.wording import Language, Text, number_text, quantity_text, time_text
from railwatch_services.alerts.records import Action, Episode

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
_WITHDRAWN = Text("Withdrawn: a train or another alert accounts for it")
_REMAINS = Text("The fault is still present. If it stays, a new alert opens at {time}")
PAST = Text("{title} (over already, and could not be sent sooner)")
MUTED = Text("Muted for maintenance")

_MEASURED = Text("measured {}")
_LIMIT = Text("limit {}")
_NORMAL = Text("normally {level}")
_AT_KM = Text("at km {km}")
# A phrase is used when the finding's details hold all its figures.
_DETAIL_PHRASES = {
    ("frequency_hz",): Text("at {} Hz"),
    ("distance_m", "distance_error_m"): Text("{} ± {} m from the feed"),
    ("leak_m",): Text("a leak about {} m from the feed"),
    ("days_to_limit",): Text("days to the limit: {}"),
    ("earliest_days", "latest_days"): Text("likely {} to {}"),
    ("silent_channels", "channels"): Text("silent channels: {} of {}"),
}


def status_text(
    episode: Episode, actions: Sequence[Action], reopens_s: float | None, language: Language
) -> str:
    """Say how the episode stands, or how it ended."""
    if episode.closed:
        status = _CLOSED[language].format(by=episode.closed.by, note=episode.closed.note)
        if reopens_s is None:
            return status
        return (
            f"{status.rstrip('.')}. {_REMAINS.say(language, time=time_text(reopens_s, language))}"
        )
    if episode.withdrawn:
        status = _WITHDRAWN[language]
    elif not episode.is_standing:
        status = _CLEARED[language]
    elif "days_to_limit" in episode.finding.details and episode.presence == "showing":
        status = _FORECAST[language]
    else:
        status = _PRESENCE[episode.presence][language]
    if episode.acknowledged:
        names = dict.fromkeys(a.by for a in actions if a.at_s >= episode.acknowledged.at_s)
        status += ". " + _ACKNOWLEDGED[language].format(by=", ".join(names))
    return status


def reading_text(finding: Finding, section: SectionConfig | None, language: Language) -> str:
    """Give the finding's figures: "Measured 0.31 V, limit 0.4 V". Empty if it has none."""
    digits = _digits_to_tell_apart(finding.measured, finding.limit)
    # A distance has a phrase of its own.
    measured = None if "distance_error_m" in finding.details else finding.measured
    parts = [
        phrase[language].format(quantity_text(value, finding.unit, language, digits))
        for phrase, value in ((_MEASURED, measured), (_LIMIT, finding.limit))
        if value is not None
    ]
    if isinstance(normal := finding.details.get("normal"), int | float):
        parts.append(_NORMAL.say(language, level=quantity_text(normal, finding.unit, language)))
    for names, phrase in _DETAIL_PHRASES.items():
        figures = [finding.details.get(name) for name in names]
        numbers = [number_text(f, language) for f in figures if isinstance(f, int | float)]
        if len(numbers) == len(names):
            parts.append(phrase[language].format(*numbers))
    from_feed_m = finding.details.get("distance_m", finding.details.get("leak_m"))
    if section and isinstance(from_feed_m, int | float):
        km = number_text(section.km_from_feed(from_feed_m), language, 3)
        parts.append(_AT_KM.say(language, km=km))
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def _digits_to_tell_apart(measured: float | None, limit: float | None) -> int:
    if measured is None or limit is None:
        return 3
    return next((n for n in (3, 4, 5) if f"{measured:.{n}g}" != f"{limit:.{n}g}"), 3)
