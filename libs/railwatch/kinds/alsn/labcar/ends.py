"""The current at a circuit's ends, where it is least and largest.

The nearest whole cycle lies a second or two from the joint, and near the feed the current grows by
a fifth in that time. So the trend of the nearest cycles is carried on to the joint.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import msgspec

from railwatch.analysis.results import Finding, Measurement
from railwatch.kinds.alsn.labcar.settings import LabcarSettings
from railwatch.wording import Text

# They must follow one another: where some could not be measured, the rest are too noisy.
TREND_CYCLES = 3
_LONGEST_CYCLE_S = 2.0
# The trend may steepen this much from one cycle to the next; more is a cycle gone astray.
_STEEPENING = 1.5
_LARGEST_FACTOR = 1.5
# A carried-on current raises an alarm only this far past its limit.
_ERROR_SHARE = 0.05
_NEAR_S = 6.0
_AT = Text("At km {km:.3f}.")
_LOW = Text(
    "The code current's trend gives {current:.3g} A at the entry end, under the least allowed, "
    "{limit:g} A."
)
_HIGH = Text(
    "The code current's trend gives {current:.3g} A at the exit end, over the largest allowed, "
    "{limit:g} A."
)


class Spot(msgspec.Struct):
    """One cycle's current, and when and where its pulses were."""

    time_s: float
    distance_m: float
    current_a: float


def end_current_a(spots: Sequence[Spot], joint_m: float | None, is_exit: bool) -> float | None:
    """Return the current at a joint from the cycles beside it, the nearest first."""
    if not spots:
        return None
    sign, extreme = (1, max) if is_exit else (-1, min)
    # The current only grows along a circuit, but a joint pulls the cycle beside it astray.
    measured_a = extreme(spot.current_a for spot in spots[:2])
    in_a_row = sum(abs(a.time_s - b.time_s) < _LONGEST_CYCLE_S for a, b in pairwise(spots)) + 1
    if joint_m is None or in_a_row < TREND_CYCLES:
        return measured_a
    near, far = (_growth_per_m(*pair) for pair in pairwise(spots))
    growth = min(near, _STEEPENING * far) * abs(joint_m - spots[0].distance_m)
    carried_a = spots[0].current_a * math.exp(sign * min(growth, math.log(_LARGEST_FACTOR)))
    return round(extreme(measured_a, carried_a), 3)


def end_findings(
    settings: LabcarSettings, circuit: Measurement, known: Sequence[Finding]
) -> Iterator[Finding]:
    """Report a limit that is crossed at a joint, unless a cycle near it has shown that."""
    values = circuit.values
    if values["entry_current_a"] is None:
        return
    least_a, largest_a = settings.least_current_a(values["carrier_hz"]), settings.max_current_a
    entry_s = circuit.end_s - values["passage_s"]
    ends = (
        ("current_low", "entry", entry_s, values["start_km"], least_a, -1, _LOW),
        ("current_high", "exit", circuit.end_s, values["end_km"], largest_a, 1, _HIGH),
    )
    for type_, end, at_s, km, limit_a, sign, wording in ends:
        current_a = values[f"{end}_current_a"]
        is_known = any(
            other.type == type_ and other.start_s - _NEAR_S < at_s < other.end_s + _NEAR_S
            for other in known
        )
        if sign * (current_a / limit_a - 1) > _ERROR_SHARE and not is_known:
            message = f"{_AT.format(km=km)} {wording.format(current=current_a, limit=limit_a)}"
            details = {"km": km, "circuits": [values["circuit"]]}
            yield Finding(
                type_, "warning", at_s, at_s, message, None, current_a, limit_a, "A", details
            )


def _growth_per_m(one: Spot, other: Spot) -> float:
    apart_m = other.distance_m - one.distance_m
    return max(0.0, math.log(other.current_a / one.current_a) / apart_m) if apart_m else 0.0
