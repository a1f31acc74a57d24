"""A channel of steps while a track fills."""

import numpy as np
import pytest

from railwatch.analysis.scene import Scene
from railwatch.kinds.shots.hump import KIND
from tests.hump.rig import StepRig
from tests.shots.ladder import Track
from tests.support.analysers import alarms, run_analyser

RATE_HZ = KIND.simulator.rate_hz


@pytest.fixture(scope="module")
def filling():
    """Shots at 0.5, 5.5, 10.5 and 15.5 s. The middle two meet a wagon."""
    scene = Scene(seed=1, first_train_s=3.0, passage_s=10.0)
    return KIND.simulator.create(KIND.settings(), scene)(0, round(17 * RATE_HZ))


def test_each_step_gives_the_free_length_and_wagons_are_no_fault(filling):
    output = run_analyser(KIND, filling, RATE_HZ)
    rows = [row.values for row in output.measurements]
    assert [row["occupied"] for row in rows] == [False, True, True, False]
    assert [row["free_m"] for row in rows] == pytest.approx([900, 652, 247, 900], abs=15)
    assert output.findings == []


def test_batches_and_restarts_change_nothing(filling):
    samples = filling[:, : round(7 * RATE_HZ)]
    whole = run_analyser(KIND, samples, RATE_HZ, batch=samples.shape[1])
    assert len(whole.measurements) == 2
    assert run_analyser(KIND, samples, RATE_HZ, batch=1237, restore=True) == whole


def test_steps_that_stop_are_reported(filling):
    samples = np.hstack([filling[:, :16_000], np.tile(filling[:, 16_000:48_000], 12)])
    output = run_analyser(KIND, samples, RATE_HZ, max_interval_s=8)
    assert alarms(output) == {"no_reading"}
    assert all("free_m" not in row.values for row in output.measurements[1:])


def test_health_falls_with_the_ballast():
    rig, rng = StepRig(), np.random.default_rng(0)
    shots = (rig.shot(Track(900.0, ohm_km).having("short", 500), rng) for ohm_km in (1, 0.3, 0.17))
    rows = [run_analyser(KIND, shot, rig.rate_hz).measurements[0].values for shot in shots]
    assert 1 == rows[0]["health"] > rows[1]["health"] > rows[2]["health"] > 0
    assert rows[2]["health_driver"] == "ballast"
