"""The room on the disk that holds a service's data."""

import logging
import shutil
from collections.abc import Iterator
from pathlib import Path

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

# The same as the rule RailwatchDiskLow.
_LOW_SHARE, _LOW_BYTES = 0.3, 2 << 30

log = logging.getLogger(__name__)


class Disk(Collector):
    """Warns while there is still room, and tells Prometheus."""

    def __init__(self, folder: Path) -> None:
        # Why its owner's latest write failed, until one succeeds.
        self.trouble: str | None = None
        self._folder, self._was_low = folder, False

    def room(self) -> tuple[int, int]:
        """Return the free bytes and the disk's size: both 0 if the folder has gone."""
        try:
            size_bytes, _, free_bytes = shutil.disk_usage(self._folder)
        except OSError:
            return 0, 0
        low_bytes = min(_LOW_SHARE * size_bytes, _LOW_BYTES)
        if free_bytes < low_bytes and not self._was_low:
            log.warning("the disk of %s is low: %.1f MiB free", self._folder, free_bytes / 2**20)
        self._was_low = free_bytes < low_bytes * (1.2 if self._was_low else 1)
        return free_bytes, size_bytes

    def collect(self) -> Iterator[Metric]:
        """Yield its room, and whether it takes writes."""
        free_bytes, size_bytes = self.room()
        yield GaugeMetricFamily("railwatch_disk_free_bytes", "Free for --data-dir.", free_bytes)
        yield GaugeMetricFamily("railwatch_disk_size_bytes", "That disk's size.", size_bytes)
        yield GaugeMetricFamily("railwatch_disk_writable", "0 while it is full.", not self.trouble)
