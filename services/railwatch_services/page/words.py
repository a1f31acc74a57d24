"""The phrases that are looked up by a name. The templates hold the rest."""

from typing import Any

from railwatch.analysis.kind import Kind
from railwatch.wording import Language, Text
from railwatch_services.alerts.wording import RECURRENCE_NAMES, SEVERITY_NAMES

WORDS = {
    **SEVERITY_NAMES,
    **RECURRENCE_NAMES,
    "sound": Text("Sound"),
    "marginal": Text("Low margin"),
    "silent": Text("No data"),
    "unknown": Text("Not judged"),
    "occupied": Text("Occupied"),
    "clear": Text("Clear"),
    "occupancy_unknown": Text("Occupancy unknown"),
    "maintenance": Text("Maintenance"),
    "overdue": Text("Overdue"),
    "open": Text("Open"),
    "acknowledged": Text("Acknowledged"),
    "cleared": Text("Cleared"),
    "closed": Text("Closed"),
    "withdrawn": Text("Withdrawn"),
    "viewer": Text("Viewer"),
    "crew": Text("Crew"),
    "admin": Text("Administrator"),
    "no_work": Text("Nothing awaits work."),
    "alert": Text("Alert"),
    "place": Text("Place"),
    "sections": Text("Sections"),
    "reading": Text("Reading"),
    "explains": Text("Explains"),
    "likely_cause": Text("Likely cause"),
    "check_first": Text("Check first"),
    "service": Text("Service"),
    "status": Text("Status"),
    "due": Text("Due"),
    "acknowledge": Text("Acknowledge"),
    "close": Text("Close with cause"),
    "plan_window": Text("Plan a window"),
    "end_window": Text("End"),
    "sign_in": Text("Sign in"),
    "sign_out": Text("Sign out"),
    "own_password": Text("Change password"),
    "add_user": Text("Add a login"),
    "change_user": Text("Change"),
    "remove_user": Text("Remove"),
}

LEVEL = Text("Level")
_CLEAR_LEVEL = Text("Level when clear")
_RESIDUAL = Text("Residual under a train")
_HEALTH = Text("Health")


def value_label(kind: Kind[Any], settings: object, name: str, language: Language) -> str | None:
    """Return people's name for a measurement or a health driver. The code's own is never shown."""
    known = {"health": _HEALTH}
    if kind.level:
        level = kind.level(settings)
        known |= {level.value: LEVEL, level.clear: _CLEAR_LEVEL, level.residual: _RESIDUAL}
    if label := known.get(name) or kind.labels.get(name):
        return label[language][:1].upper() + label[language][1:]
    # A gauge's help is written for Prometheus, in English only.
    return kind.gauges[name].rstrip(".") if name in kind.gauges and language == "en" else None
