"""How the alerts and metrics services follow the results topics."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from prometheus_client import CollectorRegistry, Counter, Gauge

from railwatch.analysis.messages import Result
from railwatch.errors import InputError
from railwatch_services.streaming.bookmark import Bookmark, offsets_at, resume_from
from railwatch_services.streaming.outage import Outage
from railwatch_services.streaming.reading import (
    CLUSTER_ERRORS,
    REQUEST_TIMEOUT_S,
    open_reader,
    partitions_of,
)
from railwatch_services.streaming.results import decode_result
from railwatch_services.streaming.settings import RETRY_S, KafkaSettings
from railwatch_services.streaming.topics import Topics
from railwatch_services.streaming.waiting import run_until

MAX_RESULTS_PER_CALL = 500
PROGRESS_INTERVAL_S = 1.0
# A reader has caught up while it has read all that was written up to this long ago.
MAX_BEHIND_S = 10.0

Handler = Callable[[list[Result]], None]

log = logging.getLogger(__name__)


@dataclass
class _Progress:
    outage: Outage
    read: Counter
    unreadable: Counter
    expired: Counter
    lag: int = 0
    # Everything written before this monotonic time has been handled.
    current_at_s: float = -float("inf")


class ResultFeed:
    """Says how far `follow_results` has come, to the service and to Prometheus."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._lines: dict[str, _Progress] = {}
        self._read = Counter("railwatch_results_read", "Results read.", ["line"], registry=registry)
        self._unreadable = Counter(
            "railwatch_results_unreadable", "Results skipped.", ["line"], registry=registry
        )
        self._expired = Counter(
            "railwatch_results_expired", "Deleted by Kafka unread.", ["line"], registry=registry
        )
        self._lag = Gauge("railwatch_results_lag", "Results to read.", ["line"], registry=registry)
        Gauge(
            "railwatch_results_caught_up", "1 while results are read on time.", registry=registry
        ).set_function(lambda: self.caught_up)

    @property
    def lag(self) -> int:
        """How many results wait in the topics."""
        return sum(line.lag for line in self._lines.values())

    @property
    def caught_up(self) -> bool:
        """False at first, while the broker is away, and during a backlog."""
        return self.why_not_ready() is None

    def why_not_ready(self) -> str | None:
        """Return why the feed has not caught up."""
        if not self._lines:
            return "not yet reading results"
        for line in self._lines.values():
            if line.outage.reason:
                return line.outage.reason
            if time.monotonic() - line.current_at_s > MAX_BEHIND_S:
                return f"catching up: {self.lag} results to read"
        return None

    def _add_line(self, line: str) -> _Progress:
        outage = Outage(f"read the results of line {line}")
        counters = (
            self._read.labels(line),
            self._unreadable.labels(line),
            self._expired.labels(line),
        )
        progress = _Progress(outage, *counters)
        self._lag.labels(line).set_function(lambda: progress.lag)
        self._lines[line] = progress
        return progress

    def _remove_line(self, line: str) -> None:
        del self._lines[line]
        self._lag.remove(line)


async def follow_results(
    kafka: KafkaSettings,
    lines: Iterable[str] | Callable[[], Iterable[str]],
    handle: Handler,
    feed: ResultFeed,
    stopping: asyncio.Event,
    *,
    group: str | None,
    rewind_s: float = 120.0,
    bookmark: Bookmark | None = None,
    gather_s: float = 0.2,
) -> None:
    """Hand the lines' results to `handle`, at least once each, until `stopping` is set.

    With a group, an offset is stored only after `handle` has returned, and a restart goes on from
    it, or from the bookmark if that is earlier. Without a group, reading starts `rewind_s` ago.
    Whatever `handle` raises ends the call. Lines that are given by a function may come and go.
    """
    stored_as = None if group is None else f"railwatch-{group}"
    wanted = lines if callable(lines) else list(lines).copy
    followers: dict[str, _Follower] = {}

    async def lines_change() -> None:
        while set(wanted()) == followers.keys():  # noqa: ASYNC110
            await asyncio.sleep(PROGRESS_INTERVAL_S)

    while not stopping.is_set():
        since_s = time.time() - rewind_s if group is None else None
        for line in followers.keys() - set(wanted()):
            del followers[line]
            feed._remove_line(line)
        for line in (line for line in wanted() if line not in followers):
            progress = feed._add_line(line)
            followers[line] = _Follower(Topics(line).results, handle, progress, since_s, bookmark)
        reading = (each.run(kafka, stored_as, gather_s) for each in followers.values())
        await run_until(stopping, lines_change(), *reading)


