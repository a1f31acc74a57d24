"""Rain under dense traffic makes no fault, and hides none."""

import numpy as np
import pytest

from tests.line.railway import Railway, Watcher


@pytest.fixture
def railway():
    return Railway(sections=7, length_m=700, end_ohm=0.6, level_v=1.2)


def work(railway, duration_s, folder, batch_s=20):
    line = railway.line(max_occupied_s=120)
    with Watcher(line, folder) as watcher:
        return watcher.play(railway.level_results(line, duration_s, batch_s)).work()


def sink(railway, index, times_s, gains):
    railway.gains[index].append(lambda t: np.interp(t, times_s, gains))


def drown_between_trains(railway):
    """S3 sinks under the residual's limit while a train is always in reach of it."""
    for index in range(7):
        sink(railway, index, [20, 200, 700], [1, 0.45, 0.11] if index == 3 else [1, 0.7, 0.6])
    for at_s in range(150, 900, 60):
        railway.run(at_s, 120, 120)


def test_a_circuit_that_drowns_between_trains_is_the_weathers(railway, tmp_path):
    drown_between_trains(railway)
    assert work(railway, 900, tmp_path) == [("weather", "critical", "S3")]


def test_a_break_between_trains_in_the_rain_has_its_own_alert(railway, tmp_path):
    drown_between_trains(railway)
    railway.scale([4], 0.15, 500)
    assert work(railway, 900, tmp_path) == [
        ("stuck_occupied", "critical", "S4"),
        ("weather", "critical", "S3"),
    ]


def test_a_lost_shunt_beside_a_drowned_circuit_has_its_own_alert(railway, tmp_path):
    for index in range(7):
        sink(railway, index, [20, 400], [1, 0.12 if index == 3 else 0.6])
    railway.run(450, 100, 15, rusty={4: 2.0})
    assert work(railway, 660, tmp_path) == [
        ("lost_shunt", "critical", "S4"),
        ("weather", "critical", "S3"),
    ]


def test_a_train_that_follows_into_the_line_is_not_the_last_one_turning(railway, tmp_path):
    railway.run(10, 100, 900)
    railway.run(85, 100, 200, stops=[(450, 200)])
    assert work(railway, 340, tmp_path) == []


def test_rain_that_reaches_one_section_after_another_is_no_vehicle(railway, tmp_path):
    sink(railway, 2, [100, 130], [1, 0.865])
    sink(railway, 3, [140, 170], [1, 0.85])
    assert work(railway, 400, tmp_path) == []


@pytest.mark.parametrize("batch_s", [1, 120])
def test_a_finding_in_a_long_batch_is_judged_by_what_stood_then(railway, tmp_path, batch_s):
    for index in range(7):
        railway.scale([index], 0.6, 0)
    # It waits 50 m short of S2, which stays between its limits meanwhile.
    railway.run(100, 140, 200, stops=[(1350, 20)])
    assert work(railway, 360, tmp_path, batch_s) == []
