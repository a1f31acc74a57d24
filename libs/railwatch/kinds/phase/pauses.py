"""Looks through a cab code that is laid over the track voltage.

A code on the circuit's own frequency cannot be filtered out, and by its phase it may add to the
residual or cancel it. But in every code the longest level stretch of a cycle is a pause.
"""

import numpy as np

from railwatch.arrays import Complex64s
from railwatch.dsp.envelopes import runs

# How much of the voltage is needed on either side of a row: a cycle of the slowest code.
CONTEXT_S = 2.0
# A pause lasts 0.57 to 0.79 s, and the filter rounds off its ends.
_SHORTEST_S, _LONGEST_S = 0.25, 0.85
# No pulse is further from its cycle's pause.
_REACH_S = 1.2
# A step of this share of the largest one nearby is an edge.
_EDGE_SHARE = 0.15


def without_code(
    voltage: Complex64s, row: slice, rate_hz: float, least_edge_v: float
) -> Complex64s:
    """Return a row of the voltage, with each pulse replaced by the middle of the nearest pause."""
    steps = np.abs(voltage[2:] - voltage[:-2])
    largest = float(steps.max(initial=0))
    if largest <= least_edge_v:
        return voltage[row]
    shortest, longest, reach = (s * rate_hz for s in (_SHORTEST_S, _LONGEST_S, _REACH_S))
    level = runs(steps <= max(least_edge_v, _EDGE_SHARE * largest))
    pauses = sorted(
        (end - start, start + 1, end + 1)
        for start, end in level
        if shortest <= end - start <= longest and start > 0 and end < len(steps)
    )
    if not pauses:
        return voltage[row]
    source = np.arange(len(voltage))
    for _, start, end in pauses:
        source[max(0, round(start - reach)) : round(end + reach)] = (start + end) // 2
    for start, end in level:
        if end - start > longest:
            source[start : end + 2] = np.arange(start, end + 2).clip(start + 1, end)
    return voltage[source[row]]
