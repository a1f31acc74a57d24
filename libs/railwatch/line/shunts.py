"""The dangerous failures: a train is there, and the circuit does not show it, or barely."""

from typing import Any, Literal

from railwatch.line.circuit import NEVER, Circuit, Ghost, Stay
from railwatch.line.docket import DECIDE_S, Docket
from railwatch.line.verdicts import Verdict
from railwatch.wording import Text

# A level this far under the clear one is a sign of axles.
SAG = 0.12
_FAINT_SAG = 0.04
_POOR_S = 2.0
# A train may speed up, but at its last speed it covers this share of a section that it crosses.
_LEAST_WAY = 0.25
# A lost train's alert stands for this long with no sign of it, and it is expected for longer.
_STANDS_S, _EXPECTED_S = 60.0, 900.0
# No train that is seen on both sides takes longer to cross a section.
_CROSSING_S = 300.0

_VANISHED = Text("A train that was in section {origin} is in this one now, and it reads clear.")
_VANISHED_HERE = Text("A train vanished from it, and reached no section on either side.")
_FLICKERED = Text("It read clear for {seconds:.0f} s with a train in it.")
_SKIPPED = Text("It stayed clear while a train passed through it to section {next}.")
_UNSEEN = Text(
    "The level sags in one section after another as under a vehicle, and all read clear."
)
_POOR = Text("A train is in the section, and too much of the level remains: it could read clear.")


def figures(
    circuit: Circuit, measured: float | None, limit: Literal["minimum", "max_residual"] | None
) -> dict[str, Any]:
    """Return a finding's fields for a level against one of the circuit's limits."""
    limits = circuit.place.level
    if limits is None or measured is None:
        return {}
    normal = circuit.residual if limit == "max_residual" else circuit.normal
    return {
        "measured": round(measured, 3),
        "limit": getattr(limits, limit) if limit else None,
        "unit": limits.unit,
        "details": {} if normal is None else {"normal": round(normal, 3)},
    }


def was_crossed(circuit: Circuit, stay: Stay) -> bool:
    """Return whether a train was shunting a circuit for long enough to have gone through it."""
    lasted_s = (stay.left_s or stay.entered_s) - stay.entered_s
    was_shunted = circuit.place.level is None or circuit.is_residual(stay.residual)
    if stay.speed_m_s and lasted_s * stay.speed_m_s < _LEAST_WAY * circuit.place.length_m:
        return False
    return was_shunted and lasted_s >= circuit.place.least_transit_s


def judge_shunt(docket: Docket, circuit: Circuit, stay: Stay) -> None:
    """Report a level between the limits that no train outside the section accounts for."""
    others = circuit.neighbours
    gone_through = not circuit.is_residual(stay.residual) and any(
        o.is_shunted and o.stay and o.stay.came_from == circuit.name
        and o.stay.entered_s > stay.entered_s and o.holds_train
        for o in others
    )  # fmt: skip
    alone = not (
        circuit.is_beside_train or circuit.place.is_open or any(o.is_blind for o in others)
    )
    if circuit.is_shunted or not circuit.is_under_minimum or not (alone or gone_through):
        return
    # Of two circuits between their limits, the other may only feel this one's train.
    if any(o.holds_train and not o.is_shunted and o.depth > circuit.depth for o in others):
        return
    circuit.poor_s = circuit.poor_s or docket.now_s
    docket.look_again(circuit)
    if docket.now_s - circuit.poor_s < _POOR_S or docket.standing(circuit, "residual_high"):
        return
    ended = (v.finding for v in docket.on(circuit, "lost_shunt"))
    if not any(lost.open or lost.end_s >= stay.entered_s - DECIDE_S for lost in ended):
        fields = figures(circuit, circuit.level, "max_residual")
        docket.open(
            "residual_high", "critical", [circuit], circuit.poor_s, _POOR.format(), **fields
        )


def judge_vanished(docket: Docket, left: list[Circuit], waited_s: float) -> bool:
    """Place a train that left these circuits for none. Return False to be asked again."""
    stays = [(each, each.stay) for each in left if each.stay and not each.stay.is_handed_on]
    last, stay = max(stays, key=lambda pair: pair[1].entered_s)
    left_s = stay.left_s or docket.now_s
    may_exit = _may_exit(last, stay)
    signs = {c: weight * _sign(c) for c, weight in _whereabouts(last, stay, may_exit).items()}
    place = max(signs, key=signs.__getitem__, default=last)
    is_guess = place not in signs or _sign(place) < _FAINT_SAG
    if is_guess and may_exit:
        return True
    if is_guess and waited_s < DECIDE_S:
        return False
    if is_guess:
        ahead = [other for other in last.neighbours if other.name != stay.came_from]
        covered_m = (stay.speed_m_s or 0.0) * (left_s - stay.entered_s)
        place = ahead[0] if len(ahead) == 1 and covered_m >= 0.9 * last.place.length_m else last
    if not place.is_awash:
        message = _VANISHED_HERE.format() if place is last else _VANISHED.format(origin=last.name)
        _lose(docket, place, last.name, left_s, message, is_guess)
    return True


