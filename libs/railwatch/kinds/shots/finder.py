"""Cuts a stream into shots, in the same places however it is batched."""

from typing import NamedTuple, Protocol

import numpy as np

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.state import State, Stateful, names

# The buffer is searched each time it has grown by this much.
_LOOK_EVERY_S = 0.5


class Shot(NamedTuple):
    """One shot with some quiet around it. It has no samples when an expected one never came."""

    start_s: float
    end_s: float
    samples: Samples


class Cut(NamedTuple):
    """Samples `start` to `stop` are a shot, if there are any. All before `stop` are done with."""

    start: int
    stop: int


class Locator(Protocol):
    """Knows what one kind of shot looks like."""

    def locate(self, samples: Samples, final: bool) -> Cut:
        """Find the first whole shot. When `final`, no more samples will come."""

    def state(self) -> State:
        """Return what it remembers of earlier shots."""

    def restore(self, state: State) -> None:
        """Continue from that state."""


class ShotFinder(Stateful):
    """Holds the samples since the last shot, as far back as its locator needs them."""

    saved = names(
        locator="_locator", buffer="_buffer", first="_first", seen="_seen", last_shot="_last_shot"
    )

    def __init__(self, locator: Locator, signal: Signal, max_interval_s: float) -> None:
        self._locator = locator
        self._rate_hz = signal.rate_hz
        self._hop = max(1, round(_LOOK_EVERY_S * signal.rate_hz))
        self._patience = max_interval_s * signal.rate_hz
        self._buffer: Samples = np.zeros((signal.inputs, 0), dtype=np.float32)
        # Indices in the run: the buffer's start, the end of the last search and of the last shot.
        self._first = self._seen = self._last_shot = 0

    def feed(self, samples: Samples) -> list[Shot]:
        """Return the shots that these samples complete."""
        self._buffer = np.concatenate([self._buffer, samples], axis=1)
        shots = []
        while self._seen + self._hop <= self._first + self._buffer.shape[1]:
            self._seen += self._hop
            shots += self._search(final=False)
            if self._seen - self._last_shot > self._patience:
                shots.append(self._shot(self._last_shot, self._seen, self._buffer[:, :0]))
        self._buffer = self._buffer.copy()
        return shots

    def finish(self) -> list[Shot]:
        """Return the shots that are left, and start again from time zero."""
        self._seen = self._first + self._buffer.shape[1]
        shots = self._search(final=True)
        self._buffer = self._buffer[:, :0].copy()
        self._first = self._seen = self._last_shot = 0
        return shots

    def _search(self, final: bool) -> list[Shot]:
        shots = []
        while self._seen > self._first:
            start, stop = self._locator.locate(self._buffer[:, : self._seen - self._first], final)
            samples, self._buffer = self._buffer[:, start:stop], self._buffer[:, stop:]
            first, self._first = self._first, self._first + stop
            if stop == start:
                break
            shots.append(self._shot(first + start, first + stop, samples))
        return shots

    def _shot(self, start: int, stop: int, samples: Samples) -> Shot:
        self._last_shot = stop
        return Shot(start / self._rate_hz, stop / self._rate_hz, samples)
