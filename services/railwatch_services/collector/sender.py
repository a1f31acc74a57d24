"""Moves the spool's messages to Kafka in order, and forgets each only once it is acknowledged."""

import sqlite3
import threading
import time
from collections.abc import Sequence
from typing import Any

from kafka import KafkaProducer
from kafka.errors import KafkaError, KafkaTimeoutError
from kafka.partitioner import DefaultPartitioner
from kafka.producer.future import FutureRecordMetadata

from railwatch_services.collector.spool import Message, Spool
from railwatch_services.streaming.admin import check_topic
from railwatch_services.streaming.batches import DELAYED_MARK
from railwatch_services.streaming.outage import Outage, TopicsNotReady, refused_write
from railwatch_services.streaming.settings import RETRY_S, KafkaSettings
from railwatch_services.streaming.topics import MAX_MESSAGE_BYTES, partition_of

# One round is sent before any answer is awaited, which hides a slow link's round trips.
_ROUND_MESSAGES = 512
_ROUND_BYTES = 1024 * 1024
# Enough for TLS and SASL over a mobile link.
_CONNECT_TIMEOUT_MS = 8000
_POLL_S = 0.2
_OVERDUE_S = 5.0
_DELAYED_S = 10.0
# If the client expired a message it would go on to the next one, and so break the order.
_NEVER_MS = 2**31 - 1


class _KnownKeys(DefaultPartitioner):  # type: ignore[misc]
    """Kafka's usual choice of partition, without hashing the same sections in Python for ever."""

    def partition(self, topic: str, _key: object, key: bytes, *others: Any) -> int:
        *_, cluster = others
        return partition_of(key, len(cluster.partitions_for_topic(topic)))


class Sender:
    """Runs in its own thread until `stop` is set."""

    def __init__(self, kafka: KafkaSettings, topic: str, spool: Spool) -> None:
        self.outage = Outage(f"send to {topic} at {kafka}")
        self.stop = threading.Event()
        self.sent = 0
        self.sent_bytes = 0
        self._kafka, self._topic, self._spool = kafka, topic, spool
        self._more = threading.Event()
        self._began_s = time.time()

    def wake(self) -> None:
        """Say that the spool has new messages."""
        self._more.set()

    def run(self) -> None:
        """Send, and start again from the oldest message after any failure."""
        while not self.stop.is_set():
            try:
                self._require_topic()
                producer = self._connect()
                try:
                    self._send_all(producer)
                finally:
                    producer.close(timeout=0)
            except (KafkaError, OSError, TopicsNotReady, sqlite3.OperationalError) as error:
                self.outage.begin(error)
                self.stop.wait(RETRY_S)

    def _require_topic(self) -> None:
        """A producer that asks for a missing topic creates it, whatever its options say."""
        try:
            check_topic(self._kafka, self._topic, _CONNECT_TIMEOUT_MS)
        except KafkaTimeoutError as error:
            # The client reports a refused login or certificate as a timeout too.
            raise ConnectionError(
                "the brokers are down or refuse it; check --bootstrap and the TLS and SASL options"
            ) from error

    def _connect(self) -> KafkaProducer:
        return KafkaProducer(
            **self._kafka.client_arguments(),
            client_id="railwatch-collector",
            acks="all",
            enable_idempotence=True,
            delivery_timeout_ms=_NEVER_MS,
            batch_size=256 * 1024,
            # Long enough to queue a whole round, which then takes one request.
            linger_ms=20,
            partitioner=_KnownKeys(),
            max_request_size=MAX_MESSAGE_BYTES,
            bootstrap_timeout_ms=_CONNECT_TIMEOUT_MS,
            max_block_ms=_CONNECT_TIMEOUT_MS,
            reconnect_backoff_max_ms=2000,
            metrics_enabled=False,
        )

    def _send_all(self, producer: KafkaProducer) -> None:
        while not self.stop.is_set():
            self._more.clear()
            if waiting := self._spool.oldest(_ROUND_MESSAGES, _ROUND_BYTES):
                self._send_round(producer, waiting)
            else:
                self.outage.end()
                self._more.wait(_POLL_S)

    def _send_round(self, producer: KafkaProducer, waiting: Sequence[tuple[int, Message]]) -> None:
        # A worker must be able to tell an old spool from a collector whose clock is slow.
        stored_s = self._spool.oldest_s or time.time()
        mark = DELAYED_MARK if stored_s < max(self._began_s, time.time() - _DELAYED_S) else b""
        answers = [producer.send(self._topic, value + mark, key) for _, (key, value) in waiting]
        delivered_id = None
        try:
            for (row_id, message), answer in zip(waiting, answers, strict=True):
                if not self._await(answer):
                    return
                if answer.exception is not None:
                    raise refused_write(answer.exception, self._topic)
                self.outage.end()
                self.sent += 1
                self.sent_bytes += len(message.value)
                delivered_id = row_id
        finally:
            if delivered_id is not None:
                self._spool.remove_through(delivered_id)

    def _await(self, answer: FutureRecordMetadata) -> bool:
        if answer.is_done:
            return True
        overdue_at_s = time.monotonic() + _OVERDUE_S
        answered = threading.Event()
        answer.add_both(lambda _: answered.set())
        while not answered.wait(_POLL_S):
            if self.stop.is_set():
                return False
            if time.monotonic() > overdue_at_s:
                self.outage.begin(TimeoutError("the broker does not answer"))
        return True
