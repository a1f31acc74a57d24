"""A section that reads occupied with no train in it: none came, or it went on."""

from railwatch.line import shunts
from railwatch.line.circuit import Circuit, Stay
from railwatch.line.docket import DECIDE_S, Docket, fell_together
from railwatch.wording import Text

_NO_TRAIN = Text("It reads occupied, and no train came from the sections on either side.")
_STUCK = Text("The train went on, and the section has read occupied for {minutes:.1f} min since.")


def judge_stay(docket: Docket, circuit: Circuit, stay: Stay) -> None:
    """Judge the shunt of a train that is in a circuit, or the time since it went on."""
    if circuit.level is not None:
        stay.residual = min(stay.residual, circuit.level)
    if circuit.is_shunted or circuit.is_beside_train:
        stay.between_s = None
    elif stay.between_s is None:
        stay.between_s = docket.now_s
    if stay.vacated_s is None or stay.aboard:
        shunts.judge_shunt(docket, circuit, stay)
        return
    due_s = stay.vacated_s + docket.max_occupied_s
    if stay.between_s is not None:
        # A level that stays between the limits is a broken rail or a poor shunt, and cannot wait.
        due_s = min(due_s, max(stay.vacated_s + DECIDE_S, stay.between_s + DECIDE_S / 2))
    if docket.now_s < due_s:
        docket.look_again(circuit, due_s)
    else:
        stuck = [circuit]
        for each in stuck:
            more = (o for o in each.neighbours if o.holds_train and o not in stuck)
            stuck += [o for o in more if o.stay and o.stay.vacated_s and not o.stay.aboard]
        message = _STUCK.format(minutes=(docket.now_s - stay.vacated_s) / 60)
        _hold_down(docket, "stuck_occupied", stuck, stay.vacated_s, message)


def judge_doubt(docket: Docket, circuit: Circuit) -> None:
    """Judge an occupancy that no neighbour accounts for."""
    waited_s = docket.now_s - circuit.down_s
    if shunts.judge_skip(docket, circuit, may_wait=waited_s < DECIDE_S):
        return
    if waited_s < DECIDE_S:
        docket.look_again(circuit)
    elif circuit.relay_is_down is not False:
        falsely_occupied(docket, circuit)


def falsely_occupied(docket: Docket, circuit: Circuit) -> None:
    """Conclude that no train made a circuit read occupied, nor those that fell with it."""
    circuits = [each for each in fell_together(circuit) if each.is_down]
    _hold_down(docket, "false_occupancy", circuits, circuit.down_s, _NO_TRAIN.format())


def _hold_down(
    docket: Docket, fault: str, circuits: list[Circuit], start_s: float, message: str
) -> None:
    circuits.sort(key=lambda each: each.place.start_km)
    around = (other for each in circuits for other in each.neighbours if other.held_by)
    verdict = next(filter(None, (docket.standing(other, fault) for other in around)), None)
    figures = shunts.figures(circuits[0], circuits[0].level, "minimum")
    verdict = verdict or docket.open(fault, "critical", circuits, start_s, message, **figures)
    docket.cover(verdict, circuits)
    for each in circuits:
        each.held_by, each.stay, each.step = verdict.finding.id, None, None
        if each.fall:
            each.fall.is_settled = True
    verdict.met_train |= any(o.holds_train for each in circuits for o in each.neighbours)
    verdict.met_train |= any(each.place.is_open for each in circuits)
