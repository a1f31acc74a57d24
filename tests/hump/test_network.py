"""The patent's network, and the step response that it is trained on."""

import numpy as np
import pytest
from scipy.special import erfcx

from railwatch.kinds.shots.hump import KIND, network
from railwatch.kinds.shots.hump.response import FREQUENCY_HZ, step_response
from railwatch.kinds.shots.hump.training import rebuild_network
from railwatch.learning.network import Network
from railwatch.learning.weights import load_weights
from tests.hump.rig import StepRig
from tests.shots.ladder import Track
from tests.shots.station import Station

EMPTY = Track(length_m=900.0, ballast_ohm_km=2.0, inductance=1.1)


def test_the_step_response_agrees_with_closed_forms():
    s, time_s = 2j * np.pi * FREQUENCY_HZ, np.geomspace(2e-5, 0.2, 30)
    coil, endless_line = 1 / (1 + 1e-3 * s), 1 / (1 + np.sqrt(1e-3 * s))
    assert step_response(coil, time_s) == pytest.approx(-np.expm1(-time_s / 1e-3), abs=5e-4)
    rising = 1 - erfcx(np.sqrt(time_s / 1e-3))
    assert step_response(endless_line, time_s) == pytest.approx(rising, abs=2e-3)
    assert step_response(coil, -time_s) == pytest.approx(0, abs=5e-4)


def test_the_shipped_network_finds_the_range_and_an_empty_track():
    rig, rng = StepRig(), np.random.default_rng(0)
    station = Station(KIND, rig.rate_hz, rig.shot(EMPTY.shunted_at_end(), rng))
    assert station.read(rig.shot(EMPTY, rng))["network_free_m"] == 900
    for free_m in (130, 480, 760):
        read = station.read(rig.shot(EMPTY.having("short", free_m, 0.1), rng))
        assert read["network_free_m"] == pytest.approx(free_m, abs=network.RANGE_M)


def test_the_network_is_silent_on_a_rig_that_it_never_met():
    rig = StepRig(series_ohm=5.0)
    shot = rig.shot(EMPTY.having("short", 300), np.random.default_rng(0))
    read = Station(KIND, rig.rate_hz, series_ohm=5.0).read(shot)
    assert (read["state"], read["network_free_m"]) == ("occupied", None)


def test_training_writes_a_network_that_beats_chance(tmp_path):
    right = rebuild_network(tmp_path / "network.json", examples=240, max_steps=8)
    outputs = len(network.RANGE_CENTRES_M) + 1
    assert right > 5 / outputs
    trained = Network.from_arrays(load_weights(tmp_path / "network.json", network.MODEL_NAME))
    assert trained.predict(np.zeros(len(network.INPUT_EDGES_S))).shape == (outputs,)
