"""The account of a probe recording: the state at its last shot, and the evidence for it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np

from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot, Span, Summary
from railwatch.kinds.shots.probe.pulse import LAGS_BEFORE
from railwatch.kinds.shots.probe.settings import ProbeSettings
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
    "distance_m",
    "distance_error_m",
    "ballast_ohm_km",
    "ballast_error_ohm_km",
    "health",
    "health_driver",
    "shunt_ohm",
    "probability",
    "reflection",
    "attenuation_db_km",
    "reference_hz",
    "capacitance_uf_km",
    "echo_delay_ms",
    "peak_picking_m",
    "pulse_step_ms",
    "pulse",
    "circuit_number",
    "foreign_number",
    "foreign_v",
)
_UNCALIBRATED = (
    "Without --calibration the rails' impedance comes from the table: distance and ballast are "
    "less certain, and a break in the far part of the section can read as clear."
)
_UNCONFIRMED = "The recording ends before the shunt can be told from a train."


def summarise(
    settings: ProbeSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Describe the last shot that could be read."""
    last = last_reading(rows)
    state = "short" if last["state"] == "shunt" else last["state"]
    unconfirmed = state == "short" and not any(finding.type == "short" for finding in findings)
    if state == "short" and not unconfirmed:
        last = {**last, "health": 0.0, "health_driver": "short"}
    calibration = calibration_fields(settings.calibration, last)
    worst = _worst(rows, findings)
    health_rows = [*rows[:-1], Measurement(0.0, 0.0, dict(last))] if rows else []
    return Summary(
        title="Chirp probe of the rails",
        headline=_headline(state, last)
        if worst is None or worst is last
        else _earlier(worst, last),
        fields={
            "state": state,
            **{name: last.get(name) for name in _FIELDS},
            **calibration,
            "shots": len(rows),
        },
        facts=[
            ("Shots", str(len(rows))),
            *(_facts(last) if state != "unknown" else []),
            *health_facts(health_rows),
        ],
        plots=[*_shot_plots(last), *_history_plots(settings, rows)],
        spans=[Span(row.start_s, row.end_s, row.values["state"]) for row in rows],
        warnings=[
            *unread_warnings(rows),
            *([] if is_calibrated(calibration, rows) else [_UNCALIBRATED]),
            *([_UNCONFIRMED] if unconfirmed else []),
        ],
        conclusive=state != "unknown" and not unconfirmed,
    )


def _worst(rows: Sequence[Measurement], findings: Sequence[Finding]) -> Mapping[str, Any] | None:
    """Return the last shot of the worst fault, if the recording ends in a better state."""
    faults = {finding.type for finding in findings}
    for fault in ("break", "short"):
        if fault in faults and (shown := [r for r in rows if r.values["state"] == fault]):
            return shown[-1].values
    wet = [row.values for row in rows if row.values["state"] == "clear" and "health" in row.values]
    return min(wet, key=itemgetter("ballast_ohm_km")) if "ballast_low" in faults and wet else None


def _earlier(worst: Mapping[str, Any], last: Mapping[str, Any]) -> str:
    if worst["state"] == "clear":
        return f"The ballast was {ballast_text(worst)} at worst, and {ballast_text(last)} at last."
    return f"A {worst['state']} lay {place_text(worst)}. The last shot no longer shows it."


def place_text(values: Mapping[str, Any]) -> str:
    """Return a fault's distance with its error, for people."""
    return f"{values['distance_m']:.0f} ± {values['distance_error_m']:.0f} m from the feed"


def _headline(state: str, values: Mapping[str, Any]) -> str:
    if state == "unknown":
        return f"The section cannot be judged: {values['reason']}."
    if state == "clear":
        return f"No shunt and no break; the ballast is {ballast_text(values)}."
    what = {"short": "A short", "break": "A break", "occupied": "A train's nearest axle"}[state]
    return f"{what} lies {place_text(values)}."


def _facts(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    at = f"at {values['reference_hz']:g} Hz"
    facts = [
        ("Ballast", ballast_text(values)),
        ("Reflection coefficient", f"{values['reflection']:+.2f} {at}"),
        ("Attenuation", f"{values['attenuation_db_km']:g} dB/km {at}"),
        ("Echo delay", f"{values['echo_delay_ms']:g} ms"),
    ]
    if values.get("circuit_number") is not None:
        facts.append(("Circuit's number", str(values["circuit_number"])))
    if "foreign_number" in values:
        number = "not read" if values["foreign_number"] is None else values["foreign_number"]
        facts.append(("Neighbour", f"{values['foreign_v']} V, number {number}"))
    if "distance_m" in values:
        facts.insert(0, ("Distance, 95 % interval", place_text(values)))
        facts.append(("Peak picking, for comparison only", f"{values['peak_picking_m']} m"))
    return facts


def _shot_plots(values: Mapping[str, Any]) -> list[Plot]:
    plots = []
    if "pulse" in values:
        lag_ms = (np.arange(len(values["pulse"])) - LAGS_BEFORE) * values["pulse_step_ms"]
        echo = [Curve("Echo", lag_ms, values["pulse"])]
        plots.append(Plot("Compressed pulse", "Delay, ms", "Share of the launch", echo))
    if "frequency_hz" in values:
        curves = [
            Curve(label, values["frequency_hz"], values[name])
            for label, name in (("Measured", "impedance_ohm"), ("Fitted", "fitted_ohm"))
        ]
        plots.append(Plot("Input impedance", "Frequency, Hz", "Ω", curves, log_x=True, log_y=True))
    return plots


def _history_plots(settings: ProbeSettings, rows: Sequence[Measurement]) -> list[Plot]:
    curves = {"Measured": "ballast_ohm_km", "Threshold": "threshold_ohm_km"}
    limits = [("Fixed limit", settings.min_ballast_ohm_km)]
    ballast = history_plot("Ballast", "Ω·km", rows, curves)
    return [
        *(replace(plot, limits=limits, log_y=True) for plot in ballast),
        *history_plot("Distance from the feed", "m", rows, {"Fit": "distance_m"}),
    ]
