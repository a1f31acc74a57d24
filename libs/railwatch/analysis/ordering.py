"""Puts a channel's batches in order, each sample once."""

from dataclasses import asdict, replace

from railwatch.analysis.messages import Batch
from railwatch.analysis.state import State, Stateful, names

# How long a missing batch is waited for before it counts as a gap.
_MAX_HELD_BATCHES = 3
_MAX_HELD_SAMPLES = 100_000
_REMEMBERED_STREAMS = 16


class BatchOrder(Stateful):
    """Drops repeats, trims overlaps, and holds a few batches back while an earlier one is due."""

    saved = names(stream="_stream", next_sample="_next_sample", ended="_ended", held="_held")

    def __init__(self) -> None:
        self._stream: str | None = None
        self._next_sample = 0
        self._ended: list[str] = []
        self._held: list[State] = []

    def admit(self, batch: Batch) -> list[Batch]:
        """Return the batches that are now due."""
        if batch.stream in self._ended:
            return []
        due: list[Batch] = []
        if batch.stream != self._stream:
            due = self._release(everything=True)
            self._end_stream()
            self._stream, self._next_sample = batch.stream, batch.first_sample
        if batch.first_sample > self._next_sample:
            self._hold(batch)
        else:
            due += self._take(batch)
        due += self._release(everything=batch.last)
        if batch.last:
            self._end_stream()
        return due

    def _hold(self, batch: Batch) -> None:
        if batch.last or all(held["first_sample"] != batch.first_sample for held in self._held):
            self._held.append(asdict(batch))
            self._held.sort(key=lambda held: held["first_sample"])

    def _release(self, everything: bool) -> list[Batch]:
        due: list[Batch] = []
        while self._held and (
            everything
            or self._held[0]["first_sample"] <= self._next_sample
            or len(self._held) > _MAX_HELD_BATCHES
            or sum(held["samples"].size for held in self._held[1:]) > _MAX_HELD_SAMPLES
        ):
            due += self._take(Batch(**self._held.pop(0)))
        return due

    def _take(self, batch: Batch) -> list[Batch]:
        count = batch.samples.shape[1]
        seen = min(count, max(0, self._next_sample - batch.first_sample))
        if seen == count and not batch.last:
            return []
        if batch.first_sample < self._next_sample:
            batch = replace(
                batch,
                first_sample=self._next_sample,
                start_s=batch.start_s + (self._next_sample - batch.first_sample) / batch.rate_hz,
                samples=batch.samples[:, seen:],
            )
        self._next_sample = batch.first_sample + count - seen
        return [batch]

    def _end_stream(self) -> None:
        if self._stream is not None:
            self._ended = [*self._ended, self._stream][-_REMEMBERED_STREAMS:]
        self._stream = None
