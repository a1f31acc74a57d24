"""Values and wording that both kinds of shot report."""

import math
from collections.abc import Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot
from railwatch.arrays import Float64s
from railwatch.kinds.shots.finder import Shot
from railwatch.wording import Text
from railwatch_kernels.rounding import to_digits

# Ballast with this many times the least resistance counts as wholly sound.
_SOUND_BALLAST = 3.0
_BALLAST = Text("The ballast is {ohm_km:.3g} ± {error:.2g} Ω·km.")
_TOO_LOW = Text("It is too low: the limit is {limit:.3g} Ω·km.")
_SUDDEN = Text("It fell faster than weather explains: the limit is {limit:.3g} Ω·km.")
_LEAKS = Text("It leaks most near {metres:.0f} m from the feed.")

PLAUSIBLE = {"ballast_ohm_km": (0.05, 100.0)}
LABELS = {
    "ballast": Text("Ballast resistance"),
    "ballast_ohm_km": Text("Ballast resistance"),
    "threshold_ohm_km": Text("Alarm threshold"),
    "distance_m": Text("Distance from the feed"),
    "attenuation_db_km": Text("Attenuation"),
    "reflection": Text("Reflection coefficient"),
    "free_m": Text("Free length"),
    "free_error_m": Text("Error of the free length"),
    "short": Text("Short circuit between the rails"),
    "break": Text("Break in the rail circuit"),
}


def is_read(values: Mapping[str, Any]) -> bool:
    """Whether a shot said anything about the track."""
    return bool(values["state"] != "unknown") and not values.get("clipped")


def ballast_low(shot: Shot, values: Mapping[str, Any], limit: float, sudden: bool) -> Finding:
    """Return the finding for ballast under the fixed limit or, if `sudden`, the adaptive one."""
    ohm_km, details = values["ballast_ohm_km"], dict[str, Any](adaptive=sudden)
    sentences = [
        _BALLAST.format(ohm_km=ohm_km, error=values["ballast_error_ohm_km"]),
        (_SUDDEN if sudden else _TOO_LOW).format(limit=limit),
    ]
    if "leak_m" in values:
        sentences.append(_LEAKS.format(metres=values["leak_m"]))
        details["leak_m"] = values["leak_m"]
    return Finding(
        "ballast_low",
        "warning",
        shot.start_s,
        shot.end_s,
        " ".join(sentences),
        measured=ohm_km,
        limit=round(limit, 3),
        unit="Ω·km",
        details=details,
    )


def ballast_values(estimate: tuple[float, float] | None, limit_ohm_km: float) -> dict[str, Any]:
    """Given the ballast and its relative error, return them with the health that follows."""
    if estimate is None:
        return {}
    ballast_ohm_km, error = estimate
    margin = math.log(ballast_ohm_km / limit_ohm_km)
    return {
        "ballast_ohm_km": significant(ballast_ohm_km),
        "ballast_error_ohm_km": significant(ballast_ohm_km * math.expm1(error), 2),
        "health": round(margin_health(margin, 0.0, math.log(_SOUND_BALLAST)), 3),
        "health_driver": "ballast",
    }


def cap_health(values: dict[str, Any], health: float, driver: str) -> None:
    """Lower a shot's health to this, unless something else has made it as low already."""
    if health < values.get("health", math.inf):
        values.update(health=health, health_driver=driver)


def significant(value: float, digits: int = 4) -> float:
    """Round to significant digits."""
    return to_digits(value, digits)


def curve_values(values: Float64s) -> list[float]:
    """Return a short curve as plain numbers, precise enough to plot."""
    return [to_digits(value, 4) for value in np.asarray(values).tolist()]


def last_reading(rows: Sequence[Measurement]) -> Mapping[str, Any]:
    """Return the latest shot that could be read, or else the latest of all."""
    read = [row for row in rows if row.values["state"] != "unknown"] or rows
    return read[-1].values if read else {"state": "unknown", "reason": "there is no shot"}


def unread_warnings(rows: Sequence[Measurement]) -> list[str]:
    """Say how many shots could not be read, and why."""
    reasons = [row.values["reason"] for row in rows if row.values["state"] == "unknown"]
    if not rows:
        return ["The recording holds no shot."]
    return [
        f"{reasons.count(reason)} of {len(rows)} shot(s) could not be read: {reason}."
        for reason in dict.fromkeys(reasons)
    ]


def ballast_text(values: Mapping[str, Any]) -> str:
    """Return the ballast with its error, for people."""
    if values.get("ballast_ohm_km") is None:
        return "not measurable in this shot"
    return f"{values['ballast_ohm_km']:.3g} ± {values['ballast_error_ohm_km']:.2g} Ω·km"


def health_facts(rows: Sequence[Measurement]) -> list[tuple[str, str]]:
    """Return the worst health beside the median for people, if any shot has one."""
    judged = sorted((r.values for r in rows if "health" in r.values), key=itemgetter("health"))
    if not judged:
        return []
    worst, median = judged[0], judged[len(judged) // 2]["health"]
    text = f"{worst['health']:.2f}, driven by the {worst['health_driver']}"
    return [("Health", f"worst {text}; median {median:.2f}" if len(judged) > 1 else text)]


def calibration_fields(path: Path | None, last: Mapping[str, Any]) -> dict[str, bool]:
    """Say where the knowledge of the rails came from."""
    return {"calibrated": path is not None, "self_calibrated": bool(last.get("self_calibrated"))}


def is_calibrated(fields: Mapping[str, bool], rows: Sequence[Measurement]) -> bool:
    """Whether the last shot was judged by more than the table. It cannot vouch for itself."""
    return fields["calibrated"] or any(row.values.get("self_calibrated") for row in rows[:-1])


def history_plot(
    title: str, unit: str, rows: Sequence[Measurement], names: Mapping[str, str]
) -> list[Plot]:
    """Plot the named values under their labels, unless none was measured in two shots."""
    time_s = [row.start_s for row in rows]
    curves = [
        Curve(label, time_s, [row.values.get(name, math.nan) for row in rows])
        for label, name in names.items()
        if sum(name in row.values for row in rows) > 1
    ]
    return [Plot(title, "Time, s", unit, curves)] if curves else []
