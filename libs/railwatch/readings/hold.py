"""Turns readings at uneven times into samples, by holding each value until the next."""

from collections.abc import Iterator
from itertools import pairwise, starmap

import numpy as np
import numpy.typing as npt

from railwatch.recordings.recording import Block, as_samples

HELD_RATE_HZ = 10.0
# Without a heartbeat, a value holds for long enough to join a monthly journal's entries.
_LONGEST_HOLD_S = 40 * 86400.0
# A heartbeat may come a little late, but one that is missed leaves a gap.
_HEARTBEAT_GRACE = 1.5


class Hold:
    """One channel's readings. Sample k stands at k / HELD_RATE_HZ seconds from `origin_s`.

    >>> hold = Hold(100.0)
    >>> hold.add([100.0, 100.3], [5, 2])
    >>> [block.samples.tolist() for block in hold.take(100.5)]
    [[[5.0, 5.0, 5.0, 2.0, 2.0]]]
    """

    def __init__(self, origin_s: float, heartbeat_s: float | None = None) -> None:
        self.origin_s = origin_s
        # The first sample that has not been taken.
        self.next_sample = 0
        hold_s = _HEARTBEAT_GRACE * heartbeat_s if heartbeat_s else _LONGEST_HOLD_S
        self._longest = max(1, round(min(hold_s, _LONGEST_HOLD_S) * HELD_RATE_HZ))
        self._indices = np.empty(0, np.int64)
        self._values = np.empty(0, np.float32)

    @property
    def taken_until_s(self) -> float:
        """The time of the first sample that has not been taken."""
        return self.origin_s + self.next_sample / HELD_RATE_HZ

    @property
    def due_s(self) -> float:
        """The time of the next sample that has a value; infinite if there is none."""
        for index in self._indices[:2].tolist():
            if index + self._longest > self.next_sample:
                return self.origin_s + max(int(index), self.next_sample) / HELD_RATE_HZ
        return np.inf

    def add(self, times_s: npt.ArrayLike, values: npt.ArrayLike) -> None:
        """Add readings in order, in place of any that are held from the first one's time on."""
        indices = np.rint((np.asarray(times_s) - self.origin_s) * HELD_RATE_HZ).astype(np.int64)
        kept = np.searchsorted(self._indices, indices[0])
        self._indices = np.concatenate((self._indices[:kept], indices))
        self._values = np.concatenate((self._values[:kept], as_samples(values)))
        self._forget_passed()

    def take(self, until_s: float) -> Iterator[Block]:
        """Yield the samples up to this time. Where a heartbeat was missed, a new block begins."""
        first, end = self.next_sample, round((until_s - self.origin_s) * HELD_RATE_HZ)
        if end <= first:
            return
        count = int(np.searchsorted(self._indices, end))
        indices, values = self._indices[:count], self._values[:count]
        self.next_sample = end
        self._forget_passed()
        if not count:
            return
        starts = np.maximum(indices, first)
        ends = np.maximum(np.minimum(np.append(starts[1:], end), indices + self._longest), starts)
        breaks = [0, *(np.flatnonzero(ends[:-1] < starts[1:]) + 1).tolist(), count]
        for run in starmap(slice, pairwise(breaks)):
            if (samples := np.repeat(values[run], ends[run] - starts[run])).size:
                yield Block(int(starts[run.start]), samples[np.newaxis])

    def _forget_passed(self) -> None:
        """Keep the reading that holds now, and those after it."""
        first = max(0, int(np.searchsorted(self._indices, self.next_sample, "right")) - 1)
        self._indices, self._values = self._indices[first:], self._values[first:]
