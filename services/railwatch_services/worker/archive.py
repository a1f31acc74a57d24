"""What a worker reads from Kafka beside its stream: offsets, checkpoints and skipped messages."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Collection
from contextlib import aclosing

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from railwatch_services.streaming.outage import TopicsNotReady
from railwatch_services.streaming.reading import REQUEST_TIMEOUT_S, partitions_of
from railwatch_services.streaming.topics import Topics
from railwatch_services.worker.checkpoints import Checkpoint, DamagedCheckpoint

_POLL_MS = 200

Fetches = AsyncGenerator[list[ConsumerRecord], None]

log = logging.getLogger(__name__)


class Archive:
    """Reads on demand. Only `end_offsets` may overlap with another call."""

    def __init__(self, reader: AIOKafkaConsumer, offsets: AIOKafkaConsumer, topics: Topics) -> None:
        # Two clients, because one that has a group fails if its partitions change too quickly.
        self._reader, self._offsets, self._topics = reader, offsets, topics

    async def check_topics(self) -> None:
        """Raise TopicsNotReady unless the line's topics exist and are partitioned alike."""
        topics = self._topics
        names = topics.samples, topics.results, topics.state, topics.dead_letters
        async with asyncio.timeout(REQUEST_TIMEOUT_S):
            counts = {name: len(await partitions_of(self._reader, name)) for name in names}
        if len(set(counts.values())) > 1:
            raise TopicsNotReady(f"a line's topics must have equally many partitions: {counts}")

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

    async def resume_offset(self, number: int) -> int:
        """Return the first message that no checkpoint is sure to cover."""
        partition = TopicPartition(self._topics.samples, number)
        async with asyncio.timeout(REQUEST_TIMEOUT_S):
            committed: int | None = await self._offsets.committed(partition)
        if committed is not None and committed <= (await self.end_offsets([number]))[number]:
            return committed
        return await self.first_offset(number)

    async def checkpoints(self, numbers: Collection[int]) -> dict[int, dict[str, Checkpoint]]:
        """Return the furthest checkpoint of each section in these partitions."""
        partitions = [TopicPartition(self._topics.state, number) for number in numbers]
        ends = await self._reader.end_offsets(partitions)
        firsts = await self._reader.beginning_offsets(partitions)
        sample_ends = await self.end_offsets(numbers)
        found: dict[int, dict[str, Checkpoint]] = {number: {} for number in numbers}
        spans = {partition: range(firsts[partition], ends[partition]) for partition in partitions}
        async with aclosing(self._read(spans)) as fetches:
            async for records in fetches:
                for record in records:
                    _keep_furthest(found[record.partition], record, sample_ends[record.partition])
        return found

    def samples(self, number: int, offsets: range) -> Fetches:
        """Yield those of a partition's messages that still exist, a fetch at a time."""
        return self._read({TopicPartition(self._topics.samples, number): offsets})

    async def _read(self, spans: dict[TopicPartition, range]) -> Fetches:
        if not (unread := {partition: span for partition, span in spans.items() if span}):
            return
        self._reader.assign(list(unread))
        try:
            for partition, span in unread.items():
                self._reader.seek(partition, span.start)
            while unread:
                async with asyncio.timeout(2 * REQUEST_TIMEOUT_S):
                    fetched = await self._fetch(unread)
                for records in fetched:
                    yield records
        finally:
            self._reader.unsubscribe()

    async def _fetch(self, unread: dict[TopicPartition, range]) -> list[list[ConsumerRecord]]:
        """Return the next records of these spans, and remove the spans that are finished."""
        wanted: list[list[ConsumerRecord]] = []
        while unread and not wanted:
            fetched = await self._reader.getmany(*unread, timeout_ms=_POLL_MS)
            for partition, records in fetched.items():
                wanted.append([record for record in records if record.offset in unread[partition]])
            for partition, span in list(unread.items()):
                if await self._reader.position(partition) >= span.stop:
                    del unread[partition]
        return wanted


def _keep_furthest(found: dict[str, Checkpoint], record: ConsumerRecord, samples_end: int) -> None:
    try:
        checkpoint = Checkpoint.decode(record.value or b"")
    except DamagedCheckpoint as error:
        place = record.topic, record.partition, record.offset
        log.warning("skipped %s partition %d offset %d: %s", *place, error)
        return
    section = (record.key or b"").decode(errors="replace")
    # Not simply the last one: a worker that was thought dead may have written late. And an offset
    # past the end belongs to a samples topic that has since been deleted.
    reached = found[section].next_offset if section in found else 0
    if reached <= checkpoint.next_offset <= samples_end:
        found[section] = checkpoint
