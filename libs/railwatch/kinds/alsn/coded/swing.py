"""The level of whatever is keyed on a carrier, where no cycle was read to give it."""

import math

import numpy as np

from railwatch.dsp.buffers import Tape
from railwatch.dsp.envelopes import sliding
from railwatch.kinds.alsn.fitting import WARM_UP_S

# An edge, even behind a tuned filter, is over within this time. Steady current cancels across it.
_STEP_S = 0.2
# A keyed edge gives a step for this long, and an impulse does not.
_HELD_S = 0.06
# Every code has an edge in this time.
_SPAN_S = 1.0
REACH_S = _SPAN_S + _STEP_S + _HELD_S


def keyed_levels(tape: Tape, rows: slice, times_s: list[float]) -> list[float]:
    """Return the RMS of the largest step around each time, on the strongest of these carriers."""
    first, window = tape.cut(max(times_s[0] - REACH_S, WARM_UP_S), times_s[-1] + REACH_S)
    step, held, span = (round(s * tape.rate_hz) for s in (_STEP_S, _HELD_S, _SPAN_S))
    steps = np.abs(window[rows, step:] - window[rows, :-step])
    steps = sliding(np.minimum, steps, held).max(axis=0)
    levels = []
    for time_s in times_s:
        # At either end of the signal the span moves inwards.
        start = round(tape.index(time_s)) - first - (step + held + span) // 2
        start = max(min(start, len(steps) - span), 0)
        levels.append(float(steps[start : start + span].max(initial=0)) / math.sqrt(2))
    return levels
