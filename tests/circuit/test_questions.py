import math

import numpy as np
import pytest

from railwatch.circuit.description import ELEMENTS, TrackCircuit
from railwatch.circuit.diagnosis import diagnose
from railwatch.circuit.immunity import interference_to_drop, interference_to_lift
from railwatch.circuit.insulation import insulation_limit
from railwatch.circuit.modes import sweep_modes
from railwatch.circuit.propagation import Layout, Train, at_bond, interference, with_asymmetry
from railwatch.circuit.track import TEST_POINTS, Break, Shunt, gains

CIRCUIT = TrackCircuit(version=1)


def receiver_v(feed_v, *arguments):
    return feed_v * np.abs(gains(CIRCUIT, *arguments)["receiver"])


def readings(insulation, points=TEST_POINTS, error=0.0):
    random, gain = np.random.default_rng(1), gains(CIRCUIT, 4.0, None, insulation)
    return {point: 5 * abs(gain[point]) * random.normal(1, error) for point in points}


def test_feed_range_is_tight_and_holds_at_any_ballast_and_place():
    modes, random = sweep_modes(CIRCUIT), np.random.default_rng(0)
    ballasts = np.append(np.exp(random.uniform(0, np.log(50), 999)), 1)
    places_m = random.uniform(0, 700, 1000)
    faults = Shunt(places_m), Break(places_m, 1), Break(places_m, 2)
    assert receiver_v(0.9 * modes.min_feed_v, ballasts).min() == pytest.approx(0.4)
    highest_v = max(receiver_v(1.1 * modes.max_feed_v, ballasts, fault).max() for fault in faults)
    assert highest_v == pytest.approx(0.23, rel=0.003)
    assert modes.failing(modes.feed_v) == []
    assert modes.failing(0.99 * modes.min_feed_v) == ["clear"]
    assert modes.failing(1.01 * modes.max_feed_v) == ["break"]


def test_when_no_feed_suits_the_chosen_one_still_detects_trains_and_breaks():
    modes = sweep_modes(
        TrackCircuit(version=1, rails={"length_m": 3000, "min_ballast_ohm_km": 0.3})
    )
    assert modes.min_feed_v > modes.max_feed_v
    assert modes.failing(modes.feed_v) == ["clear"]


@pytest.mark.parametrize("element", ["filter", "feed_cable", "receiver"])
def test_at_the_lowest_insulation_the_receiver_just_picks_up(element):
    limit = insulation_limit(CIRCUIT, 6.0, element)
    assert limit.failing_mode == "clear"
    assert 0.4 <= receiver_v(0.9 * 6.0, 1.0, None, {element: limit.lowest_ohm}) < 0.401


def test_circuit_that_fails_anyway_has_no_lowest_insulation():
    limit = insulation_limit(CIRCUIT, 30.0, "filter")
    assert (limit.lowest_ohm, limit.failing_mode) == (None, "shunt")


@pytest.mark.parametrize("element", ELEMENTS[1:])
def test_all_test_points_name_the_leaking_element_despite_meter_errors(element):
    (found,) = diagnose(CIRCUIT, readings({element: 150}, error=0.01), 2).fitting
    assert found.insulation_ohm == {element: pytest.approx(150, rel=0.15)}


def test_wet_ballast_is_not_blamed_on_insulation():
    wet = {point: abs(gain) for point, gain in gains(CIRCUIT, 1.0).items()}
    (found,) = diagnose(CIRCUIT, wet, 2).fitting
    assert (found.insulation_ohm, found.ballast_ohm_km) == ({}, pytest.approx(1, rel=0.02))


def test_too_few_readings_leave_a_tie_that_the_suggested_point_narrows():
    leak, points = (
        {"receiver_cable": 200},
        ["generator", "feed_rails", "receiver_rails", "receiver"],
    )
    first = diagnose(CIRCUIT, readings(leak, points), 2)
    second = diagnose(CIRCUIT, readings(leak, [*points, first.next_point]), 2)
    assert len(first.fitting) > len(second.fitting)
    assert "receiver_cable" in second.fitting[0].insulation_ohm


def test_two_leaks_are_found_together():
    leaks = {"feed_box": 200, "receiver": 100}
    best = diagnose(CIRCUIT, readings(leaks), 2).fitting[0]
    assert best.insulation_ohm == pytest.approx(leaks, rel=0.05)


def test_readings_that_no_leak_gives_are_not_explained():
    impossible = readings({})
    impossible["receiver"] *= 3
    assert diagnose(CIRCUIT, impossible, 2).fitting == []


def test_harmonics_reach_the_receiver_only_through_unequal_rails():
    def in_phase_ma(percent, *trains):
        circuit = TrackCircuit(version=1, rails={"impedance_asymmetry_percent": percent})
        return interference(circuit, Layout(480, 5, trains)).in_phase_ma

    near, far = Train(-1, 0.35), Train(-6, 0.7)
    assert in_phase_ma(0, near) < 1e-6
    assert in_phase_ma(8, near) == pytest.approx(2 * in_phase_ma(4, near), rel=0.01)
    apart_ma = in_phase_ma(4, near) + in_phase_ma(4, far)
    assert in_phase_ma(4, near, far) == pytest.approx(apart_ma, rel=0.1)


@pytest.mark.parametrize("offset_hz", [0.1, 0.5, 1.0])
@pytest.mark.parametrize(("signal", "level"), [(3, 2.86), (3, 1.64), (1.2, 1.64), (1.64, 2.86)])
def test_failure_thresholds_agree_with_a_simulated_beat(signal, level, offset_hz):
    time_s = np.arange(0, 1 / offset_hz, 1e-3)

    def failing_s(added):
        total = np.abs(signal + added * np.exp(2j * np.pi * offset_hz * time_s))
        return 1e-3 * np.count_nonzero(total < level if signal > level else total > level)

    solve = interference_to_drop if signal > level else interference_to_lift
    threshold = solve(signal, level, offset_hz, 0.6)
    if math.isinf(threshold):
        assert max(map(failing_s, np.linspace(0, 8, 100))) < 0.6
    else:
        assert failing_s(0.98 * threshold) < 0.6 < failing_s(1.02 * threshold)


def test_the_bond_is_asymmetric_in_proportion_to_the_unequal_rails_before_it():
    distances_km = np.array([0.1, 0.3, 0.6])
    equal, usual, twice = (at_bond(with_asymmetry(CIRCUIT, k), 50, distances_km) for k in (0, 4, 8))
    assert equal.voltage_percent == pytest.approx(0, abs=1e-6)
    assert twice.voltage_percent == pytest.approx(2 * usual.voltage_percent, rel=0.01)
    assert np.all(np.diff(usual.voltage_percent) > 0)
    # Nearly all of the current meets a difference of 4 % of 0.8 Ω/km, halved, over 100 m.
    assert usual.across_ohm[0] == pytest.approx(0.5 * 0.04 * 0.8 * 0.1, rel=0.3)
