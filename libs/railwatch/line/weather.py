"""Wet ballast lowers every level in a district, slowly, and each by its own share."""

import math
from typing import Literal

from railwatch.line.circuit import Circuit
from railwatch.line.docket import DECIDE_S, Docket
from railwatch.line.shunts import SAG, figures
from railwatch.line.verdicts import Verdict
from railwatch.wording import Text

# A peer shares a fall if its own is at least this part of it, on a scale of ratios.
_SHARE, _LEAST_FALL = 0.15, 0.025
_NEARLY = 0.4
# A circuit is out of the weather at this multiple of its minimum.
_DRY_AGAIN = 1.02
# From one gap between trains to the next, rain leaves this share of a level. A train leaves less.
_NEXT_GAP, _UNDER_TRAIN = 0.5, 0.3
# With no clear reading for this long, the last minutes' level says nothing.
STALE_S = 300.0

_WET = Text("The levels of neighbouring circuits sank together. Under their limit: {count:d}.")
_DROWNED = Text("Some of them read occupied.")


def is_shared(
    circuit: Circuit, level: float, since: Literal["base", "normal"], leniency: float = 1.0
) -> bool:
    """Return whether a circuit's peers have fallen too, each from its own reference."""
    own = getattr(circuit, since)
    if not own or level <= 0:
        return False
    least = math.exp(-leniency * max(_LEAST_FALL, _SHARE * math.log(own / level)))
    able = sharing = 0
    for peer in circuit.peers:
        theirs = getattr(peer, since)
        if theirs and peer.witness is not None and not (peer.step and peer.step.is_sudden):
            shares = peer.witness < least * theirs
            # One that a train has hidden may not have shown its fall yet.
            able, sharing = able + (shares or peer.was_clean), sharing + shares
    return len(circuit.peers) > 1 and sharing >= max(min(2, able), able / 3, 1)


def may_be_shared(circuit: Circuit, level: float) -> bool:
    """Return whether two peers read low too, be it for the weather or for a train."""
    least = (level / (circuit.base or level)) ** _SHARE
    return sum(bool(p.clear and p.base and p.clear < least * p.base) for p in circuit.peers) >= 2


def sinks_with_all(circuit: Circuit, level: float) -> bool:
    """Return whether most peers have lately sunk nearly as far, as no single vehicle makes them."""
    ratios = sorted(p.witness / p.base for p in circuit.peers if p.witness and p.base)
    if len(ratios) < 2 or not circuit.base:
        return False
    return bool(ratios[len(ratios) // 2] < (max(level, 0.0) / circuit.base) ** _NEARLY)


def is_weather(docket: Docket, circuit: Circuit, level: float) -> bool:
    """Return whether the weather can have brought a clear circuit to this level."""
    if circuit.normal is None:
        # The watch began in the rain.
        low = [p for p in circuit.peers if p.low_s is not None and (p.is_wet or p.normal is None)]
        return len(low) >= max(3, len(circuit.peers) / 2)
    if circuit.is_wet:
        return is_shared(circuit, level, "normal", leniency=0.5)
    is_lasting = circuit.low_s is not None and docket.now_s - circuit.low_s > 3 * DECIDE_S
    is_slow = (
        is_lasting
        or level >= (1 - SAG) * (circuit.base or 0.0)
        or docket.now_s - circuit.clear_s > STALE_S
    )
    return is_shared(circuit, level, "normal") and (is_slow or is_shared(circuit, level, "base"))


def judge_weather(docket: Docket, circuit: Circuit, level: float) -> None:
    """Given a clear level, put a circuit under the weather's verdict, or take it out."""
    limits = circuit.place.level
    assert limits is not None
    if level >= _DRY_AGAIN * limits.minimum:
        circuit.low_s = None
    elif circuit.low_s is None and level < limits.minimum:
        circuit.low_s = docket.now_s
    if circuit.low_s is None:
        _dry(docket, circuit)
    elif docket.now_s - circuit.low_s < DECIDE_S / 2 and not circuit.is_wet:
        docket.look_again(circuit)
    elif not is_weather(docket, circuit, level):
        _dry(docket, circuit)
    elif circuit.is_wet or circuit.is_under_minimum:
        _soak(docket, circuit, level)


def follow_crest(docket: Docket, circuit: Circuit) -> None:
    """Follow the rain by the highest level between trains, while one is always in reach."""
    level, crest, clear = circuit.level, circuit.crest, circuit.clear
    if level is None or clear is None or circuit.held_by:
        return
    if level >= _UNDER_TRAIN * crest:
        is_new_gap = level > _NEXT_GAP * clear and circuit.stay and circuit.stay.residual < level
        if crest or (is_new_gap and docket.now_s - circuit.clear_s > 3 * DECIDE_S):
            circuit.crest = max(crest, level)
        return
    circuit.crest = 0.0
    if crest > clear or is_shared(circuit, crest, "normal"):
        circuit.clear = crest
        if circuit.is_residual(max(crest, clear)):
            circuit.low_s = circuit.low_s or docket.now_s
            _soak(docket, circuit, crest)


def is_getting_wet(docket: Docket, circuit: Circuit) -> bool:
    """Return whether the weather accounts for a level between the limits, if no train does."""
    level = circuit.level
    if level is None or circuit.is_down or circuit.is_wet or not circuit.is_under_minimum:
        return False
    return is_weather(docket, circuit, level)


def has_lowered(docket: Docket, circuit: Circuit) -> bool:
    """Return whether a level that may be a poor shunt's is beyond doubt the weather's doing."""
    level = circuit.level or 0.0
    is_near_clear = level >= (1 - 2 * SAG) * (circuit.clear or math.inf)
    is_likely = circuit.is_wet or is_near_clear or sinks_with_all(circuit, level)
    return is_likely and is_weather(docket, circuit, level)


def is_drowned(docket: Docket, circuit: Circuit) -> bool:
    """Return whether a circuit reads occupied only because the weather has brought it so low."""
    level = circuit.level
    if level is None or not circuit.is_faint(level):
        return False
    return is_weather(docket, circuit, level)


def rank(docket: Docket, verdict: Verdict) -> None:
    """Put the worst sections first, and give the worst one's figures."""

    def margin(circuit: Circuit) -> float:
        assert circuit.place.level is not None
        return (circuit.clear or 0.0) / circuit.place.level.minimum

    circuits = sorted(docket.named(verdict.sections), key=margin)
    names, worst = [circuit.name for circuit in circuits], circuits[0]
    message = _WET.format(count=len(names))
    if verdict.finding.severity == "critical":
        message += f" {_DROWNED.format()}"
    if worst.is_wet:
        verdict.sections = names
        docket.amend(verdict, message=message, **figures(worst, worst.clear, "minimum"))


def _soak(docket: Docket, circuit: Circuit, level: float) -> None:
    verdict = docket.standing(circuit, "weather") or next(iter(docket.of_type("weather")), None)
    if verdict is None:
        start_s, fields = circuit.low_s or docket.now_s, figures(circuit, level, "minimum")
        verdict = docket.open(
            "weather", "warning", [circuit], start_s, _WET.format(count=1), **fields
        )
    if not circuit.is_wet:
        circuit.is_wet = True
        docket.cover(verdict, [circuit])
    if circuit.is_residual(level) and verdict.finding.severity != "critical":
        docket.amend(verdict, severity="critical")


def _dry(docket: Docket, circuit: Circuit) -> None:
    if not circuit.is_wet:
        return
    circuit.is_wet = False
    verdict = docket.standing(circuit, "weather")
    if verdict and not any(each.is_wet for each in docket.named(verdict.sections)):
        docket.close(verdict)
