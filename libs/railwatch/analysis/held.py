"""A logger's readings as a signal in which each value holds until the next."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import numpy.typing as npt
from pydantic import Field

from railwatch.analysis.kind import Settings
from railwatch.analysis.results import Measurement
from railwatch.analysis.state import Stateful, names
from railwatch.analysis.summary import Curve
from railwatch.errors import InputError

_MAX_RATE_HZ = 100.0


class LoggedSettings(Settings):
    """What every kind that takes readings knows about its logger."""

    heartbeat_s: float | None = Field(
        None, ge=0.1, description="The longest that the logger stays quiet while all is well."
    )


class Steps(Stateful):
    """Cuts held samples into windows of one value, so that the work is per change.

    After a change, windows end at the fixed times `marks_s`, wherever the batches end. Beyond
    the last mark nothing is left to decide, and a window ends with its batch.

    >>> list(Steps(1.0, [2]).windows(np.float32([5, 5, 5, 5, 5, 0, 0, 0])))
    [(0.0, 2.0, 5.0), (2.0, 5.0, 5.0), (5.0, 7.0, 0.0), (7.0, 8.0, 0.0)]
    """

    saved = names(value="_value", changed="_changed", first="_first", end="_end")

    def __init__(self, rate_hz: float, marks_s: Sequence[float]) -> None:
        if rate_hz > _MAX_RATE_HZ:
            raise InputError(
                f"expected a logger's readings, at most {_MAX_RATE_HZ:g} a second, "
                f"but this is a waveform sampled at {rate_hz:g} Hz"
            )
        self._rate_hz = rate_hz
        self._marks = [math.ceil(mark_s * rate_hz - 1e-9) for mark_s in marks_s]
        self._value: float | None = None
        # The indices of the latest change, of the next window's start and of the next sample.
        self._changed = self._first = self._end = 0

    def windows(self, samples: npt.NDArray[np.number]) -> Iterator[tuple[float, float, float]]:
        """Yield the start, the end and the value of each window that these samples complete."""
        if not len(samples):
            return
        starts = np.concatenate(([0], np.flatnonzero(samples[1:] != samples[:-1]) + 1))
        ends = np.append(starts[1:], len(samples)) + self._end
        for value, end in zip(samples[starts].tolist(), ends.tolist(), strict=True):
            if value != self._value:
                yield from self._until(self._end)
                self._value, self._changed = value, self._end
            self._end = end
            while self._first < end and (stop := self._next_mark() or end) <= end:
                yield from self._until(stop)

    def mark_again(self) -> None:
        """Count the marks from the latest window's end, since something is still to be decided."""
        self._changed = self._first

    def finish(self) -> list[tuple[float, float, float]]:
        """Return the unfinished window, if any, and start the clock again."""
        rest = list(self._until(self._end))
        self._value, self._changed, self._first, self._end = None, 0, 0, 0
        return rest

    def _next_mark(self) -> int | None:
        age = self._first - self._changed
        return next((self._changed + mark for mark in self._marks if mark > age), None)

    def _until(self, end: int) -> Iterator[tuple[float, float, float]]:
        first, self._first = self._first, end
        if self._value is not None and end > first:
            yield first / self._rate_hz, end / self._rate_hz, self._value


def joined_rows(rows: Iterable[Measurement]) -> list[Measurement]:
    """Make one row of those that follow one another and say the same."""
    joined: list[Measurement] = []
    for row in rows:
        if joined and joined[-1].values == row.values and row.start_s - joined[-1].end_s < 1e-3:
            joined[-1] = Measurement(joined[-1].start_s, row.end_s, row.values)
        else:
            joined.append(row)
    return joined


def step_curve(label: str, rows: Sequence[Measurement], name: str) -> Curve:
    """Draw a value as it was held, with a break at each gap."""
    points: list[tuple[float, float]] = []
    for row in rows:
        if points and row.start_s - points[-1][0] > 1e-3:
            points.append((row.start_s, math.nan))
        points += [(row.start_s, float(row.values[name])), (row.end_s, float(row.values[name]))]
    return Curve(label, [time_s for time_s, _ in points], [value for _, value in points], held=True)
