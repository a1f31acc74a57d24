"""Everything that a worker writes to Kafka."""

import asyncio
import functools
import logging
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaProducer, ConsumerRecord

from railwatch_services.streaming.outage import refused_write
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.topics import MAX_MESSAGE_BYTES, Topics
from railwatch_services.streaming.writing import open_writer
from railwatch_services.worker.metrics import WorkerMetrics
from railwatch_services.worker.partition import Outcome, Rejected
from railwatch_services.worker.snapshots import Snapshot

_LOG_EACH_REASON_EVERY_S = 10.0
_MAX_DETAIL_LENGTH = 1000
# Leaves room for the dead letter's headers and Kafka's framing.
_MAX_PAYLOAD_BYTES = MAX_MESSAGE_BYTES - 64 * 1024

log = logging.getLogger(__name__)


class Outbox:
    """Sends without waiting for each answer. After one failed write, `settle` always raises."""

    def __init__(self, producer: AIOKafkaProducer, topics: Topics, metrics: WorkerMetrics) -> None:
        self._producer, self._topics, self._metrics = producer, topics, metrics
        self._results_topic = topics.results
        # Answers come in order, so each partition's last one stands for all before it.
        self._latest: dict[tuple[str, int], asyncio.Future[object]] = {}
        self._failure: BaseException | None = None
        self._log_again_at_s: dict[str, float] = {}

    async def send_outcome(self, partition: int, record: ConsumerRecord, outcome: Outcome) -> None:
        """Queue a message's results, or its dead letter."""
        if isinstance(outcome, Rejected):
            await self._send_dead_letter(record, outcome)
            return
        for key, value, end_s in outcome:
            if len(value) <= _MAX_PAYLOAD_BYTES:
                await self._send(self._results_topic, partition, key, value, [], end_s)
            else:
                detail = f"its result has {len(value)} bytes; send shorter batches"
                await self._send_dead_letter(record, Rejected("limit", detail))

    async def _send_dead_letter(self, record: ConsumerRecord, rejection: Rejected) -> None:
        """Queue a copy of a message, with headers that say where it was and what is wrong."""
        facts = {
            "reason": rejection.reason,
            "detail": str(rejection)[:_MAX_DETAIL_LENGTH],
            "topic": record.topic,
            "partition": record.partition,
            "offset": record.offset,
        }
        headers = [(name, str(fact).encode(errors="replace")) for name, fact in facts.items()]
        key = (record.key or b"")[:_MAX_DETAIL_LENGTH]
        value = (record.value or b"")[:_MAX_PAYLOAD_BYTES]
        await self._send(self._topics.dead_letters, record.partition, key, value, headers)
        self._metrics.dead_letters[rejection.reason].inc()
        if time.monotonic() >= self._log_again_at_s.get(rejection.reason, 0):
            self._log_again_at_s[rejection.reason] = time.monotonic() + _LOG_EACH_REASON_EVERY_S
            log.warning(
                "dead letter (%(reason)s): %(topic)s partition %(partition)d offset %(offset)d: "
                "%(detail)s",
                facts,
                exc_info=rejection.__cause__,
            )

    async def send_state(self, partition: int, snapshots: Mapping[str, Snapshot]) -> None:
        """Queue sections' snapshots."""
        for section, snapshot in snapshots.items():
            if len(value := snapshot.encode()) > _MAX_PAYLOAD_BYTES:
                log.error("section %s has %d bytes of state, too much to save", section, len(value))
                continue
            await self._send(self._topics.state, partition, section.encode(), value, [])

    async def settle(self) -> None:
        """Wait until Kafka has acknowledged all that is queued by now."""
        if self._latest:
            await asyncio.wait(list(self._latest.values()))
        self.check()

    def check(self) -> None:
        """Raise if any write has failed for good."""
        if self._failure is not None:
            raise self._failure

    async def _send(
        self,
        topic: str,
        partition: int,
        key: bytes,
        value: bytes,
        headers: list[tuple[str, bytes]],
        end_s: float | None = None,
    ) -> None:
        # A result that overtook a lost one would make readers drop that one when it is replayed.
        self.check()
        try:
            answer = await self._producer.send(topic, value, key, partition, headers=headers)
        except BaseException as error:
            self._failure = error if isinstance(error, Exception) else ConnectionAbortedError()
            raise
        answer.add_done_callback(functools.partial(self._on_answer, topic, end_s))
        self._latest[topic, partition] = answer

    def _on_answer(self, topic: str, end_s: float | None, answer: asyncio.Future[object]) -> None:
        failure = ConnectionAbortedError() if answer.cancelled() else answer.exception()
        if failure is not None:
            self._failure = self._failure or refused_write(failure, topic)
        elif end_s is not None:
            self._metrics.results.inc()
            self._metrics.delay_s.observe(max(0.0, time.time() - end_s))


@asynccontextmanager
async def open_outbox(
    kafka: KafkaSettings, topics: Topics, metrics: WorkerMetrics
) -> AsyncIterator[Outbox]:
    """Connect the worker's producer."""
    async with open_writer(kafka, "railwatch-worker", "zstd") as producer:
        yield Outbox(producer, topics, metrics)
