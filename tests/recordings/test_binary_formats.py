import hashlib
import struct
from datetime import datetime

import numpy as np
import pytest
import soundfile
from nptdms import ChannelObject, TdmsWriter

from railwatch.errors import InputError
from railwatch.recordings import ReadOptions, open_recording, write_wav
from tests.support.recordings import RATE_HZ, STEP, WRITERS, comtrade_parts, signal, write_comtrade

VALUES = signal(1000)


@pytest.mark.parametrize("length", [0, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
@pytest.mark.parametrize("endian", ["little", "big"])
def test_a_wav_whose_length_was_never_filled_in_is_read_whole(length, endian, tmp_path):
    path = tmp_path / "open.wav"
    soundfile.write(path, VALUES.T, RATE_HZ, "PCM_16", endian.upper())
    data = path.read_bytes()
    place = data.index(b"data") + 4
    path.write_bytes(data[:place] + length.to_bytes(4, endian) + data[place + 4 :])

    recording = open_recording(path)

    np.testing.assert_array_equal(recording.read_all(), VALUES)
    assert "no length" in recording.warnings[0]


def test_only_integer_audio_has_a_full_scale_and_floats_are_kept_as_they_stand(tmp_path):
    path = tmp_path / "amperes.wav"
    write_wav(path, RATE_HZ, 2, [300 * VALUES[:, :400], 300 * VALUES[:, 400:]])

    np.testing.assert_array_equal(open_recording(path).read_all(), 300 * VALUES)
    assert open_recording(path).full_scale is None
    assert open_recording(WRITERS["wav-16"](tmp_path, VALUES)).full_scale == 1.0


def test_comtrade_marks_missing_values_and_skipped_sample_numbers(tmp_path):
    values = VALUES.copy()
    values[1, 10] = -(2**15) * STEP
    config, data = comtrade_parts(values, "BINARY")
    row = len(data) // 1000
    write_comtrade(tmp_path, config, data[: 300 * row] + data[350 * row :])

    recording = open_recording(tmp_path / "record.cfg")

    assert [(b.first_sample, b.samples.shape[1]) for b in recording.blocks(1000)] == [
        (0, 300),
        (350, 650),
    ]
    assert np.argwhere(np.isnan(recording.read_all())).tolist() == [[1, 10]]
    assert recording.start_s == datetime(2025, 12, 21, 10).timestamp()
    assert recording.names == ("I1 (A)", "I2 (A)")


def test_comtrade_without_a_rate_takes_it_from_the_stamps(tmp_path):
    path = write_comtrade(tmp_path, *comtrade_parts(VALUES, "ASCII", [(0, 1000)]))
    assert open_recording(path).rate_hz == RATE_HZ


def test_comtrade_with_two_rates_asks_which(tmp_path):
    path = write_comtrade(tmp_path, *comtrade_parts(VALUES, "BINARY", [(4000, 400), (1000, 1000)]))
    with pytest.raises(InputError, match=r"4000, 1000 Hz.*--rate"):
        open_recording(path)
    part = open_recording(path, ReadOptions(rate_hz=1000))
    np.testing.assert_array_equal(part.read_all(), VALUES[:, 400:])


def test_comtrade_names_its_missing_data_file(tmp_path):
    write_comtrade(tmp_path, *comtrade_parts(VALUES, "ASCII")).unlink()
    with pytest.raises(InputError, match=r"record\.dat, is missing"):
        open_recording(tmp_path / "record.cfg")


def write_tdms(path, *channels):
    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject("rig", *channel) for channel in channels])
    return path


def test_tdms_keeps_the_channels_of_one_rate_and_names_the_rest(tmp_path):
    path = write_tdms(
        tmp_path / "mixed.tdms",
        ("speed", VALUES[0, :100], {"wf_increment": 0.01}),
        ("coil", VALUES[1], {"wf_increment": 0.001}),
        ("notes", ["a", "b"]),
    )
    recording = open_recording(path)
    assert (recording.names, recording.rate_hz) == (("coil",), 1000)
    assert "speed" in recording.warnings[0]
    assert open_recording(path, ReadOptions(rate_hz=100)).names == ("speed",)


