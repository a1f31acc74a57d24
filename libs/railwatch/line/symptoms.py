"""Decides whether an analyser's finding is a fault of its own, or only a sign of something else.

A finding is accounted for only as long as its cause lasts. One that outlasts it is its own.
"""

from collections.abc import Iterator
from typing import Literal

from railwatch.analysis.foreign import FOREIGN
from railwatch.analysis.results import Finding
from railwatch.line.circuit import Case, Circuit
from railwatch.line.docket import DECIDE_S, SAME_MOMENT_S, Docket
from railwatch.line.events import Note
from railwatch.line.joints import THROUGH_JOINT
from railwatch.line.verdicts import Ruling, Symptom, Verdict
from railwatch.line.weather import is_getting_wet, is_shared

# A level between the limits.
_LEVELS = frozenset({"level_low", "residual_high"})
# What a channel of any kind says when its signal is weak or gone.
_LOSSES = _LEVELS | {"pulses_lost", "current_low", "code_gap", "cab_failure", "supply_low"}
# What a strong foreign carrier does to the own one.
_DISTURBANCES = frozenset({FOREIGN, "interference", "extra_pulses", "pulses_lost", "beat"})
# An analyser's windows spread an edge over this long.
_EDGE_S, _TRAIN_EDGE_S = 5.0, 2.5


def may_be_symptom(finding: Finding, detects_trains: bool) -> bool:
    """Return whether a channel's finding has to wait for the line's judgement."""
    if detects_trains:
        # Nothing that the line knows of raises a level.
        return finding.type != "level_high"
    return finding.type in _LOSSES


def take_note(docket: Docket, circuit: Circuit, note: Note) -> None:
    """Open or update a finding's case."""
    finding = note.finding
    symptom = Symptom(note.section, note.channel, note.kind, finding)
    if case := circuit.cases.get(finding.id):
        case.symptom, case.is_news = symptom, True
        return
    circuit.cases[finding.id] = Case(symptom, docket.now_s)
    if finding.type == "supply_low" and not (circuit.fall and circuit.fall.back_s is None):
        circuit.begin_fall(note.time_s, None)


def judge_cases(docket: Docket, circuit: Circuit) -> None:
    """Decide what can be decided, and tell each change."""
    for name, case in list(circuit.cases.items()):
        finding = case.symptom.finding
        is_excused = _excuse(docket, circuit, case)
        waited_s = docket.now_s - case.seen_s
        is_open_question = waited_s < SAME_MOMENT_S or (
            finding.type not in THROUGH_JOINT and _is_in_question(docket, circuit)
        )
        if not (is_excused or case.is_own) and waited_s <= DECIDE_S and is_open_question:
            docket.look_again(circuit)
            continue
        if is_excused and (verdict := docket.verdicts.get(case.by or "")):
            _file_under(docket, verdict, case)
        if case.is_own != (not is_excused) or (case.is_own and case.is_news):
            status: Literal["accounted", "own"] = "accounted" if is_excused else "own"
            where = case.symptom.section, case.symptom.channel, case.symptom.kind
            docket.rulings.append(Ruling(status, docket.now_s, finding, *where, [circuit.name]))
        case.is_own, case.is_news = not is_excused, False
        if not finding.open:
            del circuit.cases[name]


def _file_under(docket: Docket, verdict: Verdict, case: Case) -> None:
    finding = case.symptom.finding
    is_the_cause = finding.type == FOREIGN and case.symptom.section == verdict.sections[0]
    known = verdict.symptoms.get(finding.id)
    if is_the_cause and finding.cause == verdict.finding.cause:
        return
    verdict.symptoms[finding.id] = case.symptom
    if known is None or known.finding.open != finding.open:
        docket.amend(verdict)


def _is_in_question(docket: Docket, circuit: Circuit) -> bool:
    fall, stay = circuit.fall, circuit.stay
    if fall and not (fall.is_settled or fall.by_train or fall.is_blip):
        return True
    if circuit.low_s is not None and docket.now_s - circuit.low_s <= DECIDE_S / 2:
        return True
    if stay and circuit.holds_train and stay.vacated_s is not None and not stay.aboard:
        return True
    return circuit.is_in_doubt or circuit.is_missing_train or circuit.poor_s is not None


