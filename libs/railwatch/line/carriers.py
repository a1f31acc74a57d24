"""Other circuits' carriers: their growth, and the joint that lets them through."""

import math

from msgspec.structs import replace

from railwatch.analysis.foreign import FOREIGN, foreign_values
from railwatch.analysis.foreign_growth import ForeignWatch, at_joint
from railwatch.analysis.results import Finding, Measurement
from railwatch.line.circuit import Circuit
from railwatch.line.docket import Docket
from railwatch.line.events import KEEP_ALIVE_S
from railwatch.line.verdicts import Symptom, Verdict

_SAME_CARRIER_HZ = 10.0
_ROW_S = 2.0


def feed_watch(watch: ForeignWatch, circuit: Circuit, until_s: float) -> None:
    """Tell a circuit's watch what its last sample showed up to this time."""
    sample, limits = circuit.sample, circuit.place.level
    if sample is None or sample.foreign is None or limits is None:
        return
    level = sample.level if sample.occupied is False else None
    values = foreign_values(sample.foreign) | {limits.clear: level}
    beside_s = circuit.beside[1]
    is_alone = beside_s is not None and beside_s < sample.time_s and not circuit.step
    may_learn = is_alone and not sample.planned and not circuit.verdicts
    judges = is_alone or not watch.findings
    # The watch takes a median of rows, so a sample counts by how long it held.
    start_s = max(sample.time_s, until_s - 2 * KEEP_ALIVE_S)
    count = max(1, math.ceil((until_s - start_s) / _ROW_S))
    row_s = (until_s - start_s) / count
    for index in range(count if judges else 0):
        row = Measurement(start_s + index * row_s, start_s + (index + 1) * row_s, values)
        watch.take(row, may_learn or (is_alone and bool(watch.findings)))


def judge_carriers(docket: Docket, circuit: Circuit, grown: list[Finding]) -> None:
    """Keep one verdict for each joint, though the circuits on both sides may hear each other."""
    reported = [case.symptom.finding for case in circuit.cases.values()]
    findings = grown + [each for each in reported if each.type == FOREIGN and each.open]
    if not (findings or circuit.verdicts):
        return
    heard = [_hear(docket, circuit, finding) for finding in findings]
    for verdict in list(docket.on(circuit, FOREIGN)):
        if verdict not in heard:
            verdict.awaited.pop(circuit.name, None)
            if not verdict.awaited:
                docket.close(verdict)


def _hear(docket: Docket, circuit: Circuit, finding: Finding) -> Verdict:
    frequency_hz = finding.details.get("frequency_hz", 0.0)
    senders = (other for other in circuit.neighbours if _sends(other, frequency_hz))
    sender = next(senders, None)
    finding = at_joint(finding, sender.name) if sender else finding
    own = (v for v in docket.on(circuit, FOREIGN) if v.sections[0] == circuit.name)
    verdict = next((v for v in own if v.finding.open and v.finding.cause == finding.cause), None)
    if verdict is None and sender:
        theirs = (v for v in docket.on(sender, FOREIGN) if v.finding.open)
        verdict = next(
            (v for v in theirs if v.finding.details.get("neighbour") == circuit.name), None
        )
        if verdict and circuit.name not in verdict.awaited:
            place, name = circuit.place, f"{verdict.finding.id}/{circuit.name}"
            symptom = Symptom(place.name, place.channel, place.kind, replace(finding, id=name))
            verdict.symptoms |= {} if finding.id else {name: symptom}
            docket.cover(verdict, [circuit])
    fields = {name: getattr(finding, name) for name in ("measured", "limit", "unit", "details")}
    if verdict is None:
        start_s, message = finding.start_s, finding.message
        verdict = docket.open(
            FOREIGN, finding.severity, [circuit], start_s, message, cause=finding.cause, **fields
        )
    elif verdict.sections[0] == circuit.name and finding.measured != verdict.finding.measured:
        docket.amend(verdict, message=finding.message, **fields)
    verdict.awaited[circuit.name] = None
    return verdict


def _sends(circuit: Circuit, frequency_hz: float) -> bool:
    return abs((circuit.carrier_hz or math.inf) - frequency_hz) <= _SAME_CARRIER_HZ
