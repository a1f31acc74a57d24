"""One step at a time, on a lumped ladder that shares nothing with the product's model."""

from dataclasses import replace

import numpy as np
import pytest

from railwatch.kinds.shots.belief import uncalibrated
from railwatch.kinds.shots.descent import fit_model
from railwatch.kinds.shots.diagnosis import diagnose
from railwatch.kinds.shots.fit import FAULT
from railwatch.kinds.shots.hump import KIND
from railwatch.kinds.shots.hump.observation import Transient, _evidence_gain
from railwatch.kinds.shots.hump.step import measure_step
from railwatch.kinds.shots.layouts import SHUNT, Section
from tests.hump.rig import StepRig, random_rig, random_track
from tests.shots.command import analyze
from tests.shots.ladder import LAWS, Track
from tests.shots.station import Station, save_shot

RIG = StepRig()
EMPTY = Track(length_m=900.0, ballast_ohm_km=2.0, resistance=1.1, inductance=1.14)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def calibrated(rig, track, rng):
    shot = rig.shot(track.shunted_at_end(), rng)
    return Station(KIND, rig.rate_hz, shot, step_v=rig.step_v, series_ohm=rig.series_ohm)


@pytest.fixture(scope="module")
def station():
    return calibrated(RIG, EMPTY, np.random.default_rng(1))


@pytest.mark.parametrize("law", LAWS)
def test_any_rails_and_any_rig_give_the_free_length(law):
    rng = np.random.default_rng(LAWS.index(law))
    rig, track = random_rig(rng), random_track(rng, law=law)
    station = calibrated(rig, track, rng)
    assert station.read(rig.shot(track.with_ballast(0.7), rng))["state"] == "empty"
    for ballast_ohm_km, free_m, ohm in ((0.5, rng.uniform(30, 500), 0.3), (8.0, 850.0, 0.1)):
        wagon = track.with_ballast(ballast_ohm_km).having("short", free_m, ohm)
        read = station.read(rig.shot(wagon, rng))
        assert (read["state"], read["alarms"]) == ("occupied", [])
        assert read["free_m"] == pytest.approx(free_m, abs=15)


@pytest.mark.parametrize("ballast_ohm_km", [0.3, 20.0, 100.0])
def test_an_empty_track_is_wholly_free(station, rng, ballast_ohm_km):
    read = station.read(RIG.shot(EMPTY.with_ballast(ballast_ohm_km), rng))
    assert (read["state"], read["free_m"], read["range_m"]) == ("empty", 900, [850, 900])
    assert read["ballast_ohm_km"] == pytest.approx(ballast_ohm_km, rel=0.1)


def test_an_artificial_line_of_plain_coils_is_measured_as_closely(rng):
    track = replace(EMPTY, law="coils")
    read = calibrated(RIG, track, rng).read(RIG.shot(track.having("short", 640, 0.2), rng))
    assert read["free_m"] == pytest.approx(640, abs=8)


def test_an_abandoned_fit_lends_no_evidence_to_a_disturbance(rng):
    shot = replace(RIG, snr_db=50).shot(EMPTY.having("short", 700, 0.2), rng)
    transient = Transient.of(measure_step(shot, RIG.rate_hz), KIND.settings())
    candidates = [(SHUNT, uncalibrated())]
    best = diagnose(transient, Section.open_ended(900), candidates).best
    astray = best.point.copy()
    astray[FAULT] += 0.01
    abandoned = fit_model(best.model, astray, rival_cost=-1e9)
    # It repeats what the shunt does, so it explains nothing new.
    mimic = abandoned.jacobian[None, :, FAULT] / 10
    assert abandoned.cost > best.cost + 100
    assert _evidence_gain(abandoned, mimic) < 1


def test_a_full_track_has_no_room(station, rng):
    read = station.read(RIG.shot(EMPTY.having("short", 2.0), rng))
    assert (read["range"], read["free_m"]) == (1, pytest.approx(2, abs=10))


@pytest.mark.parametrize(
    "change",
    [{"hum": 0.02}, {"offset": -0.1}, {"anti_alias": "iir"}, {"snr_db": 35}, {"snr_db": 200}],
    ids=str,
)
def test_the_recorder_and_the_mains_do_not_move_the_wagon(station, rng, change):
    read = station.read(replace(RIG, **change).shot(EMPTY.having("short", 430, 0.15), rng))
    assert read["free_m"] == pytest.approx(430, abs=15)


def test_a_wagon_that_wet_ballast_hides_never_gives_false_precision(station, rng):
    read = station.read(RIG.shot(EMPTY.with_ballast(0.1).having("short", 700, 0.2), rng))
    assert read["state"] != "empty"
    assert read["state"] == "unknown" or abs(read["free_m"] - 700) < read["free_error_m"]


def test_without_a_calibration_the_error_is_wider_and_still_true(station, rng):
    shot = RIG.shot(EMPTY.having("short", 600), rng)
    rough = Station(KIND, RIG.rate_hz).read(shot)
    assert rough["free_error_m"] > 5 * station.read(shot)["free_error_m"]
    assert rough["free_m"] == pytest.approx(600, abs=rough["free_error_m"])


@pytest.mark.parametrize("content", ["noise", "steady", "reversed", "too strong", "hum"])
def test_what_is_no_step_into_this_track_is_unknown(station, rng, content):
    good = RIG.shot(EMPTY.having("short", 400), rng)
    samples = {
        "noise": rng.standard_normal(good.shape),
        "steady": np.full(good.shape, 5.0),
        "reversed": -good,
        "too strong": 3 * good,
        "hum": np.sin(2 * np.pi * 50 * np.arange(4000) / RIG.rate_hz)[None],
    }[content]
    read = station.read(samples.astype(np.float32))
    assert (read["state"], read["free_m"]) == ("unknown", None)


def test_the_command_gives_the_length_its_range_and_a_report(tmp_path, rng):
    rig, track = replace(RIG, step_v=5.0, series_ohm=2.0), replace(EMPTY, length_m=820.0)
    shot, calibration = (
        save_shot(tmp_path / name, rig.shot(shown, rng) / 4, rig.rate_hz, "PCM_16")
        for name, shown in (
            ("a.wav", track.having("short", 525)),
            ("b.wav", track.shunted_at_end()),
        )
    )
    options = ["--length-m", 820, "--step-v", 5, "--series-ohm", 2, "--scale", 4]
    report = tmp_path / "report.html"
    said = analyze("hump", shot, *options, "--calibration", calibration, "--report", report)
    assert (said["kind"], said["findings"], said["warnings"]) == ("hump", [], [])
    assert (said["free_m"], said["range_m"]) == (pytest.approx(525, abs=15), [500, 550])
    assert "Step response" in report.read_text("utf-8")
