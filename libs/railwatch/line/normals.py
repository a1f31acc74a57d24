"""Each circuit's own normal, and the falls from it that no train and no neighbour shares."""

import math
from dataclasses import dataclass

from railwatch.line.circuit import BACK, SUDDEN, Circuit, Fall, Step
from railwatch.line.docket import DECIDE_S, SAME_MOMENT_S, Docket, fell_together
from railwatch.line.occupancy import falsely_occupied
from railwatch.line.shunts import SAG, figures, follow_sag
from railwatch.line.weather import (
    STALE_S,
    follow_crest,
    is_shared,
    is_weather,
    judge_weather,
    may_be_shared,
    sinks_with_all,
)
from railwatch.wording import Text

# How soon each reference follows a level that rises, and one that falls.
_BASE_S = 60.0, 600.0
_NORMAL_S = 6 * 3600.0, 3 * 86400.0
_LASTING_S, _SEEN_S = 90.0, 15.0
# The most that trains two sections away take from a level.
_FAR_SAG = 0.25
# Where a train can wait unseen outside the section, a slow sag must last this long.
_LASTING_AT_OPEN_END_S = 1800.0
# A shorter drop that does not read occupied is lost pulses, which the analyser reports.
_SHORTEST_DROP_S = 1.4
_SETTLE_S = 2.0

_STEP = Text("The level fell by {percent:.0f} % and stays there. Its neighbours' did not.")
_UNSTABLE = Text("The level dropped for {seconds:.0f} s and came back, with no train near.")


@dataclass(frozen=True)
class Normal:
    """What a circuit shows when all is well: clear in dry weather, and under a train."""

    level: float | None
    residual: float | None
    unit: str


def judge_level(docket: Docket, circuit: Circuit) -> None:
    """Follow a circuit's sags and falls, and learn from its clear level."""
    _follow_sag(docket, circuit)
    if circuit.fall and not circuit.fall.is_settled:
        _judge_fall(docket, circuit, circuit.fall)
    level = circuit.level
    if level is None or not _is_clean(docket, circuit):
        circuit.was_clean = False
        follow_crest(docket, circuit)
        return
    circuit.crest = 0.0
    credited = min(level / (1 - _FAR_SAG), circuit.witness or level)
    circuit.witness = max(level, credited) if circuit.is_two_from_train else level
    _judge_step(docket, circuit, level)
    judge_weather(docket, circuit, circuit.witness)
    _learn(docket, circuit, level)


def accept_level(docket: Docket, circuit: Circuit) -> None:
    """Take the present clear level for normal, because a crew has closed its step."""
    if verdict := docket.standing(circuit, "level_step"):
        docket.close(verdict)
        for each in docket.named(verdict.sections):
            each.step, each.fall, each.base, each.normal = None, None, each.clear, each.clear


def _is_clean(docket: Docket, circuit: Circuit) -> bool:
    """Whether the level is the clear section's own."""
    sample, until_s = circuit.sample, circuit.beside[1]
    if until_s is None or circuit.is_down or circuit.ghost or not circuit.is_known:
        return False
    if circuit.is_missing_train:
        docket.look_again(circuit)
        return False
    left_s = max(until_s, circuit.stay.left_s or 0.0) if circuit.stay else until_s
    if docket.now_s - left_s < _SETTLE_S:
        docket.look_again(circuit, left_s + _SETTLE_S)
        return False
    return bool(sample and not sample.is_ragged and not docket.standing(circuit, "supply"))


def _follow_sag(docket: Docket, circuit: Circuit) -> None:
    level = circuit.level
    if level is not None and circuit.depth > SAG:
        circuit.sagged_s = docket.now_s
        circuit.trough = level if circuit.sag_s is None else min(level, circuit.trough)
        if circuit.is_wet or sinks_with_all(circuit, level):
            circuit.sag_s = None
        elif circuit.sag_s is None:
            circuit.sag_s = docket.now_s
    elif circuit.sag_s is not None:
        since_s, circuit.sag_s, circuit.sagged_s = circuit.sag_s, None, docket.now_s
        if _may_be_vehicle(circuit) and follow_sag(docket, circuit, since_s) and circuit.fall:
            circuit.fall.is_settled = True


def _may_be_vehicle(circuit: Circuit) -> bool:
    """Whether a sag that has ended was more than the reference's lag behind the rain."""
    level, trough = circuit.level, circuit.trough
    if level is None or circuit.ghost:
        return level is not None
    is_shallow = trough > (1 - 1.5 * SAG) * (circuit.base or 0.0)
    has_risen = level > (1 + SAG / 3) * trough
    return has_risen and not (is_shallow and is_shared(circuit, trough, "base"))


def _judge_fall(docket: Docket, circuit: Circuit, fall: Fall) -> None:
    age_s = docket.now_s - fall.at_s
    if age_s <= DECIDE_S:
        docket.look_again(circuit)
    arrivals = (each.stay for each in circuit.in_reach if each.holds_train)
    is_arrival = age_s <= 2 * SAME_MOMENT_S and any(stay and stay.came_from for stay in arrivals)
    if circuit.holds_train or circuit.ghost or is_arrival:
        fall.by_train = True
    if not circuit.is_known and age_s > SAME_MOMENT_S:
        fall.is_settled = age_s > DECIDE_S
        if fall.read_occupied and circuit.is_down and not (fall.by_train or circuit.held_by):
            falsely_occupied(docket, circuit)
    elif fall.back_s is not None and age_s > SAME_MOMENT_S + 1 and not circuit.is_down:
        fall.is_settled = True
        if _is_abrupt(circuit, fall) and (fall.read_occupied or fall.steady_s >= _SHORTEST_DROP_S):
            _came_back(docket, circuit, fall)


