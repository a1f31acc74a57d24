"""Follows the lines' files, so that a change needs no restart."""

import asyncio
import inspect
import logging
import signal
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Self

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from railwatch.config import LineConfig, load_lines, pick_line
from railwatch.errors import InputError

LOOK_EVERY_S = 1.0

# Puts lines in force, or raises InputError having changed nothing.
Apply = Callable[[list[LineConfig]], Awaitable[None] | None]

log = logging.getLogger(__name__)


class LineFiles(Collector):
    """`lines` are those in force. A file that is refused leaves them as they are."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._only: str | None = None
        self._stamps = self._read_stamps()
        self._hung_up = False
        self.lines = load_lines(paths)
        self.refusal: str | None = None
        self._loaded_s = time.time()

    @classmethod
    def of_one_line(cls, paths: Sequence[Path], line_id: str | None) -> Self:
        """Follow the named line, or the only one, whatever other lines come and go."""
        files = cls(paths)
        files.lines = [pick_line(files.lines, line_id)]
        files._only = files.lines[0].line
        return files

    async def follow(self, apply: Apply) -> None:
        """Apply each change, for ever. SIGHUP rereads the files, and those that they name."""
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, self._hang_up)
        latest = self._stamps
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            before, latest = latest, self._read_stamps()
            # The first half of a file that is still being written may well be a valid line.
            if latest == before and (latest != self._stamps or self._hung_up):
                self._stamps, self._hung_up = latest, False
                await self._reload(apply)

    @asynccontextmanager
    async def following(self, apply: Apply) -> AsyncIterator[None]:
        """Follow the files while the block runs."""
        task = asyncio.create_task(self.follow(apply))
        try:
            yield
        finally:
            task.cancel()

    def collect(self) -> Iterator[Metric]:
        """Yield whether the files on disk are those in force, and since when."""
        yield GaugeMetricFamily(
            "railwatch_config_refused", "1 while a changed file is refused.", bool(self.refusal)
        )
        yield GaugeMetricFamily(
            "railwatch_config_loaded_timestamp_seconds", "When it came into force.", self._loaded_s
        )

    def _hang_up(self) -> None:
        self._hung_up = True

    async def _reload(self, apply: Apply) -> None:
        try:
            # A long line takes seconds to check.
            lines = await asyncio.to_thread(load_lines, self._paths)
            if self._only is not None:
                lines = [pick_line(lines, self._only)]
            if self._read_stamps() != self._stamps:
                self._hung_up = True
                return
            if inspect.isawaitable(applying := apply(lines)):
                await applying
        except Exception as error:
            # Even a defect, such as in a plug-in's settings, must not end the watch on the track.
            self.refusal = str(error) or repr(error)
            log.error(
                "the changed configuration is refused, and the old one stays: %s",
                self.refusal,
                exc_info=not isinstance(error, InputError | OSError),
            )
        else:
            self.lines, self.refusal, self._loaded_s = lines, None, time.time()
            log.info("the changed configuration is in force")

    def _read_stamps(self) -> list[object]:
        """Return what changes when a file is written, replaced, added or linked elsewhere."""
        stamps: list[object] = []
        for path in self._paths:
            try:
                for file in sorted(path.glob("*.[yY]*[mM][lL]")) if path.is_dir() else [path]:
                    status = file.stat()
                    stamps.append((file, status.st_ino, status.st_size, status.st_ctime_ns))
            except OSError as error:
                stamps.append(error.errno)
        return stamps
