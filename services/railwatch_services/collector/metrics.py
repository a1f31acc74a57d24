"""What a collector tells Prometheus about its sources, its spool and its link."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.intake import Intake
from railwatch_services.collector.sender import Sender
from railwatch_services.collector.spool import Spool
from railwatch_services.drops import by_reason

_LABELS = ("line", "collector")


@dataclass(eq=False)
class CollectorMetrics(Collector):
    """Reads the parts' own counts at each scrape."""

    line: str
    name: str
    intake: Intake
    spool: Spool
    sender: Sender

    def collect(self) -> Iterator[Metric]:
        """Yield every metric."""
        spool, sender, oldest_s = self.spool, self.sender, self.spool.oldest_s
        age_s = 0 if oldest_s is None else max(0, time.time() - oldest_s)
        figures = [
            (CounterMetricFamily, "batches", "Batches recorded.", self.intake.stored),
            (CounterMetricFamily, "sent_batches", "Batches that Kafka acknowledged.", sender.sent),
            (CounterMetricFamily, "sent_bytes", "The size of those batches.", sender.sent_bytes),
            (GaugeMetricFamily, "spool_batches", "Batches waiting in the spool.", spool.count),
            (GaugeMetricFamily, "spool_bytes", "The size of those batches.", spool.size_bytes),
            (GaugeMetricFamily, "spool_limit_bytes", "The most that may wait.", spool.room_bytes),
            (GaugeMetricFamily, "spool_oldest_age_seconds", "The oldest batch's wait.", age_s),
            (GaugeMetricFamily, "broker_up", "1 while Kafka answers.", not sender.outage.reason),
        ]
        for family, name, meaning, value in figures:
            metric = family(f"railwatch_collector_{name}", meaning, labels=_LABELS)
            metric.add_metric([self.line, self.name], value)
            yield metric
        place = {"line": self.line, "collector": self.name}
        yield by_reason("railwatch_collector_dropped_batches", "Batches lost.", place, spool.lost)


@dataclass(eq=False)
class SourceMetrics(Collector):
    """The sources of a collector or of a station."""

    line: str
    name: str
    outlet: Outlet

    def collect(self) -> Iterator[Metric]:
        """Yield every metric."""
        up = GaugeMetricFamily(
            "railwatch_source_up", "1 while it works.", labels=[*_LABELS, "source"]
        )
        for source, trouble in list(self.outlet.troubles.items()):
            up.add_metric([self.line, self.name, source], not trouble)
        yield up
        place, meaning = {"line": self.line, "collector": self.name}, "Input that was left out."
        yield by_reason("railwatch_source_dropped", meaning, place, self.outlet.dropped)
