import numpy as np
import pytest

import railwatch
from railwatch.errors import InputError
from railwatch.testing import check_kind
from tests.phase.signals import FAULTS, Relay, turned_deg
from tests.phase.switched import RATE_HZ, coded_passage, settled, switched
from tests.support.bench import alarms, strangers, trains


def analyse(coils):
    return railwatch.analyze("phase", np.transpose(coils), rate_hz=RATE_HZ).to_dict()


def relay_at_25_hz(duration_s):
    return Relay(0, duration_s, (1000,))


@pytest.mark.parametrize("seed", range(21))
def test_level_within_one_percent_and_lag_within_one_degree(seed):
    relay = Relay(seed, 8)
    result = relay.analyse("phase", *relay.sound())
    level, lag_deg = relay.errors(result)
    assert level < 0.01
    assert lag_deg < 1
    torque = np.cos(np.radians(relay.lag_deg - relay.ideal_deg))
    assert result["effective_v"] == pytest.approx(result["level_v"] * torque, rel=0.005)
    assert (result["carrier_hz"], result["findings"]) == (relay.carrier_hz, [])


@pytest.mark.parametrize("seed", range(36))
def test_a_train_under_cab_code_is_only_a_train(seed):
    relay = Relay(seed, 30, (400, 1000))
    result = relay.analyse("phase", *relay.passage())
    (train,) = result["findings"]
    assert train["type"] == "occupied"
    assert 4 < train["start_s"] < 9.5
    assert 18.5 < train["end_s"] < 25


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("seed", range(5))
def test_each_fault_is_named_alone(name, seed):
    relay = Relay(seed, 30, (500,))
    coils, settings = relay.faulty(name)
    assert alarms(relay.analyse("phase", *coils, **settings)) == {name}


def test_a_reversed_phase_is_critical_and_no_train():
    relay = relay_at_25_hz(5)
    result = relay.analyse("phase", relay.track(20, 270), relay.local())
    assert [(f["type"], f["severity"]) for f in result["findings"]] == [
        ("reverse_phase", "critical")
    ]
    assert result["effective_v"] == pytest.approx(-20, rel=0.06)
    assert result["phase_deg"] == pytest.approx(-90, abs=0.1)


@pytest.mark.parametrize("error_deg", [60, -80, 95])
def test_a_phase_that_turns_far_enough_to_drop_the_relay_is_no_train(error_deg):
    relay = relay_at_25_hz(25)
    result = relay.analyse(
        "phase", relay.track(22, 90 + error_deg * (relay.time_s > 8.4)), relay.local()
    )
    assert {found["type"] for found in result["findings"]} == {"phase_shift", "level_low"}


def test_a_code_that_cancels_the_residual_does_not_hide_a_poor_shunt():
    relay = relay_at_25_hz(25)
    has_train = (relay.time_s > 6) & (relay.time_s < 19)
    track = relay.track(np.where(has_train, 10 * ~relay.cab_code(), 24), 90)
    assert alarms(relay.analyse("phase", track, relay.local())) == {"residual_high"}


@pytest.mark.parametrize("start_s", [6.0, 6.3, 6.6, 6.9])
@pytest.mark.parametrize(
    ("share", "duration_s", "expected"),
    [(0, 1.3, []), (0, 8, [("supply_low", "critical")]), (0.8, 8, [("supply_low", "warning")])],
)
def test_a_supply_that_fails_is_no_train_and_a_changeover_no_fault(
    start_s, share, duration_s, expected
):
    relay = relay_at_25_hz(20)
    left = np.where((relay.time_s > start_s) & (relay.time_s < start_s + duration_s), share, 1)
    result = relay.analyse("phase", relay.track(24 * left, 90), relay.local(left))
    assert [(found["type"], found["severity"]) for found in result["findings"]] == expected


def test_a_deep_dip_of_the_supply_is_no_poor_shunt():
    relay = relay_at_25_hz(20)
    left = np.where((relay.time_s > 6.4) & (relay.time_s < 14.4), 0.45, 1)
    result = relay.analyse("phase", relay.track(24 * left, 90), relay.local(left))
    assert {found["type"] for found in result["findings"]} - {"level_low"} == {"supply_low"}


def test_the_ideal_phase_can_be_given():
    relay = relay_at_25_hz(6)
    coils = relay.track(20, 162), relay.local()
    assert "phase_shift" in alarms(relay.analyse("phase", *coils))
    assert relay.analyse("phase", *coils, ideal_phase_deg=162)["findings"] == []


def test_no_other_signal_reads_as_a_clear_section():
    relay = Relay(0, 8, (8000,))
    for name, voltage in strangers(relay):
        result = relay.analyse("phase", 20 * voltage, relay.local())
        assert result["level_v"] is None, name


def test_swapped_inputs_are_pointed_out():
    relay = relay_at_25_hz(5)
    result = relay.analyse("phase", relay.local(), relay.track(20, 90))
    assert not result["conclusive"]
    assert "the local coil the second" in result["warnings"][0]


def test_bad_settings_and_rates_are_refused():
    with pytest.raises(InputError, match="25 or 50 Hz"):
        railwatch.analyze("phase", np.zeros((999, 2)), rate_hz=1000, carrier_hz=75)
    with pytest.raises(InputError, match="at least 200 Hz"):
        railwatch.analyze("phase", np.zeros((999, 2)), rate_hz=100)


def test_the_contract_holds_under_a_coded_poor_shunt():
    relay = Relay(1, 30, (1234.5,))
    check_kind("phase", np.transpose(relay.passage(residual_v=10)), relay.rate_hz)


def test_a_switched_circuit_reads_as_ngspice_says_until_its_joint_fails():
    level_v, lag_deg = settled(2.4, 3)
    track, local = switched(9, 2.4, 3, joint=[5])
    sound = analyse((track[: 5 * RATE_HZ], local[: 5 * RATE_HZ]))
    assert sound["level_v"] == pytest.approx(level_v, rel=0.01)
    assert abs(turned_deg(sound["phase_deg"] - lag_deg)) < 1
    assert sound["findings"] == []
    assert alarms(analyse((track, local))) == {"reverse_phase"}


@pytest.mark.parametrize(
    ("seed", "shunt_ohm", "expected"),
    [(3, 0.06, set()), (4, 0.06, set()), (5, 0.7, {"residual_high"})],
)
def test_a_switched_train_under_a_switched_code(seed, shunt_ohm, expected):
    result = analyse(coded_passage(seed, shunt_ohm))
    assert (len(trains(result)), alarms(result)) == (1, expected)