def test_tdms_without_an_increment_uses_its_time_channel_or_asks(tmp_path):
    timed = write_tdms(tmp_path / "a.tdms", ("Time (ms)", np.arange(1000) / 4), ("coil", VALUES[0]))
    assert (open_recording(timed).rate_hz, open_recording(timed).names) == (4000, ("coil",))
    with pytest.raises(InputError, match="--rate"):
        open_recording(write_tdms(tmp_path / "b.tdms", ("coil", VALUES[0])))


def tdms_segment(values, order, is_interleaved, chunks):
    """One segment of two int16 channels, the second of them scaled by 0.5."""

    def text(string):
        return struct.pack(f"{order}I", len(string)) + string.encode()

    def number(name, value):
        return text(name) + struct.pack(f"{order}Id", 10, value)

    scale = [
        text("NI_Number_Of_Scales") + struct.pack(f"{order}II", 7, 1),
        text("NI_Scale[0]_Scale_Type") + struct.pack(f"{order}I", 0x20) + text("Linear"),
        number("NI_Scale[0]_Linear_Slope", 0.5),
        number("NI_Scale[0]_Linear_Y_Intercept", 0),
    ]
    meta = struct.pack(f"{order}I", 2)
    for name, more in (("a", []), ("b", scale)):
        index = struct.pack(f"{order}IIIQI", 20, 2, 1, values.shape[1] // chunks, 1 + len(more))
        meta += text(f"/'rig'/'{name}'") + index + number("wf_increment", 1e-3) + b"".join(more)
    stored = values.T if is_interleaved else np.stack(np.split(values, chunks, axis=1))
    data = stored.astype(f"{order}i2").tobytes()
    flags = 0b1110 | is_interleaved << 5 | (order == ">") << 6
    sizes = struct.pack(f"{order}IQQ", 4713, len(meta) + len(data), len(meta))
    return b"TDSm" + struct.pack("<I", flags) + sizes + meta + data


@pytest.mark.parametrize("lost_bytes", [0, 1001])
@pytest.mark.parametrize(
    ("order", "is_interleaved", "chunks"),
    [("<", False, 1), (">", False, 3), ("<", True, 1), (">", True, 3)],
)
def test_long_tdms_segments_are_read_in_pieces(tmp_path, order, is_interleaved, chunks, lost_bytes):
    values = np.random.default_rng(5).integers(-30_000, 30_000, (2, 300_030))
    data = tdms_segment(values[:, :30], order, is_interleaved, chunks)
    data += tdms_segment(values[:, 30:], order, is_interleaved, chunks)
    (tmp_path / "long.tdms").write_bytes(data[: len(data) - lost_bytes])

    recording = open_recording(tmp_path / "long.tdms")

    assert 0 <= values.shape[1] - recording.samples <= lost_bytes
    assert len(recording.warnings) == bool(lost_bytes)
    expected = values[:, : recording.samples] * [[1], [0.5]]
    np.testing.assert_array_equal(recording.read_all(), expected)


def test_a_cff_file_reads_with_any_line_end_and_needs_its_data_section(tmp_path):
    path = WRITERS["cff-ascii"](tmp_path, signal(100))
    path.write_bytes(path.read_bytes().replace(b"\r\n", b"\r"))
    np.testing.assert_allclose(open_recording(path).read_all(), signal(100))
    path.write_bytes(path.read_bytes().replace(b"--- file type: DAT", b""))
    with pytest.raises(InputError, match="CFF file has no line"):
        open_recording(path)


def test_both_files_of_a_comtrade_pair_are_hashed(tmp_path):
    digests = open_recording(WRITERS["comtrade-binary"](tmp_path, signal(100))).digests()
    assert digests == {
        p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in tmp_path.iterdir()
    }
