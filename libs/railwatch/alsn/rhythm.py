"""What neighbouring cycles say about one another."""

from railwatch.alsn.codes import PATTERNS, PERMISSIVENESS
from railwatch.alsn.cycles import Reading

# A transmitter's motor may run this much fast or slow. The two types differ by 16 %.
_SPEED_TOLERANCE = 0.07
_JITTER_S = 0.03
# How many periods away a cycle can still vouch for another.
MAX_SUPPORT_PERIODS = 3


def periods_between(earlier: Reading, later: Reading) -> int:
    """Return how many of the earlier cycle's periods part two starts, or 0 if out of step."""
    if earlier.carrier_hz != later.carrier_hz:
        return 0
    period_s, apart_s = earlier.pattern.period_s, later.start_s - earlier.start_s
    count = round(apart_s / period_s)
    tolerance_s = _JITTER_S + _SPEED_TOLERANCE * period_s
    return count if abs(apart_s - count * period_s) < tolerance_s else 0


def settle_transmitter(reading: Reading, before: Reading | None, after: Reading | None) -> None:
    """Choose between the two patterns of a code by its durations and by the cycle's length."""
    spread_s = max(0.015, 1.5 * reading.timing_error_s) * (2 if reading.disturbed else 1)
    durations_s = reading.durations_s

    def misfit(kind: int) -> float:
        pattern, total = PATTERNS[kind], 0.0
        for measured_s, nominal_s in zip(durations_s, pattern.durations_s, strict=False):
            off = abs(measured_s - nominal_s) / spread_s
            total += min(off**2, 2 + off / 2)
        if after is not None:
            total += _out_of_step(after.start_s - reading.start_s, pattern.period_s, 9.0)
        if before is not None and before.code == reading.code:
            total += _out_of_step(reading.start_s - before.start_s, pattern.period_s, 3.2)
        return total

    first = reading.kind - reading.kind % 2
    reading.kind = first if misfit(first) <= misfit(first + 1) else first + 1


def _out_of_step(apart_s: float, period_s: float, most: float) -> float:
    count = min(max(round(apart_s / period_s), 1), MAX_SUPPORT_PERIODS)
    return min(((apart_s / period_s - count) / 0.035) ** 2, most)


def is_vouched_for(reading: Reading, before: Reading | None, after: Reading | None) -> bool:
    """Tell whether a cycle can be believed, given the nearest ones that were read."""
    if reading.firm:
        return True
    behind = periods_between(before, reading) if before else 0
    ahead = periods_between(reading, after) if after else 0
    near = [
        (other, count)
        for other, count in ((before, behind), (after, ahead))
        if other is not None and 0 < count <= MAX_SUPPORT_PERIODS and _are_alike(reading, other)
    ]
    if reading.code == "red_yellow":
        return any(
            count == 1 or (count == 2 and other.kind == reading.kind)
            for other, count in near
            if other.code == "red_yellow"
        ) or (behind == ahead == 1)
    rank = PERMISSIVENESS[reading.code]
    # At a change of code, interference could carry the more permissive one over.
    if reading.disturbed and any(PERMISSIVENESS[other.code] < rank for other, _ in near):
        return False
    return any(other.code == reading.code for other, _ in near)


def _are_alike(one: Reading, other: Reading) -> bool:
    """A joint changes the current up to twenty times."""
    return one.level < 25 * other.level and other.level < 25 * one.level
