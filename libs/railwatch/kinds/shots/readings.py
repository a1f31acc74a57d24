"""Values and wording that both kinds of shot report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Measurement
from railwatch.analysis.summary import Curve, Plot
from railwatch.arrays import Float64s

# Ballast with this many times the least resistance counts as wholly sound.
_SOUND_BALLAST = 3.0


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
    return float(f"{value:.{digits}g}")


def curve_values(values: Float64s) -> list[float]:
    """Return a short curve as plain numbers, precise enough to plot."""
    return [significant(value) for value in np.asarray(values).tolist()]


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


def health_facts(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the health and its driver for people, if the shot has them."""
    if "health" not in values:
        return []
    return [("Health", f"{values['health']:.2f}, driven by the {values['health_driver']}")]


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
