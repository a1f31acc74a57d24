"""A section that is seen clear needs no test shunt."""

from dataclasses import replace

import numpy as np
import pytest

from railwatch.kinds.shots import hump, probe
from tests.hump.rig import StepRig
from tests.probe.rig import ChirpRig
from tests.shots.ladder import Track
from tests.shots.station import Station

SECTION = Track(load_ohm=140.0, law="resistive_skin", inductance=1.1, resistance=0.9)


def probed(clear_shots, **settings):
    rig, rng = ChirpRig(), np.random.default_rng(2)
    station = Station(probe.KIND, rig.rate_hz, load_ohm=140, **settings)
    for _ in range(clear_shots):
        station.learn(rig.shot(SECTION, rng))
    return station, lambda track: rig.shot(track, rng)


@pytest.mark.parametrize("fault", ["short", "break"])
def test_the_probe_places_faults_once_it_has_seen_the_section_clear(fault):
    faulty = SECTION.with_ballast(2.0).having(fault, 800)
    station, shot = probed(3)
    assert station.read(shot(faulty))["distance_m"] == pytest.approx(800, abs=15)
    station, shot = probed(3, self_calibrate=False)
    assert station.read(shot(faulty))["distance_m"] != pytest.approx(800, abs=15)


def test_a_break_near_the_far_end_is_not_learned_as_shorter_rails():
    station, shot = probed(3)
    broken = SECTION.having("break", 960)
    for _ in range(12):
        station.learn(shot(broken))
    assert station.read(shot(broken))["distance_m"] == pytest.approx(960, abs=15)
    assert station.read(shot(SECTION))["state"] == "clear"


def test_the_hump_reader_follows_a_drift_of_inductance():
    rig, rng, empty = StepRig(48_000.0), np.random.default_rng(2), Track(900.0, 1.5)
    station = Station(hump.KIND, rig.rate_hz, rig.shot(empty.shunted_at_end(), rng))
    drifted = replace(empty, inductance=1.03)
    wagon = drifted.having("short", 800, 0.1)
    assert station.read(rig.shot(wagon, rng))["free_m"] > 815
    for _ in range(5):
        station.learn(rig.shot(drifted, rng))
    assert station.read(rig.shot(wagon, rng))["free_m"] == pytest.approx(800, abs=10)
