"""Files that other programs and instruments wrote."""

import comtrade
import numpy as np
import pytest
import soundfile
from nptdms import TdmsFile

from railwatch.recordings import open_recording
from tests.support.environment import outside_data


def assert_reads(path, rate_hz, expected):
    recording = open_recording(path)
    assert recording.rate_hz == pytest.approx(rate_hz, rel=1e-12)
    assert (recording.channels, recording.samples) == np.shape(expected)
    assert recording.warnings == ()
    np.testing.assert_allclose(recording.read_all(), expected, rtol=1e-6)


def test_wav_files_read_as_libsndfile_reads_them():
    paths = list(outside_data("formats/wav").glob("*.wav"))
    assert paths
    for path in paths:
        values, rate_hz = soundfile.read(path, always_2d=True)
        assert_reads(path, rate_hz, values.T)


@pytest.mark.parametrize(
    "name", ["sample_ascii.cfg", "sample_ascii.cff", "sample_bin.cfg", "sample_iso8859-1.cfg"]
)
def test_comtrade_files_read_as_the_comtrade_package_reads_them(name):
    path = outside_data(f"formats/comtrade/{name}")
    reference = comtrade.load(str(path), encoding="latin-1")
    assert_reads(path, reference.cfg.sample_rates[0][0], reference.analog)


@pytest.mark.parametrize(("name", "rate_hz"), [("raw1.tdms", 50_000), ("big_endian.tdms", 1000)])
def test_tdms_files_read_as_nptdms_reads_them(name, rate_hz):
    path = outside_data(f"formats/tdms/{name}")
    (group,) = TdmsFile.read(path).groups()
    assert_reads(path, rate_hz, [channel[:] for channel in group.channels()])


@pytest.mark.parametrize(
    ("name", "rate_hz", "header_rows", "rows", "columns"),
    [
        ("DS1052E.csv", 5e8, 16, 8192, (1, 2)),
        ("DS1054Z-A.csv", 2e9, 2, 1200, (1, 2, 3, 4)),
        ("DS1102E-B.csv", 5e7, 2, 600, (1,)),
        ("F0000CH1.CSV", 250, 0, 2500, (4,)),
    ],
)
def test_oscilloscope_exports_give_the_stated_rate(name, rate_hz, header_rows, rows, columns):
    path = outside_data(f"formats/scope-csv/{name}")
    table = np.loadtxt(
        path, delimiter=",", skiprows=header_rows, max_rows=rows, usecols=columns, ndmin=2
    )
    assert_reads(path, rate_hz, table.T)
