"""The Faust application: one agent that hands a line's samples to this worker's share."""

import asyncio
import logging
from typing import Any, cast

import faust
from aiokafka import TopicPartition
from faust.app.base import BootStrategy
from faust.types import Message, StreamT
from faust.types.auth import CredentialsT

from railwatch_services.streaming.reading import REQUEST_TIMEOUT_S
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.topics import Topics
from railwatch_services.worker.share import Share
from railwatch_services.worker.transport import Fetch, FetchConsumer, FetchTransport

# How long a dead worker keeps its partitions.
SESSION_TIMEOUT_S = 10.0
# Each holds about 1 MiB at most, unless a single batch is larger.
_QUEUED_FETCHES = 4
_POLL_S = 0.5


class _AsFetched(faust.Schema[bytes, Fetch]):
    def loads_value(self, app: Any, message: Message, **_: Any) -> Any:
        return message.value


class _Boot(BootStrategy):
    # The outbox has its own producer, and the service its own routes.
    enable_kafka_producer = False
    enable_web = False


class WorkerApp(faust.App):
    """Joins the line's group. It is started once, and replaced after any failure."""

    BootStrategy = _Boot

    def __init__(self, kafka: KafkaSettings, topics: Topics, share: Share) -> None:
        super().__init__(
            topics.worker_group,
            broker=[f"kafka://{address}" for address in kafka.bootstrap],
            broker_credentials=_credentials(kafka),
            broker_client_id="railwatch-worker",
            broker_heartbeat_interval=1.0,
            broker_request_timeout=2 * REQUEST_TIMEOUT_S,
            broker_session_timeout=SESSION_TIMEOUT_S,
            # A fetch is bounded by its bytes.
            broker_max_poll_records=None,
            consumer_auto_offset_reset="earliest",
            consumer_max_fetch_size=1024 * 1024,
            key_serializer="raw",
            stream_buffer_maxsize=_QUEUED_FETCHES,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            table_standby_replicas=0,
            topic_disable_leader=True,
            web_enabled=False,
        )
        self.transport = FetchTransport(self.conf.broker_consumer, self)
        self._topics, self._share = topics, share
        self._failure: Exception | None = None
        samples = self.topic(topics.samples, schema=_AsFetched(), acks=False)
        self.agent(samples, name="analyse")(self._analyse)
        self.on_partitions_assigned.connect(self._assigned)
        self.on_partitions_revoked.connect(self._revoked)
        # Whatever ends the application is raised by `run`, and logged once.
        for name in ("faust", "mode", __name__, FetchConsumer.__module__):
            logging.getLogger(name).setLevel(logging.CRITICAL)

    async def on_first_start(self) -> None:
        """Make no folders: a worker keeps nothing on disk."""

    async def run(self) -> None:
        """Start, and raise the first failure of the agent or of Faust itself."""
        starting = asyncio.ensure_future(self.start())
        try:
            while not (failure := self._failure or self.crash_reason):
                if starting.done():
                    starting.result()
                await cast(FetchConsumer, self.consumer).check_membership()
                await asyncio.sleep(_POLL_S)
        finally:
            starting.cancel()
        raise failure if isinstance(failure, Exception) else ConnectionAbortedError(repr(failure))

    async def store_offset(self, number: int, offset: int) -> bool:
        """Commit a partition's offset as a member of the group, which refuses a deposed worker."""
        partition = TopicPartition(self._topics.samples, number)
        return await cast(FetchConsumer, self.consumer).store_offset(partition, offset)

    async def _analyse(self, stream: StreamT[Fetch]) -> None:
        async for records in stream:
            try:
                await self._share.accept(records[0].partition, records)
            except Exception as error:
                # Faust would restart the agent and go on with the next event.
                self._failure = self._failure or error

    async def _assigned(self, _app: object, /, *arguments: Any, **_: Any) -> None:
        (assigned,) = arguments
        self._share.assign([partition.partition for partition in assigned])

    async def _revoked(self, _app: object, /, *_arguments: Any, **_: Any) -> None:
        await self._share.release(self.store_offset)


def _credentials(kafka: KafkaSettings) -> CredentialsT | None:
    if login := kafka.login:
        return faust.SASLCredentials(
            username=login.user,
            password=login.password,
            mechanism=login.mechanism,
            ssl_context=kafka.tls,
        )
    return faust.SSLCredentials(kafka.tls) if kafka.tls else None
