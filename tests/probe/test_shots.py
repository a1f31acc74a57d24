"""One chirp at a time, on a lumped ladder that shares nothing with the product's model."""

from dataclasses import replace

import numpy as np
import pytest

from railwatch.kinds.shots.probe import KIND
from tests.probe.rig import ChirpRig, random_rig, random_section, track_signal, traction
from tests.shots.ladder import LAWS, Track
from tests.shots.station import Station

RIG = ChirpRig()
SECTION = Track(load_ohm=50.0, resistance=0.88, inductance=1.14)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def calibrated(rig, section, rng, **settings):
    shot = rig.shot(section.shunted_at_end(), rng)
    return Station(KIND, rig.rate_hz, shot, **{"load_ohm": section.load_ohm} | settings)


@pytest.fixture(scope="module")
def station():
    return calibrated(RIG, SECTION, np.random.default_rng(1))


@pytest.mark.parametrize("law", LAWS)
def test_any_rails_and_any_rig_give_the_state_the_place_and_the_ballast(law):
    rng = np.random.default_rng(LAWS.index(law))
    rig, section = random_rig(rng), random_section(rng, law=law)
    station = calibrated(rig, section, rng)
    for ballast_ohm_km in (1.2, 18.0):
        track = section.with_ballast(ballast_ohm_km)
        clear = station.read(rig.shot(track, rng))
        assert (clear["state"], clear["distance_m"], clear["alarms"]) == ("clear", None, [])
        assert clear["ballast_ohm_km"] == pytest.approx(ballast_ohm_km, rel=0.1)
        for fault, ohm in (("short", rng.uniform(0.02, 0.2)), ("break", None)):
            at_m = rng.uniform(50, 900)
            read = station.read(rig.shot(track.having(fault, at_m, ohm), rng))
            assert (read["state"], read["alarms"]) == (fault, [fault])
            assert read["distance_m"] == pytest.approx(at_m, abs=15)


@pytest.mark.parametrize("at_m", [0.5, 10.0, 1000.0])
def test_a_short_at_either_end_is_placed(station, rng, at_m):
    read = station.read(RIG.shot(SECTION.having("short", at_m), rng))
    assert read["alarms"] == ["short"]
    assert read["distance_m"] == pytest.approx(at_m, abs=5)


def test_reflection_attenuation_and_pulse_follow_the_line(station, rng):
    broken, shorted = (
        station.read(RIG.shot(SECTION.having(fault, 500), rng)) for fault in ("break", "short")
    )
    assert broken["reflection"] == pytest.approx(1, abs=0.01)
    assert shorted["reflection"] == pytest.approx(-1, abs=0.05)
    assert max(broken["pulse"], key=abs) > 0 > max(shorted["pulse"], key=abs)
    s = 2j * np.pi * 1000
    series = 0.1 + 0.027 * np.sqrt(s) + 1.3e-3 * s
    propagation = np.sqrt((0.88 * series.real + 1.14j * series.imag) / SECTION.ballast_ohm_km)
    assert broken["attenuation_db_km"] == pytest.approx(8.686 * propagation.real, rel=0.03)


def test_wet_ballast_is_low_and_not_a_short(station, rng):
    read = station.read(RIG.shot(SECTION.with_ballast(0.4), rng))
    assert (read["state"], read["alarms"]) == ("clear", ["ballast_low"])
    assert read["ballast_ohm_km"] == pytest.approx(0.4, rel=0.1)


def test_a_wet_patch_is_not_a_break(station, rng):
    read = station.read(RIG.shot(SECTION.having("leak", 300, 8.0), rng))
    assert (read["state"], read["alarms"]) == ("clear", [])


@pytest.mark.parametrize(("fault", "ohm"), [("earthed_break", None), ("break", 10.0)])
def test_a_bypassed_break_is_still_a_break(station, rng, fault, ohm):
    read = station.read(RIG.shot(SECTION.with_ballast(2.0).having(fault, 450, ohm), rng))
    assert read["alarms"] == ["break"]
    assert read["distance_m"] == pytest.approx(450, abs=min(15, read["distance_error_m"]))


@pytest.mark.parametrize("interference", [track_signal(1.0), traction(2.0)], ids=["trc", "mains"])
def test_other_signals_in_the_rails_neither_hide_nor_make_a_fault(station, rng, interference):
    clear = station.read(RIG.shot(SECTION, rng, interference))
    assert (clear["state"], clear["alarms"]) == ("clear", [])
    for fault in ("short", "break"):
        read = station.read(RIG.shot(SECTION.having(fault, 640), rng, interference))
        assert read["alarms"] == [fault]
        assert read["distance_m"] == pytest.approx(640, abs=15)


def test_the_stated_error_grows_with_noise_and_covers_the_truth(station, rng):
    track = SECTION.having("break", 700)
    quiet, noisy = (station.read(replace(RIG, snr_db=db).shot(track, rng)) for db in (40, 10))
    assert noisy["distance_error_m"] > 1.5 * quiet["distance_error_m"]
    for read in (quiet, noisy):
        assert read["distance_m"] == pytest.approx(700, abs=read["distance_error_m"])


def test_without_a_calibration_the_error_is_wider_and_still_true(station, rng):
    shot = RIG.shot(SECTION.having("short", 600), rng)
    rough = Station(KIND, RIG.rate_hz, load_ohm=50.0).read(shot)
    assert rough["distance_error_m"] > 10 * station.read(shot)["distance_error_m"]
    assert rough["distance_m"] == pytest.approx(600, abs=rough["distance_error_m"])


def test_a_load_that_is_not_given_is_fitted(rng):
    section = replace(SECTION, load_ohm=4.0)
    read = calibrated(RIG, section, rng, load_ohm=None).read(RIG.shot(section, rng))
    assert (read["state"], read["alarms"]) == ("clear", [])
    assert read["ballast_ohm_km"] == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("content", ["noise", "one tone", "reversed", "dead input", "swapped"])
def test_what_is_no_chirp_into_rails_is_unknown(station, rng, content):
    good = RIG.shot(SECTION.having("short", 500), rng)
    samples = {
        "noise": rng.standard_normal(good.shape),
        "one tone": np.outer([2, 1], np.sin(0.2 * np.arange(good.shape[1]))),
        "reversed": good * [[1], [-1]],
        "dead input": good * [[1], [0]],
        "swapped": good[::-1],
    }[content]
    read = station.read(np.ascontiguousarray(samples, np.float32))
    assert (read["state"], read["distance_m"], read["alarms"]) == ("unknown", None, [])
