"""Charges each finding of a run to the circuits that answer for it, and marks each circuit."""

from collections.abc import Sequence
from typing import Any

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Mark
from railwatch.kinds.alsn.cab import SETTLING_S
from railwatch.kinds.alsn.labcar.settings import LabcarSettings

LAMP_FAULTS = ("wrong_aspect", "flash")
# A finding that reaches this far into a circuit belongs to it, though most of it lies elsewhere.
_OVERLAP_S = 4.0
# The cycle that a cab last heard may lie this far before the trouble began.
_CYCLE_S = 2.0
# Traction current over this many circuits, or over all, is the line's and no circuit's.
_WIDESPREAD = 3
# The share of its passage that a circuit's cycles must fill, less what its joints may spoil.
_LEAST_READ, _SPOILT_S = 0.5, 4.0

_Circuit = dict[str, Any]


def judged_circuits(
    settings: LabcarSettings, rows: Sequence[Measurement], findings: Sequence[Finding]
) -> tuple[list[_Circuit], list[Finding]]:
    """Return the circuits with their `findings` and `verdict`, and what is the whole run's."""
    circuits = [_circuit(row) for row in rows if "circuit" in row.values]
    charged: list[list[Finding]] = [[] for _ in circuits]
    of_the_run = []
    for finding in findings:
        if finding.severity == "info":
            continue
        span_s = _span_of_cause_s(settings, finding)
        here = [n for n, circuit in enumerate(circuits) if _is_in(circuit, finding, span_s)]
        is_everywhere = len(here) >= max(2, min(_WIDESPREAD, len(circuits)))
        if finding.cause == "locomotive" or (finding.cause == "traction" and is_everywhere):
            of_the_run.append(finding)
        else:
            for index in here:
                charged[index].append(finding)
    for circuit, own in zip(circuits, charged, strict=True):
        circuit["findings"] = list(dict.fromkeys(finding.type for finding in own))
        circuit["verdict"] = _verdict(circuit, own)
    return circuits, of_the_run


def _circuit(row: Measurement) -> _Circuit:
    values = dict(row.values)
    start_s = round(row.end_s - values.pop("passage_s"), 3)
    return {**values, "start_s": start_s, "end_s": round(row.end_s, 3)}


def _span_of_cause_s(settings: LabcarSettings, finding: Finding) -> tuple[float, float]:
    """A cab fails seconds after the code does, and recovers as late, often in the next circuit."""
    if "cause_s" in finding.details:
        time_s = finding.start_s + finding.details["cause_s"]
        return time_s, time_s
    if finding.type != "cab_failure":
        return finding.start_s, finding.end_s
    start_s = max(0.0, finding.start_s - settings.cab_delay_s + _CYCLE_S)
    return start_s, max(start_s, finding.end_s - settings.cab_delay_s - SETTLING_S)


def _is_in(circuit: _Circuit, finding: Finding, span_s: tuple[float, float]) -> bool:
    if "circuits" in finding.details:
        return circuit["circuit"] in finding.details["circuits"]
    overlap_s = min(circuit["end_s"], span_s[1]) - max(circuit["start_s"], span_s[0])
    return bool(overlap_s >= min(_OVERLAP_S, (span_s[1] - span_s[0]) / 2))


def _verdict(circuit: _Circuit, findings: Sequence[Finding]) -> Mark:
    severities = {finding.severity for finding in findings if finding.type not in DATA_ADVICE}
    if severities:
        return "critical" if "critical" in severities else "warning"
    if findings or circuit["entry_current_a"] is None:
        return "unknown"
    period_s = circuit["revolution_s"] / (2 if "red_yellow" in circuit["codes"] else 1)
    due_s = circuit["end_s"] - circuit["start_s"] - _SPOILT_S
    return "sound" if circuit["cycles"] * period_s >= _LEAST_READ * due_s else "unknown"