def _excuse(docket: Docket, circuit: Circuit, case: Case) -> bool:
    """Extend the time that is accounted for, and return whether it holds the whole finding."""
    finding = case.symptom.finding
    for from_s, to_s, by in _excuses(docket, circuit, case):
        until_s = finding.start_s if case.excused_s is None else case.excused_s
        may_be_absorbed = finding.type in _LEVELS or finding.type in THROUGH_JOINT
        is_better = by is not None and to_s >= finding.end_s and may_be_absorbed
        # A finding stays open, unreported, from one train to the next.
        goes_on = from_s <= until_s <= to_s or (
            case.is_own is False and from_s <= finding.end_s <= to_s
        )
        if (goes_on and not case.is_own) or (is_better and _absorbs(docket, by)):
            case.excused_s = to_s
            case.by = by or case.by
        elif by and from_s <= finding.end_s <= to_s and not case.is_own and case.by is None:
            case.by = by
    return case.excused_s is not None and finding.end_s <= case.excused_s


def _absorbs(docket: Docket, by: str | None) -> bool:
    """Whether a cause shows only after its first signs may have been reported."""
    late = "weather", "lost_shunt", "stuck_occupied", *THROUGH_JOINT
    return docket.verdicts[by or ""].finding.type in late


def _excuses(
    docket: Docket, circuit: Circuit, case: Case
) -> Iterator[tuple[float, float, str | None]]:
    """Yield each stretch of time in which a train or a verdict accounts for such a finding."""
    symptom, now_s = case.symptom, docket.now_s
    finding, is_detector = symptom.finding, symptom.channel == circuit.place.channel
    if finding.type in THROUGH_JOINT:
        # No train and no fall of the level makes it.
        for verdict in docket.on(circuit, finding.type):
            if verdict.finding.open or finding.end_s <= verdict.finding.end_s:
                yield finding.start_s, now_s + _EDGE_S, verdict.finding.id
        return
    may_be_train = is_detector and not (finding.type == "level_low" and _has_dropped(circuit))
    if may_be_train and _is_by_train(circuit, finding):
        since_s, until_s = circuit.beside
        yield since_s - _EDGE_S, (until_s or now_s) + _TRAIN_EDGE_S, None
    is_level = is_detector and finding.type in _LEVELS
    if is_level and (
        (may_be_train and _is_by_far_train(circuit)) or is_getting_wet(docket, circuit)
    ):
        yield finding.start_s, now_s + _EDGE_S, None
    # If it is low with no train near, it soon comes under the weather's verdict.
    is_low = is_level and finding.type == "level_low" and not circuit.is_wet
    if is_low and is_shared(circuit, finding.measured or 0.0, "normal"):
        yield finding.start_s, now_s + _EDGE_S, None
    for verdict in docket.on(circuit):
        cause = verdict.finding
        if _accounts_for(cause, circuit, finding, is_detector):
            lead_s = 4 * _EDGE_S if cause.type == FOREIGN else _EDGE_S
            end_s = now_s if cause.open else cause.end_s
            yield cause.start_s - lead_s, end_s + _EDGE_S, cause.id


def _has_dropped(circuit: Circuit) -> bool:
    """Whether the clear level fell under its limit at once, which no train out of reach can do."""
    limits, step, clear = circuit.place.level, circuit.step, circuit.clear
    return bool(limits and step and step.is_sudden and clear is not None and clear < limits.minimum)


def _is_by_far_train(circuit: Circuit) -> bool:
    """Whether a level that is sound by itself is under its limit for a train two sections away."""
    limits = circuit.place.level
    is_sound = bool(limits and (circuit.witness or 0.0) >= limits.minimum)
    return is_sound and circuit.is_two_from_train and not circuit.is_down


def _is_by_train(circuit: Circuit, finding: Finding) -> bool:
    """Whether a train just outside a jointless circuit can have made this finding."""
    limits = circuit.place.level
    if finding.type in _LEVELS:
        was_sound = circuit.base is None or limits is None or circuit.base >= limits.minimum
        return was_sound or finding.type == "residual_high"
    has_sagged = circuit.sag_s is not None or circuit.sagged_s >= finding.end_s - _TRAIN_EDGE_S
    return has_sagged and finding.severity != "critical" and finding.type != FOREIGN


def _accounts_for(cause: Finding, circuit: Circuit, finding: Finding, is_detector: bool) -> bool:
    fault = finding.type
    if not is_detector:
        return cause.type == "supply"
    if cause.type == FOREIGN:
        return fault in _DISTURBANCES and finding.severity != "critical"
    if cause.type == "weather" and not circuit.is_residual(circuit.clear):
        # Under a train, a level between the limits is a poor shunt in any weather.
        return (
            circuit.is_wet
            and fault in _LEVELS
            and not (circuit.is_down and not circuit.is_shunted and fault != "level_low")
        )
    if cause.type == "level_step":
        return fault == "pulses_lost" and finding.end_s <= cause.start_s + 2 * _EDGE_S
    if cause.type in ("relay_disagrees", *THROUGH_JOINT):
        return False
    return fault in _LOSSES or (finding.severity != "critical" and fault != FOREIGN)