def _sign(circuit: Circuit) -> float:
    """Return how much of a circuit's level axles may have taken. Rain took the rest."""
    if circuit.is_awash and circuit.clear:
        return 1 - (circuit.level or 0.0) / circuit.clear
    return circuit.depth


def _whereabouts(last: Circuit, stay: Stay, may_exit: bool) -> dict[Circuit, float]:
    """Weigh the circuits whose sag may be the train. Each feels one that is just outside it."""
    ahead = [other for other in last.neighbours if other.name != stay.came_from]
    if may_exit:
        # It may simply have left, so only a deep and fresh sag ahead speaks against that.
        fresh = (o for o in ahead if o.sag_s is not None and o.sag_s >= stay.entered_s)
        weights = {other: 1.0 for other in fresh if other.depth > 2 * SAG and not other.step}
    else:
        weights = dict.fromkeys(last.neighbours, 0.6) | {last: 1.0}
        weights |= dict.fromkeys(ahead, 1.6 if was_crossed(last, stay) else 0.0)
    return {c: weight for c, weight in weights.items() if weight and not c.is_beside_train}


def _may_exit(circuit: Circuit, stay: Stay) -> bool:
    if not circuit.place.is_open:
        return False
    left_s, least_s = stay.left_s or stay.entered_s, circuit.place.least_transit_s
    if stay.came_from is None:
        # One that has just touched the far neighbour cannot be back at the open end.
        touches_s = (o.stay.left_s or left_s for o in circuit.neighbours if o.stay)
        has_touched = any(left_s - at_s < min(least_s, 4.0) for at_s in touches_s)
        return not (stay.is_timed and has_touched)
    return not stay.is_timed or left_s - stay.entered_s >= least_s


def judge_skip(docket: Docket, circuit: Circuit, may_wait: bool) -> bool:
    """Return whether a circuit's occupancy is a train that came through a clear neighbour."""
    at_s = circuit.down_s
    for skipped in circuit.neighbours:
        if skipped.is_down or skipped.is_blind:
            continue
        crossing_s = at_s - (skipped.sag_s or at_s)
        sags = max(3.0, skipped.place.least_transit_s) <= crossing_s <= _CROSSING_S
        origins = [each for each in skipped.neighbours if each is not circuit]
        origin = next((o for o in origins if _skips(o, skipped, circuit, sags, may_wait)), None)
        if origin or (sags and skipped.place.is_open):
            start_s = skipped.sag_s if sags and skipped.sag_s else at_s
            message = _SKIPPED.format(next=circuit.name)
            if not skipped.is_awash:
                _lose(docket, skipped, (origin or skipped).name, start_s, message)
            circuit.stay = Stay(at_s, skipped.name)
            return True
    return False


def _skips(origin: Circuit, skipped: Circuit, circuit: Circuit, sags: bool, may_wait: bool) -> bool:
    """Whether the latest train in `origin` can have crossed `skipped` into `circuit`."""
    stay, theirs, at_s = origin.stay, skipped.stay, circuit.down_s
    last_entry_s = circuit.stay.entered_s if circuit.stay else NEVER
    if stay is None or stay.came_from == skipped.name or at_s - (stay.left_s or at_s) > _CROSSING_S:
        return False
    if theirs and stay.entered_s < theirs.entered_s <= last_entry_s:
        return False
    if stay.left_s is not None and sags:
        return True
    if may_wait or stay.speed_m_s is None:
        return sags and not may_wait
    way_s = (origin.place.length_m + skipped.place.length_m) / stay.speed_m_s
    return abs(at_s - stay.entered_s - way_s) <= 0.2 * way_s + 2


def flicker(docket: Docket, circuit: Circuit, since_s: float) -> None:
    """Report a train that vanished from a circuit, and is back in it."""
    seconds = max(1.0, circuit.down_s - since_s + 1)
    docket.close(_lost_shunt(docket, circuit, since_s, _FLICKERED.format(seconds=seconds)))


def ghost_near(circuit: Circuit) -> Circuit | None:
    """Return the circuit with a lost train that can have come to this one."""
    near = [circuit, *circuit.neighbours]
    far = (each for other in circuit.neighbours for each in other.neighbours)
    guessed = (each for each in far if each.ghost and each.ghost.is_guess)
    return next((each for each in near if each.ghost), None) or next(guessed, None)


