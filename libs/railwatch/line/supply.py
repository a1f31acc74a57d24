"""Circuits that fall in the same moment have lost what feeds them all."""

from collections import defaultdict
from collections.abc import Iterable

from railwatch.line.circuit import Circuit
from railwatch.line.docket import DECIDE_S, SAME_MOMENT_S, Docket, fell_together
from railwatch.line.verdicts import Verdict
from railwatch.wording import Text

# Stragglers, and a logger's word of the supply's contact, come within this time.
_FOLLOWS_S = 5.0
# No trains cover this much track from end to end.
_ALL_DEAD_M, _ALL_DEAD_CIRCUITS = 2500.0, 4

_FELL = Text("Circuits that fell in the same moment, and stay down: {count:d}.")
_CAME_BACK = Text(
    "Circuits that fell in the same moment, and came back after {seconds:.0f} s: {count:d}."
)
_OFF = Text("The contact of the supply reads off.")
_WAS_OFF = Text("The contact of the supply read off for {seconds:.0f} s.")


def judge_supplies(docket: Docket, awake: Iterable[Circuit]) -> None:
    """Open, widen, grade and close the verdicts on supplies."""
    fresh: defaultdict[str, list[Circuit]] = defaultdict(list)
    for circuit in awake:
        fall = circuit.fall
        if fall and not fall.is_settled and docket.now_s - fall.at_s <= _FOLLOWS_S + 1:
            fresh[circuit.place.supply].append(circuit)
        elif circuit.supply_is_off or _is_dead_unseen(circuit):
            fresh.setdefault(circuit.place.supply, [])
    if not (fresh or docket.verdicts):
        return
    standing = {verdict.supply: verdict for verdict in docket.of_type("supply")}
    for supply, fallen in fresh.items():
        _notice(docket, docket.supplies[supply], fallen, standing.get(supply))
    for verdict in docket.of_type("supply"):
        _follow(docket, verdict)


def _notice(
    docket: Docket, group: list[Circuit], fallen: list[Circuit], verdict: Verdict | None
) -> None:
    off = [circuit for circuit in group if circuit.supply_is_off]
    following = docket.now_s - verdict.fell_s <= _FOLLOWS_S if verdict else bool(off)
    if following:
        fallen = [c for c in fallen if c.fall and not (c.fall.by_train and c.fall.is_blip)]
    else:
        latest_s = max((c.fall.at_s for c in fallen if c.fall), default=0.0)
        fallen = [c for c in fallen if c.fall and latest_s - c.fall.at_s <= SAME_MOMENT_S]
        if not _share_a_cause(group, fallen):
            fallen = [] if verdict or not _all_dead(docket, group) else group
    if not (fallen or (off and verdict is None)):
        return
    start_s = min((c.fall.at_s for c in fallen if c.fall and fallen != group), default=docket.now_s)
    start_s = min([start_s, *(c.fall.at_s for c in fallen if c.fall and not c.fall.is_settled)])
    start_s = max(start_s, docket.now_s - _FOLLOWS_S - 1)
    if verdict is None:
        verdict = docket.open("supply", "warning", fallen or off, start_s, _OFF.format())
        verdict.supply, verdict.is_pending = group[0].place.supply, True
    if not (following and verdict.fell_s):
        verdict.fell_s = start_s
    _claim(docket, verdict, group, fallen)


def _share_a_cause(group: list[Circuit], fallen: list[Circuit]) -> bool:
    """Whether these falls are more than trains and one generator account for."""
    if len(fallen) < 2:
        return False
    alone = [c for c in fallen if c.fall and c.fall.after_calm and not c.fall.by_train]
    sure = [c for c in alone if c.fall and not c.fall.is_blip and not c.place.is_open]
    if len(sure) > 3 or (len(sure) == 3 and not set(sure) <= set(fell_together(sure[0]))):
        return True
    if len(alone) < 2:
        return False
    if len(fallen) == 2 and not (len(group) == 2 and group[0].place.supply_is_named):
        return False
    return _are_most(group, len(fallen), set(fallen))


def _are_most(group: list[Circuit], count: int, fallen: set[Circuit]) -> bool:
    spared = sum(c.is_known and not c.is_down and c not in fallen for c in group)
    return count >= 3 * spared


