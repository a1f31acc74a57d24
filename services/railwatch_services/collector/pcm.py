"""Raw interleaved PCM from a pipe, as `arecord -t raw` or an ADC's driver writes it."""

import logging
import os
import select
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from railwatch.analysis.kind import Samples
from railwatch.errors import InputError
from railwatch.recordings.recording import Block, as_samples
from railwatch_services.collector.arrival import ArrivalRate

_READ_BYTES = 1 << 20
_POLL_S = 0.2
_MOST_KEPT_VALUES = 1 << 24

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PcmFormat:
    """A sample of `width` bytes, whose lowest `bits` hold the value. Floats have no `bits`."""

    width: int
    byte_order: str = "<"
    bits: int | None = None
    signed: bool = True

    def decode(self, data: bytes, channels: int) -> Samples:
        """Return whole frames shaped (channels, count), with integers read as ±1."""
        if self.bits is None:
            values = np.frombuffer(data, f"{self.byte_order}f{self.width}")
            return as_samples(values.reshape(-1, channels).T)
        stored = np.frombuffer(data, np.uint8).reshape(-1, self.width)
        lowest_first = stored if self.byte_order == "<" else stored[:, ::-1]
        # Placing the value in the top of 32 bits extends its sign, whatever its size.
        used = self.bits // 8
        words = np.zeros((len(stored), 4), np.uint8)
        words[:, 4 - used :] = lowest_first[:, :used]
        if not self.signed:
            words[:, 3] ^= 0x80
        return as_samples(words.view("<i4").reshape(-1, channels).T) * np.float32(2.0**-31)


# Under arecord's names.
PCM_FORMATS = {"S8": PcmFormat(1, bits=8), "U8": PcmFormat(1, bits=8, signed=False)}
for _suffix, _order in (("LE", "<"), ("BE", ">")):
    PCM_FORMATS |= {
        f"S16_{_suffix}": PcmFormat(2, _order, 16),
        f"U16_{_suffix}": PcmFormat(2, _order, 16, signed=False),
        f"S24_{_suffix}": PcmFormat(4, _order, 24),
        f"S24_3{_suffix}": PcmFormat(3, _order, 24),
        f"S32_{_suffix}": PcmFormat(4, _order, 32),
        f"FLOAT_{_suffix}": PcmFormat(4, _order),
        f"FLOAT64_{_suffix}": PcmFormat(8, _order),
    }


def read_pcm(
    descriptor: int,
    pcm: PcmFormat,
    channels: int,
    stop: threading.Event,
    on_arrival: Callable[[int], None],
    rate: ArrivalRate | None = None,
    rest: bytearray | None = None,
) -> Iterator[Block]:
    """Yield frames as they come, until the pipe closes or `stop` is set.

    `on_arrival` is told the number of frames so far after each read. With `rate`, the first
    frames are kept back until it has been measured. `rest` holds the unfinished frame.
    """
    frame_bytes, frames = pcm.width * channels, 0
    rest = bytearray() if rest is None else rest
    kept: list[Block] = []
    for data, waited in _reads(descriptor, stop):
        data = bytes(rest) + data
        if frames == 0 and data[:4] in (b"RIFF", b"RF64") and data[8:12] == b"WAVE":
            raise InputError(
                "standard input holds a WAV file, not raw PCM; run arecord with `-t raw`, "
                "or give a recording with --file"
            )
        count = len(data) // frame_bytes
        whole, rest[:] = data[: count * frame_bytes], data[count * frame_bytes :]
        if count:
            on_arrival(frames + count)
            if rate:
                rate.observe(frames + count, waited)
            kept.append(Block(frames, pcm.decode(whole, channels)))
            frames += count
        if not (rate and rate.on_trial and frames * channels < _MOST_KEPT_VALUES):
            yield from kept
            kept = []
    yield from kept
    if rest and not stop.is_set():
        log.warning("the input ended %d byte(s) into a frame", len(rest))


def _reads(descriptor: int, stop: threading.Event) -> Iterator[tuple[bytes, bool]]:
    """Yield each read, and whether the pipe was empty before it. An idle pipe gives no bytes."""
    while not stop.is_set():
        waited = not select.select([descriptor], [], [], 0)[0]
        if waited and not select.select([descriptor], [], [], _POLL_S)[0]:
            yield b"", True
        elif data := os.read(descriptor, _READ_BYTES):
            yield data, waited
        else:
            return
