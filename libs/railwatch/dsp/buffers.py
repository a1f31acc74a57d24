"""Hold samples between batches, so that nothing after them can see how the signal was cut.

Time runs along the last axis. Samples are never overwritten, so a view stays good for ever.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

Values = npt.NDArray[Any]


class Tape:
    """The recent part of a signal. Indices count samples from the start of the run.

    `empty` gives the type and the rows, as `np.empty((2, 0), np.complex64)` does. Sample zero
    tells of the time `delay_s` before the run's start, as a filter's first output does.
    """

    def __init__(self, empty: Values, rate_hz: float = 1.0, delay_s: float = 0.0) -> None:
        self.values = empty
        self.first = 0
        self.rate_hz = rate_hz
        self.delay_s = delay_s

    @property
    def held(self) -> int:
        """How many samples there are."""
        return int(self.values.shape[-1])

    @property
    def end(self) -> int:
        """The index of the next sample."""
        return self.first + self.held

    @property
    def end_s(self) -> float:
        """The time of the next sample."""
        return float((self.first + self.values.shape[-1]) / self.rate_hz - self.delay_s)

    def time_s(self, index: float) -> float:
        """Return the time that a sample tells of."""
        return index / self.rate_hz - self.delay_s

    def index(self, time_s: float) -> float:
        """Return where a time lies among the samples."""
        return (time_s + self.delay_s) * self.rate_hz

    def between(self, start: int, end: int) -> Values:
        """Return a view of as many of the samples from `start` up to `end` as there are."""
        return self.values[..., max(start - self.first, 0) : max(end - self.first, 0)]

    def cut(self, start_s: float, end_s: float) -> tuple[int, Values]:
        """Return the first sample's index, and a view of as much of this stretch as there is."""
        start = max(math.ceil((start_s + self.delay_s) * self.rate_hz), self.first)
        end = max(math.ceil((end_s + self.delay_s) * self.rate_hz), start)
        return start, self.values[..., start - self.first : end - self.first]

    def extend(self, values: npt.ArrayLike, keep_from_s: float | None = None) -> None:
        """Append a copy of these samples, after forgetting the older ones before a time."""
        if keep_from_s is not None:
            self.forget_before(int(self.index(keep_from_s)))
        self.values = np.concatenate((self.values, values), axis=-1)

    def forget_before(self, index: int) -> None:
        """Drop the samples before an index, as far as there are any."""
        if (count := min(index - self.first, self.values.shape[-1])) > 0:
            kept = self.values[..., count:]
            # A short view would keep the whole of a long batch alive.
            is_wasteful = isinstance(kept.base, np.ndarray) and kept.base.nbytes > 4 * kept.nbytes
            self.values = kept.copy() if is_wasteful else kept
            self.first += count

    def state(self) -> dict[str, Any]:
        """Return a snapshot that later batches leave untouched."""
        return {"values": self.values.copy(), "first": self.first}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from the snapshot of a tape that was built with the same arguments."""
        self.values, self.first = np.array(state["values"]), state["first"]

    def reset(self) -> None:
        """Start again at sample zero."""
        self.values, self.first = self.values[..., :0].copy(), 0


class Framer(Tape):
    """Cuts a signal into frames of `length`, which start `hop` apart. `values` is what is left."""

    def __init__(
        self,
        empty: Values,
        length: int,
        hop: int | None = None,
        rate_hz: float = 1.0,
        delay_s: float = 0.0,
    ) -> None:
        super().__init__(empty, rate_hz, delay_s)
        self.length, self.hop = length, length if hop is None else hop
        if not 0 < self.hop <= length:
            raise ValueError(f"expected a hop from 1 to {length}, but got {self.hop}")

    def frames(self, values: npt.ArrayLike) -> Iterator[tuple[int, Values]]:
        """Take these samples, and give each frame that they complete with its first index."""
        self.extend(values)
        first, held, length = self.first, self.values, self.length
        starts = range(0, self.held - length + 1, self.hop)
        self.forget_before(first + len(starts) * self.hop)
        return ((first + start, held[..., start : start + length]) for start in starts)

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from a snapshot. Release 1 stored only what was left over, as `rest`."""
        super().restore({"values": state["rest"], "first": 0} if "rest" in state else state)