def _is_dead_unseen(circuit: Circuit) -> bool:
    return (
        circuit.is_shunted and not circuit.held_by and not (circuit.stay and circuit.stay.is_timed)
    )


def _all_dead(docket: Docket, group: list[Circuit]) -> bool:
    """Whether a whole group is found dead, as when the watch begins during a failure."""
    if not all(c.is_shunted and not c.held_by and not c.place.stabling for c in group):
        return False
    unseen = list(filter(_is_dead_unseen, group))
    is_long = sum(circuit.place.length_m for circuit in unseen) >= _ALL_DEAD_M
    return is_long and len(unseen) >= max(_ALL_DEAD_CIRCUITS, len(group) * 0.75)


def _claim(docket: Docket, verdict: Verdict, group: list[Circuit], fallen: list[Circuit]) -> None:
    for circuit in fallen:
        verdict.fallen += circuit.name not in verdict.awaited
        verdict.awaited.setdefault(circuit.name, circuit.fall.before if circuit.fall else None)
        if circuit.fall:
            circuit.fall.is_settled = True
        if circuit.stay and circuit.stay.entered_s >= verdict.fell_s - 1:
            circuit.stay = None
    docket.cover(verdict, fallen)
    covered = set(docket.named(verdict.sections))
    if verdict.fallen and _are_most(group, verdict.fallen, covered):
        # Those under a train could not show their fall.
        since_s = verdict.fell_s - SAME_MOMENT_S
        hidden = (
            c for c in group if c.is_down or (c.stay and (c.stay.left_s or since_s) >= since_s)
        )
        docket.cover(verdict, (circuit for circuit in hidden if not circuit.held_by))
    verdict.sections.sort(key=lambda name: docket.circuits[name].place.start_km)


def _follow(docket: Docket, verdict: Verdict) -> None:
    now_s, name = docket.now_s, verdict.finding.id
    circuits, group = docket.named(verdict.sections), docket.supplies[verdict.supply]
    for circuit in circuits:
        if (
            circuit.is_down
            and not circuit.held_by
            and circuit.down_s <= verdict.fell_s + _FOLLOWS_S
        ):
            circuit.held_by = name
        if circuit.name in verdict.awaited and _is_back(circuit, verdict.awaited[circuit.name]):
            del verdict.awaited[circuit.name]
    down, lasted_s = len(verdict.awaited), now_s - verdict.finding.start_s
    # Trains hide some returns. After a long failure only a few may be put down to them.
    hidden = verdict.fallen // 2
    stay_down = down > (hidden if verdict.is_pending else min(hidden, max(2, hidden // 2)))
    is_off = any(circuit.supply_is_off for circuit in group)
    if now_s - verdict.fell_s <= _FOLLOWS_S or (verdict.is_pending and lasted_s < DECIDE_S):
        docket.look_again(circuits[0])
    if not (stay_down or is_off):
        _end(docket, verdict, circuits)
    elif lasted_s >= DECIDE_S:
        is_dead = stay_down or (verdict.is_pending and not any(c.is_known for c in group))
        message = _FELL.format(count=len(circuits)) if stay_down else _OFF.format()
        if verdict.is_pending or (is_dead and verdict.finding.severity != "critical"):
            verdict.is_pending = False
            docket.amend(verdict, severity="critical" if is_dead else "warning", message=message)


def _is_back(circuit: Circuit, before: float | None) -> bool:
    fall, level = circuit.fall, circuit.level
    if not circuit.is_known or (fall and fall.back_s is not None and not circuit.is_shunted):
        return circuit.is_known
    if before is None or level is None or fall is None or fall.lowest is None:
        return not circuit.is_down
    # The weather may have changed meanwhile.
    return not (fall.is_blip or circuit.is_down) and level > (before + fall.lowest) / 2


def _end(docket: Docket, verdict: Verdict, circuits: list[Circuit]) -> None:
    if verdict.is_pending:
        seconds = max(1.0, docket.now_s - 1 - verdict.finding.start_s)
        phrase = _CAME_BACK if verdict.fallen else _WAS_OFF
        docket.amend(verdict, message=phrase.format(seconds=seconds, count=len(circuits)))
    docket.close(verdict)
    for circuit in circuits:
        circuit.step = None
        docket.look_again(circuit)
