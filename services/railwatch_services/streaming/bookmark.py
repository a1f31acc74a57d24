"""Where a reader goes on from, if it keeps its place beside its own data."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from aiokafka import AIOKafkaConsumer, TopicPartition

Offsets = dict[TopicPartition, int]


class Bookmark(Protocol):
    """A place in the results topics. It is saved at most once in `every_s`."""

    every_s: float

    def positions(self, topic: str) -> dict[int, int]:
        """Return the first result that the reader's data may lack, by partition."""

    def written_until_s(self) -> float | None:
        """For data that have no positions, return a time when they were still being written."""

    def fell_behind(self, topic: str) -> None:
        """Note that the group has read further than these data."""

    def save(self, topic: str, positions: Mapping[int, int]) -> bool:
        """Make all before these positions durable, and return whether that worked."""


async def offsets_at(
    reader: AIOKafkaConsumer, partitions: Sequence[TopicPartition], time_s: float
) -> Offsets:
    """Return the first message that came at this time or later, or else the end."""
    ends = await reader.end_offsets(partitions)
    found = await reader.offsets_for_times(dict.fromkeys(partitions, max(0, int(time_s * 1000))))
    return {partition: at.offset if at else ends[partition] for partition, at in found.items()}


async def resume_from(
    bookmark: Bookmark | None, reader: AIOKafkaConsumer, partitions: Sequence[TopicPartition]
) -> Offsets:
    """Return the earlier of the bookmark and the group's offset. It may have expired since.

    A group without offsets may belong to a new topic, so it reads all that there is.
    """
    topic = partitions[0].topic
    committed = {tp: at for tp in partitions if (at := await reader.committed(tp)) is not None}
    if bookmark is None:
        return committed
    own = {TopicPartition(topic, number): at for number, at in bookmark.positions(topic).items()}
    if not own and (until_s := bookmark.written_until_s()) is not None:
        own = await offsets_at(reader, partitions, until_s)
    if any(own.get(partition, 0) < at for partition, at in committed.items()):
        bookmark.fell_behind(topic)
    others = await reader.beginning_offsets(partitions) | committed
    return {partition: min(own.get(partition, at), at) for partition, at in others.items()}
