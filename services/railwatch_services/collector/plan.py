"""Gives each channel to its source. Nothing here knows of Kafka."""

import heapq
import logging
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from railwatch.analysis.messages import Batch
from railwatch.config import ChannelConfig, LineConfig
from railwatch.config.sources import Point
from railwatch.errors import InputError
from railwatch.kinds import load_kind
from railwatch_services.collector import waveforms
from railwatch_services.collector.feed import Outlet, Source
from railwatch_services.collector.options import Channels, Server, SourceOptions
from railwatch_services.collector.pipe import PipeSource
from railwatch_services.collector.streams import Place
from railwatch_services.collector.tables import Tables

MAX_COLLECTOR_CHANNELS = 4096

log = logging.getLogger(__name__)


def collector_channels(line: LineConfig, collector: str | None) -> Channels:
    """Return the channels that a collector records."""
    chosen = [pair for pair in line.channels() if collector in (None, pair[1].collector)]
    if not chosen:
        names = ", ".join(sorted({channel.collector for _, channel in line.channels()}))
        raise InputError(f"line {line.line} has no collector {collector!r}; it has {names}")
    if len(chosen) > MAX_COLLECTOR_CHANNELS:
        raise InputError(
            f"one collector takes up to {MAX_COLLECTOR_CHANNELS} channels, not {len(chosen)}; "
            "share them out with `collector:` in the line's file, and choose with --collector"
        )
    return chosen


def collector_name(line: LineConfig, chosen: str | None) -> str:
    """Return the name in a collector's metrics: `all`, if it stands in for several."""
    names = {channel.collector for _, channel in collector_channels(line, chosen)}
    return names.pop() if len(names) == 1 else "all"


def _is_logged(channel: ChannelConfig) -> bool:
    return load_kind(channel.kind).logged


def _without(channels: Channels, places: Collection[Place]) -> Channels:
    return [pair for pair in channels if (pair[0].id, pair[1].id) not in places]


class Live(NamedTuple):
    """A source that has its own pace. It ends on the event that it is given."""

    channels: Channels
    batches: Callable[[threading.Event], Source]


class Plan:
    """Checks the sources at once. Each step takes its channels from those that are left.

    After a change of the line's file, `tabled` and `playing` are the channels that replays keep.
    """

    def __init__(
        self,
        line: LineConfig,
        options: SourceOptions,
        stop: threading.Event,
        outlet: Outlet,
        tabled: Collection[Place] | None = None,
        playing: Collection[Place] = (),
    ) -> None:
        if options.simulate + options.stdin + (options.file is not None) > 1:
            raise InputError("choose one of --simulate, --file and --stdin")
        self.left = collector_channels(line, options.collector)
        self.live: dict[str, Live] = {}
        self.replays: list[tuple[Channels, Iterator[Batch]]] = []
        self._line, self._options, self._stop, self._outlet = line, options, stop, outlet
        self._add_loggers()
        self.tabled = self._add_tables() if tabled is None else tabled
        self.left = _without(self.left, self.tabled)
        self._add_folders()
        self._add_waveforms(playing)
        if self.left:
            names = ", ".join(f"{section.id}/{channel.id}" for section, channel in self.left[:10])
            log.warning(
                "%d channel(s) have no source, and will be silent: %s", len(self.left), names
            )
        if not options.realtime and len(self.replays) > 1:
            # At full speed only their times keep them in step.
            merged = heapq.merge(*(each for _, each in self.replays), key=lambda batch: batch.end_s)
            self.replays = [([pair for channels, _ in self.replays for pair in channels], merged)]

    def _add_loggers(self) -> None:
        line, options, outlet = self._line.line, self._options, self._outlet
        for name, channels in self._by_server("modbus", options.modbus, lambda c: c.modbus):
            from railwatch_services.collector.modbus import ModbusSource

            polled = ModbusSource(line, channels, options.modbus[name], options, outlet)
            self.live[f"modbus {name}"] = Live(channels, polled.batches)
        for name, channels in self._by_server("mqtt", options.mqtt, lambda c: c.mqtt):
            from railwatch_services.collector.mqtt import MqttSource

            subscribed = MqttSource(line, channels, name, options, outlet)
            self.live[f"mqtt {name}"] = Live(channels, subscribed.batches)

    def _add_tables(self) -> Collection[Place]:
        if not self._options.readings:
            return ()
        mine = [pair for pair in self.left if _is_logged(pair[1])]
        logged = [pair for pair in self._line.channels() if _is_logged(pair[1])]
        others = _without(logged, {(section.id, channel.id) for section, channel in mine})
        tables = Tables(mine, others, self._options, self._outlet)
        self.replays.append((mine, tables.batches(self._line.line, self._stop)))
        return set(tables.series)

    def _add_folders(self) -> None:
        options = self._options
        if not options.watch:
            return
        from railwatch_services.collector.watch import WatchSource

        def comes_in_files(channel: ChannelConfig) -> bool:
            if _is_logged(channel):
                return not (channel.modbus or channel.mqtt or options.simulate)
            return not (options.simulate or options.stdin or options.file or channel.file)

        channels = self._take(lambda channel: bool(channel.watch) or comes_in_files(channel))
        if not channels:
            raise InputError("no channel is left for --watch; give its channels the key `watch`")
        source = WatchSource(self._line.line, channels, options, self._outlet)
        self.live["watch"] = Live(channels, source.batches)

    def _add_waveforms(self, playing: Collection[Place]) -> None:
        options = self._options
        is_alone = not (self.live or options.readings)
        if options.stdin or options.file:
            # A recorder samples no logger's channels, unless they name its inputs.
            channels = self._take(lambda c: not c.watch and (bool(c.inputs) or not _is_logged(c)))
            if not (channels := channels or self._take(lambda _: is_alone)):
                raise InputError(f"no channel is left for --{'stdin' if options.stdin else 'file'}")
        elif options.simulate or is_alone:
            channels = self._take(lambda _: True)
        else:
            channels = self._take(lambda channel: channel.file is not None)
        if options.stdin:
            source = PipeSource(self._line.line, channels, options, self._outlet)
            self.live["stdin"] = Live(channels, source.batches)
        elif channels := _without(channels, playing):
            self.replays.append(
                (channels, waveforms.play(self._line, channels, options, self._stop))
            )

    def _by_server(
        self,
        key: str,
        servers: Mapping[str | None, Server],
        point_of: Callable[[ChannelConfig], Point | None],
    ) -> Iterator[tuple[str | None, Channels]]:
        for name in servers:

            def is_its(channel: ChannelConfig, name: str | None = name) -> bool:
                point = point_of(channel)
                return point is not None and point.source == name

            if not (channels := self._take(is_its)):
                which = f"with `source: {name}`" if name else "without a `source`"
                raise InputError(
                    f"--{key} has nothing to read: no channel has a `{key}` key {which}"
                )
            yield name, channels

    def _take(self, wanted: Callable[[ChannelConfig], bool]) -> Channels:
        taken = [pair for pair in self.left if wanted(pair[1])]
        self.left = [pair for pair in self.left if not wanted(pair[1])]
        return taken
