"""A calibration shot that is not what the settings say is refused, with the cause."""

import numpy as np
import pytest

from tests.hump.rig import StepRig
from tests.probe.rig import ChirpRig
from tests.shots.command import analyze, refusal
from tests.shots.ladder import Track
from tests.shots.station import save_shot

RIG, SECTION = ChirpRig(), Track(load_ohm=50.0)


def chirp(track, rig=RIG):
    return rig.shot(track, np.random.default_rng(0))


def with_nan(samples):
    samples[0, 2000] = np.nan
    return samples


@pytest.fixture
def probe(tmp_path):
    shot = save_shot(tmp_path / "shot.wav", chirp(SECTION.having("short", 400)), RIG.rate_hz)
    return ["probe", shot, "--load-ohm", 50, "--calibration", tmp_path / "calibration.wav"]


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda good: chirp(SECTION), "does not fit a 0.06 Ω shunt at 1000 m"),
        (lambda good: chirp(SECTION.having("short", 450)), "check the"),
        (lambda good: good[::-1], "unusable"),
        (lambda good: good * [[1], [-1]], "reversed"),
        (lambda good: good[:1], "expected 2 channel(s), but it has 1"),
        (lambda good: good * 0, "no shot stands out"),
        (lambda good: good[:, :5], "no shot stands out"),
        (with_nan, "not numbers"),
    ],
    ids=["no shunt", "wrong place", "swapped", "reversed", "mono", "silent", "tiny", "nan"],
)
def test_an_unusable_calibration_is_refused(probe, spoil, told):
    save_shot(probe[-1], spoil(chirp(SECTION.shunted_at_end())), RIG.rate_hz)
    said = refusal("analyze", *probe)
    assert told in said
    assert "calibration.wav" in said


def test_a_missing_or_foreign_file_is_refused(probe):
    assert "calibration.wav" in refusal("analyze", *probe)
    probe[-1].write_bytes(b"\x00\x01 not a recording")
    assert "calibration.wav" in refusal("analyze", *probe)


def test_a_clipped_calibration_is_refused(probe):
    save_shot(probe[-1], chirp(SECTION.shunted_at_end()).clip(-1, 1), RIG.rate_hz, "PCM_16")
    assert "clipped" in refusal("analyze", *probe)


def test_the_calibration_may_come_from_another_chirp_and_rate(probe):
    other = ChirpRig(rate_hz=44_100.0, low_hz=50.0, high_hz=8000.0, source_ohm=6.0)
    save_shot(probe[-1], chirp(SECTION.shunted_at_end(), other), other.rate_hz)
    assert analyze(*probe)["distance_m"] == pytest.approx(400, abs=15)


def test_an_empty_track_does_not_calibrate_a_hump(tmp_path):
    rig = StepRig()
    shot = rig.shot(Track(length_m=900.0), np.random.default_rng(0))
    path = save_shot(tmp_path / "empty.wav", shot, rig.rate_hz)
    assert "shunt at 900 m" in refusal("analyze", "hump", path, "--calibration", path)
