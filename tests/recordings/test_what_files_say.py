"""Units, ratios, clocks and starts are honoured in every format that can state them."""

import os
import struct
import time
from datetime import UTC, datetime

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

import railwatch
from railwatch.errors import InputError
from railwatch.recordings.level_log import read_log
from railwatch.recordings.units import Unit, unit_of

RATE_HZ = 2000
WAVE = np.round(np.sin(np.arange(4000) * 0.37) + np.sin(np.arange(4000) * 0.011), 3)


def table(path, header, *columns):
    path.write_text(
        header + "\n" + "".join(";".join(map(str, r)) + "\n" for r in zip(*columns, strict=True)),
        "utf-8",
    )
    return path


def comtrade(
    path, values, channel="V,0.001,0,0,-32767,32767,1,1,P", year=1999, tail="", stamps=None
):
    """Write a binary pair with one channel, whose values are given as they are stored."""
    rate = f"1\n{RATE_HZ}" if stamps is None else "0\n0"
    date = "12/24/26" if year == 1991 else "24/12/2026"
    path.write_text(
        f"station,device{'' if year == 1991 else f',{year}'}\n1,1A,0D\n1,U,,,{channel}\n50\n"
        f"{rate},{len(values)}\n{date},10:00:00.000000\n{date},10:00:00.000000\nBINARY\n1\n{tail}"
    )
    stamps = 500 * np.arange(len(values)) if stamps is None else stamps
    rows = enumerate(zip(stamps, values, strict=True), 1)
    packed = (struct.pack("<IIh", n, round(stamp), round(value)) for n, (stamp, value) in rows)
    path.with_suffix(".dat").write_bytes(b"".join(packed))
    return path


def tdms(path, *channels):
    with TdmsWriter(path) as writer:
        objects = [ChannelObject("g", f"c{n}", *channel) for n, channel in enumerate(channels)]
        writer.write_segment(objects)
    return path


def labview(path, columns, x_columns="No", step="0.000500", x0=("0", "0"), segments=1):
    lines = [
        "LabVIEW Measurement\t",
        "Separator\tTab",
        f"X_Columns\t{x_columns}",
        "***End_of_Header***",
    ]
    gap = "\t\t" if x_columns == "Multi" else "\t"
    for part in np.array_split(np.arange(len(columns[0])), segments):
        notes = {
            "Samples": [len(part)] * 2,
            "Date": ["2026/12/24"] * 2,
            "Time": ["10:00:00,25"] * 2,
            "Y_Unit_Label": ["mV", "Amps"],
            "X0": x0,
            "Delta_X": [step] * 2,
        }
        lines += ["\t", "Channels\t2", *(f"{k}\t{gap.join(map(str, v))}" for k, v in notes.items())]
        between = "\tX_Value\t" if x_columns == "Multi" else "\t"
        lines += ["***End_of_Header***", f"X_Value\tU{between}I\tComment"]
        for n in part:
            stamp = "" if x_columns == "No" else f"{n / RATE_HZ:.6f}"
            middle = f"\t{stamp}\t" if x_columns == "Multi" else "\t"
            lines.append(
                f"{stamp}\t{columns[0][n]:.6f}{middle}{columns[1][n]:.6f}".replace(".", ",")
            )
    path.write_text("\r\n".join(lines) + "\r\n")
    return path


def read(path, **options):
    return railwatch.read(path, **options).samples().T


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        ("CH 1 mV", Unit("V", 1e-3)),
        ("u_mv", Unit("V", 1e-3)),
        ("Channel A (mV)", Unit("V", 1e-3)),
        ("Ток, кА", Unit("A", 1e3)),
        ("Струм [мА]", Unit("A", 1e-3)),
        ("U/µV", Unit("V", 1e-6)),
        ("Напряжение, милливольты", Unit("V", 1e-3)),
        ("Current (A)", Unit("A")),
        ("Phase A", None),
        ("Magnet", None),
    ],
)
def test_a_label_gives_its_unit(label, unit):
    assert unit_of(label) == unit


