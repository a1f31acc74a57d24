"""A train comes from a neighbour at a possible speed, and leaves into one.

Whatever else reads occupied is false, and a train that goes nowhere is lost.
"""

from dataclasses import dataclass

from railwatch.line import shunts
from railwatch.line.circuit import Circuit, Stay
from railwatch.line.docket import Docket
from railwatch.line.occupancy import judge_doubt, judge_stay
from railwatch.line.verdicts import Verdict

# Analysers, relays and loggers report one train's step from section to section this far apart.
HANDOVER_S = 5.0
# After this long unseen, a train may be anywhere.
_LOST_SIGHT_S = 20.0
# A train that makes a level fall suddenly from outside the section is in it within this time.
_APPROACH_S = 12.0
# No train stops, turns and is back sooner.
_TURN_S = 60.0
# Each train moves the residual's normal by this share of the difference.
_RESIDUAL_GAIN = 0.1


@dataclass(frozen=True)
class Train:
    """A train that the line follows."""

    # From its tail to its head.
    sections: list[str]
    # 1 towards rising kilometres, -1 the other way, 0 not known.
    direction: int
    speed_kmh: float | None
    since_s: float
    # It is there, and no circuit shows it.
    lost: bool = False


def follow_trains(docket: Docket, awake: list[Circuit]) -> None:
    """Move the trains, and judge what is left over."""
    for circuit in awake:
        _regain_sight(docket, circuit)
    for circuit in awake:
        if circuit.stay and circuit.holds_train and not (circuit.is_down or circuit.is_blind):
            circuit.stay.left_s = docket.now_s
            # Near the clear level, a train's edges cannot be timed.
            has_gone = circuit.is_awash and circuit.stay.vacated_s is not None
            circuit.stay.is_handed_on = has_gone or circuit.is_faint(circuit.stay.residual)
    # A fast train may enter several short sections in one step.
    while any([_admit(docket, circuit) for circuit in awake if circuit.is_in_doubt]):  # noqa: C419
        pass
    for circuit in awake:
        stay = circuit.stay
        if stay and stay.left_s is not None and not stay.is_handed_on:
            _hand_on(docket, circuit, stay)
    for circuit in awake:
        if circuit.is_in_doubt:
            judge_doubt(docket, circuit)
        elif circuit.stay and circuit.holds_train and not circuit.is_blind:
            judge_stay(docket, circuit, circuit.stay)
        shunts.follow_ghost(docket, circuit)


def trains(docket: Docket) -> list[Train]:
    """Return the trains that are on the line now."""
    held = {c.name: c.stay for c in docket.circuits.values() if _shows_train(c) and c.stay}
    behind = {
        name: stay.came_from
        for name, stay in held.items()
        if stay.came_from in held and held[stay.came_from].entered_s <= stay.entered_s
    }
    found = []
    for head in sorted(set(held) - set(behind.values())):
        sections, stay = [head], held[head]
        while (tail := behind.get(sections[0])) and tail not in sections:
            sections.insert(0, tail)
        here, origin = docket.named([head, stay.came_from or head])
        way_km = here.place.start_km - origin.place.start_km
        speed_kmh = stay.speed_m_s and round(stay.speed_m_s * 3.6, 1)
        found.append(Train(sections, (way_km > 0) - (way_km < 0), speed_kmh, stay.entered_s))
    lost = (c for c in docket.circuits.values() if c.ghost)
    return found + [Train([c.name], 0, None, c.ghost.since_s, True) for c in lost if c.ghost]


def _shows_train(circuit: Circuit) -> bool:
    stay = circuit.stay
    return bool(stay and circuit.holds_train and not circuit.is_blind and stay.vacated_s is None)


