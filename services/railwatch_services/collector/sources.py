"""Where batches come from: recordings, a pipe or the simulator. Nothing here knows of Kafka."""

import dataclasses
import heapq
import itertools
import logging
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from railwatch.analysis.kind import Samples
from railwatch.analysis.messages import Batch
from railwatch.config import ChannelConfig, LineConfig, SectionConfig
from railwatch.errors import InputError
from railwatch.recordings import Block, ReadOptions, Recording, open_recording
from railwatch_services.collector.clock import LiveClock
from railwatch_services.collector.pcm import PCM_FORMATS, read_pcm
from railwatch_services.streaming.batches import MAX_BATCH_VALUES, check_limits

MAX_COLLECTOR_CHANNELS = 4096
_ENDLESS = sys.maxsize

Channels = Sequence[tuple[SectionConfig, ChannelConfig]]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SourceOptions:
    """What to play. With none of `simulate`, `file` and `stdin`, each channel's own `file`."""

    simulate: bool = False
    file: Path | None = None
    stdin: bool = False
    pcm_format: str = "S16_LE"
    pcm_channels: int = 1
    read: ReadOptions = field(default_factory=ReadOptions)
    # None takes every channel of the line.
    collector: str | None = None
    realtime: bool = True
    # The first sample's Unix time. None is now.
    start_s: float | Literal["recorded"] | None = None
    duration_s: float | None = None
    batch_s: float = 1.0


@dataclass(frozen=True)
class _Tap:
    """One channel's share of a recorder."""

    section: str
    channel: str
    rows: list[int]
    scale: Samples
    full_scale: tuple[float, ...] = ()


@dataclass(frozen=True)
class _Recorder:
    recording: Recording
    taps: Sequence[_Tap]
    time_of: Callable[[int], float]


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


def open_source(line: LineConfig, options: SourceOptions, stop: threading.Event) -> Iterator[Batch]:
    """Check the source at once, and return its batches in the order of their ends.

    Iterating blocks. Each stream ends with a `last` batch, also when `stop` cuts it short.
    """
    channels = collector_channels(line, options.collector)
    if options.simulate + options.stdin + (options.file is not None) > 1:
        raise InputError("choose one of --simulate, --file and --stdin")
    stream = secrets.token_hex(8)
    if options.simulate:
        recorders = _simulated(line, channels, options)
    elif options.stdin:
        # A pipe has its writer's pace, and ends by itself on `stop` with all that it has read.
        return _timeline(line.line, stream, _piped(channels, options, stop), options)
    else:
        recorders = _recorded(channels, options)
    timelines = [_timeline(line.line, stream, recorder, options) for recorder in recorders]
    return _play(heapq.merge(*timelines, key=_elapsed_s), stop, paced=options.realtime)


def _simulated(line: LineConfig, channels: Channels, options: SourceOptions) -> list[_Recorder]:
    from railwatch.simulation import simulate_line

    wanted = {(section.id, channel.id) for section, channel in channels}
    now_s, recorders = time.time(), []
    for made in simulate_line(line):
        if (made.section.id, made.channel.id) in wanted:
            source = _seconds_of(made.read, round(made.rate_hz))
            name = Path("the simulator")
            recording = Recording(name, "simulated", made.rate_hz, made.inputs, _ENDLESS, source)
            unscaled = np.ones((made.inputs, 1), dtype=np.float32)
            tap = _Tap(made.section.id, made.channel.id, list(range(made.inputs)), unscaled)
            recorders.append(_Recorder(recording, [tap], _counted(recording, options, now_s)))
    return recorders


def _seconds_of(read: Callable[[int, int], Samples], count: int) -> Callable[[], Iterator[Block]]:
    return lambda: (Block(first, read(first, count)) for first in itertools.count(0, count))


def _piped(channels: Channels, options: SourceOptions, stop: threading.Event) -> _Recorder:
    rate_hz, pcm = options.read.rate_hz, PCM_FORMATS[options.pcm_format]
    if rate_hz is None:
        raise InputError("raw PCM states no sampling rate; give it with --rate")
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(
            "--stdin expects raw PCM from a pipe, as in `arecord -t raw | railwatch …`"
        )
    _require_one_recorder(channels)
    clock, descriptor = LiveClock(rate_hz), sys.stdin.fileno()
    recording = Recording(
        Path("standard input"),
        "PCM",
        rate_hz,
        options.pcm_channels,
        _ENDLESS,
        lambda: read_pcm(descriptor, pcm, options.pcm_channels, stop, clock.observe),
        full_scale=1.0 if pcm.bits else None,
    )
    live = options.realtime and options.start_s is None
    time_of = clock.time_of if live else _counted(recording, options, time.time())
    return _Recorder(recording, _taps(recording, channels), time_of)


