"""Stale lengths, padding, marks and filled dropouts never pass as the track's signal."""

import struct

import numpy as np
import pytest
import soundfile

import railwatch
from railwatch.recordings import open_recording
from tests.recordings.test_what_files_say import RATE_HZ, WAVE, comtrade, read, table, tdms

SIGNAL = WAVE / 4


def tonal(noise_v=0.002, seconds=12):
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    noise = noise_v * np.random.default_rng(0).standard_normal(len(time_s))
    return 0.9 * np.sin(2 * np.pi * 480 * time_s) * (time_s * 8 % 1 < 0.5) + noise


def found(source, kind="trc", **settings):
    return {finding.type for finding in railwatch.analyze(kind, source, **settings).findings}


@pytest.mark.parametrize("form", ["WAV", "RF64", "W64", "FLAC"])
def test_samples_past_a_stale_length_are_read_with_a_warning(tmp_path, form):
    soundfile.write(short := tmp_path / "short", SIGNAL[:1000], RATE_HZ, "PCM_16", format=form)
    soundfile.write(path := tmp_path / "whole", SIGNAL, RATE_HZ, "PCM_16", format=form)
    assert railwatch.read(path).warnings == ()
    header = 26 if form == "FLAC" else short.stat().st_size - 2000
    path.write_bytes(short.read_bytes()[:header] + path.read_bytes()[header:])
    np.testing.assert_allclose(read(path)[0], SIGNAL, atol=1e-4)
    assert "gives 1000 samples" in railwatch.read(path).warnings[0]


@pytest.mark.parametrize(
    "tail", [b"LIST\x0c\0\0\0INFOnotes...", b"TAG" + b"x" * 125, b"\x1a" * 500, b"\0" * 4096]
)
def test_what_rightly_follows_a_wavs_samples_is_not_read(tmp_path, tail):
    soundfile.write(path := tmp_path / "a.wav", SIGNAL, RATE_HZ, "PCM_16")
    path.write_bytes(path.read_bytes() + tail)
    assert (read(path).shape, railwatch.read(path).warnings) == ((1, len(SIGNAL)), ())


@pytest.mark.parametrize("shift", [0, 8], ids=["as ALSA does", "as the standard does"])
def test_24_bits_in_32_keep_their_level(tmp_path, shift):
    data = (np.round(SIGNAL * 2**23).astype("<i4") << shift).tobytes()
    form = struct.pack("<HHIIHH", 1, 1, RATE_HZ, 4 * RATE_HZ, 4, 24)
    body = b"WAVEfmt \x10\0\0\0" + form + b"data" + struct.pack("<I", len(data)) + data
    (path := tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    np.testing.assert_allclose(read(path)[0], SIGNAL, atol=1e-6)


@pytest.mark.parametrize("pad", [b"\x1a", b"\0", b"\xff"])
def test_padding_after_comtrade_rows_is_no_samples(tmp_path, pad):
    path = comtrade(tmp_path / "a.cfg", 1000 * WAVE)
    with path.with_suffix(".dat").open("ab") as file:
        file.write(pad * 137)
    assert railwatch.read(path).duration_s == len(WAVE) / RATE_HZ


def test_minus_one_in_the_1991_form_is_a_mark_only_where_it_piles_up(tmp_path):
    noise = np.round(3 * np.random.default_rng(0).standard_normal(4000))
    assert not np.isnan(read(comtrade(tmp_path / "a.cfg", noise, year=1991))).any()
    holed = np.where(np.arange(4000) // 100 == 7, -1, np.round(1000 * WAVE))
    assert np.isnan(read(comtrade(tmp_path / "b.cfg", holed, year=1991))[0, 700:800]).all()


@pytest.mark.parametrize("mark", [-9999, 999999, -999.25, -32768, 9999.9])
def test_a_mark_for_a_missing_value_is_none_in_any_format(tmp_path, mark):
    marked = np.where(np.arange(len(WAVE)) % 1000 == 7, mark, WAVE)
    soundfile.write(tmp_path / "a.wav", marked, RATE_HZ, "FLOAT")
    np.save(tmp_path / "a.npy", marked)
    table(tmp_path / "a.csv", "u", marked)
    tdms(tmp_path / "a.tdms", (marked, {}))
    for path in tmp_path.iterdir():
        holes = np.flatnonzero(np.isnan(read(path, rate_hz=RATE_HZ)[0]))
        assert holes.tolist() == [7, 1007, 2007, 3007], path.name


def test_the_same_number_is_a_value_among_others_of_its_size(tmp_path):
    counts = np.r_[np.round(5000 * WAVE), 9999, -9999]
    assert not np.isnan(read(table(tmp_path / "a.csv", "u", counts), rate_hz=RATE_HZ)).any()


@pytest.mark.parametrize("length_s", [0.06, 0.5, 4])
@pytest.mark.parametrize("fill", ["zeros", "the last value"])
def test_a_filled_dropout_is_a_fault_of_the_data(length_s, fill):
    samples, start = tonal(), round(5.01 * RATE_HZ)
    samples[start : start + round(length_s * RATE_HZ)] = 0 if fill == "zeros" else samples[start]
    assert found(samples, rate_hz=RATE_HZ) == {"data_invalid"}


def test_a_fill_is_followed_across_the_pieces_that_a_file_is_read_in(tmp_path):
    samples = tonal(seconds=200)
    samples[131_068:270_000] = 0
    soundfile.write(path := tmp_path / "a.wav", samples, RATE_HZ, "PCM_16")
    seen = np.hstack([block.samples[0] for block in open_recording(path).blocks(2000)])
    assert np.isnan(seen[131_072:270_000]).all()
    assert np.isnan(seen).sum() < 270_000 - 131_060


@pytest.mark.parametrize("subtype", ["PCM_16", "FLOAT"])
def test_a_signal_without_noise_may_rest_at_zero(tmp_path, subtype):
    samples = tonal(noise_v=0)
    samples[4 * RATE_HZ : 8 * RATE_HZ] = 0
    soundfile.write(path := tmp_path / "a.wav", samples, RATE_HZ, subtype)
    assert found(path) == {"occupied"}


@pytest.mark.parametrize("mains_hz", [50.0, 50.003, 49.98])
def test_distorted_mains_at_eight_samples_a_period_is_not_clipped(tmp_path, mains_hz):
    phase = 2 * np.pi * mains_hz * np.arange(2400) / 400 + 1.4
    mains = 0.05 * (np.sin(phase) + 0.04 * np.sin(3 * phase + 1))
    mains += 3e-5 * np.random.default_rng(0).standard_normal(len(mains))
    soundfile.write(path := tmp_path / "a.wav", mains, 400, "PCM_16")
    assert "data_clipped" not in found(path, "alsn", scale=10)
    soundfile.write(path, np.clip(mains, -0.025, 0.025), 400, "PCM_16")
    assert "data_clipped" in found(path, "alsn", scale=10)
