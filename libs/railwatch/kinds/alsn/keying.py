"""A running transmitter's on and off, as a function of time and as a bank of templates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railwatch.arrays import Float32s, Float64s
from railwatch.kinds.alsn.codes import PATTERNS, Pattern

# A straight ramp of this length is close to an edge behind the baseband's filter.
_FILTERED_EDGE_S = 0.066
_START_STEP_S = 0.03
# Magnetised joints of these widths could pass for red-yellow.
BELL_WIDTHS_S = (0.07, 0.11, 0.16)


def code_envelope(pattern: Pattern, time_s: Float64s, edge_s: float = 0.004) -> Float64s:
    """Return 1 in pulses and 0 in intervals, for cycles that start at time zero."""
    corners_s = np.add.outer(pattern.edges_s, [-edge_s / 2, edge_s / 2]).ravel()
    heights = np.tile([0.0, 1.0, 1.0, 0.0], len(pattern.edges_s) // 2)
    within_s = (time_s + edge_s) % pattern.period_s - edge_s
    return np.asarray(np.interp(within_s, corners_s, heights))


class Keying(NamedTuple):
    """A transmitter that starts a cycle at `start_s`, and turns at this share of its speed."""

    pattern: Pattern
    start_s: float
    speed: float

    def envelope(self, time_s: Float64s) -> Float64s:
        """Return its pulses as the baseband shows them."""
        return code_envelope(self.pattern, (time_s - self.start_s) * self.speed, _FILTERED_EDGE_S)

    def bells(self, time_s: Float64s, width_s: float) -> Float64s:
        """Return magnetised joints that pass in the rhythm of this red-yellow."""
        pattern = self.pattern
        own_s = (time_s - self.start_s) * self.speed - pattern.durations_s[0] / 2
        from_centre_s = (own_s + pattern.period_s / 2) % pattern.period_s - pattern.period_s / 2
        return np.asarray(np.exp(-np.square(from_centre_s / width_s)))


@lru_cache(maxsize=16)
def every_keying(
    rate_hz: float, count: int, speeds: tuple[float, ...] = (1.0,)
) -> tuple[list[Keying], Float32s]:
    """Return each code at each start and speed, and a row of `count` samples of each."""
    keyings: list[Keying] = []
    rows, time_s = [], np.arange(count) / rate_hz
    for pattern in PATTERNS:
        starts_s = np.arange(0, pattern.period_s, _START_STEP_S)
        for speed in speeds:
            keyings += [Keying(pattern, start_s, speed) for start_s in starts_s.tolist()]
            rows.append(Keying(pattern, 0.0, speed).envelope(time_s - starts_s[:, np.newaxis]))
    return keyings, np.concatenate(rows, dtype=np.float32)
