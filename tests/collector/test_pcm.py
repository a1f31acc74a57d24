import os
import struct
import threading

import numpy as np
import pytest

from railwatch.errors import InputError
from railwatch_services.collector.pcm import PCM_FORMATS, read_pcm

VALUES = [-1.0, -0.5, 0.0, 0.25, 127 / 128, -1 / 128]


def encode(name, value):
    order = "big" if name.endswith("BE") else "little"
    if name.startswith("FLOAT"):
        return struct.pack("<>"[order == "big"] + "fd"["64" in name], value)
    bits = int(name[1:].split("_")[0])
    code = round(value * 2 ** (bits - 1)) + (2 ** (bits - 1) if name[0] == "U" else 0)
    # ALSA's S24 lies in the low three bytes of four, and leaves the fourth undefined.
    width = 4 if name in ("S24_LE", "S24_BE") else bits // 8
    return (code % 2**bits).to_bytes(width, order)


def read_all(pieces, name="S16_LE", channels=2):
    """Write the pieces to a pipe, each only after the reader has taken the one before."""
    reading, writing = os.pipe()
    blocks = read_pcm(reading, PCM_FORMATS[name], channels, threading.Event(), lambda _: None)
    try:
        with os.fdopen(writing, "wb", buffering=0) as pipe:
            found = [next(blocks) for piece in pieces if pipe.write(piece)]
        return found + list(blocks)
    finally:
        os.close(reading)


@pytest.mark.parametrize("name", PCM_FORMATS)
def test_every_format_reads_as_plus_or_minus_one(name):
    (block,) = read_all([b"".join(encode(name, value) for value in VALUES)], name)
    np.testing.assert_array_equal(block.samples, [VALUES[0::2], VALUES[1::2]])


def test_a_frame_that_two_reads_split_keeps_its_channels_apart(caplog):
    data = np.arange(8, dtype="<i2").tobytes() + b"\x01"
    first, second = read_all([data[:7], data[7:]])
    assert (first.first_sample, second.first_sample) == (0, 1)
    np.testing.assert_array_equal(second.samples * 32768, [[2, 4, 6], [3, 5, 7]])
    assert "ended 1 byte(s) into a frame" in caplog.text


def test_a_wav_header_is_not_taken_for_samples():
    with pytest.raises(InputError, match="-t raw"):
        read_all([b"RIFF\x24\0\0\x80WAVEfmt " + bytes(28)])
