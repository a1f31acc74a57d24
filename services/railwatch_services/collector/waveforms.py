"""Cuts recordings and the simulator's signals into batches."""

import heapq
import itertools
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from railwatch.analysis.kind import Samples
from railwatch.analysis.messages import Batch
from railwatch.config import ChannelConfig, LineConfig, SectionConfig
from railwatch.errors import InputError
from railwatch.recordings import Block, Recording, open_recording
from railwatch_services.collector.options import Channels, SourceOptions
from railwatch_services.collector.streams import ending, new_stream
from railwatch_services.streaming.batches import MAX_BATCH_VALUES, check_limits

ENDLESS = sys.maxsize

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tap:
    """One channel's share of a recorder."""

    section: str
    channel: str
    rows: list[int]
    scale: Samples
    full_scale: tuple[float, ...] = ()


@dataclass(frozen=True)
class Recorder:
    """A recording, its channels, and the time of each of its samples."""

    recording: Recording
    taps: Sequence[Tap]
    time_of: Callable[[int], float]


def play(
    line: LineConfig, channels: Channels, options: SourceOptions, stop: threading.Event
) -> Iterator[Batch]:
    """Check the files or the simulator at once, and return the batches in order of time."""
    recorders = (
        _simulated(line, channels, options) if options.simulate else _recorded(channels, options)
    )
    stream = new_stream()
    timelines = [timeline(line.line, stream, recorder, options) for recorder in recorders]
    return _paced(heapq.merge(*timelines, key=_elapsed_s), stop, options.realtime)


def _simulated(line: LineConfig, channels: Channels, options: SourceOptions) -> list[Recorder]:
    from railwatch.simulation import simulate_line

    wanted = {(section.id, channel.id) for section, channel in channels}
    now_s, recorders = time.time(), []
    for made in simulate_line(line):
        if (made.section.id, made.channel.id) in wanted:
            source = _seconds_of(made.read, round(made.rate_hz))
            name = Path("the simulator")
            recording = Recording(name, "simulated", made.rate_hz, made.inputs, ENDLESS, source)
            unscaled = np.ones((made.inputs, 1), dtype=np.float32)
            tap = Tap(made.section.id, made.channel.id, list(range(made.inputs)), unscaled)
            recorders.append(Recorder(recording, [tap], counted(recording, options, now_s)))
    return recorders


def _seconds_of(read: Callable[[int, int], Samples], count: int) -> Callable[[], Iterator[Block]]:
    return lambda: (Block(first, read(first, count)) for first in itertools.count(0, count))


def _recorded(channels: Channels, options: SourceOptions) -> list[Recorder]:
    if options.file is not None:
        require_one_recorder(channels)
    readers: dict[Path, list[tuple[SectionConfig, ChannelConfig]]] = {}
    for section, channel in channels:
        if (path := options.file or channel.file) is None:
            raise InputError(
                f"section {section.id}, channel {channel.id} has no `file` to replay; "
                "give it one, or choose a source such as --simulate, --file or --stdin"
            )
        readers.setdefault(path, []).append((section, channel))
    recordings = [open_recording(path, options.read) for path in readers]
    for recording in recordings:
        for warning in recording.warnings:
            log.warning("%s: %s", recording.path, warning)
    now_s = time.time()
    return [
        Recorder(recording, taps(recording, pairs), counted(recording, options, now_s))
        for recording, pairs in zip(recordings, readers.values(), strict=True)
    ]


def require_one_recorder(channels: Channels) -> None:
    """Raise InputError if the channels count their inputs on different recorders."""
    if len(names := sorted({channel.collector for _, channel in channels})) > 1:
        raise InputError(f"say whose samples these are with --collector: {', '.join(names)}")


def taps(recording: Recording, channels: Channels) -> list[Tap]:
    """Return each channel's share of a recording, or raise InputError if one does not fit."""
    shares = []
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
        if "scale" not in channel.model_fields_set:
            scale = recording.factors()[[number - 1 for number in inputs]]
        ranges = (abs(float(factor)) * (recording.full_scale or 0) for factor in scale[:, 0])
        full_scale = tuple(ranges) if recording.full_scale else ()
        rows = [number - 1 for number in inputs]
        shares.append(Tap(section.id, channel.id, rows, scale, full_scale))
    return shares


def counted(recording: Recording, options: SourceOptions, now_s: float) -> Callable[[int], float]:
    """Return a clock that counts samples from the chosen start."""
    chosen = now_s if options.start_s is None else options.start_s
    start_s = recording.start_s if isinstance(chosen, str) else chosen
    if start_s is None or start_s < 0:
        raise InputError(f"{recording.path} states no time since 1970; give one with --start")
    return lambda sample: start_s + sample / recording.rate_hz


def timeline(line: str, stream: str, recorder: Recorder, options: SourceOptions) -> Iterator[Batch]:
    """Yield a recorder's batches, and then an empty last one for each channel."""
    recording = recorder.recording
    most = MAX_BATCH_VALUES // max(len(tap.rows) for tap in recorder.taps)
    size = min(most, max(1, round(options.batch_s * recording.rate_hz)))
    end = ENDLESS if options.duration_s is None else round(options.duration_s * recording.rate_hz)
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
    yield from map(ending, batches)


def _elapsed_s(batch: Batch) -> float:
    count: int = batch.samples.shape[1]
    return (batch.first_sample + count) / batch.rate_hz


def _paced(batches: Iterator[Batch], stop: threading.Event, paced: bool) -> Iterator[Batch]:
    began_s = time.monotonic()
    latest: dict[tuple[str, str], Batch] = {}
    for batch in batches:
        if stop.wait(began_s + _elapsed_s(batch) - time.monotonic() if paced else 0):
            break
        latest[batch.section, batch.channel] = batch
        yield batch
    yield from (ending(batch) for batch in latest.values() if not batch.last)
