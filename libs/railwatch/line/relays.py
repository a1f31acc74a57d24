"""A track relay must follow the level at its coil."""

from railwatch.line.circuit import Circuit
from railwatch.line.docket import Docket
from railwatch.line.shunts import figures
from railwatch.wording import Text

# A logger reports up to 2 s late, and a slow relay lags by as much again.
_LAG_S = 5.0

_UP = Text("The track relay is up, although the level is that of an occupied section.")
_DOWN = Text("The track relay is down, although the level is that of a clear section.")


def judge_relay(docket: Docket, circuit: Circuit) -> None:
    """Compare a section's relay with its measured level. Between the limits it may do either."""
    level, limits, is_down = circuit.level, circuit.place.level, circuit.relay_is_down
    if is_down is None or level is None or limits is None or circuit.unsure_s is not None:
        circuit.disagrees_s = None
        return
    is_clear = level >= limits.minimum and not circuit.is_down
    verdict, cause = docket.standing(circuit, "relay_disagrees"), "down" if is_down else "up"
    disagrees = is_clear if is_down else circuit.is_residual(level)
    if verdict and not (disagrees and verdict.finding.cause == cause):
        docket.close(verdict)
        verdict = circuit.disagrees_s = None
    if not disagrees:
        circuit.disagrees_s = None
        return
    since_s = circuit.disagrees_s = circuit.disagrees_s or docket.now_s
    if docket.now_s < since_s + _LAG_S:
        docket.look_again(circuit, since_s + _LAG_S)
    elif verdict is None:
        docket.open(
            "relay_disagrees",
            "warning" if is_down else "critical",
            [circuit],
            since_s,
            (_DOWN if is_down else _UP).format(),
            cause=cause,
            **figures(circuit, level, "minimum" if is_down else "max_residual"),
        )
        if circuit.fall and not is_down:
            circuit.fall.is_settled = True
