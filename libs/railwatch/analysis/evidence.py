"""Keeps the recent waveform, thinned, so that an alert can show what caused it."""

from collections import deque

import numpy as np

from railwatch.analysis.messages import Evidence
from railwatch.analysis.results import Finding
from railwatch.arrays import Float32s
from railwatch_kernels.extremes import extremes
from railwatch_kernels.rounding import to_digits

# Fast enough to show a 75 Hz carrier's cycles and a 12 Hz keying's edges.
_STEPS_PER_S = 200
_KEPT_S = 40.0
_BEFORE_S = 4.0
_AFTER_S = 12.0


class RecentWaveform:
    """The lowest and highest sample of each step of an unbroken signal.

    It is not part of a channel's saved state, which it would outweigh: just after a restore the
    evidence is shorter.
    """

    def __init__(self, rate_hz: float, unit: str) -> None:
        self._step = max(1, round(rate_hz / _STEPS_PER_S))
        self._rate_hz = rate_hz
        self._unit = unit
        self._chunks: deque[tuple[Float32s, Float32s]] = deque()
        self._steps_kept = 0
        self._remainder: Float32s = np.empty(0, dtype=np.float32)
        self._next_sample = 0

    def extend(self, first_sample: int, samples: Float32s) -> None:
        """Add samples. After a gap, what came before is forgotten."""
        if first_sample != self._next_sample:
            self._chunks.clear()
            self._steps_kept = 0
            self._remainder = self._remainder[:0]
        self._next_sample = first_sample + len(samples)
        if was_left := self._remainder.size:
            samples = np.concatenate((self._remainder, samples))
        whole = len(samples) - len(samples) % self._step
        if was_left or whole < len(samples):
            self._remainder = samples[whole:].copy()
        if not whole:
            return
        self._chunks.append(extremes(np.ascontiguousarray(samples, np.float32), self._step))
        self._steps_kept += whole // self._step
        while self._steps_kept - len(self._chunks[0][0]) > _KEPT_S * _STEPS_PER_S:
            self._steps_kept -= len(self._chunks.popleft()[0])

    def evidence(self, finding: Finding, origin_s: float) -> Evidence | None:
        """Return the stretch around the finding's start, given the time of sample zero."""
        if not self._chunks:
            return None
        step_s = self._step / self._rate_hz
        end_s = origin_s + (self._next_sample - len(self._remainder)) / self._rate_hz
        oldest_s = end_s - self._steps_kept * step_s
        first = round((finding.start_s - _BEFORE_S - oldest_s) / step_s)
        first = min(max(first, 0), self._steps_kept - 1)
        shown = slice(first, first + round((_BEFORE_S + _AFTER_S) / step_s))
        low, high = (np.concatenate(side)[shown] for side in zip(*self._chunks, strict=True))
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            return None
        start_s = oldest_s + first * step_s
        return Evidence(finding.id, start_s, step_s, self._unit, _rounded(low), _rounded(high))


def _rounded(values: Float32s) -> list[float]:
    return [to_digits(value, 4) for value in values.tolist()]
