"""Runs a source, the analysers, the alerts desk, the metrics and the line page together."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from railwatch.analysis.messages import Batch, Result
from railwatch.config import LineConfig
from railwatch_services import runtime
from railwatch_services.alerts import Desk, run_desk
from railwatch_services.embedded.channels import LineChannels
from railwatch_services.metrics.exporter import LineMetrics
from railwatch_services.page import add_page
from railwatch_services.streaming.waiting import run_until

_SAVE_EVERY_S = 60.0
_MAX_QUEUED_RESULTS = 1000
# When the source ends, its last alerts get this long to reach Alertmanager and Grafana.
_DELIVERY_CHECK_S = 2.0
_DELIVERY_CHECKS = 8

log = logging.getLogger(__name__)


class Station:
    """One line in one process. The analysers run in a thread, so the page stays quick."""

    def __init__(self, line: LineConfig, desk: Desk, data_dir: Path) -> None:
        # Set it to end the source.
        self.stop = threading.Event()
        self._desk = desk
        self._metrics = LineMetrics([line])
        self._state_path = data_dir / f"{line.line}.state"
        self._channels = LineChannels(line)
        self._channels.load(self._state_path)
        self._why_not_ready: str | None = "no samples have come yet"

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
        registry.register(self._desk.metrics)
        registry.register(self._metrics)
        app = runtime.service_app(registry, lambda: self._why_not_ready)
        add_page(app, self._desk)
        async with runtime.serving(app, host, port) as bound_port:
            self._desk.serves_at(host, bound_port)
            on_listening(self._desk.public_url)
            playing = asyncio.create_task(self._play(batches))
            try:
                ending = self._after(playing, stopping, outlast_source)
                await run_until(stopping, ending, run_desk(self._desk, stopping))
            finally:
                self.stop.set()
                await playing

    async def _after(
        self, playing: asyncio.Task[None], stopping: asyncio.Event, outlast_source: bool
    ) -> None:
        await asyncio.shield(playing)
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
        queue: asyncio.Queue[Result | None] = asyncio.Queue()
        room = threading.Semaphore(_MAX_QUEUED_RESULTS)

        def analyse() -> None:
            try:
                for result in self._results(batches):
                    while not (room.acquire(timeout=0.1) or self.stop.is_set()):
                        pass
                    loop.call_soon_threadsafe(queue.put_nowait, result)
            finally:
                loop.call_soon_threadsafe(queue.put_nowait, None)

        analysing = asyncio.create_task(asyncio.to_thread(analyse))
        try:
            while result := await queue.get():
                self._desk.accept(result)
                self._metrics.accept(result)
                self._why_not_ready = None
                room.release()
                await asyncio.sleep(0)
        finally:
            self._why_not_ready = "the source has ended"
            self.stop.set()
            await analysing

    def _results(self, batches: Iterable[Batch]) -> Iterator[Result]:
        saved_s = time.monotonic()
        for batch in batches:
            yield from self._channels.process(batch)
            if time.monotonic() - saved_s > _SAVE_EVERY_S:
                self._channels.save(self._state_path)
                saved_s = time.monotonic()
        self._channels.save(self._state_path)
