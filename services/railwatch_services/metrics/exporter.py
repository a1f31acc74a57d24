"""Builds the series at each scrape, so that none outlives the reading behind it."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from railwatch.analysis.data_faults import DATA_ADVICE, SOURCE_FAULTS
from railwatch.analysis.messages import Result
from railwatch.analysis.results import SEVERITY_RANK, Finding
from railwatch.config import ChannelConfig, LineConfig, SectionConfig
from railwatch.kinds import load_kind

# A level or a health figure cannot be read under a train, so the last one stands for this long.
READING_KEPT_S = 120.0

_NO_SIGNAL = {"data_invalid", *SOURCE_FAULTS}
_PLACE = ["line", "section", "channel"]
_COMMON_GAUGES = {
    "health": "From 0 to 1, where 1 is sound. Absent while it is not known.",
    "occupied": "1 while a train is in the section. Absent while it is not known.",
}


@dataclass
class _Channel:
    line: LineConfig
    section: SectionConfig
    config: ChannelConfig
    gauges: tuple[str, ...]
    heard_s: float = -math.inf
    stream: str = ""
    sequence: int = -1
    signal_end_s: float = 0.0
    # Each gauge's value, and the end of the window that gave it.
    readings: dict[str, tuple[float, float]] = field(default_factory=dict)
    health_driver: str = ""
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.silent_after_s = self.config.silence_s(self.line.silent_after_s)

    @property
    def place(self) -> list[str]:
        return [self.line.line, self.section.id, self.config.id]

    def is_silent(self, now_s: float) -> bool:
        return now_s - self.heard_s > self.silent_after_s

    def reading(self, name: str) -> float | None:
        value, read_s = self.readings.get(name, (None, -math.inf))
        kept_s = self.silent_after_s if name == "occupied" else READING_KEPT_S
        return value if abs(self.signal_end_s - read_s) <= kept_s else None


class LineMetrics(Collector):
    """Labels come from the configuration and from the kinds' own lists, never from a message."""

    def __init__(self, lines: Iterable[LineConfig], clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._channels: dict[tuple[str, str, str], _Channel] = {}
        self._outcomes = dict.fromkeys(("accepted", "repeat", "unknown_channel"), 0)
        self.reconfigure(lines)

    def reconfigure(self, lines: Iterable[LineConfig]) -> None:
        """Take changed files. A channel that stays keeps its readings, also if it is renamed."""
        self._lines = list(lines)
        known, self._channels = self._channels, {}
        for line in self._lines:
            for section, config in line.channels():
                keys = [(line.line, name, config.id) for name in (section.id, *section.formerly)]
                channel = next(filter(None, map(known.get, keys)), None)
                if channel is None or channel.config.kind != config.kind:
                    gauges = (*_COMMON_GAUGES, *load_kind(config.kind).gauges)
                    channel = _Channel(line, section, config, gauges)
                self._channels[keys[0]] = replace(
                    channel, line=line, section=section, config=config
                )
        # A collector may still use a former id.
        self._senders = {
            (line, name, channel_id): channel
            for (line, section_id, channel_id), channel in self._channels.items()
            for name in (section_id, *channel.section.formerly)
        }
        self._kinds = [load_kind(n) for n in {c.config.kind: 0 for c in self._channels.values()}]
        self._types = {
            kind.name: {key.partition(".")[0] for key in (*kind.advice, *DATA_ADVICE)}
            for kind in self._kinds
        }

    def accept(self, *results: Result) -> None:
        """Take results, in order for each channel."""
        now_s = self._clock()
        for result in results:
            channel = self._senders.get((result.line, result.section, result.channel))
            if channel is None or channel.config.kind != result.kind:
                self._outcomes["unknown_channel"] += 1
            elif result.stream == channel.stream and result.sequence <= channel.sequence:
                self._outcomes["repeat"] += 1
            else:
                self._outcomes["accepted"] += 1
                self._read(channel, result, now_s)

    def _read(self, channel: _Channel, result: Result, now_s: float) -> None:
        if channel.is_silent(now_s):
            channel.readings.clear()
        channel.stream, channel.sequence = result.stream, result.sequence
        channel.heard_s, channel.signal_end_s = now_s, result.end_s
        known_types = self._types[result.kind]
        channel.findings = [f for f in result.findings if f.open and f.type in known_types]
        for row in result.measurements:
            if row.values.get("clipped"):
                channel.readings.clear()
            for name in ("occupied",) if row.values.get("clipped") else channel.gauges:
                if isinstance(value := row.values.get(name), int | float):
                    channel.readings[name] = float(value), row.end_s
            if row.values.get("health") is not None:
                channel.health_driver = str(row.values.get("health_driver") or "")[:40]
        if any(finding.type in _NO_SIGNAL for finding in channel.findings):
            channel.readings.clear()

    def collect(self) -> Iterator[Metric]:
        """Yield every family. A silent channel has its silence and no figures."""
        now_s = self._clock()
        silent = _gauge(
            "channel_silent", "1 while no results come.", [*_PLACE, "kind", "collector"]
        )
        live = []
        for channel in self._channels.values():
            is_silent = channel.is_silent(now_s)
            config = channel.config
            silent.add_metric([*channel.place, config.kind, config.collector], is_silent)
            if not is_silent:
                live.append(channel)
        yield silent
        yield from self._sections()
        yield from self._readings(live)
        yield from self._conditions(live)
        yield from self._traffic(live)

    def _sections(self) -> Iterator[Metric]:
        labels = ["line", "section", "name", "track", "crew"]
        starts = _gauge("section_start_km", "Where the section begins.", labels)
        for line in self._lines:
            for section in line.sections:
                names = [section.id, section.name or section.id, section.track, section.crew]
                starts.add_metric([line.line, *names], section.start_km)
        yield starts

    def _readings(self, live: list[_Channel]) -> Iterator[Metric]:
        for name, description in _COMMON_GAUGES.items():
            yield _reading_family(name, description, name, live)
        for kind in self._kinds:
            channels = [channel for channel in live if channel.config.kind == kind.name]
            for name, description in kind.gauges.items():
                yield _reading_family(f"{kind.name}_{name}", description, name, channels)
            limits: dict[str, GaugeMetricFamily] = {}
            for channel in channels:
                if trend := kind.trend_for(channel.config.settings):
                    if trend.value not in limits:
                        name, meaning = f"limit_{trend.value}", f"The lowest sound {trend.value}."
                        limits[trend.value] = _gauge(f"{kind.name}_{name}", meaning, _PLACE)
                    limit = trend.lower_limit(channel.config.settings)
                    limits[trend.value].add_metric(channel.place, limit)
            yield from limits.values()

    def _conditions(self, live: list[_Channel]) -> Iterator[Metric]:
        drivers = _gauge("health_driver", "The input that drove the health.", [*_PLACE, "driver"])
        findings = _gauge("finding_severity", "Open: 1 warning, 2 critical.", [*_PLACE, "type"])
        for channel in live:
            if channel.reading("health") is not None and channel.health_driver:
                drivers.add_metric([*channel.place, channel.health_driver], 1)
            worst: Counter[str] = Counter()
            for finding in channel.findings:
                worst |= Counter({finding.type: SEVERITY_RANK[finding.severity]})
            for finding_type, rank in worst.items():
                findings.add_metric([*channel.place, finding_type], rank)
        yield drivers
        yield findings

    def _traffic(self, live: list[_Channel]) -> Iterator[Metric]:
        delays = _gauge("result_delay_seconds", "The oldest channel's age on arrival.", ["line"])
        oldest: dict[str, float] = {}
        for channel in live:
            line = channel.line.line
            oldest[line] = max(oldest.get(line, 0.0), channel.heard_s - channel.signal_end_s)
        for line, delay_s in oldest.items():
            delays.add_metric([line], delay_s)
        yield delays
        outcomes = CounterMetricFamily(
            "railwatch_metrics_results", "Results given to the exporter.", labels=["outcome"]
        )
        for outcome, count in self._outcomes.items():
            outcomes.add_metric([outcome], count)
        yield outcomes


def _gauge(name: str, description: str, labels: list[str]) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"railwatch_{name}", description, labels=labels)


def _reading_family(name: str, description: str, reading: str, channels: list[_Channel]) -> Metric:
    family = _gauge(name, description, _PLACE)
    for channel in channels:
        if (value := channel.reading(reading)) is not None:
            family.add_metric(channel.place, value)
    return family
