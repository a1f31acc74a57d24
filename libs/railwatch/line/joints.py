"""A failed insulated joint lets each circuit's signal into the other, and both report it."""

from railwatch.analysis.results import Finding
from railwatch.line.circuit import Circuit
from railwatch.line.docket import Docket

THROUGH_JOINT = ("foreign_code", "reverse_phase")


def judge_joint(docket: Docket, circuit: Circuit) -> None:
    """Keep one verdict for two neighbours that report the same leak."""
    for fault in THROUGH_JOINT if circuit.cases or circuit.verdicts else ():
        if verdict := docket.standing(circuit, fault):
            leaks = [leak for c in docket.named(verdict.sections) if (leak := _leak(c, fault))]
            if not leaks:
                docket.close(verdict)
            elif _is_critical(leaks) and verdict.finding.severity != "critical":
                docket.amend(verdict, severity="critical")
        elif own := _leak(circuit, fault):
            for other in circuit.neighbours:
                if (theirs := _leak(other, fault)) and not docket.standing(other, fault):
                    _open(docket, {circuit: own, other: theirs})
                    break


def _leak(circuit: Circuit, fault: str) -> Finding | None:
    findings = (case.symptom.finding for case in circuit.cases.values())
    return next((each for each in findings if each.type == fault and each.open), None)


def _is_critical(leaks: list[Finding]) -> bool:
    return any(each.severity == "critical" for each in leaks)


def _open(docket: Docket, leaks: dict[Circuit, Finding]) -> None:
    """The side that may have its item already gives the verdict its place, and keeps that item."""
    circuits = sorted(leaks, key=lambda c: (c.cases[leaks[c].id].seen_s, c.place.start_km))
    first = leaks[circuits[0]]
    severity = "critical" if _is_critical(list(leaks.values())) else first.severity
    names = "cause", "measured", "limit", "unit", "details"
    fields = {name: getattr(first, name) for name in names}
    docket.open(first.type, severity, circuits, first.start_s, first.message, **fields)