def test_millivolts_are_millivolts_in_every_format(tmp_path):
    time_s, stored = np.arange(len(WAVE)) / RATE_HZ, np.round(1000 * WAVE)
    savemat(tmp_path / "a.mat", {"u_mV": stored, "Fs": RATE_HZ})
    paths = [
        table(tmp_path / "names.csv", "t, s;Напруга, мВ", time_s, stored),
        table(tmp_path / "units.csv", "X;CH 1\ns;mV", time_s, stored),
        table(tmp_path / "notes.csv", "Vertical Units;mV\n\ntime;CH1", time_s, stored),
        comtrade(tmp_path / "a.cfg", stored, "mV,1,0,0,-32767,32767,1,1,P"),
        comtrade(tmp_path / "b.cfg", stored, "V,0.00001,0,0,-32767,32767,400,4,S"),
        comtrade(tmp_path / "c.cfg", stored, "kV,0.000001,0,0,-32767,32767,400,4,P"),
        tdms(tmp_path / "a.tdms", (stored, {"wf_increment": 1 / RATE_HZ, "unit_string": "mV"})),
        labview(tmp_path / "a.lvm", [stored, WAVE]),
        tmp_path / "a.mat",
    ]
    for path in paths:
        np.testing.assert_allclose(read(path)[0], WAVE, atol=1e-6, err_msg=path.name)


def test_a_scale_multiplies_the_stored_numbers_and_a_wrong_quantity_is_named(tmp_path):
    time_s = np.arange(8 * RATE_HZ) / RATE_HZ
    stored = np.round(600 * np.sin(2 * np.pi * 480 * time_s) * (time_s * 8 % 1 < 0.5), 2)
    path = table(tmp_path / "a.csv", "time_s;u_mv", time_s, stored)
    levels = [railwatch.analyze("trc", path, scale=s).to_dict()["level_v"] for s in (None, 0.002)]
    assert levels == pytest.approx([0.3, 0.6], rel=0.03)
    assert "in V, and it was read as A" in railwatch.analyze("alsn", path).to_dict()["warnings"][0]


@pytest.mark.parametrize(("code", "utc"), [("+2", (8, 0)), ("-5h30", (15, 30)), ("0", (10, 0))])
def test_a_time_code_gives_the_zone(tmp_path, code, utc):
    path = comtrade(tmp_path / "a.cfg", WAVE, year=2013, tail=f"{code},{code}\n0,0\n")
    assert railwatch.read(path).start_s == datetime(2026, 12, 24, *utc, tzinfo=UTC).timestamp()


@pytest.fixture
def in_kyiv():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "TZ", "EET-2EEST,M3.5.0/3,M10.5.0/4")
        time.tzset()
        yield
    time.tzset()


def test_a_time_without_a_zone_is_local_in_logs_and_recordings_alike(tmp_path, in_kyiv):
    stamps = [f"2026-12-24 10:00:{n / 100:06.3f}" for n in range(300)]
    log = table(tmp_path / "log.csv", "time;section;level_v", stamps, "A" * 300, [1] * 300)
    days = table(tmp_path / "days.csv", "time;section;level_v", [46380 + 10 / 24], "A", [1])
    starts_s = [
        railwatch.read(table(tmp_path / "a.csv", "time;u", stamps, WAVE[:300])).start_s,
        railwatch.read(comtrade(tmp_path / "a.cfg", WAVE, year=1991)).start_s,
        railwatch.read(labview(tmp_path / "a.lvm", [WAVE, WAVE])).start_s - 0.25,
        read_log(log).times_s[0],
        read_log(days).times_s[0],
    ]
    assert starts_s == pytest.approx(
        [datetime(2026, 12, 24, 8, tzinfo=UTC).timestamp()] * 5, abs=0.01
    )


def test_channels_that_start_apart_are_aligned(tmp_path):
    early, late, time_s = WAVE[:3000], WAVE[1000:], np.arange(3000) / RATE_HZ
    start, timed = np.datetime64("2026-12-24T10:00:00"), {"wf_increment": 1 / RATE_HZ}
    later = timed | {"wf_start_time": start + np.timedelta64(500, "ms")}
    paths = [
        tdms(tmp_path / "a.tdms", (early, timed | {"wf_start_time": start}), (late, later)),
        tdms(tmp_path / "b.tdms", (early, timed), (late, timed | {"wf_start_offset": 0.5})),
        table(tmp_path / "a.csv", "time;u;time;i", time_s, early, time_s + 0.5, late),
        labview(tmp_path / "a.lvm", [1000 * early, late], x0=("0", "5.0E-1")),
    ]
    for path in paths:
        np.testing.assert_allclose(read(path), [WAVE[1000:3000]] * 2, atol=1e-6, err_msg=path.name)
        assert "0.5 s apart" in railwatch.read(path).warnings[0]


