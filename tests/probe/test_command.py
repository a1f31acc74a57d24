"""`railwatch analyze probe` and `railwatch chirp`."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.signal import hilbert

from tests.probe.rig import ChirpRig
from tests.shots.command import analyze, railwatch, refusal
from tests.shots.ladder import Track
from tests.shots.station import save_shot

RIG, SECTION = ChirpRig(), Track(length_m=700.0, load_ohm=10.0, law="table", inductance=0.87)


def recorded(folder, track):
    """Return the arguments for a shot in 16 bits, where full scale is 10 V and 5 A."""
    rng = np.random.default_rng(0)
    paths = [
        save_shot(folder / name, RIG.shot(shown, rng) / [[10], [5]], RIG.rate_hz, "PCM_16")
        for name, shown in (("shot.wav", track), ("calibration.wav", SECTION.shunted_at_end()))
    ]
    options = ["--length-m", 700, "--load-ohm", 10, "--scale", "10,5"]
    return ["probe", paths[0], *options, "--calibration", paths[1]]


def test_a_break_is_in_the_json_and_the_report(tmp_path):
    report = tmp_path / "report.html"
    said = analyze(*recorded(tmp_path, SECTION.having("break", 310)), "--report", report)
    assert (said["kind"], said["state"], said["warnings"]) == ("probe", "break", [])
    assert said["distance_m"] == pytest.approx(310, abs=15)
    assert said["ballast_ohm_km"] == pytest.approx(5, rel=0.1)
    assert [finding["type"] for finding in said["findings"]] == ["break"]
    assert (said["health"], said["health_driver"]) == (0, "break")
    page = report.read_text("utf-8")
    for words in ("Compressed pulse", "Peak picking", "Reflection", f"{said['distance_m']:.0f} ±"):
        assert words in page


def test_a_clear_section_has_no_finding_and_a_missing_calibration_is_said(tmp_path):
    arguments = recorded(tmp_path, SECTION)
    said = analyze(*arguments)
    assert (said["state"], said["findings"], said["warnings"]) == ("clear", [], [])
    assert "--calibration" in analyze(*arguments[:-2])["warnings"][0]


def test_a_lone_shot_of_a_shunt_is_a_short_with_no_health(tmp_path):
    said = analyze(*recorded(tmp_path, SECTION.having("short", 500)))
    assert (said["state"], said["health"], said["health_driver"]) == ("short", 0, "short")


def test_a_recording_of_a_passing_train_shows_its_history(tmp_path):
    tracks = [SECTION, *(SECTION.having("short", at_m) for at_m in (690, 650, 610)), SECTION]
    rig = replace(RIG, lead_s=0.5, tail_s=0.75)
    path = save_shot(tmp_path / "a.wav", rig.stream(tracks, np.random.default_rng(0)), rig.rate_hz)
    report = tmp_path / "report.html"
    said = analyze("probe", path, "--length-m", 700, "--load-ohm", 10, "--report", report)
    assert (said["state"], said["shots"], said["health"]) == ("clear", 5, 1)
    assert [finding["type"] for finding in said["findings"]] == ["occupied"]
    assert "Distance from the feed" in report.read_text("utf-8")


def test_the_chirp_sweeps_its_band_linearly(tmp_path):
    path = tmp_path / "chirp.wav"
    options = "--rate 16000 --low-hz 500 --high-hz 4500 --sweep-s 1 --period-s 2 --peak 0.5"
    assert railwatch("chirp", path, *options.split()).exit_code == 0
    samples, rate_hz = soundfile.read(path)
    assert (rate_hz, len(samples)) == (16_000, 32_000)
    assert np.abs(samples).max() == pytest.approx(0.5, rel=0.01)
    frequency_hz = np.diff(np.unwrap(np.angle(hilbert(samples)))) * rate_hz / (2 * np.pi)
    assert frequency_hz[[12_000, 16_000, 20_000]] == pytest.approx([1500, 2500, 3500], rel=0.01)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--rate 4000", "0.45 of the rate"),
        ("--low-hz 3000", "an octave"),
        ("--low-hz nan", "an octave"),
        ("--sweep-s 0.001", "must last"),
        ("--sweep-s 5", "--period-s"),
        ("--peak 2", "--peak"),
    ],
)
def test_a_chirp_that_cannot_be_made_is_refused(tmp_path, options, told):
    assert told in refusal("chirp", tmp_path / "chirp.wav", *options.split())
    assert not (tmp_path / "chirp.wav").exists()
