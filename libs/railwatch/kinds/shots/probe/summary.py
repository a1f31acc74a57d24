"""The account of a probe recording: the state at its last shot, and the evidence for it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot, Span, Summary
from railwatch.kinds.shots.probe.findings import place_text
from railwatch.kinds.shots.probe.pulse import LAGS_BEFORE
from railwatch.kinds.shots.probe.settings import ProbeSettings
from railwatch.kinds.shots.readings import (
    ballast_text,
    health_facts,
    history_plot,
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
    calibrated = settings.calibration is not None
    return Summary(
        title="Chirp probe of the rails",
        headline=_headline(state, last),
        fields={
            "state": state,
            **{name: last.get(name) for name in _FIELDS},
            "calibrated": calibrated,
            "shots": len(rows),
        },
        facts=[("Shots", str(len(rows))), *(_facts(last) if state != "unknown" else [])],
        plots=[*_shot_plots(last), *_history_plots(settings, rows)],
        spans=[Span(row.start_s, row.end_s, row.values["state"]) for row in rows],
        warnings=[
            *unread_warnings(rows),
            *([] if calibrated else [_UNCALIBRATED]),
            *([_UNCONFIRMED] if unconfirmed else []),
        ],
        conclusive=state != "unknown" and not unconfirmed,
    )


def _headline(state: str, values: Mapping[str, Any]) -> str:
    if state == "unknown":
        return f"The section cannot be judged: {values['reason']}."
    if state == "clear":
        return f"The section is clear; its ballast is {ballast_text(values)}."
    what = {"short": "A short", "break": "A break", "occupied": "A train's nearest axle"}[state]
    return f"{what} lies {place_text(values)}."


def _facts(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    at = f"at {values['reference_hz']:g} Hz"
    facts = [
        ("Ballast", ballast_text(values)),
        ("Reflection coefficient", f"{values['reflection']:+.2f} {at}"),
        ("Attenuation", f"{values['attenuation_db_km']:g} dB/km {at}"),
        ("Echo delay", f"{values['echo_delay_ms']:g} ms"),
        *health_facts(values),
    ]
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
