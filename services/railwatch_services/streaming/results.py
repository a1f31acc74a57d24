"""The results topics: their format, and how the alerts and metrics services follow them."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import msgspec
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from prometheus_client import CollectorRegistry, Counter, Gauge

from railwatch.analysis.messages import RESULT_VERSION, Result
from railwatch.errors import InputError
from railwatch_services.streaming.bookmark import Bookmark, offsets_at, resume_from
from railwatch_services.streaming.outage import Outage
from railwatch_services.streaming.reading import (
    CLUSTER_ERRORS,
    REQUEST_TIMEOUT_S,
    open_reader,
    partitions_of,
)
from railwatch_services.streaming.settings import RETRY_S, KafkaSettings
from railwatch_services.streaming.topics import Topics
from railwatch_services.streaming.waiting import run_until

MAX_RESULTS_PER_CALL = 500
PROGRESS_INTERVAL_S = 1.0
# A reader has caught up while it has read all that was written up to this long ago.
MAX_BEHIND_S = 10.0

Handler = Callable[[list[Result]], None]

log = logging.getLogger(__name__)


class _Versioned(msgspec.Struct):
    version: int


# An analyser may leave a NumPy number among its values.
_encoder = msgspec.json.Encoder(enc_hook=lambda value: value.tolist())
encode_result: Callable[[Result], bytes] = _encoder.encode
_decoder = msgspec.json.Decoder(Result)


def decode_result(data: bytes) -> Result:
    """Read one result from its JSON."""
    try:
        try:
            result = _decoder.decode(data)
        except msgspec.ValidationError:
            _check_version(msgspec.json.decode(data, type=_Versioned).version)
            raise
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"not a result: {error}") from error
    _check_version(result.version)
    return result


def _check_version(version: int) -> None:
    if version != RESULT_VERSION:
        raise InputError(
            f"the result has format version {version}; this release reads {RESULT_VERSION}"
        )


@dataclass
class _Progress:
    outage: Outage
    read: Counter
    unreadable: Counter
    lag: int = 0
    # Everything written before this monotonic time has been handled.
    current_at_s: float = -float("inf")


class ResultFeed:
    """Says how far `follow_results` has come, to the service and to Prometheus."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._lines: list[_Progress] = []
        self._read = Counter("railwatch_results_read", "Results read.", ["line"], registry=registry)
        self._unreadable = Counter(
            "railwatch_results_unreadable", "Results skipped.", ["line"], registry=registry
        )
        self._lag = Gauge("railwatch_results_lag", "Results to read.", ["line"], registry=registry)
        Gauge(
            "railwatch_results_caught_up", "1 while results are read on time.", registry=registry
        ).set_function(lambda: self.caught_up)

    @property
    def lag(self) -> int:
        """How many results wait in the topics."""
        return sum(line.lag for line in self._lines)

    @property
    def caught_up(self) -> bool:
        """False at first, while the broker is away, and during a backlog."""
        return self.why_not_ready() is None

    def why_not_ready(self) -> str | None:
        """Return why the feed has not caught up."""
        if not self._lines:
            return "not yet reading results"
        for line in self._lines:
            if line.outage.reason:
                return line.outage.reason
            if time.monotonic() - line.current_at_s > MAX_BEHIND_S:
                return f"catching up: {self.lag} results to read"
        return None

    def _add_line(self, line: str) -> _Progress:
        outage = Outage(f"read the results of line {line}")
        progress = _Progress(outage, self._read.labels(line), self._unreadable.labels(line))
        self._lag.labels(line).set_function(lambda: progress.lag)
        self._lines.append(progress)
        return progress


async def follow_results(
    kafka: KafkaSettings,
    lines: Iterable[str],
    handle: Handler,
    feed: ResultFeed,
    stopping: asyncio.Event,
    *,
    group: str | None,
    rewind_s: float = 120.0,
    bookmark: Bookmark | None = None,
) -> None:
    """Hand the lines' results to `handle`, at least once each, until `stopping` is set.

    With a group, an offset is stored only after `handle` has returned, and a restart goes on from
    it, or from the bookmark if that is earlier. Without a group, reading starts `rewind_s` ago.
    Whatever `handle` raises ends the call.
    """
    stored_as = None if group is None else f"railwatch-{group}"
    since_s = time.time() - rewind_s if group is None else None
    followers = [
        _Follower(Topics(line).results, handle, feed._add_line(line), since_s, bookmark)
        for line in lines
    ]
    await run_until(stopping, *(follower.run(kafka, stored_as) for follower in followers))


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

    async def run(self, kafka: KafkaSettings, group: str | None) -> None:
        while True:
            try:
                async with open_reader(kafka, group) as reader:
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
        elif self._bookmark and not self._positions:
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
        self._positions |= {tp: records[-1].offset + 1 for tp, records in fetched.items()}
        await asyncio.sleep(0)  # a backlog must not starve the service's other work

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
        self._positions = {partition: await reader.position(partition) for partition in ends}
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
