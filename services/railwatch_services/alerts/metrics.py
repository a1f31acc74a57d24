"""The desk's metrics. They are built at each scrape, so no series outlives its alert."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import TypeVar

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from railwatch_services.alerts.advice import advice_of
from railwatch_services.alerts.lifecycle import DUE_WITHIN_S, Episodes
from railwatch_services.alerts.records import Episode
from railwatch_services.alerts.windows import Windows
from railwatch_services.alerts.worklist import work_items

Key = TypeVar("Key", bound=tuple[str, ...])

_FAULT_LABELS = ("line", "section", "severity", "service", "type")
_TARGETS = ("alertmanager", "grafana")


class DeskMetrics(Collector):
    """Register it once. It also yields the metrics of the watch over the line."""

    def __init__(
        self,
        lines: Collection[str],
        episodes: Episodes,
        windows: Windows,
        watch: Collector,
        clock: Callable[[], float],
    ) -> None:
        self._lines, self._episodes, self._windows = lines, episodes, windows
        self._watch, self._clock = watch, clock
        self.results = dict.fromkeys(("accepted", "repeat", "unknown_channel"), 0)
        self.failures = dict.fromkeys(_TARGETS, 0)
        # By target and address, since there may be several Alertmanagers.
        self.pending: dict[tuple[str, str], int] = {}

    def collect(self) -> Iterator[Metric]:
        """Yield every family."""
        work = work_items(self._episodes)
        yield from self._faults(work)
        yield from self._causes()
        yield from self._by_line(work)
        yield from self._traffic()
        yield from self._watch.collect()

    def _faults(self, work: list[Episode]) -> Iterator[Metric]:
        standing = Counter(map(_labels, self._episodes.standing()))
        yield _gauge("alerts_open", "Standing alerts.", _FAULT_LABELS, standing)
        items = Counter(map(_labels, work))
        yield _gauge("work_items", "Items on the work list.", _FAULT_LABELS, items)
        earliest = {_labels(e): e.due_s for e in sorted(work, key=lambda e: -e.due_s)}
        yield _gauge("work_due_timestamp_seconds", "Earliest due time.", _FAULT_LABELS, earliest)

    def _causes(self) -> Iterator[Metric]:
        covers: dict[tuple[str, ...], int] = {}
        explains: dict[tuple[str, ...], int] = {}
        for episode in self._episodes.standing():
            line, _, *fault = _labels(episode)
            alert = str(episode.id)
            covers |= {(line, section, *fault, alert): 1 for section in episode.sections}
            explains |= {
                (line, each.section, each.finding.type, episode.subject.type, alert): 1
                for each in episode.explained
            }
        labels: tuple[str, ...] = (*_FAULT_LABELS, "alert")
        yield _gauge("alert_covers", "Each section of a standing alert.", labels, covers)
        labels = ("line", "section", "type", "cause_type", "alert")
        yield _gauge("alert_explains", "Each finding beneath a standing alert.", labels, explains)

    def _by_line(self, work: list[Episode]) -> Iterator[Metric]:
        now_s = self._clock()
        overdue = [e.subject.line for e in work if e.due_s < now_s]
        systematic = [e.subject.line for e in work if e.recurrence == "systematic"]
        windows = [w.line for w in self._windows.pending(now_s) if w.start_s <= now_s]
        for name, description, lines in (
            ("work_overdue", "Work items past their due time.", overdue),
            ("work_systematic", "Work items that are systematic failures.", systematic),
            ("maintenance_windows_active", "Maintenance windows in force.", windows),
        ):
            counts = {(line,): lines.count(line) for line in self._lines}
            yield _gauge(name, description, ("line",), counts)

    def _traffic(self) -> Iterator[Metric]:
        raised = {
            (line, severity): self._episodes.raised[line, severity]
            for line in self._lines
            for severity in DUE_WITHIN_S
        }
        yield _counter("alerts_raised", "Episodes opened.", ("line", "severity"), raised)
        results = {(outcome,): count for outcome, count in self.results.items()}
        yield _counter("alerts_results", "Results given to the desk.", ("outcome",), results)
        failures = {(target,): count for target, count in self.failures.items()}
        yield _counter("notification_failures", "Failed deliveries.", ("target",), failures)
        pending = {
            (target,): sum(count for key, count in self.pending.items() if key[0] == target)
            for target in _TARGETS
        }
        yield _gauge("notifications_pending", "Changes not yet delivered.", ("target",), pending)


def _labels(episode: Episode) -> tuple[str, ...]:
    subject = episode.subject
    return subject.line, subject.section, episode.severity, advice_of(episode).service, subject.type


def _gauge(
    name: str, description: str, labels: Iterable[str], values: Mapping[Key, float]
) -> Metric:
    family = GaugeMetricFamily(f"railwatch_{name}", description, labels=list(labels))
    for label_values, value in values.items():
        family.add_metric(label_values, value)
    return family


def _counter(
    name: str, description: str, labels: Iterable[str], values: Mapping[Key, float]
) -> Metric:
    family = CounterMetricFamily(f"railwatch_{name}", description, labels=list(labels))
    for label_values, value in values.items():
        family.add_metric(label_values, value)
    return family
