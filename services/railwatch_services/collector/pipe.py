"""A live recorder on standard input."""

import dataclasses
import itertools
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from railwatch.analysis.messages import Batch, SourceFault
from railwatch.errors import InputError
from railwatch.recordings import Block, Recording
from railwatch.wording import Text
from railwatch_services.collector import waveforms
from railwatch_services.collector.arrival import ArrivalRate
from railwatch_services.collector.clock import LiveClock
from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.options import Channels, SourceOptions
from railwatch_services.collector.pcm import PCM_FORMATS, read_pcm
from railwatch_services.collector.streams import FaultStream, new_stream

_NAME = "standard input"
_MISMATCH = Text(
    "The recorder delivers about {measured:.0f} samples a second, not the stated {stated:g}. "
    "They are not judged."
)


class PipeSource:
    """It has its writer's pace, and ends by itself on `stop` with all that it has read."""

    def __init__(
        self, line: str, channels: Channels, options: SourceOptions, outlet: Outlet
    ) -> None:
        self._line, self._options, self._outlet = line, options, outlet
        if (rate_hz := options.read.rate_hz) is None:
            raise InputError("raw PCM states no sampling rate; give it with --rate")
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "--stdin expects raw PCM from a pipe, as in `arecord -t raw | railwatch …`"
            )
        waveforms.require_one_recorder(channels)
        self._pcm = PCM_FORMATS[options.pcm_format]
        shape = rate_hz, options.pcm_channels, waveforms.ENDLESS
        full_scale = 1.0 if self._pcm.bits else None
        recording = Recording(Path(_NAME), "PCM", *shape, lambda: iter(()), full_scale=full_scale)
        self._clock = LiveClock(rate_hz)
        self._arrival = ArrivalRate(rate_hz) if options.realtime else None
        live = options.realtime and options.start_s is None
        time_of = (
            self._clock.time_of if live else waveforms.counted(recording, options, time.time())
        )
        self._recorder = waveforms.Recorder(recording, waveforms.taps(recording, channels), time_of)

    def batches(self, stop: threading.Event) -> Iterator[Batch]:
        """Yield the samples while they come at the stated rate, and the fault while they don't."""
        for is_wrong, blocks in itertools.groupby(self._blocks(stop), lambda _: self._is_wrong()):
            yield from (self._mismatch if is_wrong else self._samples)(blocks)

    def _is_wrong(self) -> bool:
        return bool(self._arrival and self._arrival.wrong_hz)

    def _blocks(self, stop: threading.Event) -> Iterator[Block]:
        def on_arrival(frames: int) -> None:
            if self._is_wrong():
                self._clock.start_again()
            self._clock.observe(frames)

        options, rate_hz = self._options, self._recorder.recording.rate_hz
        layout = sys.stdin.fileno(), self._pcm, options.pcm_channels
        for block in read_pcm(*layout, stop, on_arrival, self._arrival, self._outlet.unread):
            yield block
            end = block.first_sample + block.samples.shape[1]
            if options.duration_s and end >= round(options.duration_s * rate_hz):
                return

    def _samples(self, blocks: Iterator[Block]) -> Iterator[Batch]:
        self._outlet.report(_NAME, None)
        recording = dataclasses.replace(self._recorder.recording, source=lambda: blocks)
        recorder = dataclasses.replace(self._recorder, recording=recording)
        return waveforms.timeline(self._line, new_stream(), recorder, self._options)

    def _mismatch(self, blocks: Iterable[Block]) -> Iterator[Batch]:
        assert self._arrival is not None
        assert self._arrival.wrong_hz is not None
        message = _MISMATCH.format(
            measured=float(f"{self._arrival.wrong_hz:.2g}"), stated=self._recorder.recording.rate_hz
        )
        hint = "Check --rate, --format and --channels; for a recording, give --pace fast."
        self._outlet.report(_NAME, f"{message} {hint}")
        places = [(tap.section, tap.channel) for tap in self._recorder.taps]
        stream = FaultStream(self._line, places, time.time() - 1)
        for _ in blocks:
            if batches := list(
                stream.until(time.time(), SourceFault("data_rate_mismatch", message))
            ):
                self._outlet.drop("wrong_rate", "a second of the recorder's samples")
                yield from batches
        yield from stream.end()
