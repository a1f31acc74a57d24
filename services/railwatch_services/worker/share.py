"""This worker's share of a line, and the order in which its progress is made safe.

A partition's progress is committed in three steps, each only after Kafka has acknowledged the last:

    1. the results and dead letters of every message so far;
    2. the state of each section that changed, with the offset that it has reached;
    3. the partition's offset.

Whoever holds the partition next restores the state and reads on from the offset. After a crash
before step 2 it produces the same results again, and readers drop them. After a crash before
step 3 it skips the messages that a section's state already covers. Nothing is lost either way.
"""

import asyncio
import logging
import sys
import time
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field

from aiokafka import ConsumerRecord

from railwatch_services.streaming.outage import TopicsNotReady
from railwatch_services.worker.archive import Archive
from railwatch_services.worker.metrics import WorkerMetrics
from railwatch_services.worker.outbox import Outbox
from railwatch_services.worker.partition import Partition
from railwatch_services.worker.roster import Place, Roster

# A partition that has had messages waiting for this long without progress is read directly.
STALLED_AFTER_S = 10.0
_MOST_READ_DIRECTLY = 200
# Bounds the samples that lie unpacked, and the wait of the worker's other tasks.
_ANALYSED_AT_ONCE = 32
# How far back in a partition the batches of a channel that has just been added are looked for.
_MOST_MADE_UP = 100_000

# Stores a partition's offset, and says whether the group accepted it.
Commit = Callable[[int, int], Awaitable[bool]]

log = logging.getLogger(__name__)


@dataclass
class _Held:
    partition: Partition
    committed: int
    snapshot_due_s: float
    moved_at_s: float = field(default_factory=time.monotonic)


