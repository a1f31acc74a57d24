"""Lets a station go on watching and paging while its disk takes no writes."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from railwatch_services.alerts import Desk
from railwatch_services.collector.disk import Disk

DISK_ERRORS = OSError, sqlite3.OperationalError
# With less room than this, the next write would only fail again.
_LEAST_FREE_BYTES = 256 * 1024

log = logging.getLogger(__name__)


class Storage:
    """Moves the alert log to memory when a write fails, and back when there is room."""

    def __init__(self, desk: Desk) -> None:
        self.disk = Disk(desk.data_dir)
        self._desk = desk

    @contextmanager
    def tolerating(self) -> Iterator[None]:
        """Leave the block if the disk refuses a write, and go on."""
        try:
            yield
        except DISK_ERRORS as error:
            self.failed(error)

    def failed(self, error: Exception) -> None:
        """Note a write that the disk refused."""
        if not self.disk.trouble:
            self.disk.trouble = f"cannot write to {self._desk.data_dir}: {error}"
            log.error("%s; watching goes on, with the alerts in memory", self.disk.trouble)
            self._desk.keep_log_in_memory()

    def check(self) -> None:
        """Warn of a low disk, and return to one that has room again."""
        if self.disk.room()[0] > _LEAST_FREE_BYTES and self.disk.trouble:
            with self.tolerating():
                self._desk.log.return_to_disk()
                self.disk.trouble = None
                log.info("%s takes writes again, and the alerts are saved", self._desk.data_dir)
