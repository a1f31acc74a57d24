"""Faust's Kafka driver, changed so that an event is a whole fetch and the worker owns its commits.

Faust spends as long on handing over one event as an analyser spends on a second of signal, and
`take()` pays that for each message too. This leans on the driver's inner methods, which is why
the versions of Faust, Mode and aiokafka are pinned.
"""

from collections.abc import Sequence
from typing import Any, cast

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage
from mode.threads import WorkerThread

from railwatch_services.streaming.reading import close_quickly

Fetch = Sequence[ConsumerRecord]

# The broker holds a fetch for this long, or until it is full: one costs as much as several batches.
_GATHER_MS = 250


class _DaemonThread(WorkerThread):
    def start(self) -> None:
        self.daemon = True
        super().start()


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    Worker = _DaemonThread

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        consumer = super()._create_worker_consumer(transport)
        # Faust has no settings for these. A backlog in a single partition fills a fetch.
        consumer._fetch_min_bytes = consumer._max_partition_fetch_bytes
        consumer._fetch_max_wait_ms = _GATHER_MS
        return consumer

    async def on_thread_stop(self) -> None:
        # Bounded, so that the thread always ends: one that lived on would keep its partitions.
        await close_quickly(super().on_thread_stop())
        if self._consumer is not None:
            await close_quickly(self._consumer._client.close())

    def on_crash(self, msg: str, *fmt: Any, **kwargs: Any) -> None:
        """Print no traceback. The worker reports the reason, and connects again."""

    async def check_membership(self) -> None:
        if self._consumer is not None and self._consumer._coordinator is not None:
            await self.call_thread(self._consumer._coordinator.check_errors)

    async def store_offset(self, partition: TopicPartition, offset: int) -> bool:
        try:
            await self.call_thread(self._ensure_consumer().commit, {partition: offset})
        except (CommitFailedError, IllegalStateError):
            return False
        return True


class FetchConsumer(driver.Consumer):
    """Each message's value is a `Fetch`: consecutive records of one partition."""

    async def store_offset(self, partition: TopicPartition, offset: int) -> bool:
        """Commit an offset, and say whether the partition was still this member's."""
        return await cast(_ConsumerThread, self._thread).store_offset(partition, offset)

    async def check_membership(self) -> None:
        """Raise what the group has refused. aiokafka waits to be asked, and Faust never asks."""
        await cast(_ConsumerThread, self._thread).check_membership()

    def on_buffer_full(self, tp: TP) -> None:
        """Let the full queue hold the fetcher up. Pausing a partition costs whole seconds."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Don't warn that Faust commits nothing."""

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:  # noqa: ASYNC109
        fetched = await super()._getmany(active_partitions, timeout)
        return {partition: [records] for partition, records in fetched.items() if records}

    def _to_message(self, tp: TP, record: Any) -> ConsumerMessage:
        message = super()._to_message(tp, record[-1])
        message.value = record
        return message


class FetchTransport(driver.Transport):
    """Gives an app the consumer above."""

    Consumer = FetchConsumer