class _Follower:
    def __init__(
        self,
        topic: str,
        handle: Handler,
        progress: _Progress,
        since_s: float | None,
        bookmark: Bookmark | None,
    ) -> None:
        self._topic = topic
        self._handle = handle
        self._progress = progress
        self._since_s = since_s
        self._bookmark = bookmark
        self._store_at_s = 0.0
        self._positions: dict[TopicPartition, int] = {}
        self._stored: dict[TopicPartition, int] = {}
        self._ends: dict[TopicPartition, int] = {}
        self._ends_seen_at_s = 0.0
        self._handling = False

    async def run(self, kafka: KafkaSettings, group: str | None, gather_s: float) -> None:
        while True:
            try:
                async with open_reader(kafka, group, gather_s) as reader:
                    await self._follow(reader)
            except CLUSTER_ERRORS as error:
                if self._handling:
                    raise  # the service's own OSError, such as a full disk
                self._progress.outage.begin(error)
            await asyncio.sleep(RETRY_S)

    async def _follow(self, reader: AIOKafkaConsumer) -> None:
        async with asyncio.timeout(REQUEST_TIMEOUT_S):
            await self._find_start(reader)
        self._ends = {}
        while True:
            async with asyncio.timeout(REQUEST_TIMEOUT_S):
                await self._record_progress(reader)
            deadline_s = time.monotonic() + PROGRESS_INTERVAL_S
            while time.monotonic() < deadline_s:
                await self._read(reader)

    async def _find_start(self, reader: AIOKafkaConsumer) -> None:
        partitions = await partitions_of(reader, self._topic)
        reader.assign(partitions)
        if self._since_s is not None and not self._positions:
            self._positions = await offsets_at(reader, partitions, self._since_s)
        elif not self._positions:
            self._positions = await resume_from(self._bookmark, reader, partitions)
        for partition, offset in self._positions.items():
            if partition in partitions:
                reader.seek(partition, offset)

    async def _read(self, reader: AIOKafkaConsumer) -> None:
        fetched = await reader.getmany(timeout_ms=250, max_records=MAX_RESULTS_PER_CALL)
        results = self._decode(record for records in fetched.values() for record in records)
        if results:
            self._handling = True
            self._handle(results)
            self._handling = False
            self._progress.read.inc(len(results))
        for partition, records in fetched.items():
            self._skip_to(partition, records[0].offset)
            self._positions[partition] = records[-1].offset + 1
        await asyncio.sleep(0)  # a backlog must not starve the service's other work

    def _skip_to(self, partition: TopicPartition, offset: int) -> None:
        """Workers leave no holes in the topic, so a leap is what Kafka deleted first."""
        if (expired := offset - self._positions.get(partition, offset)) > 0:
            self._progress.expired.inc(expired)
            log.error("%d results in %s expired before they were read", expired, self._topic)
        self._positions[partition] = offset

    def _decode(self, records: Iterable[ConsumerRecord]) -> list[Result]:
        results, problem = [], None
        for record in records:
            try:
                results.append(decode_result(record.value or b""))
            except InputError as error:
                self._progress.unreadable.inc()
                problem = f"partition {record.partition} offset {record.offset}: {error}"
        if problem:
            log.warning("skipped unreadable results in %s, the last at %s", self._topic, problem)
        return results

    async def _record_progress(self, reader: AIOKafkaConsumer) -> None:
        asked_at_s = time.monotonic()
        ends = await reader.end_offsets(list(reader.assignment()))
        for partition in ends:
            self._skip_to(partition, await reader.position(partition))
        if self._since_s is None and self._positions != self._stored and self._save_bookmark():
            await reader.commit(self._positions)
            self._stored = dict(self._positions)
        self._progress.lag = self._distance_to(ends)
        if self._progress.lag == 0:
            self._progress.current_at_s = asked_at_s
        # On a busy line the lag is never zero, so ask whether an earlier end has been passed.
        if self._distance_to(self._ends) == 0:
            if self._ends:
                self._progress.current_at_s = max(self._progress.current_at_s, self._ends_seen_at_s)
            self._ends, self._ends_seen_at_s = ends, asked_at_s
        self._progress.outage.end()

    def _save_bookmark(self) -> bool:
        """The group's offsets never pass the bookmark, so one behind them is an old copy."""
        if self._bookmark is None:
            return True
        if time.monotonic() < self._store_at_s:
            return False
        self._store_at_s, self._handling = time.monotonic() + self._bookmark.every_s, True
        positions = {partition.partition: at for partition, at in self._positions.items()}
        saved = self._bookmark.save(self._topic, positions)
        self._handling = False
        return saved

    def _distance_to(self, ends: dict[TopicPartition, int]) -> int:
        return sum(max(0, end - self._positions[partition]) for partition, end in ends.items())
