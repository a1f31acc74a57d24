"""Proposes a circuit's limits from its own past, and tries limits on that past."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from railwatch.analysis.kind import Level
from railwatch.arrays import Float64s, Mask

# The limits stand this far beyond the levels that the circuit keeps to for 99 % of the time.
MARGIN = 0.2
_RARE_SHARE = 0.005
LEAST_KNOWN_S = 10.0
# A shorter excursion is a train's edge, and one that returns sooner is the same alert.
_LASTING_S = 3.0
_CLEARS_AFTER_S = 60.0


@dataclass(frozen=True)
class Readings:
    """A value over steps of time that ascend, with the seconds of data in each."""

    start_s: Float64s
    end_s: Float64s
    seconds: Float64s
    value: Float64s

    def where(self, kept: Mask) -> "Readings":
        """Return some of the steps."""
        return Readings(self.start_s[kept], self.end_s[kept], self.seconds[kept], self.value[kept])

    def between(self, from_s: float, to_s: float) -> "Readings":
        """Return the steps that overlap this time."""
        return self.where((self.end_s > from_s) & (self.start_s < to_s))

    def without(self, spans_s: Iterable[tuple[float, float]]) -> "Readings":
        """Return the steps that touch none of these times."""
        kept = np.ones(len(self.value), dtype=bool)
        for from_s, to_s in spans_s:
            kept[self.end_s.searchsorted(from_s, "right") : self.start_s.searchsorted(to_s)] = False
        return self.where(kept)

    def quantiles(self, *shares: float) -> list[float]:
        """Return the values that it stays under for these shares of its time."""
        found = np.quantile(self.value, shares, weights=self.seconds, method="inverted_cdf")
        return [float(value) for value in found]


@dataclass(frozen=True)
class Proposal:
    """The usual level, and limits around it."""

    level: float | None
    minimum: float
    maximum: float | None


def propose_limits(sound: Readings, norm: Level) -> Proposal:
    """Return limits within the norm. A circuit that is outside it, or unknown, keeps the norm."""
    if sound.seconds.sum() < LEAST_KNOWN_S:
        return Proposal(None, norm.minimum, norm.maximum)
    lowest, usual, highest = sound.quantiles(_RARE_SHARE, 0.5, 1 - _RARE_SHARE)
    most = math.inf if norm.maximum is None else norm.maximum
    if not norm.minimum < usual < most:
        return Proposal(usual, norm.minimum, norm.maximum)
    minimum, maximum = (float(f"{x:.3g}") for x in (lowest * (1 - MARGIN), highest * (1 + MARGIN)))
    return Proposal(usual, max(norm.minimum, minimum), min(most, maximum))


def count_alerts(readings: Readings, minimum: float, maximum: float | None) -> int:
    """Return how many alerts of a low or a high level these limits would have raised."""
    most = math.inf if maximum is None else maximum
    return _episodes(readings, readings.value < minimum) + _episodes(
        readings, readings.value > most
    )


def _episodes(readings: Readings, outside: Mask) -> int:
    edges = np.flatnonzero(np.diff(outside, prepend=False, append=False)).reshape(-1, 2)
    elapsed_s = np.concatenate([[0], np.cumsum(readings.seconds)])
    first_s, last_s = elapsed_s[edges[:, 0]], elapsed_s[edges[:, 1]]
    lasting = last_s - first_s >= _LASTING_S
    # Only time that was seen to be sound counts towards clearing, as at the desk.
    quiet_s = first_s[lasting] - np.append(-np.inf, last_s[lasting])[:-1]
    return int((quiet_s >= _CLEARS_AFTER_S).sum())