def _recorded(channels: Channels, options: SourceOptions) -> list[_Recorder]:
    if options.file is not None:
        _require_one_recorder(channels)
    readers: dict[Path, list[tuple[SectionConfig, ChannelConfig]]] = {}
    for section, channel in channels:
        if (path := options.file or channel.file) is None:
            raise InputError(
                f"section {section.id}, channel {channel.id} has no `file` to replay; "
                "give it one, or choose a source with --simulate, --file or --stdin"
            )
        readers.setdefault(path, []).append((section, channel))
    recordings = [open_recording(path, options.read) for path in readers]
    for recording in recordings:
        for warning in recording.warnings:
            log.warning("%s: %s", recording.path, warning)
    now_s = time.time()
    return [
        _Recorder(recording, _taps(recording, pairs), _counted(recording, options, now_s))
        for recording, pairs in zip(recordings, readers.values(), strict=True)
    ]


def _require_one_recorder(channels: Channels) -> None:
    if len(names := sorted({channel.collector for _, channel in channels})) > 1:
        raise InputError(f"say whose samples these are with --collector: {', '.join(names)}")


def _taps(recording: Recording, channels: Channels) -> list[_Tap]:
    taps = []
    for section, channel in channels:
        inputs = channel.recorder_inputs
        try:
            check_limits(recording.rate_hz, len(inputs))
        except InputError as error:
            raise InputError(f"{recording.path}: {error}") from error
        if max(inputs) > recording.channels:
            raise InputError(
                f"section {section.id}, channel {channel.id} needs input {max(inputs)}, "
                f"but {recording.path} has {recording.channels}"
            )
        scale = np.broadcast_to(np.array(channel.scale, np.float32), len(inputs))[:, np.newaxis]
        ranges = (abs(float(factor)) * (recording.full_scale or 0) for factor in scale[:, 0])
        full_scale = tuple(ranges) if recording.full_scale else ()
        rows = [number - 1 for number in inputs]
        taps.append(_Tap(section.id, channel.id, rows, scale, full_scale))
    return taps


def _counted(recording: Recording, options: SourceOptions, now_s: float) -> Callable[[int], float]:
    """Return a clock that counts samples from the chosen start."""
    chosen = now_s if options.start_s is None else options.start_s
    start_s = recording.start_s if isinstance(chosen, str) else chosen
    if start_s is None or start_s < 0:
        raise InputError(f"{recording.path} states no time since 1970; give one with --start")
    return lambda sample: start_s + sample / recording.rate_hz


def _timeline(
    line: str, stream: str, recorder: _Recorder, options: SourceOptions
) -> Iterator[Batch]:
    recording = recorder.recording
    most = MAX_BATCH_VALUES // max(len(tap.rows) for tap in recorder.taps)
    size = min(most, max(1, round(options.batch_s * recording.rate_hz)))
    end = _ENDLESS if options.duration_s is None else round(options.duration_s * recording.rate_hz)
    batches: list[Batch] = []
    for first, samples in recording.blocks(size):
        if first >= end:
            break
        start_s, batches = recorder.time_of(first), []
        for tap in recorder.taps:
            # An overflow becomes infinite, and is then reported as invalid data.
            with np.errstate(over="ignore", invalid="ignore"):
                scaled = samples[tap.rows, : end - first] * tap.scale
            names = line, tap.section, tap.channel, stream
            batches.append(Batch(*names, first, start_s, recording.rate_hz, scaled, tap.full_scale))
        yield from batches
        if first + samples.shape[1] >= end:
            break
    yield from map(_ending, batches)


def _ending(batch: Batch) -> Batch:
    """Return the empty batch that ends a stream after this one."""
    return dataclasses.replace(
        batch,
        first_sample=batch.first_sample + batch.samples.shape[1],
        start_s=batch.end_s,
        samples=batch.samples[:, :0],
        last=True,
    )


def _elapsed_s(batch: Batch) -> float:
    count: int = batch.samples.shape[1]
    return (batch.first_sample + count) / batch.rate_hz


def _play(batches: Iterator[Batch], stop: threading.Event, paced: bool) -> Iterator[Batch]:
    began_s = time.monotonic()
    latest: dict[tuple[str, str], Batch] = {}
    for batch in batches:
        if stop.wait(began_s + _elapsed_s(batch) - time.monotonic() if paced else 0):
            break
        latest[batch.section, batch.channel] = batch
        yield batch
    yield from (_ending(batch) for batch in latest.values() if not batch.last)
