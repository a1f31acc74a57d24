"""Plain consumers that are given their partitions, and so never wait for a group to rebalance."""

import asyncio
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from railwatch_services.streaming.outage import TopicsNotReady
from railwatch_services.streaming.settings import KafkaSettings

REQUEST_TIMEOUT_S = 15.0
CLOSE_TIMEOUT_S = 2.0

# What an asynchronous client raises when the cluster is away, refuses it or is not set up yet.
CLUSTER_ERRORS = (KafkaError, OSError, TopicsNotReady)


@asynccontextmanager
async def open_reader(kafka: KafkaSettings, group: str | None) -> AsyncIterator[AIOKafkaConsumer]:
    """Connect a consumer. The group only names where offsets are stored."""
    reader = AIOKafkaConsumer(
        **kafka.client_arguments(),
        client_id="railwatch",
        group_id=group,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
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
    """Return every partition of a topic, or raise TopicsNotReady."""
    # The public way asks for the topic by name, which could create it with the wrong settings.
    cluster = await reader._client.fetch_all_metadata()
    if not (numbers := cluster.partitions_for_topic(topic)):
        raise TopicsNotReady(f"the topic {topic} does not exist; run `railwatch topics`")
    return [TopicPartition(topic, number) for number in sorted(numbers)]
