"""What a worker reads from Kafka beside its stream: offsets, snapshots and skipped messages."""

import asyncio
import logging
from collections.abc import Collection
from contextlib import aclosing

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from railwatch_services.streaming.outage import TopicsNotReady
from railwatch_services.streaming.reading import (
    REQUEST_TIMEOUT_S,
    Fetches,
    partitions_of,
    read_spans,
)
from railwatch_services.streaming.topics import Topics, partition_of
from railwatch_services.worker.snapshots import DamagedSnapshot, Snapshot

log = logging.getLogger(__name__)


class Archive:
    """Reads on demand. Only `end_offsets` may overlap with another call."""

    def __init__(self, reader: AIOKafkaConsumer, offsets: AIOKafkaConsumer, topics: Topics) -> None:
        # Two clients, because one that has a group fails if its partitions change too quickly.
        self._reader, self._offsets, self._topics = reader, offsets, topics
        self._partition_count = 1

    async def check_topics(self) -> None:
        """Raise TopicsNotReady unless the line's topics exist and are partitioned alike."""
        topics = self._topics
        names = topics.samples, topics.results, topics.state, topics.dead_letters
        async with asyncio.timeout(REQUEST_TIMEOUT_S):
            counts = {name: len(await partitions_of(self._reader, name)) for name in names}
        if len(set(counts.values())) > 1:
            raise TopicsNotReady(f"a line's topics must have equally many partitions: {counts}")
        self._partition_count = counts[topics.samples]

    def partition_of(self, section: str) -> int:
        """Return where Kafka's usual partitioner, which collectors use, puts a section."""
        return partition_of(section.encode(), self._partition_count)

    async def end_offsets(self, numbers: Collection[int]) -> dict[int, int]:
        """Return where these partitions of the samples topic end."""
        partitions = [TopicPartition(self._topics.samples, number) for number in numbers]
        ends = await self._reader.end_offsets(partitions)
        return {partition.partition: offset for partition, offset in ends.items()}

    async def first_offset(self, number: int) -> int:
        """Return the oldest message that a partition of the samples topic still has."""
        partition = TopicPartition(self._topics.samples, number)
        first: int = (await self._reader.beginning_offsets([partition]))[partition]
        return first

    async def committed_offset(self, number: int) -> int | None:
        """Return the first message that no snapshot is sure to cover, if the group knows it."""
        partition = TopicPartition(self._topics.samples, number)
        async with asyncio.timeout(REQUEST_TIMEOUT_S):
            committed: int | None = await self._offsets.committed(partition)
        if committed is None or committed > (await self.end_offsets([number]))[number]:
            return None
        return committed

    async def snapshots(self, numbers: Collection[int]) -> dict[int, dict[str, Snapshot]]:
        """Return the furthest snapshot of each section in these partitions."""
        partitions = [TopicPartition(self._topics.state, number) for number in numbers]
        ends = await self._reader.end_offsets(partitions)
        firsts = await self._reader.beginning_offsets(partitions)
        sample_ends = await self.end_offsets(numbers)
        found: dict[int, dict[str, Snapshot]] = {number: {} for number in numbers}
        spans = {partition: range(firsts[partition], ends[partition]) for partition in partitions}
        async with aclosing(read_spans(self._reader, spans)) as fetches:
            async for records in fetches:
                for record in records:
                    _keep_furthest(found[record.partition], record, sample_ends[record.partition])
        return found

    def samples(self, number: int, offsets: range) -> Fetches:
        """Yield those of a partition's messages that still exist, a fetch at a time."""
        return read_spans(self._reader, {TopicPartition(self._topics.samples, number): offsets})


def _keep_furthest(found: dict[str, Snapshot], record: ConsumerRecord, samples_end: int) -> None:
    try:
        snapshot = Snapshot.decode(record.value or b"")
    except DamagedSnapshot as error:
        place = record.topic, record.partition, record.offset
        log.warning("skipped %s partition %d offset %d: %s", *place, error)
        return
    section = (record.key or b"").decode(errors="replace")
    # Not simply the last one: a worker that was thought dead may have written late. And an offset
    # past the end belongs to a samples topic that has since been deleted.
    reached = found[section].next_offset if section in found else 0
    if reached <= snapshot.next_offset <= samples_end:
        found[section] = snapshot