class Share:
    """The partitions that the group has given to this worker."""

    def __init__(
        self,
        roster: Roster,
        archive: Archive,
        outbox: Outbox,
        metrics: WorkerMetrics,
        snapshot_every_s: float,
    ) -> None:
        self.roster, self._archive, self._outbox, self._metrics = roster, archive, outbox, metrics
        self._snapshot_every_s = snapshot_every_s
        # None between two assignments.
        self._assigned: set[int] | None = None
        self._held: dict[int, _Held] = {}
        # Held while state is ahead of the outbox, so that no snapshot can fall in between.
        self._analysing = asyncio.Lock()
        self._committing = asyncio.Lock()

    @property
    def is_settled(self) -> bool:
        """Whether the worker has its partitions, with their state."""
        return self._assigned == self._held.keys()

    def assign(self, numbers: Collection[int]) -> None:
        """Accept partitions. Their state is restored later, so as not to hold up the group."""
        self._assigned = set(numbers)
        log.info("assigned partitions %s", sorted(numbers))

    async def release(self, commit: Commit) -> None:
        """Stop analysing, commit what is done, and forget every partition."""
        self._assigned = None
        async with self._analysing:
            released = self._held
            self.abandon()
        await self._snapshot(released, commit)

    def abandon(self) -> None:
        """Forget every partition, and whatever was done since its last snapshot."""
        self._assigned, self._held = None, {}
        self._metrics.forget_partitions()

    async def reconfigure(self, roster: Roster) -> None:
        """Take a changed line, and judge what its new channels sent before they were known."""
        async with self._analysing:
            self.roster, partitions = roster, dict(self._held)
            missed = {n: held.partition.reconfigure(roster) for n, held in partitions.items()}
            await self._find_legacies(partitions)
            for number, held in partitions.items():
                await self._make_up(number, held.partition, missed[number])

    async def accept(self, number: int, records: Sequence[ConsumerRecord]) -> None:
        """Analyse consecutive messages from the stream, which may repeat some or skip some."""
        async with self._analysing:
            await self._restore()
            if (held := self._held.get(number)) is not None:
                await self._read_directly(number, held, until=records[0].offset)
                await self._analyse(number, held, records)

    async def snapshot_due(self, commit: Commit) -> None:
        """Commit the partitions whose turn has come."""
        now_s = time.monotonic()
        due = {number: held for number, held in self._held.items() if held.snapshot_due_s <= now_s}
        for held in due.values():
            held.snapshot_due_s = now_s + self._snapshot_every_s
        await self._snapshot(due, commit)

    async def _snapshot(self, partitions: dict[int, _Held], commit: Commit) -> None:
        async with self._committing:
            async with self._analysing:
                reached = {
                    number: (held.partition.position, held.partition.unsaved())
                    for number, held in partitions.items()
                    if held.partition.position != held.committed
                }
            await self._outbox.settle()  # 1. results
            for number, (_, sections) in reached.items():
                await self._outbox.send_state(number, sections)
            await self._outbox.settle()  # 2. state
            for number, (offset, sections) in reached.items():
                partitions[number].partition.mark_saved(sections)
                if await commit(number, offset):  # 3. offset
                    partitions[number].committed = offset
                    self._metrics.snapshots.inc()

    async def review(self) -> None:
        """Restore new partitions, report the lag, and fetch what the stream has left behind."""
        self._outbox.check()
        reached = {number: held.partition.position for number, held in self._held.items()}
        # A spare worker asks too, to see that the broker is up.
        ends = await self._archive.end_offsets(self._assigned or [0])
        if shrunk := [number for number in ends if ends[number] < reached.get(number, 0)]:
            raise TopicsNotReady(f"partitions {shrunk} have lost batches that were already read")
        async with self._analysing:
            await self._restore()
            for number in self._held.keys() & ends.keys():
                held = self._held[number]
                if held.partition.position >= ends[number]:
                    held.moved_at_s = time.monotonic()
                elif time.monotonic() - held.moved_at_s > STALLED_AFTER_S:
                    until = min(ends[number], held.partition.position + _MOST_READ_DIRECTLY)
                    await self._read_directly(number, held, until)
                self._metrics.set_lag(number, max(0, ends[number] - held.partition.position))
            self._metrics.channels.set(sum(h.partition.channel_count for h in self._held.values()))

    async def _restore(self) -> None:
        if self._held or not (numbers := sorted(self._assigned or ())):
            return
        # The offset is read first: state that is newer than it does no harm, but older state would.
        offsets = {number: await self._archive.committed_offset(number) for number in numbers}
        saved = await self._archive.snapshots(numbers)
        restored = {}
        for turn, number in enumerate(numbers, start=1):
            if (offset := offsets[number]) is None:
                # Kafka forgets an idle group. What it has deleted since the snapshots is lost.
                reached = max((each.next_offset for each in saved[number].values()), default=0)
                offset = min(reached, await self._archive.first_offset(number))
            # Staggered, so that saving state never pauses the whole worker for long.
            due_s = time.monotonic() + self._snapshot_every_s * turn / len(numbers)
            restored[number] = _Held(Partition(self.roster, offset, saved[number]), offset, due_s)
        await self._find_legacies(restored)
        if self._assigned is None:
            return
        self._held = restored
        self._metrics.partitions.set(len(numbers))
        log.info("restored %d sections", sum(len(sections) for sections in saved.values()))

    async def _find_legacies(self, partitions: dict[int, _Held]) -> None:
        """Fetch what renamed sections have learned. Another id may mean another partition."""
        where = self._archive.partition_of
        heirs = [
            (held.partition, name, former)
            for name, former_ids in self.roster.former_ids.items()
            if (held := partitions.get(where(name))) and not held.partition.has_state(name)
            for former in former_ids
        ]
        if heirs:
            saved = await self._archive.snapshots({where(former) for *_, former in heirs})
            for partition, name, former in heirs:
                if former in saved[where(former)]:
                    partition.legacies[name] = saved[where(former)][former]

    async def _make_up(self, number: int, partition: Partition, missed: dict[Place, int]) -> None:
        first = max(min(missed.values(), default=sys.maxsize), partition.position - _MOST_MADE_UP)
        keys = {section.encode() for section, _ in missed}
        async with aclosing(
            self._archive.samples(number, range(first, partition.position))
        ) as past:
            async for records in past:
                for record in (record for record in records if record.key in keys):
                    outcome = partition.make_up(record.offset, record.value or b"", missed)
                    await self._outbox.send_outcome(number, record, outcome)

    async def _read_directly(self, number: int, held: _Held, until: int) -> None:
        """Fetch what Faust skips: it drops messages in a rebalance, and does not always rewind."""
        if not (offsets := range(held.partition.position, until)):
            return
        first = await self._archive.first_offset(number)
        if (expired := first - offsets.start) > 0:
            log.error(
                "partition %d: Kafka deleted %d batches before they were read", number, expired
            )
            self._metrics.expired.inc(expired)
        log.debug("partition %d: fetching offsets %d to %d", number, offsets[0], offsets[-1])
        async with aclosing(self._archive.samples(number, offsets)) as fetches:
            async for records in fetches:
                await self._analyse(number, held, records)
        held.partition.position = max(first, until)

    async def _analyse(self, number: int, held: _Held, records: Sequence[ConsumerRecord]) -> None:
        fresh = [record for record in records if record.offset >= held.partition.position]
        for first in range(0, len(fresh), _ANALYSED_AT_ONCE):
            run = fresh[first : first + _ANALYSED_AT_ONCE]
            outcomes = held.partition.analyse({r.offset: r.value or b"" for r in run})
            for record, outcome in zip(run, outcomes, strict=True):
                await self._outbox.send_outcome(number, record, outcome)
            held.moved_at_s = time.monotonic()
            self._metrics.batches.inc(len(run))
            await asyncio.sleep(0)