def _regain_sight(docket: Docket, circuit: Circuit) -> None:
    """End what held a circuit down. What it shows after a blind spell proves nothing."""
    now_s = docket.now_s
    if circuit.held_by and circuit.is_known:
        _release(docket, circuit, docket.verdicts.get(circuit.held_by))
    if circuit.is_blind:
        if circuit.blind_s is None:
            circuit.blind_s = now_s
        return
    if circuit.blind_s is None:
        return
    since_s, circuit.blind_s = circuit.blind_s, None
    stays = (each.stay for each in circuit.neighbours if each.stay)
    may_be_train = now_s - since_s > _LOST_SIGHT_S or any(
        (stay.left_s or now_s) >= since_s - HANDOVER_S for stay in stays
    )
    if circuit.stay and circuit.holds_train and not circuit.is_down:
        circuit.stay.left_s, circuit.stay.is_handed_on = now_s, True
    elif circuit.is_in_doubt and may_be_train:
        circuit.stay = Stay(now_s, is_timed=False, aboard=0)
    elif circuit.is_in_doubt:
        circuit.down_s = circuit.regained_s = now_s
    if circuit.stay and circuit.holds_train:
        circuit.stay.is_timed = False


def _release(docket: Docket, circuit: Circuit, verdict: Verdict | None) -> None:
    if verdict and circuit.is_down:
        if verdict.finding.open:
            verdict.met_train |= any(each.holds_train for each in circuit.neighbours)
            return
        # An analyser takes a moment to call a circuit clear again.
        if docket.now_s - verdict.finding.end_s < HANDOVER_S:
            docket.look_again(circuit)
            return
    circuit.held_by = None
    if verdict and verdict.finding.type in ("false_occupancy", "stuck_occupied"):
        name = verdict.finding.id
        if all(each.held_by != name for each in docket.named(verdict.sections)):
            docket.close(verdict)


def _admit(docket: Docket, circuit: Circuit) -> bool:
    """Find the train that made a circuit read occupied."""
    at_s, earlier = circuit.down_s, circuit.stay
    sources = _sources(circuit, docket.now_s)
    ghost = shunts.ghost_near(circuit)
    if ghost and (not sources or ghost is circuit):
        came_from = ghost.name if ghost in circuit.neighbours else None
        stay = Stay(at_s, came_from, is_timed=came_from is not None)
        shunts.found(docket, ghost, circuit)
    elif sources and (source := sources[0].stay):
        stay = Stay(at_s, sources[0].name)
        if source.is_timed and source.came_from != circuit.name and at_s > source.entered_s + 1:
            stay.speed_m_s = sources[0].place.length_m / (at_s - source.entered_s)
    elif any(_may_hide_train(docket, each) for each in circuit.neighbours):
        stay = Stay(at_s, is_timed=False)
    elif circuit.place.is_open:
        if _fell_with_neighbour(circuit):
            return False
        stay = Stay(at_s)
    elif earlier and earlier.left_s is not None and not earlier.is_handed_on:
        shunts.flicker(docket, circuit, earlier.left_s)
        earlier.left_s, stay = None, earlier
    else:
        return False
    stay.is_timed &= at_s > circuit.regained_s
    circuit.stay = stay
    if circuit.step and circuit.place.is_open and at_s - circuit.step.since_s < _APPROACH_S:
        # The train's approach lowered the level.
        circuit.step = None
    return True


def _sources(circuit: Circuit, now_s: float) -> list[Circuit]:
    """Return the neighbours that a train can have come from, the likeliest first."""
    stays = {o: o.stay for o in circuit.neighbours if o.stay and _can_send(o, circuit, now_s)}
    heading = [other for other, stay in stays.items() if stay.came_from != circuit.name]
    left_s = circuit.stay.left_s if circuit.stay else None
    if circuit.place.is_open and left_s is not None and HANDOVER_S < now_s - left_s < _TURN_S:
        # The next train follows from outside.
        return heading
    turning = (other for other in stays if other not in heading)
    return heading + sorted(turning, key=lambda other: -stays[other].entered_s)


def _can_send(source: Circuit, circuit: Circuit, now_s: float) -> bool:
    stay = source.stay
    if stay is None or source.held_by:
        return False
    if stay.left_s is not None:
        is_fresh = circuit.down_s - stay.left_s <= HANDOVER_S
        # A neighbour that this circuit's own train passed through has nothing to send back.
        if not is_fresh or (stay.is_handed_on and now_s - stay.left_s > 2 * HANDOVER_S):
            return False
    if not stay.is_timed or stay.came_from == circuit.name:
        return True
    return circuit.down_s - stay.entered_s >= source.place.least_transit_s


