"""Tells where one track circuit ends and the next begins.

Past a joint the coils hear another transmitter from the far end of its section: the current drops,
the cycles fall out of step, and as a rule their type changes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from railwatch.analysis.results import Finding, Measurement
from railwatch.arrays import Float64s
from railwatch.kinds.alsn.codes import CODES, Pattern
from railwatch.kinds.alsn.follower import CodeFollower
from railwatch.kinds.alsn.keying import code_envelope
from railwatch.wording import Text

# How many cycles on each side of a place are compared.
WITNESSES = 3
# Ratios of the current after to that before, which prove a joint alone, or beside a slip
# or a change of code.
_SURE_DROP = 0.5
_LIKELY_DROP, _LIKELY_RISE = 0.85, 1.5
_DROP_IN_GROWTH, _GROWING = 0.8, 1.02
_SLIP_S = 0.06
# A joint can spoil a cycle on each side.
_LONGEST_HANDOVER_S, _AT_JOINT_S = 3.0, 1.2
_TWIN_GAP_S, _TWIN_GROWTH = 0.1, 2.0
# The baseband's edges take about this long.
_EDGE_S = 0.05
# A misfit of this much, in nepers times seconds, is no better than the best.
_MISFIT_MARGIN = 0.03
# What is left of a cut pulse is about as strong as the code, and lies within this many hertz of
# the carrier, plus this many periods over its length.
_CUT_LEVEL, _CUT_SPREAD_HZ, _CUT_SPREAD_PERIODS = 1.4, 2.0, 0.75
_EXCUSE = Text("A sound joint, which lies here, can cause as much.")


class Handover(NamedTuple):
    """A joint that was passed, and the stronger of the two codes that met there."""

    time_s: float
    current_a: float
    carrier_hz: float


def are_twins(one: Measurement, following: Measurement) -> bool:
    """Tell whether two cycles bear each other out. One that a joint cuts can read as anything."""
    first, second = one.values, following.values
    return (
        all(first.get(name) == second.get(name) for name in ("code", "transmitter", "carrier_hz"))
        and first.get("transmitter") is not None
        and abs(following.start_s - one.end_s) < _TWIN_GAP_S
        and _LIKELY_DROP < second["current_a"] / first["current_a"] < _TWIN_GROWTH
    )


def is_joint(before: Sequence[Measurement], after: Sequence[Measurement]) -> bool:
    """Tell whether a joint lies between these cycles."""
    last = before[-1]
    if len(after) < 2:
        return False
    if all(_source(cycle) != _source(last) for cycle in after):
        return True
    level_a = max(cycle.values["current_a"] for cycle in before[-2:])
    ratios: list[float] = [cycle.values["current_a"] / level_a for cycle in after]
    # Near the feed the current would have gone on growing.
    growth: float = min(level_a / before[-2:][0].values["current_a"], _LIKELY_RISE)
    if max(ratios) < _SURE_DROP * growth:
        return True
    # Along one circuit the current only grows, so a smaller fall that cuts its growth is one too.
    weaker_a = min(cycle.values["current_a"] for cycle in before[-2:])
    is_growing = (
        level_a > _GROWING * before[0].values["current_a"] or ratios[-1] > _GROWING * ratios[0]
    )
    if is_growing and max(ratios[:2]) * level_a < _DROP_IN_GROWTH * weaker_a:
        return True
    has_dropped = max(ratios[:2]) < _LIKELY_DROP
    if all(_pattern(cycle) != _pattern(last) for cycle in after):
        return has_dropped
    has_slipped = all(_has_slipped(last, cycle) for cycle in after)
    return has_slipped and (has_dropped or min(ratios) > _LIKELY_RISE)


def place_joint(old: Measurement, new: Measurement, follower: CodeFollower) -> tuple[float, float]:
    """Return the earliest and latest time of the joint between two cycles.

    The old code is carried forward and the new one back, and the joint is where the signal stops
    following the one and takes up the other. Where both are in an interval, any moment fits.
    """
    (time_s, before), (_, after) = (
        follower.baseband(cycle.values["carrier_hz"], old.start_s, new.end_s)
        for cycle in (old, new)
    )
    if not len(time_s) or time_s[0] > old.end_s:
        return min(old.end_s, new.start_s), new.start_s
    floor_a = min(old.values["current_a"], new.values["current_a"]) / 2
    heard_a = np.maximum(np.abs(before), np.abs(after)) + floor_a
    old_misfit, new_misfit = (
        np.abs(np.log(heard_a / (_expected_a(cycle, time_s) + floor_a))) for cycle in (old, new)
    )
    misfit = np.cumsum(old_misfit - new_misfit) * (time_s[-1] - time_s[0]) / len(time_s)
    fitting_s = time_s[misfit <= misfit.min() + _MISFIT_MARGIN]
    return float(fitting_s[0]) - _EDGE_S, float(fitting_s[-1]) + _EDGE_S


def could_be_a_joint(finding: Finding) -> bool:
    """At a sound joint two long intervals may meet, and a cut pulse looks like interference."""
    is_gap_or_pulse = finding.type == "code_gap" or finding.cause in ("burst", "magnetisation")
    return is_gap_or_pulse and finding.end_s - finding.start_s < _LONGEST_HANDOVER_S


def excused(finding: Finding, joints: Sequence[Handover]) -> Finding:
    """Make a note of such a finding if a sound joint accounts for it."""
    if any(_accounts_for(joint, finding) for joint in joints):
        message = f"{finding.message} {_EXCUSE.format()}"
        return replace(finding, severity="info", message=message)
    return finding


def _accounts_for(joint: Handover, finding: Finding) -> bool:
    if not finding.start_s - _AT_JOINT_S < joint.time_s < finding.end_s + _AT_JOINT_S:
        return False
    if finding.cause != "magnetisation":
        return True
    spread_hz = _CUT_SPREAD_HZ + _CUT_SPREAD_PERIODS / (finding.end_s - finding.start_s or 1.0)
    off_carrier_hz: float = abs(finding.details.get("frequency_hz", 0.0) - joint.carrier_hz)
    return off_carrier_hz < spread_hz and (finding.measured or 0.0) < _CUT_LEVEL * joint.current_a


def _expected_a(cycle: Measurement, time_s: Float64s) -> Float64s:
    offsets_s = np.linspace(-_EDGE_S / 2, _EDGE_S / 2, 7)[:, np.newaxis]
    keyed = code_envelope(_pattern(cycle), time_s - cycle.start_s + offsets_s).mean(axis=0)
    return np.asarray(cycle.values["current_a"] * keyed)


def _has_slipped(earlier: Measurement, later: Measurement) -> bool:
    """A transmitter turns steadily, though each code has its own place on the shaft."""
    if _pattern(earlier) != _pattern(later):
        return False
    period_s = _pattern(earlier).period_s
    turns = (later.start_s - earlier.start_s) / period_s
    # The motor may run a hundredth off its nominal speed.
    return abs(turns - round(turns)) * period_s > _SLIP_S + 0.01 * turns * period_s


def _pattern(cycle: Measurement) -> Pattern:
    return CODES[cycle.values["code"], cycle.values["transmitter"]]


def _source(cycle: Measurement) -> tuple[str, float]:
    return cycle.values["transmitter"], cycle.values["carrier_hz"]