def found(docket: Docket, haunted: Circuit, circuit: Circuit) -> None:
    """A lost train shows again. Where its place was a guess, correct it."""
    ghost = haunted.ghost
    assert ghost is not None
    origin = docket.circuits[ghost.last_seen_in]
    between = [each for each in origin.neighbours if each in circuit.neighbours]
    place = origin if circuit is origin else haunted if circuit in origin.neighbours else None
    place = place or (between[0] if between else haunted)
    if ghost.is_guess and place is not haunted:
        if verdict := docket.verdicts.get(ghost.verdict):
            docket.withdraw(verdict)
        haunted.ghost = None
        message = _VANISHED_HERE if place is origin else _SKIPPED
        docket.close(_lost_shunt(docket, place, ghost.since_s, message.format(next=circuit.name)))
    else:
        docket.look_again(haunted)


def follow_ghost(docket: Docket, circuit: Circuit) -> None:
    """End a poor shunt; move a lost train on with the sag that it makes, or give it up."""
    if circuit.poor_s is not None and not (
        circuit.holds_train and circuit.is_under_minimum and not circuit.is_shunted
    ):
        circuit.poor_s = None
        if verdict := docket.standing(circuit, "residual_high"):
            docket.close(verdict)
    ghost = circuit.ghost
    if ghost is None:
        return
    verdict, lost_s = docket.verdicts.get(ghost.verdict), docket.now_s - ghost.since_s
    stays = [each.stay for each in (circuit, *circuit.neighbours) if each.holds_train and each.stay]
    origin = docket.circuits[ghost.last_seen_in]
    is_spanned = origin.holds_train and bool(origin.stay and origin.stay.entered_s < ghost.since_s)
    is_found = any(stay.entered_s >= ghost.since_s - 1 for stay in stays) and not is_spanned
    is_quiet = circuit.sag_s is None and not is_spanned
    if verdict and (is_found or (is_quiet and lost_s >= _STANDS_S)):
        docket.close(verdict)
    if is_found or (is_quiet and lost_s >= _EXPECTED_S):
        circuit.ghost = None
        for other in circuit.in_reach:
            docket.look_again(other)
    else:
        docket.look_again(
            circuit, ghost.since_s + (_STANDS_S if lost_s < _STANDS_S else lost_s + DECIDE_S)
        )


def follow_sag(docket: Docket, circuit: Circuit, since_s: float) -> bool:
    """A sag is over. Return whether it has moved to a neighbour, as only a vehicle's does."""
    ghost, transit_s = circuit.ghost, max(3.0, circuit.place.least_transit_s)
    until_s = max(circuit.beside[1] or docket.now_s, circuit.touched_s)
    if not ghost and (until_s >= since_s or docket.now_s - since_s > _CROSSING_S):
        return False
    for other in circuit.neighbours:
        is_next = other.sag_s is not None and other.sag_s - since_s >= transit_s
        shown = any(each.is_down for each in (other, *other.in_reach))
        if is_next and not shown:
            verdict = ghost and docket.verdicts.get(ghost.verdict)
            if not (verdict and verdict.finding.open):
                verdict = _lost_shunt(docket, circuit, since_s, _UNSEEN.format())
            # It counts against the next section only once it has crossed that too.
            docket.cover(verdict, [circuit])
            circuit.ghost, other.ghost = None, Ghost(docket.now_s, circuit.name, verdict.finding.id)
            docket.look_again(other)
            return True
    if ghost and circuit.place.is_open and (verdict := docket.verdicts.get(ghost.verdict)):
        docket.cover(verdict, [circuit])
    return False


def _lose(
    docket: Docket,
    place: Circuit,
    origin: str,
    since_s: float,
    message: str,
    is_guess: bool = False,
) -> None:
    verdict = _lost_shunt(docket, place, since_s, message)
    place.ghost = Ghost(since_s, origin, verdict.finding.id, is_guess)
    for other in place.in_reach:
        docket.look_again(other)


def _lost_shunt(docket: Docket, circuit: Circuit, since_s: float, message: str) -> Verdict:
    fields = {} if circuit.is_down else figures(circuit, circuit.level, "max_residual")
    poor = list(docket.on(circuit, "residual_high"))
    since_s = min([since_s, *(verdict.finding.start_s for verdict in poor)])
    verdict = docket.verdicts.get(f"lost_shunt//{since_s:.0f}/{circuit.name}")
    verdict = verdict or docket.open(
        "lost_shunt", "critical", [circuit], since_s, message, **fields
    )
    for milder in poor:
        verdict.symptoms |= milder.symptoms
        docket.withdraw(milder)
    circuit.step = None
    if circuit.fall:
        circuit.fall.is_settled = True
    return verdict