def _may_hide_train(docket: Docket, circuit: Circuit) -> bool:
    verdict = docket.verdicts.get(circuit.held_by or "")
    if verdict and verdict.finding.type == "false_occupancy":
        return verdict.met_train
    if circuit.is_blind:
        return True
    # A short section may show a fast train for less than a row.
    passed = docket.now_s - circuit.touched_s <= HANDOVER_S and not circuit.is_down
    return passed and circuit.place.least_transit_s < 0 and circuit.is_beside_train


def _fell_with_neighbour(circuit: Circuit) -> bool:
    """Whether two long sections at the end of the track dropped at once, as no train makes them."""
    return not circuit.place.junction and any(
        other.is_down
        and abs(other.down_s - circuit.down_s) < min(circuit.place.least_transit_s, 2.0)
        and not (other.stay and other.holds_train and other.stay.came_from)
        and not other.place.junction
        for other in circuit.neighbours
    )


def _hand_on(docket: Docket, circuit: Circuit, stay: Stay) -> None:
    """Find where the train went that left a circuit."""
    assert stay.left_s is not None
    left, since_s = [circuit], stay.left_s - HANDOVER_S / 2
    for each in left:
        for other in each.neighbours:
            if other.holds_train or other.is_blind or other.ghost:
                _leave(docket, circuit, stay)
                return
            last_s = max(other.touched_s, (other.stay and other.stay.left_s) or since_s - 1)
            left += [other] if last_s >= since_s and other not in left else []
    waited_s = docket.now_s - stay.left_s
    if waited_s < HANDOVER_S or not shunts.judge_vanished(docket, left, waited_s):
        docket.look_again(circuit)
        return
    for each in left:
        if each.stay and not each.stay.is_handed_on:
            _leave(docket, each, each.stay)


def _leave(docket: Docket, circuit: Circuit, stay: Stay) -> None:
    """Learn the residual, and count the train into or out of the neighbours that stay occupied."""
    stay.is_handed_on = True
    sample = circuit.sample
    if circuit.is_residual(stay.residual) and stay.is_timed and sample and not sample.planned:
        known = stay.residual if circuit.residual is None else circuit.residual
        circuit.residual = known + _RESIDUAL_GAIN * (stay.residual - known)
    for other in circuit.neighbours:
        theirs = other.stay
        if theirs is None or not other.holds_train:
            continue
        is_newer = stay.entered_s >= theirs.entered_s
        is_theirs = stay.came_from == other.name if is_newer else theirs.came_from == circuit.name
        if not _went_away(circuit, stay, other):
            theirs.aboard += not is_theirs
        elif is_theirs or not (is_newer or theirs.is_timed):
            _vacate(docket, other, theirs)


def _went_away(circuit: Circuit, stay: Stay, origin: Circuit) -> bool:
    """Whether the train left a circuit in another direction than into `origin`."""
    others = [each for each in circuit.neighbours if each is not origin]
    for other in others:
        theirs = other.stay
        if theirs and theirs.came_from == circuit.name and theirs.entered_s >= stay.entered_s:
            return other.holds_train or theirs.left_s is None or theirs.left_s >= (stay.left_s or 0)
    passed = stay.came_from == origin.name and shunts.was_crossed(circuit, stay)
    return passed and (circuit.place.is_open or any(other.is_blind for other in others))


def _vacate(docket: Docket, circuit: Circuit, stay: Stay) -> None:
    stay.aboard = max(0, stay.aboard - 1)
    docket.look_again(circuit)
    if stay.aboard or stay.vacated_s is not None or circuit.place.stabling:
        return
    stay.vacated_s = docket.now_s
    behind = docket.circuits.get(stay.came_from or "")
    if behind and behind.stay and behind.holds_train and behind.stay.entered_s <= stay.entered_s:
        _vacate(docket, behind, behind.stay)
