"""The asynchronous producer."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaProducer

from railwatch_services.streaming.reading import REQUEST_TIMEOUT_S, close_quickly
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.topics import MAX_MESSAGE_BYTES

# About as long as a worker takes over one fetch, whose results then share a request.
_LINGER_MS = 100


@asynccontextmanager
async def open_writer(
    kafka: KafkaSettings, client_id: str, compression: str | None = None
) -> AsyncIterator[AIOKafkaProducer]:
    """Connect a producer that keeps the order of messages when it retries."""
    producer = AIOKafkaProducer(
        **kafka.client_arguments(),
        client_id=client_id,
        enable_idempotence=True,
        compression_type=compression,
        linger_ms=_LINGER_MS,
        max_batch_size=256 * 1024,
        max_request_size=MAX_MESSAGE_BYTES,
        request_timeout_ms=int(REQUEST_TIMEOUT_S * 1000),
    )
    try:
        async with asyncio.timeout(REQUEST_TIMEOUT_S):
            await producer.start()
        yield producer
    finally:
        await close_quickly(producer.stop())
