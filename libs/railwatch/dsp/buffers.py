"""Hold samples between batches, so that nothing after them can see how the signal was cut.

Time runs along the last axis. Samples are never overwritten, so a view stays good for ever.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy.typing as npt

from railwatch_kernels.tape import Tape

__all__ = ["Framer", "Tape", "Values"]

Values = npt.NDArray[Any]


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
