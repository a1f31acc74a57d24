"""What holds for every format."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

from railwatch.errors import InputError
from railwatch.recordings import ReadOptions, open_recording
from tests.support.recordings import RATE_HZ, WRITERS, signal, write_tdms

VALUES = signal()
every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@every_format
def test_gives_back_what_was_written_in_blocks_of_any_size(write, tmp_path):
    recording = open_recording(write(tmp_path, VALUES))

    assert (recording.rate_hz, recording.channels, recording.samples) == (RATE_HZ, 2, 6000)
    assert (recording.duration_s, recording.warnings) == (3.0, ())
    np.testing.assert_allclose(recording.read_all(), VALUES, atol=1e-6)
    for size in (777, 10**6):
        blocks = list(recording.blocks(size))
        assert [block.first_sample for block in blocks] == list(range(0, 6000, size))
        assert all(b.samples.dtype == np.float32 and b.samples.flags.c_contiguous for b in blocks)
        np.testing.assert_array_equal(np.hstack([b.samples for b in blocks]), recording.read_all())


@every_format
def test_a_cut_off_file_is_read_as_far_as_it_goes(write, tmp_path):
    path = write(tmp_path, VALUES)
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 4 // 5 + 7])

    recording = open_recording(path)

    assert 4000 <= recording.samples < 5000
    assert ["cut off" in warning for warning in recording.warnings] == [True]
    np.testing.assert_allclose(recording.read_all(), VALUES[:, : recording.samples], atol=1e-6)


@every_format
def test_the_stated_rate_wins_over_the_option(write, tmp_path):
    recording = open_recording(write(tmp_path, VALUES[:, :500]), ReadOptions(rate_hz=1234))

    assert recording.rate_hz == RATE_HZ
    assert "--rate 1234 was not used" in recording.warnings[0]


@every_format
def test_damage_anywhere_is_read_or_refused(write, tmp_path):
    path = write(tmp_path, VALUES[:, :70])
    data = path.read_bytes()
    random = np.random.default_rng(2)
    for trial in range(16):
        damaged = bytearray(data[: random.integers(1, 400)] if trial % 4 == 0 else data)
        for place in random.integers(0, min(len(damaged), 400), 3):
            damaged[place] = random.integers(256)
        path.write_bytes(damaged)
        try:
            recording = open_recording(path)
            shape = recording.read_all().shape
        except InputError:
            continue
        assert shape == (recording.channels, recording.samples)


@pytest.mark.parametrize("name", ["wav-16", "flac", "comtrade-binary", "csv", "tdms-whole"])
def test_memory_does_not_grow_with_the_file(name, tmp_path, monkeypatch):
    # Tracing text is slow, so its pieces are made small and its files short.
    if name == "csv":
        monkeypatch.setattr("railwatch.recordings.text._PIECE_CHARACTERS", 1 << 15)
        monkeypatch.setattr("railwatch.recordings.formats._SNIFF_BYTES", 1 << 15)
        monkeypatch.setattr("railwatch.recordings.stamps._SCAN_CHANGES", 1 << 10)
    write = WRITERS.get(name, partial(write_tdms, segments=1))
    peaks = []
    for count in (6000, 30_000) if name == "csv" else (300_000, 1_500_000):
        path = write(tmp_path, signal(count))
        tracemalloc.start()
        assert sum(b.samples.shape[1] for b in open_recording(path).blocks(RATE_HZ)) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n\n  \n", "no rows of numbers"),
        (b"Dear colleague,\nplease find the recording attached.\n", "no rows of numbers"),
        (b"time,current\n", "no rows of numbers"),
        (np.random.default_rng(0).bytes(5000), "neither text nor"),
        (bytes(5000), "neither text nor"),
        (b"PK\x03\x04" + bytes(100), "workbook"),
        (b"RIFF\x24\x00\x00\x00WAVEfmt ", "header is damaged"),
        (b"TDSm" + bytes(10), "TDMS|no samples"),
        (b"1.5," * 100_000, "longer than"),
        (b"1.5," * 2000 + b"\n", "limit is 1024"),
        (b"a,b,1999\n999999999,999999999A,0D\n", "1 to 1024 analogue"),
    ],
    ids=range(12),
)
def test_an_unusable_file_is_refused_with_its_name_and_the_cause(content, cause, tmp_path):
    path = tmp_path / "odd.wav"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"odd\.wav: .*({cause})"):
        open_recording(path)


def test_a_folder_and_an_absent_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        open_recording(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        open_recording(tmp_path / "absent.wav")