def _came_back(docket: Docket, circuit: Circuit, fall: Fall) -> None:
    assert fall.back_s is not None
    if circuit.place.junction or docket.standing(circuit, "supply"):
        return
    if fall.before is None:
        circuit.is_down = True
        falsely_occupied(docket, circuit)
        circuit.is_down = False
        return
    circuits, fields = fell_together(circuit), figures(circuit, fall.lowest, None)
    message = _UNSTABLE.format(seconds=fall.back_s - fall.at_s)
    verdict = docket.open("level_unstable", "warning", circuits, fall.at_s, message, **fields)
    docket.close(verdict, fall.back_s)
    for each in circuits:
        if each.fall:
            each.fall.is_settled = True


def _judge_step(docket: Docket, circuit: Circuit, level: float) -> None:
    now_s, verdict = docket.now_s, docket.standing(circuit, "level_step")
    if now_s - circuit.clear_s > STALE_S and is_shared(circuit, level, "normal"):
        circuit.base = level
    step = circuit.step = circuit.step or _notice_step(docket, circuit, level)
    if step is None:
        return
    step.seen_s += now_s - circuit.clear_s if circuit.was_clean else 0.0
    is_weather_after_all = not (step.is_sudden or verdict) and is_shared(circuit, level, "base")
    if level >= BACK * step.before or (level > SUDDEN * step.before and not verdict):
        circuit.step = None
    elif is_weather_after_all or (circuit.is_under_minimum and not step.is_sudden):
        # The weather or the analyser's own finding says it better.
        circuit.step = None
        if verdict:
            docket.withdraw(verdict)
        return
    if verdict is None and circuit.step:
        _confirm_step(docket, circuit, step, level)
    elif verdict and not any(each.step for each in docket.named(verdict.sections)):
        docket.close(verdict)


def _is_abrupt(circuit: Circuit, fall: Fall) -> bool:
    """Whether no train made it. One outside an open end lowers the level slowly at first."""
    had_sagged = fall.before is not None and fall.before < (1 - SAG / 2) * (circuit.base or 0.0)
    return not (fall.by_train or (circuit.place.is_open and had_sagged))


def _notice_step(docket: Docket, circuit: Circuit, level: float) -> Step | None:
    if circuit.normal is None or level > BACK * circuit.normal:
        return None
    fall = circuit.fall
    if (
        fall
        and fall.before
        and fall.back_s is None
        and not fall.is_settled
        and _is_abrupt(circuit, fall)
    ):
        return Step(fall.at_s, fall.before, True) if level < SUDDEN * fall.before else None
    if circuit.is_under_minimum:
        return None
    level = circuit.witness or level
    if circuit.base and level < SUDDEN * circuit.base and len(circuit.peers) > 1:
        return (
            None if is_shared(circuit, level, "base") else Step(docket.now_s, circuit.base, False)
        )
    return None


def _confirm_step(docket: Docket, circuit: Circuit, step: Step, level: float) -> None:
    may_be_train = circuit.place.is_open and not step.is_sudden
    due_s = step.since_s + (_LASTING_AT_OPEN_END_S if may_be_train else _LASTING_S)
    due_s = max(due_s, docket.now_s + _SEEN_S - step.seen_s)
    if docket.now_s < due_s:
        docket.look_again(circuit, due_s)
        return
    if circuit.is_under_minimum and not circuit.is_wet:
        return
    if not step.is_sudden and may_be_shared(circuit, level):
        return
    circuits = [c for c in fell_together(circuit) if c.step] if step.is_sudden else [circuit]
    message = _STEP.format(percent=100 * (1 - level / step.before))
    fields = figures(circuit, level, None)
    docket.open("level_step", "warning", circuits, step.since_s, message, **fields)
    for each in circuits:
        if each.fall:
            each.fall.is_settled = True


def _learn(docket: Docket, circuit: Circuit, level: float) -> None:
    """Follow the level that has held since the last look."""
    limits, sample, held = circuit.place.level, circuit.sample, circuit.clear
    assert limits is not None
    assert sample is not None
    elapsed_s = max(0.0, docket.now_s - circuit.clear_s) if circuit.was_clean else 0.0
    circuit.clear, circuit.clear_s, circuit.was_clean = level, docket.now_s, True
    if circuit.step:
        return
    if held is None or not elapsed_s or circuit.is_two_from_train:
        held = circuit.witness or level
    circuit.base = _follow(circuit.base, held, elapsed_s, _BASE_S, circuit.learned_s)
    is_sound = limits.minimum <= held <= (limits.maximum or math.inf)
    if sample.planned or not is_sound or any(case.is_own for case in circuit.cases.values()):
        return
    if (
        circuit.normal
        and held < (1 - SAG / 3) * circuit.normal
        and is_weather(docket, circuit, held)
    ):
        return
    circuit.learned_s += elapsed_s
    circuit.normal = _follow(circuit.normal, held, elapsed_s, _NORMAL_S, circuit.learned_s)


def _follow(
    known: float | None, level: float, elapsed_s: float, times_s: tuple[float, float], age_s: float
) -> float:
    """A shunt only lowers a level, so a young reference believes a rise sooner."""
    if known is None:
        return level
    time_s = min(times_s[0], max(age_s, 1.0)) if level > known else times_s[1]
    return level + (known - level) * math.exp(-elapsed_s / time_s)
