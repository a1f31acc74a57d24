import numpy as np
import pytest

from railwatch.kinds.traction import KIND
from tests.support.analysers import run_analyser
from tests.traction.currents import Current


def rails(current, percent):
    return np.outer([1 - percent / 100, 1 + percent / 100], current.samples / 2)


@pytest.mark.parametrize("traction", ["ac", "dc"])
@pytest.mark.parametrize(
    ("percent", "severities"), [(3, []), (8, ["warning"]), (100, ["critical"])]
)
def test_asymmetry_is_measured_through_a_load_change(traction, percent, severities):
    current = Current(traction=traction).change_load(2.2, 0.4)
    output = run_analyser(KIND, rails(current, percent), 2000, traction=traction)
    for row in output.measurements:
        assert row.values["asymmetry_percent"] == pytest.approx(percent, abs=0.05)
    assert [finding.severity for finding in output.findings] == severities
    assert all(finding.details["weaker_rail"] == 1 for finding in output.findings)


@pytest.mark.parametrize("traction", ["ac", "dc"])
@pytest.mark.parametrize("second_sensor", [1, -1])
def test_bands_are_judged_in_the_sum_whichever_way_a_sensor_faces(traction, second_sensor):
    both = rails(Current(traction=traction).tone(420, 0.5), 2)
    # A track circuit's own current goes out by one rail and back by the other.
    both += np.outer([1, -1], 3 * np.sin(2 * np.pi * 780 * np.arange(both.shape[1]) / 2000))
    both[1] *= second_sensor
    (finding,) = run_analyser(KIND, both, 2000, traction=traction).findings
    assert (finding.cause, finding.measured) == ("408-432", pytest.approx(0.5, rel=0.02))


def test_small_currents_neither_open_nor_clear_an_episode():
    idle = run_analyser(KIND, 0.01 * rails(Current(), 30), 2000)
    assert idle.findings == []
    assert "asymmetry_percent" not in idle.measurements[0].values
    two_trains = Current(duration_s=16).change_load(3, 0).change_load(13, 1)
    (finding,) = run_analyser(KIND, rails(two_trains, 10), 2000).findings
    assert finding.end_s - finding.start_s > 15
