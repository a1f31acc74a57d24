"""Reads kept samples from a line's samples topic. It joins no group and stores no offset."""

import heapq
import itertools
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import KafkaError

from railwatch.analysis.messages import Batch
from railwatch.errors import InputError
from railwatch_services.history.channel import ChannelKey
from railwatch_services.streaming.admin import check_topic
from railwatch_services.streaming.batches import UnreadableBatch, decode_batch
from railwatch_services.streaming.outage import TopicsNotReady, describe_failure
from railwatch_services.streaming.reading import REQUEST_TIMEOUT_S
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.topics import Topics, partition_of

MOST_SEARCHED_BYTES = 2 << 30
# Kafka knows when a message came, and not when it was recorded. Reading starts this much early.
_EARLY_S = 15.0
# A replay looks this far past its end for samples that a spool held back.
_LATE_S = 3600.0


@dataclass(frozen=True)
class KafkaSamples:
    """Raises ConnectionError while the brokers are away."""

    kafka: KafkaSettings

    def read(
        self, key: ChannelKey, from_s: float, to_s: float, arrived_s: float | None = None
    ) -> Iterator[Batch]:
        """Yield a channel's batches that overlap this time. They may have come at `arrived_s`."""
        with self._open(key[0]) as topic:
            number = partition_of(key[1].encode(), len(topic.partitions))
            topic.most_bytes, found = MOST_SEARCHED_BYTES, False
            for _, batch in topic.since(topic.partitions[number], from_s, arrived_s, key):
                if batch.start_s < to_s and batch.end_s > from_s:
                    found = True
                    yield batch
                # Old samples may follow newer ones, where a spool was drained beside a live stream.
                elif found and batch.start_s >= to_s:
                    return

    def read_line(self, line: str, from_s: float, to_s: float) -> Iterator[Batch]:
        """Yield a line's batches that overlap this time, the partitions merged by their time."""
        with self._open(line) as topic:
            streams = [
                itertools.takewhile(
                    lambda came: came[0] < to_s + _LATE_S or came[1].start_s < to_s + _LATE_S,
                    topic.since(partition, from_s),
                )
                for partition in topic.partitions
            ]
            for _, batch in heapq.merge(*streams, key=lambda came: came[1].end_s):
                if batch.start_s < to_s and batch.end_s > from_s:
                    yield batch

    @contextmanager
    def _open(self, line: str) -> Iterator["_Topic"]:
        try:
            consumer = KafkaConsumer(
                **self.kafka.client_arguments(),
                client_id="railwatch-history",
                enable_auto_commit=False,
                allow_auto_create_topics=False,
                auto_offset_reset="earliest",
                bootstrap_timeout_ms=int(REQUEST_TIMEOUT_S * 1000),
                fetch_max_wait_ms=50,
                metrics_enabled=False,
            )
            with closing(consumer):
                if not consumer.partitions_for_topic(name := Topics(line).samples):
                    check_topic(self.kafka, name, int(REQUEST_TIMEOUT_S * 1000))
                yield _Topic(consumer, name)
        except TopicsNotReady as error:
            raise InputError(str(error)) from error
        except (KafkaError, OSError) as error:
            reason = describe_failure(error)
            raise ConnectionError(f"cannot read samples from {self.kafka}: {reason}") from error


class _Topic:
    """The topic as far as it went when it was opened."""

    def __init__(self, consumer: KafkaConsumer, name: str) -> None:
        self.partitions = [
            TopicPartition(name, n) for n in sorted(consumer.partitions_for_topic(name))
        ]
        if not self.partitions:
            raise InputError(f"the topic {name} is not ready yet")
        self.most_bytes = float("inf")
        self._consumer, self._timeout_ms = consumer, int(REQUEST_TIMEOUT_S * 1000)
        consumer.assign(self.partitions)
        consumer.pause(*self.partitions)
        self._firsts = consumer.beginning_offsets(self.partitions, self._timeout_ms)
        self._ends = consumer.end_offsets(self.partitions, self._timeout_ms)

    def since(
        self,
        partition: TopicPartition,
        from_s: float,
        arrived_s: float | None = None,
        key: ChannelKey | None = None,
    ) -> Iterator[tuple[float, Batch]]:
        """Yield batches with their time of arrival, from before a time on the collector's clock."""
        came_s, back_s = from_s if arrived_s is None else arrived_s, _EARLY_S
        while True:
            offset = self._offset_at(partition, came_s - back_s)
            batches = self._batches(partition, offset, key)
            first = next(batches, None)
            if offset <= self._firsts[partition] or (first and first[1].start_s <= from_s):
                break
            back_s *= 4
        yield from itertools.chain([first] if first else [], batches)

    def _offset_at(self, partition: TopicPartition, came_s: float) -> int:
        asked = {partition: max(0, int(came_s * 1000))}
        found = self._consumer.offsets_for_times(asked, self._timeout_ms)[partition]
        return int(found.offset if found else self._ends[partition])

    def _batches(
        self, partition: TopicPartition, offset: int, key: ChannelKey | None
    ) -> Iterator[tuple[float, Batch]]:
        section = key[1].encode() if key else None
        for record in self._records(partition, offset):
            self.most_bytes -= len(record.value or b"")
            if self.most_bytes < 0:
                size = f"{MOST_SEARCHED_BYTES >> 30} GiB"
                raise InputError(f"those samples are not within {size} of their time in Kafka")
            # The workers have put whatever is unreadable among the dead letters.
            with suppress(UnreadableBatch):
                if section in (None, record.key):
                    batch = decode_batch(record.value or b"")
                    if key in (None, (batch.line, batch.section, batch.channel)):
                        yield record.timestamp / 1000, batch

    def _records(self, partition: TopicPartition, offset: int) -> Iterator[Any]:
        consumer, end = self._consumer, self._ends[partition]
        consumer.seek(partition, offset)
        deadline_s = monotonic() + REQUEST_TIMEOUT_S
        while consumer.position(partition) < end:
            consumer.resume(partition)
            records = consumer.poll(200, max_records=10_000).get(partition, [])
            consumer.pause(partition)
            yield from (record for record in records if record.offset < end)
            if records:
                deadline_s = monotonic() + REQUEST_TIMEOUT_S
            elif monotonic() > deadline_s:
                raise TimeoutError("the broker does not answer")
