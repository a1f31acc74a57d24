"""What a worker tells Prometheus about itself."""

import collections
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from railwatch_services.drops import ChannelDrops
from railwatch_services.worker.partition import Reason

_DELAY_BUCKETS_S = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 3600)


class WorkerMetrics:
    """Levels and health are the metrics service's, so that they don't move with the partitions."""

    def __init__(self, registry: CollectorRegistry, line: str) -> None:
        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(
                f"railwatch_worker_{name}", meaning, ["line", *labels], registry=registry
            )

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"railwatch_worker_{name}", meaning, ["line", *labels], registry=registry)

        self._line = line
        self.drops = ChannelDrops(line, collections.Counter())
        registry.register(self.drops)
        self.batches = counter("batches", "Messages taken from the samples topic.").labels(line)
        self.results = counter("results", "Results that Kafka acknowledged.").labels(line)
        self.snapshots = counter("checkpoints", "Partitions saved.").labels(line)
        self.expired = counter("expired_batches", "Batches that Kafka deleted unread.").labels(line)
        dead_letters = counter("dead_letters", "Messages that could not be used.", "reason")
        self.dead_letters = {
            reason: dead_letters.labels(line, reason) for reason in get_args(Reason)
        }
        self.partitions = gauge("partitions", "Partitions that this worker holds.").labels(line)
        self.channels = gauge("channels", "Channels that this worker analyses.").labels(line)
        self._lag = gauge("lag_batches", "Messages waiting in a partition.", "partition")
        self.delay_s = Histogram(
            "railwatch_worker_delay_seconds",
            "From a batch's last sample until Kafka acknowledged its result.",
            ["line"],
            buckets=_DELAY_BUCKETS_S,
            registry=registry,
        ).labels(line)

    def set_lag(self, partition: int, batches: int) -> None:
        """Report one partition's backlog."""
        self._lag.labels(self._line, partition).set(batches)

    def forget_partitions(self) -> None:
        """Leave no series behind when the partitions move."""
        self._lag.clear()
        self.partitions.set(0)
        self.channels.set(0)