def test_labviews_increment_of_one_yields_to_a_rate(tmp_path):
    paths = (
        tdms(tmp_path / "a.tdms", (WAVE, {"wf_increment": 1.0})),
        labview(tmp_path / "a.lvm", [WAVE, WAVE], step="1.000000"),
    )
    assert [railwatch.read(path, rate_hz=RATE_HZ).rate_hz for path in paths] == [RATE_HZ] * 2


@pytest.mark.parametrize(("rate_hz", "part"), [(4000, slice(0, 2500)), (1000, slice(2500, None))])
def test_a_rate_chooses_among_parts_that_only_the_stamps_show(tmp_path, rate_hz, part):
    stamps_us = np.r_[250 * np.arange(2500), 625_000 + 1000 * np.arange(1500)]
    for path in (
        comtrade(tmp_path / "a.cfg", 1000 * WAVE, stamps=stamps_us),
        table(tmp_path / "a.csv", "time (us);u", stamps_us, WAVE),
    ):
        samples = read(path, rate_hz=rate_hz)[0]
        np.testing.assert_allclose(samples[: len(WAVE[part])], WAVE[part], atol=1e-6)
        assert len(samples) - len(WAVE[part]) <= 1
        with pytest.raises(InputError, match="--rate"):
            read(path)


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
def test_labview_text_is_read_in_each_layout_and_across_its_segments(tmp_path, x_columns):
    recording = railwatch.read(labview(tmp_path / "a", [1000 * WAVE, -WAVE], x_columns, segments=3))
    assert (recording.rate_hz, recording.names, recording.warnings) == (RATE_HZ, ("U", "I"), ())
    np.testing.assert_allclose(recording.samples().T, [WAVE, -WAVE], atol=1e-6)


def test_a_rounded_step_is_not_taken_at_its_word(tmp_path):
    recording = railwatch.read(labview(tmp_path / "a.lvm", [WAVE, WAVE], step="0.000021"))
    assert (recording.rate_hz, "rounded" in recording.warnings[0]) == (48_000, True)


def test_matlab_and_numpy_files_give_their_channels_and_their_rate(tmp_path):
    both, time_s = np.array([WAVE, -WAVE]), np.arange(len(WAVE)) / RATE_HZ
    savemat(tmp_path / "rows.mat", {"x": both, "dt": 1 / RATE_HZ}, do_compression=True)
    savemat(tmp_path / "struct.mat", {"run": {"t": time_s, "a": WAVE, "b": -WAVE, "who": "x"}})
    np.savez(tmp_path / "named.npz", x=both.T, fs=RATE_HZ)
    np.save(tmp_path / "timed.npy", np.column_stack([time_s, *both]).astype(">f8"))
    for path in tmp_path.iterdir():
        assert railwatch.read(path).rate_hz == RATE_HZ, path.name
        np.testing.assert_allclose(read(path), both, atol=1e-6, err_msg=path.name)


@pytest.mark.parametrize(
    ("values", "told"),
    [
        (WAVE, "--rate"),
        (np.array([{}, {}]), "pickled"),
        (WAVE + 1j, "real samples"),
        (np.zeros((9, 9, 9)), "two dimensions"),
        (np.array(["a", "b"]), "no samples"),
    ],
)
def test_an_array_that_is_no_recording_is_refused(tmp_path, values, told):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(InputError, match=told):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"MATLAB 7.3 MAT-file", "version 7.3"),
        (b"MDF     4.10", "MDF"),
        (b"PAR1", "Parquet"),
        (b"%PDF-1.7", "PDF"),
        (b'{"samples": [1, 2]}', "JSON"),
        (b"MATLAB 5.0 MAT-file", "damaged"),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_its_name(tmp_path, start, name):
    (tmp_path / "a.csv").write_bytes(start + b"1,2\n" * 100)
    with pytest.raises(InputError, match=name):
        read(tmp_path / "a.csv")
