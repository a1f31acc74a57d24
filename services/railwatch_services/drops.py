"""Tells Prometheus what was dropped, and why."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from prometheus_client.core import CounterMetricFamily, Metric
from prometheus_client.registry import Collector

from railwatch.analysis.precedence import DROPS, Drop

ReasonT = TypeVar("ReasonT", bound=str)


def by_reason(
    name: str, meaning: str, labels: Mapping[str, str], counts: Mapping[ReasonT, int]
) -> Metric:
    """Return a counter with these labels, and a series for each reason."""
    family = CounterMetricFamily(name, meaning, labels=[*labels, "reason"])
    for reason, count in counts.items():
        family.add_metric([*labels.values(), reason], count)
    return family


@dataclass(eq=False)
class ChannelDrops(Collector):
    """The batches that a line's channels did not judge, in a worker or in a station."""

    line: str
    dropped: Counter[Drop]

    def collect(self) -> Iterator[Metric]:
        """Yield every reason, so that the first drop shows as a rise."""
        counts = {reason: self.dropped[reason] for reason in DROPS}
        name, meaning = "railwatch_channel_dropped_batches", "Batches that were not judged."
        yield by_reason(name, meaning, {"line": self.line}, counts)


@dataclass(eq=False)
class HistoryDrops(Collector):
    """The rows that a service's history could not write."""

    count: Callable[[], int]

    def collect(self) -> Iterator[Metric]:
        """Yield the count."""
        yield CounterMetricFamily("railwatch_history_dropped_rows", "Not written.", self.count())
