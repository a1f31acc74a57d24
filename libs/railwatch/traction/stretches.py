"""Finds when a band's current really was over a level, although a filter has blurred its edges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railwatch.circuit.arrays import Complex, Real

# A dip this short is a beat between two tones, or a transient, and does not end a stretch.
_BRIDGED_S = 0.07
# Powers further from the median than this many median deviations belong to a transient.
_OUTLIER_DEVIATIONS = 7.0
_FREQUENCY_STEP_HZ = 0.1


@dataclass(frozen=True)
class Stretch:
    """A spell over a level, in samples, with its RMS and its strongest tone's offset."""

    first: int
    end: int
    current_a: float
    offset_hz: float


def sliding(pick: np.ufunc, values: Real, length: int) -> Real:
    """Return the minimum or maximum of every `length` neighbours along the last axis."""
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        values = pick(values[..., :-step], values[..., step:])
        covered += step
    return values


def sharpen(envelopes: Real, reach: int) -> Real:
    """Move each sample to the nearer of the lowest and highest values within `reach`.

    A blurred edge becomes a step where it passes half its height. That is the true edge, for a
    burst at twenty times the limit as for one just over it.
    """
    padded = np.pad(envelopes, ((0, 0), (reach, reach)), mode="edge")
    low, high = (sliding(pick, padded, 2 * reach + 1) for pick in (np.minimum, np.maximum))
    return np.where(2 * envelopes >= low + high, high, low)


@dataclass(frozen=True)
class BandTrace:
    """One band's current in one frame, and its sharpened envelope."""

    current: Complex
    envelope: Real
    rate_hz: float
    reach: int

    def stretches(self, level_a: float, longer_than_s: float, core: slice) -> Iterator[Stretch]:
        """Yield the spells over a level that are long enough and touch the frame's core."""
        for first, end in self._spells(level_a):
            # A current that is already there at the frame's edge filled the filter before it.
            began = first if first else -self.reach
            ended = end if end < len(self.envelope) else end + self.reach
            if (
                ended - began > longer_than_s * self.rate_hz
                and first < core.stop
                and end > core.start
            ):
                settled = self.current[began + self.reach : ended - self.reach]
                yield Stretch(began, ended, *self._measure(settled))

    def _spells(self, level_a: float) -> Iterator[tuple[int, int]]:
        edges = np.flatnonzero(np.diff(self.envelope > level_a, prepend=False, append=False))
        if not len(edges):
            return
        firsts, ends = edges[::2], edges[1::2]
        parted = firsts[1:] - ends[:-1] > _BRIDGED_S * self.rate_hz
        firsts, ends = firsts[np.append(True, parted)], ends[np.append(parted, True)]
        yield from zip(firsts.tolist(), ends.tolist(), strict=True)

    def _measure(self, settled: Complex) -> tuple[float, float]:
        power = np.abs(settled) ** 2
        deviation = np.abs(power - np.median(power))
        usual = deviation <= _OUTLIER_DEVIATIONS * np.median(deviation)
        # The taper keeps a part of a beat at either end from biasing the mean.
        weights = usual * np.hanning(len(power) + 2)[1:-1]
        size = max(len(power), 256 * round(self.rate_hz / _FREQUENCY_STEP_HZ / 256))
        peak = np.abs(np.fft.fft(settled * usual, size)).argmax()
        offset_hz = ((peak / size + 0.5) % 1 - 0.5) * self.rate_hz
        return float(np.sqrt(power @ weights / weights.sum())), float(offset_hz)
