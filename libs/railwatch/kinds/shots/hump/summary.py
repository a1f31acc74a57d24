"""The account of a hump-yard recording: the free length at its last step."""

from collections.abc import Mapping, Sequence
from typing import Any

from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot, Span, Summary
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.readings import (
    ballast_text,
    calibration_fields,
    health_facts,
    history_plot,
    is_calibrated,
    last_reading,
    unread_warnings,
)

_FIELDS = (
    "state",
    "free_m",
    "free_error_m",
    "range",
    "range_m",
    "shunt_ohm",
    "ballast_ohm_km",
    "ballast_error_ohm_km",
    "health",
    "health_driver",
    "network_free_m",
)
_UNCALIBRATED = (
    "Without --calibration the rails' impedance comes from the table, and the free length is less "
    "certain."
)


def summarise(
    settings: HumpSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Describe the last step that could be read."""
    last = last_reading(rows)
    calibration, known = calibration_fields(settings.calibration, last), last["state"] != "unknown"
    return Summary(
        title="Hump-yard track fill",
        headline=_headline(last),
        fields={
            **{name: last.get(name) for name in _FIELDS},
            **calibration,
            "shots": len(rows),
        },
        facts=[("Shots", str(len(rows))), *(_facts(last) if known else []), *health_facts(rows)],
        plots=_plots(last, rows),
        spans=[Span(row.start_s, row.end_s, row.values["state"]) for row in rows],
        warnings=[
            *unread_warnings(rows),
            *([] if is_calibrated(calibration, rows) else [_UNCALIBRATED]),
        ],
        conclusive=known,
    )


def _headline(values: Mapping[str, Any]) -> str:
    if values["state"] == "unknown":
        return f"The track cannot be judged: {values['reason']}."
    if values["state"] == "empty":
        return f"The track is empty: all {values['free_m']:g} m are free."
    error_m = values["free_error_m"]
    return f"{values['free_m']:.0f} ± {error_m:.0f} m are free up to the nearest wagon."


def _facts(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    low_m, high_m = values["range_m"]
    facts = [
        ("Distance range", f"{values['range']}: {low_m:g} to {high_m:g} m"),
        ("Ballast", ballast_text(values)),
    ]
    if values["occupied"]:
        facts.append(("The wagon's shunt", f"{values['shunt_ohm']:.2f} Ω"))
    if values.get("network_free_m") is not None:
        facts.append(("Neural network, for comparison only", f"{values['network_free_m']:.0f} m"))
    return facts


def _plots(values: Mapping[str, Any], rows: Sequence[Measurement]) -> list[Plot]:
    plots = []
    if "time_ms" in values:
        curves = [
            Curve(label, values["time_ms"], values[name])
            for label, name in (("Measured", "current_a"), ("Fitted", "fitted_a"))
        ]
        plots.append(Plot("Step response", "Time, ms", "A", curves, log_x=True))
    return plots + history_plot("Free length", "m", rows, {"Fit": "free_m"})
