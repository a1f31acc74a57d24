"""Cuts a stream into shots, in the same places however it is batched."""

from typing import NamedTuple, Protocol

import numpy as np

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.state import State, Stateful, names
from railwatch.dsp.buffers import Tape

# The buffer is searched each time it has grown by this much.
_LOOK_EVERY_S = 0.5


class Burst(NamedTuple):
    """Another circuit's numbered chirps, with their RMS voltage here."""

    # None while its chirps fall on this circuit's own.
    number: int | None
    volts: float


class Shot(NamedTuple):
    """One shot with some quiet around it. It has no samples when an expected one never came."""

    start_s: float
    end_s: float
    samples: Samples
    # Where the chirps are the circuit's own signal: their number, and who else has been heard.
    number: int | None = None
    neighbours: tuple[Burst, ...] = ()


class Finder(Protocol):
    """Cuts a stream into shots."""

    def feed(self, samples: Samples) -> list[Shot]:
        """Return the shots that these samples complete."""

    def finish(self) -> list[Shot]:
        """Return the shots that are left, and start again from time zero."""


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

    saved = names(locator="_locator", tape="_tape", seen="_seen", last_shot="_last_shot")

    def __init__(self, locator: Locator, signal: Signal, max_interval_s: float) -> None:
        self._locator = locator
        self._rate_hz = signal.rate_hz
        self._hop = max(1, round(_LOOK_EVERY_S * signal.rate_hz))
        self._patience = max_interval_s * signal.rate_hz
        self._tape = Tape(np.zeros((signal.inputs, 0), dtype=np.float32))
        # Indices in the run: the end of the last search, and of the last shot.
        self._seen = self._last_shot = 0

    def upgrade(self, state: State) -> State:
        """Release 1 stored the tape's two parts by themselves."""
        return {"tape": {"values": state.get("buffer"), "first": state.get("first")}} | state

    def feed(self, samples: Samples) -> list[Shot]:
        """Return the shots that these samples complete."""
        self._tape.extend(samples)
        shots = []
        while self._seen + self._hop <= self._tape.end:
            self._seen += self._hop
            shots += self._search(final=False)
            if self._seen - self._last_shot > self._patience:
                shots.append(self._shot(self._last_shot, self._seen, samples[:, :0]))
        return shots

    def finish(self) -> list[Shot]:
        """Return the shots that are left, and start again from time zero."""
        self._seen = self._tape.end
        shots = self._search(final=True)
        self._tape.reset()
        self._seen = self._last_shot = 0
        return shots

    def _search(self, final: bool) -> list[Shot]:
        shots = []
        while self._seen > (first := self._tape.first):
            held = self._tape.between(first, self._seen)
            start, stop = self._locator.locate(held, final)
            self._tape.forget_before(first + stop)
            if stop == start:
                break
            shots.append(self._shot(first + start, first + stop, held[:, start:stop]))
        return shots

    def _shot(self, start: int, stop: int, samples: Samples) -> Shot:
        self._last_shot = stop
        return Shot(start / self._rate_hz, stop / self._rate_hz, samples)
