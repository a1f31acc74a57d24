"""What the probe reports, and what a crew is told about it."""

from collections.abc import Mapping
from typing import Any

from railwatch.analysis.advice import Advice
from railwatch.analysis.results import Finding, Severity
from railwatch.kinds.shots.analyser import NO_READING_ADVICE
from railwatch.kinds.shots.finder import Shot
from railwatch.kinds.shots.readings import ballast_text
from railwatch.wording import Text

Values = Mapping[str, Any]

ADVICE = {
    "short": Advice(
        Text("Short circuit between the rails"),
        Text(
            "Metal across the rails, or failed insulation in a gauge rod, switch fitting or joint. "
            "A vehicle left standing looks the same."
        ),
        Text(
            "Ask the dispatcher whether the section is free, then walk the stated stretch with a "
            "rail current indicator."
        ),
        "signalling",
    ),
    "break": Advice(
        Text("Break in the rail circuit"),
        Text("A broken rail, or a joint whose bond has come off."),
        Text(
            "Tell the dispatcher at once. Inspect both rails and their bonds over the stated "
            "stretch."
        ),
        "track",
    ),
    "ballast_low": Advice(
        Text("Ballast resistance is low"),
        Text("Wet, salted or fouled ballast, blocked drains, or worn insulation on the sleepers."),
        Text(
            "Look for standing water and for ballast that touches the rails, first at crossings "
            "and platforms."
        ),
        "track",
    ),
    "occupied": Advice(
        Text("A train is on the section"),
        Text("A shunt that moves is a train."),
        Text("Nothing needs doing."),
        "signalling",
    ),
    "no_reading": NO_READING_ADVICE,
}


def place_text(values: Values) -> str:
    """Return a fault's distance with its error, for people."""
    return f"{values['distance_m']:.0f} ± {values['distance_error_m']:.0f} m from the feed"


def short(shot: Shot, values: Values, may_be_train: bool) -> Finding:
    """A shunt that stays. One that came like a train may still be one."""
    message = f"A short of {values['shunt_ohm']:.2f} Ω lies {place_text(values)}."
    if may_be_train:
        return _placed("short", "warning", shot, values, f"{message} It may be a standing train.")
    return _placed("short", "critical", shot, values, message)


def broken(shot: Shot, values: Values) -> Finding:
    """An open circuit, whole or bypassed."""
    bypass = "" if values["model"] == "break" else " Some current gets past it."
    message = f"The rail circuit is broken {place_text(values)}.{bypass}"
    return _placed("break", "critical", shot, values, message)


def occupied(shot: Shot) -> Finding:
    """A shunt that moves."""
    return Finding("occupied", "info", shot.start_s, shot.end_s, "A train is on the section.")


def ballast_low(shot: Shot, values: Values, limit_ohm_km: float, sudden: bool) -> Finding:
    """Ballast under the fixed limit or, if `sudden`, under the adaptive one."""
    why = "It fell faster than weather explains" if sudden else "It is too low"
    message = f"The ballast is {ballast_text(values)}. {why}: the limit is {limit_ohm_km:.3g} Ω·km."
    details = {"adaptive": sudden}
    if "leak_m" in values:
        message += f" It leaks most near {values['leak_m']:.0f} m from the feed."
        details["leak_m"] = values["leak_m"]
    return Finding(
        "ballast_low",
        "warning",
        shot.start_s,
        shot.end_s,
        message,
        measured=values["ballast_ohm_km"],
        limit=round(limit_ohm_km, 3),
        unit="Ω·km",
        details=details,
    )


def _placed(kind: str, severity: Severity, shot: Shot, values: Values, message: str) -> Finding:
    details = {name: values[name] for name in ("distance_m", "distance_error_m")}
    return Finding(
        kind,
        severity,
        shot.start_s,
        shot.end_s,
        message,
        measured=values["distance_m"],
        unit="m",
        details=details,
    )
