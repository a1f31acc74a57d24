"""How a source begins and ends a stream, and what it sends while it has nothing to give."""

import dataclasses
import secrets
from collections.abc import Iterator, Sequence

import numpy as np

from railwatch.analysis.messages import Batch, SourceFault

# A section's id and a channel's.
Place = tuple[str, str]

_MOST_FAULT_SECONDS = 3600


def new_stream() -> str:
    """Name a stream. A collector puts its spool's name in place of the origin `local`."""
    return f"local.{secrets.token_hex(8)}"


def ending(batch: Batch) -> Batch:
    """Return the empty batch that ends a stream after this one."""
    return dataclasses.replace(
        batch,
        first_sample=batch.first_sample + batch.samples.shape[1],
        start_s=batch.end_s,
        samples=batch.samples[:, :0],
        last=True,
    )


class FaultStream:
    """Reports a source's fault on its channels, with one NaN for each second that it lasts."""

    def __init__(self, line: str, places: Sequence[Place], start_s: float) -> None:
        self._line, self._places, self._start_s = line, places, start_s
        self._stream, self._sent = new_stream(), 0
        self._latest: list[Batch] = []

    def until(self, now_s: float, fault: SourceFault) -> Iterator[Batch]:
        """Yield the whole seconds that have passed since the last call, if any."""
        count = min(max(1, int(now_s - self._start_s)) - self._sent, _MOST_FAULT_SECONDS)
        if count > 0:
            nothing = np.full((1, count), np.nan, np.float32)
            position = self._stream, self._sent, self._start_s + self._sent, 1.0
            self._latest = [
                Batch(self._line, section, channel, *position, nothing, fault=fault)
                for section, channel in self._places
            ]
            self._sent += count
            yield from self._latest

    def end(self) -> Iterator[Batch]:
        """End the stream, which closes the finding."""
        yield from map(ending, self._latest)


def notice(line: str, places: Sequence[Place], at_s: float, fault: SourceFault) -> Iterator[Batch]:
    """Report a fault that is over already."""
    stream = FaultStream(line, places, at_s - 1)
    yield from stream.until(at_s, fault)
    yield from stream.end()
