"""Puts a channel's batches in order, each sample once."""

from collections import Counter
from dataclasses import asdict, replace

from railwatch.analysis.messages import Batch, SourceFault
from railwatch.analysis.precedence import Drop, Precedence
from railwatch.analysis.state import State, Stateful, names

# How long a missing batch is waited for before it counts as a gap.
_MAX_HELD_BATCHES = 3
_MAX_HELD_SAMPLES = 100_000
_REMEMBERED_GAPS = 8


class BatchOrder(Stateful):
    """Drops repeats, trims overlaps, and holds a few batches back while an earlier one is due."""

    saved = names(
        stream="_stream",
        next_sample="_next_sample",
        held="_held",
        gaps="_gaps",
        precedence="precedence",
    )

    def __init__(self, dropped: Counter[Drop]) -> None:
        self.precedence = Precedence(dropped)
        self._stream: str | None = None
        self._next_sample = 0
        # The stretches that were given up: a batch from one of them is late, and no repeat.
        self._gaps: list[list[int]] = []
        self._held: list[State] = []

    def admit(self, batch: Batch) -> list[Batch]:
        """Return the batches that are now due."""
        if not self.precedence.follows(batch):
            return []
        due: list[Batch] = []
        if batch.stream != self._stream:
            due = self._release(everything=True)
            self._stream, self._next_sample = batch.stream, batch.first_sample
            self._gaps = [[0, batch.first_sample]] if self.precedence.is_first(batch) else []
        if batch.first_sample > self._next_sample:
            self._hold(batch)
        else:
            due += self._take(batch)
        due += self._release(everything=batch.last)
        if batch.last:
            self._stream = None
        return due

    def _hold(self, batch: Batch) -> None:
        if batch.last or all(held["first_sample"] != batch.first_sample for held in self._held):
            self._held.append(asdict(batch))
            self._held.sort(key=lambda held: held["first_sample"])
        else:
            self.precedence.drop(batch, "repeat")

    def _release(self, everything: bool) -> list[Batch]:
        due: list[Batch] = []
        while self._held and (
            everything
            or self._held[0]["first_sample"] <= self._next_sample
            or len(self._held) > _MAX_HELD_BATCHES
            or sum(held["samples"].size for held in self._held[1:]) > _MAX_HELD_SAMPLES
        ):
            held = self._held.pop(0)
            fault = held.pop("fault", None)
            due += self._take(Batch(**held, fault=SourceFault(**fault) if fault else None))
        return due

    def _take(self, batch: Batch) -> list[Batch]:
        count = batch.samples.shape[1]
        seen = min(count, max(0, self._next_sample - batch.first_sample))
        if seen == count and not batch.last:
            missed = any(first <= batch.first_sample < end for first, end in self._gaps)
            self.precedence.drop(batch, "late" if missed else "repeat")
            return []
        if batch.first_sample > self._next_sample:
            self._gaps = [*self._gaps, [self._next_sample, batch.first_sample]][-_REMEMBERED_GAPS:]
        elif batch.first_sample < self._next_sample:
            batch = replace(
                batch,
                first_sample=self._next_sample,
                start_s=batch.start_s + (self._next_sample - batch.first_sample) / batch.rate_hz,
                samples=batch.samples[:, seen:],
            )
        self._next_sample = batch.first_sample + count - seen
        return [batch]
