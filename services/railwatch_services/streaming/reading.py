"""Plain consumers that are given their partitions, and so never wait for a group to rebalance."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaConnectionError, KafkaError
from aiokafka.protocol.metadata import MetadataRequest

from railwatch_services.streaming.outage import TopicsNotReady, require_topic
from railwatch_services.streaming.settings import KafkaSettings

REQUEST_TIMEOUT_S = 15.0
CLOSE_TIMEOUT_S = 2.0
_POLL_MS = 200
# A gathering fetch returns early with this much, so that a backlog never waits.
_GATHERED_BYTES = 256 * 1024

Fetches = AsyncGenerator[list[ConsumerRecord], None]

# What an asynchronous client raises when the cluster is away, refuses it or is not set up yet.
CLUSTER_ERRORS = (KafkaError, OSError, TopicsNotReady)


@asynccontextmanager
async def open_reader(
    kafka: KafkaSettings, group: str | None, gather_s: float = 0.0
) -> AsyncIterator[AIOKafkaConsumer]:
    """Connect a consumer. The group only names where offsets are stored.

    The broker holds each fetch for `gather_s`, since a fetch costs far more than a record.
    """
    reader = AIOKafkaConsumer(
        **kafka.client_arguments(),
        client_id="railwatch",
        group_id=group,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        fetch_min_bytes=_GATHERED_BYTES if gather_s else 1,
        fetch_max_wait_ms=int(gather_s * 1000) or 500,
        request_timeout_ms=int(REQUEST_TIMEOUT_S * 1000),
    )
    try:
        await reader.start()
        yield reader
    finally:
        await close_quickly(reader.stop())


async def close_quickly(closing: Awaitable[object]) -> None:
    """Give a client a moment to close. With the broker away it would wait for ever."""
    await asyncio.wait([asyncio.ensure_future(_quietly(closing))], timeout=CLOSE_TIMEOUT_S)


async def _quietly(closing: Awaitable[object]) -> None:
    with suppress(*CLUSTER_ERRORS):
        await closing


async def partitions_of(reader: AIOKafkaConsumer, topic: str) -> list[TopicPartition]:
    """Return every partition of a topic, or raise why it has none."""
    # The public ways could create the topic with the wrong settings, or hide a missing ACL.
    client, request = reader._client, MetadataRequest([topic], allow_auto_topic_creation=False)
    brokers = [broker.nodeId for broker in client.cluster.brokers()]
    for node in brokers:
        if await client.ready(node):
            code, _, _, partitions, *_ = (await client.send(node, request)).topics[0]
            require_topic(topic, code, len(partitions))
            return [TopicPartition(topic, number) for number in range(len(partitions))]
    raise KafkaConnectionError("no broker answers")


async def read_spans(reader: AIOKafkaConsumer, spans: dict[TopicPartition, range]) -> Fetches:
    """Yield those of these messages that still exist, a partition's fetch at a time."""
    if not (unread := {partition: span for partition, span in spans.items() if span}):
        return
    reader.assign(list(unread))
    try:
        for partition, span in unread.items():
            reader.seek(partition, span.start)
        while unread:
            async with asyncio.timeout(2 * REQUEST_TIMEOUT_S):
                fetched = await _fetch(reader, unread)
            for records in fetched:
                yield records
    finally:
        reader.unsubscribe()


async def _fetch(
    reader: AIOKafkaConsumer, unread: dict[TopicPartition, range]
) -> list[list[ConsumerRecord]]:
    """Return the next records of these spans, and remove the spans that are finished."""
    wanted: list[list[ConsumerRecord]] = []
    while unread and not wanted:
        fetched = await reader.getmany(*unread, timeout_ms=_POLL_MS)
        for partition, records in fetched.items():
            wanted.append([record for record in records if record.offset in unread[partition]])
        for partition, span in list(unread.items()):
            if await reader.position(partition) >= span.stop:
                del unread[partition]
    return wanted
