"""Runs a source, the analysers, the alerts desk, the metrics and the line page together."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from prometheus_client.registry import Collector

from railwatch.analysis.messages import Batch, Result
from railwatch.config import LineConfig
from railwatch_services import runtime
from railwatch_services.alerts import Desk, run_desk
from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.metrics import SourceMetrics
from railwatch_services.drops import ChannelDrops, HistoryDrops
from railwatch_services.embedded.channels import LineChannels
from railwatch_services.embedded.storage import DISK_ERRORS, Storage
from railwatch_services.metrics.exporter import LineMetrics
from railwatch_services.page import add_page
from railwatch_services.streaming.waiting import run_until

_SAVE_EVERY_S = 60.0
_CHECK_DISK_EVERY_S = 2.0
_MAX_QUEUED_RESULTS = 1000
_RESULTS_AT_ONCE = 100
# When the source ends, its last alerts get this long to reach Alertmanager and Grafana.
_DELIVERY_CHECK_S = 2.0
_DELIVERY_CHECKS = 8

log = logging.getLogger(__name__)


class Station:
    """One line in one process. The analysers run in a thread, so the page stays quick."""

    def __init__(self, line: LineConfig, desk: Desk, data_dir: Path, name: str = "all") -> None:
        # Set it to end the source.
        self.stop = threading.Event()
        self.outlet = Outlet()
        self._desk, self._storage = desk, Storage(desk)
        self._metrics = LineMetrics([line])
        self._state_path = data_dir / f"{line.line}.state"
        self._channels = LineChannels(line)
        self._channels.load(self._state_path)
        self._why_not_ready: str | None = "no samples have come yet"
        self.own_metrics: list[Collector] = [
            self._metrics,
            self._storage.disk,
            SourceMetrics(line.line, name, self.outlet),
            ChannelDrops(line.line, self._channels.dropped),
            HistoryDrops(lambda: desk.past.dropped),
        ]

    @property
    def unsaved(self) -> str | None:
        """Why the alerts are only in memory, if they are."""
        return self._storage.disk.trouble

    def reconfigure(self, line: LineConfig) -> None:
        """Go on under the line's changed file."""
        self._desk.reconfigure([line])
        self._channels.reconfigure(line)
        self._metrics.reconfigure([line])

    async def serve(
        self,
        batches: Iterable[Batch],
        host: str,
        port: int,
        *,
        outlast_source: bool = False,
        on_listening: Callable[[str], None] = lambda _: None,
    ) -> None:
        """Run until SIGINT or SIGTERM, or until the source ends."""
        stopping = runtime.stop_on_signals()
        registry = runtime.service_registry("run")
        for metrics in (self._desk.metrics, *self.own_metrics):
            registry.register(metrics)
        app = runtime.service_app(
            registry, lambda: self.unsaved or self.outlet.trouble or self._why_not_ready
        )
        add_page(app, self._desk)
        async with runtime.serving(app, host, port) as bound_port:
            self._desk.serves_at(host, bound_port)
            on_listening(self._desk.public_url)
            playing = asyncio.create_task(self._play(batches))
            try:
                ending = self._after(playing, stopping, outlast_source)
                await run_until(stopping, ending, self._run_desk(stopping), self._watch_disk())
            finally:
                self.stop.set()
                await playing
        self._storage.check()

    async def _run_desk(self, stopping: asyncio.Event) -> None:
        while not stopping.is_set():
            with self._storage.tolerating():
                await run_desk(self._desk, stopping)
            await asyncio.sleep(0.5)

    async def _watch_disk(self) -> None:
        while True:
            self._storage.check()
            await asyncio.sleep(_CHECK_DISK_EVERY_S)

    async def _after(
        self, playing: asyncio.Task[None], stopping: asyncio.Event, outlast_source: bool
    ) -> None:
        await asyncio.shield(playing)
        with self._storage.tolerating():
            self._desk.tick()
        log.info("the source has ended, with %d alert(s) standing", len(self._desk.alerts()))
        if outlast_source:
            await stopping.wait()
        elif self._desk.options.alertmanager_urls or self._desk.options.grafana_url:
            for _ in range(_DELIVERY_CHECKS):
                await asyncio.sleep(_DELIVERY_CHECK_S)
                if not any(self._desk.metrics.pending.values()):
                    return

    async def _play(self, batches: Iterable[Batch]) -> None:
        loop = asyncio.get_running_loop()
        queue: asyncio.Queue[Result | threading.Event | None] = asyncio.Queue()
        room, abandoned = threading.Semaphore(_MAX_QUEUED_RESULTS), threading.Event()

        def flush() -> None:
            loop.call_soon_threadsafe(queue.put_nowait, saved := threading.Event())
            while not saved.wait(0.1):
                if abandoned.is_set():
                    raise RuntimeError("the results are no longer being taken")

        def on_failed_save(error: Exception) -> None:
            loop.call_soon_threadsafe(self._storage.failed, error)

        def analyse() -> None:
            try:
                for result in self._results(batches, on_failed_save):
                    while not (room.acquire(timeout=0.1) or self.stop.is_set()):
                        pass
                    loop.call_soon_threadsafe(queue.put_nowait, result)
            finally:
                loop.call_soon_threadsafe(queue.put_nowait, None)

        self.outlet.flush = flush
        analysing = asyncio.create_task(asyncio.to_thread(analyse))
        try:
            while True:
                # Results that wait together share one write to the disk.
                items = [await queue.get()]
                items += [queue.get_nowait() for _ in range(min(queue.qsize(), _RESULTS_AT_ONCE))]
                if results := [item for item in items if isinstance(item, Result)]:
                    self._accept(results)
                    room.release(len(results))
                if items[-1] is None:
                    return
                if isinstance(items[-1], threading.Event):
                    with self._storage.tolerating():
                        self._desk.save()
                    items[-1].set()
                await asyncio.sleep(0)
        finally:
            self._why_not_ready = "the source has ended"
            self.stop.set()
            abandoned.set()
            await analysing

    def _accept(self, results: list[Result]) -> None:
        with self._storage.tolerating():
            self._desk.accept(*results)
        self._metrics.accept(*results)
        self._why_not_ready = None

    def _results(
        self, batches: Iterable[Batch], on_failed_save: Callable[[Exception], None]
    ) -> Iterator[Result]:
        def save() -> None:
            try:
                self._channels.save(self._state_path)
            except DISK_ERRORS as error:
                on_failed_save(error)

        saved_s = time.monotonic()
        for batch in batches:
            yield from self._channels.process(batch)
            if time.monotonic() - saved_s > _SAVE_EVERY_S:
                save()
                saved_s = time.monotonic()
        save()
