"""What neighbouring cycles say about one another."""

import math

from railwatch.kinds.alsn.codes import JOINT_STEP, PATTERNS, PERMISSIVENESS
from railwatch.kinds.alsn.cycles import Reading

# A transmitter's motor may run this much fast or slow. The two types differ by 16 %.
_SPEED_TOLERANCE = 0.07
_JITTER_S = 0.03
# The two types of green differ by 0.02 s, so a cycle this near to one is not the other.
_SAME_S = 0.005
# How many periods away a cycle can still vouch for another.
MAX_SUPPORT_PERIODS = 3
# The nats that noise does not reach in one cycle, and in the two or three that start a new code.
_SELF_EVIDENT, _NEW_CODE_MERIT = 25.0, 40.0


def periods_between(earlier: Reading, later: Reading) -> int:
    """Return how many of the earlier cycle's periods part two starts, or 0 if out of step."""
    if earlier.carrier_hz != later.carrier_hz:
        return 0
    period_s, apart_s = PATTERNS[earlier.kind].period_s, later.start_s - earlier.start_s
    count = math.floor(apart_s / period_s + 0.5)
    tolerance_s = _JITTER_S + _SPEED_TOLERANCE * period_s
    return count if abs(apart_s - count * period_s) < tolerance_s else 0


def is_repeat(reading: Reading, other: Reading | None) -> bool:
    """Tell whether a neighbour has the same code, with no joint between them."""
    return (
        other is not None
        and other.code == reading.code
        and 1 / JOINT_STEP < other.level / reading.level < JOINT_STEP
    )


def settle_transmitter(reading: Reading, before: Reading | None, after: Reading | None) -> None:
    """Choose between the two patterns of a code by its durations and by the cycle's length."""
    if before is not None and before.kind == reading.kind and reading.worst_deviation_s < _SAME_S:
        return
    spread_s = max(0.015, 1.5 * reading.timing_error_s) * (2 if reading.disturbed else 1)
    durations_s = reading.durations_s
    # After a break, or beside a doubtful cycle, the rhythm may fit by chance.
    is_next = after is not None and after.start_s - reading.start_s < 1.4 * reading.pattern.period_s
    trust = 9.0 if is_next and after is not None and after.is_plain else 2.5

    def misfit(kind: int) -> float:
        pattern, total = PATTERNS[kind], 0.0
        for measured_s, nominal_s in zip(durations_s, pattern.durations_s, strict=False):
            off = abs(measured_s - nominal_s) / spread_s
            total += min(off**2, 2 + off / 2)
        if after is not None:
            total += _out_of_step(after.start_s - reading.start_s, pattern.period_s, trust)
        if before is not None and before.code == reading.code:
            total += _out_of_step(reading.start_s - before.start_s, pattern.period_s, 3.2)
            total += 4.0 if reading.disturbed and kind != before.kind else 0.0
        return total

    first = reading.kind - reading.kind % 2
    reading.kind = first if misfit(first) <= misfit(first + 1) else first + 1
    reading.derive()


def _out_of_step(apart_s: float, period_s: float, most: float) -> float:
    count = min(max(round(apart_s / period_s), 1), MAX_SUPPORT_PERIODS)
    return min(((apart_s / period_s - count) / 0.035) ** 2, most)


def is_vouched_for(
    reading: Reading, anchor: Reading | None, before: Reading | None, after: Reading | None
) -> bool:
    """Tell whether to believe a cycle, given the last believed one and the nearest two read."""
    if reading.firm:
        return True
    neighbours = [
        other
        for other, count in (
            (before, periods_between(before, reading) if before else 0),
            (after, periods_between(reading, after) if after else 0),
        )
        if other is not None and 0 < count <= MAX_SUPPORT_PERIODS and _are_alike(reading, other)
    ]
    rank = PERMISSIVENESS[reading.code]
    # At a change of code, interference could carry the more permissive one over.
    doubtful = reading.disturbed or reading.merit < _SELF_EVIDENT
    if doubtful and any(
        other.is_plain and PERMISSIVENESS[other.code] < rank for other in neighbours
    ):
        return False
    same = [other for other in neighbours if other.code == reading.code]
    if anchor is not None and any(other is anchor for other in same):
        return True
    if reading.code == "red_yellow" and not same:
        return len(neighbours) == 2 and reading.is_plain and reading.merit >= _NEW_CODE_MERIT
    if before is not None and any(other is before for other in same):
        reading.backing = before.backing + _weight(before)
    # Interference can forge one code out of another, but hardly three times running.
    if all(other.disturbed for other in (reading, *same)) and (anchor is not None or len(same) < 2):
        return False
    ahead = sum(_weight(other) for other in same if other is after)
    return bool(same) and reading.backing + _weight(reading) + ahead >= _NEW_CODE_MERIT


def _weight(reading: Reading) -> float:
    return reading.merit if reading.is_plain else reading.merit / 3


def _are_alike(one: Reading, other: Reading) -> bool:
    """A joint changes the current up to twenty times, but only a clear cycle can show that."""
    ratio = 25.0 if min(one.merit, other.merit) > _SELF_EVIDENT else 2.5
    return one.level < ratio * other.level and other.level < ratio * one.level
