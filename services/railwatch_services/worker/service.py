"""The worker's process. After any trouble with Kafka it starts again from a snapshot."""

import asyncio
from contextlib import AsyncExitStack

from railwatch.config import LineConfig
from railwatch_services.streaming.outage import Outage
from railwatch_services.streaming.reading import CLUSTER_ERRORS, open_reader
from railwatch_services.streaming.settings import RETRY_S, KafkaSettings
from railwatch_services.streaming.topics import Topics
from railwatch_services.streaming.waiting import run_until
from railwatch_services.worker.app import WorkerApp
from railwatch_services.worker.archive import Archive
from railwatch_services.worker.metrics import WorkerMetrics
from railwatch_services.worker.outbox import open_outbox
from railwatch_services.worker.roster import Roster
from railwatch_services.worker.share import Share

_REVIEW_EVERY_S = 1.0
_SNAPSHOT_POLL_S = 0.1
# How long a stopping worker tries to save its state. Without it the next one repeats some work.
_FAREWELL_S = 5.0
_LEAVE_GROUP_S = 30.0


class Worker:
    """Analyses a share of one line for as long as it runs."""

    def __init__(
        self, line: LineConfig, kafka: KafkaSettings, metrics: WorkerMetrics, snapshot_s: float
    ) -> None:
        self._roster, self._topics = Roster.of(line, metrics.drops.dropped), Topics(line.line)
        self._kafka, self._metrics, self._snapshot_s = kafka, metrics, snapshot_s
        self._outage = Outage(f"work on line {line.line} at {kafka}")
        self._share: Share | None = None

    def why_not_ready(self) -> str | None:
        """Return why the worker is not analysing."""
        if self._outage.reason or self._share is None:
            return self._outage.reason or "not connected"
        return None if self._share.is_settled else "waiting for its partitions"

    def reconfigure(self, lines: list[LineConfig]) -> None:
        """Take the line's changed file. It comes into force at the next review."""
        self._roster = Roster.of(lines[0], self._roster.dropped)

    async def run(self, stopping: asyncio.Event) -> None:
        """Return soon after `stopping` is set."""
        while not stopping.is_set():
            try:
                async with AsyncExitStack() as clients:
                    await run_until(stopping, self._connect(clients))
                    if self._share is not None:
                        await self._work(self._share, stopping)
            except CLUSTER_ERRORS as error:
                self._outage.begin(error)
            self._share = None
            await run_until(stopping, asyncio.sleep(RETRY_S))

    async def _connect(self, clients: AsyncExitStack) -> None:
        kafka, topics, metrics = self._kafka, self._topics, self._metrics
        reader = await clients.enter_async_context(open_reader(kafka, group=None))
        offsets = await clients.enter_async_context(open_reader(kafka, topics.worker_group))
        archive = Archive(reader, offsets, topics)
        await archive.check_topics()
        outbox = await clients.enter_async_context(open_outbox(kafka, topics, metrics))
        self._share = Share(self._roster, archive, outbox, metrics, self._snapshot_s)

    async def _work(self, share: Share, stopping: asyncio.Event) -> None:
        app = WorkerApp(self._kafka, self._topics, share)
        try:
            await run_until(stopping, app.run(), self._review(share), _snapshot(share, app))
            async with asyncio.timeout(_FAREWELL_S):
                await share.release(app.store_offset)
        finally:
            share.abandon()
            await _leave(app)

    async def _review(self, share: Share) -> None:
        while True:
            if share.roster is not self._roster:
                await share.reconfigure(self._roster)
            await share.review()
            if share.is_settled:
                self._outage.end()
            await asyncio.sleep(_REVIEW_EVERY_S)


async def _snapshot(share: Share, app: WorkerApp) -> None:
    while True:
        await share.snapshot_due(app.store_offset)
        await asyncio.sleep(_SNAPSHOT_POLL_S)


async def _leave(app: WorkerApp) -> None:
    leaving = asyncio.ensure_future(app.stop())
    await asyncio.wait([leaving], timeout=_LEAVE_GROUP_S)
    if not leaving.done() or leaving.exception():
        raise RuntimeError("Faust did not stop, and may still hold partitions")
