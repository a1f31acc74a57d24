"""Reads a line's dead letters, and sends them again."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Awaitable, Collection
from contextlib import aclosing
from dataclasses import dataclass

from aiokafka import ConsumerRecord

from railwatch_services.streaming.batches import DELAYED_MARK
from railwatch_services.streaming.bookmark import offsets_at
from railwatch_services.streaming.outage import refused_write
from railwatch_services.streaming.reading import open_reader, partitions_of, read_spans
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.topics import Topics
from railwatch_services.streaming.writing import open_writer

_SENT_AT_ONCE = 256


@dataclass
class Pile:
    """The letters that have one reason."""

    reason: str
    count: int = 0
    latest_s: float = 0.0
    latest_detail: str = ""


async def sort_letters(kafka: KafkaSettings, topics: Topics, since_s: float) -> list[Pile]:
    """Count the letters by their reasons."""
    piles: dict[str, Pile] = {}
    async for letter in _letters(kafka, topics, since_s):
        reason = _header(letter, "reason")
        pile = piles.setdefault(reason, Pile(reason))
        pile.count += 1
        if letter.timestamp / 1000 >= pile.latest_s:
            pile.latest_s, pile.latest_detail = letter.timestamp / 1000, _header(letter, "detail")
    return sorted(piles.values(), key=lambda pile: pile.reason)


async def resend(
    kafka: KafkaSettings, topics: Topics, since_s: float, reasons: Collection[str]
) -> int:
    """Put letters back among the samples, in their order, and return how many."""
    async with open_reader(kafka, group=None) as reader:
        # A producer would create a missing topic, with the wrong settings.
        await partitions_of(reader, topics.samples)
    count, answers = 0, []
    async with open_writer(kafka, "railwatch") as writer:
        async for letter in _letters(kafka, topics, since_s):
            if _header(letter, "reason") in reasons:
                # So marked, an old stream cannot displace the live one.
                value = _unmarked(letter) + DELAYED_MARK
                answer = await writer.send(topics.samples, value, letter.key, letter.partition)
                answers.append(answer)
                count += 1
            if len(answers) >= _SENT_AT_ONCE:
                await _delivered(answers, topics.samples)
        await _delivered(answers, topics.samples)
    return count


async def _delivered(answers: list[Awaitable[object]], topic: str) -> None:
    for outcome in await asyncio.gather(*answers, return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise refused_write(outcome, topic)
    answers.clear()


async def _letters(
    kafka: KafkaSettings, topics: Topics, since_s: float
) -> AsyncIterator[ConsumerRecord]:
    """Yield each message once, though a worker's crash or an earlier resending has doubled it."""
    seen: set[bytes] = set()
    async with open_reader(kafka, group=None) as reader:
        partitions = await partitions_of(reader, topics.dead_letters)
        firsts = await offsets_at(reader, partitions, since_s)
        ends = await reader.end_offsets(partitions)
        spans = {partition: range(firsts[partition], ends[partition]) for partition in partitions}
        async with aclosing(read_spans(reader, spans)) as fetches:
            async for letters in fetches:
                for letter in letters:
                    digest = hashlib.blake2b(_unmarked(letter), digest_size=16).digest()
                    if digest not in seen:
                        seen.add(digest)
                        yield letter


def _unmarked(letter: ConsumerRecord) -> bytes:
    value: bytes = letter.value or b""
    return value.removesuffix(DELAYED_MARK)


def _header(letter: ConsumerRecord, name: str) -> str:
    value: bytes = dict(letter.headers).get(name) or b""
    return value.decode(errors="replace")
