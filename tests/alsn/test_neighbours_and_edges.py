"""Another transmitter's code, edges from real circuits, and the cab's filter."""

import numpy as np
import pytest

from railwatch.kinds.alsn import KIND
from railwatch.kinds.alsn.cab import CabReceiver
from railwatch.kinds.alsn.frontend import Frontend
from railwatch.testing import check_kind
from tests.alsn import conditions, signals
from tests.alsn.signals import GREEN, SIX_CODES, Score, readings_of
from tests.alsn.switched import CIRCUITS, switched
from tests.support.analysers import alarms, run_analyser

TIME_S = signals.times(12, 1000)


@pytest.mark.parametrize("code", ["green", "yellow", "red_yellow"])
@pytest.mark.parametrize("phase_deg", [0, 90, 180])
def test_kpt7_leaking_into_kpt5_is_one_finding(code, phase_deg):
    cycles, time_s = signals.lasting(GREEN, 20, 0.3), signals.times(20, 1000)
    leaked = signals.lasting((code, "kpt7"), 20, -0.8)
    samples = signals.keyed(cycles, time_s, 50, 3)
    samples += signals.keyed(leaked, time_s, 50, 1.2, np.radians(phase_deg))
    output = run_analyser(KIND, samples, 1000)
    (leak,) = output.findings
    assert (leak.type, leak.details["transmitter"]) == ("foreign_code", "kpt7")
    assert leak.measured == pytest.approx(1.2, rel=0.1)
    assert signals.score_output(cycles, 20, output).rate == 1


@pytest.mark.parametrize("told", [{}, {"carrier_hz": 25}])
def test_a_leak_on_another_carrier_that_begins_later(told):
    trial = conditions.leak(GREEN, np.random.default_rng(0), carriers_hz=(25, 50), from_s=10)
    (leak,) = run_analyser(KIND, trial.samples, trial.rate_hz, **told).findings
    assert (leak.type, leak.details["carrier_hz"]) == ("foreign_code", 50)
    assert leak.start_s == pytest.approx(10, abs=3)


@pytest.mark.parametrize("share", [0.7, 0.9, 1.0])
@pytest.mark.parametrize(("code", "other", "carriers_hz", "from_s"), conditions.PERMISSIVE_LEAKS)
def test_a_strong_leak_is_reported_and_never_read_as_the_more_permissive_code(
    share, code, other, carriers_hz, from_s
):
    random = np.random.default_rng([3, round(10 * share)])
    trial = conditions.leak(code, random, share, other, carriers_hz, 11 + from_s, from_s)
    output = run_analyser(KIND, trial.samples, trial.rate_hz)
    assert conditions.score(trial, readings_of(output)).permissive == 0
    # Where neither code can be read at all, the leak passes for interference.
    assert alarms(output) & ({"foreign_code"} if share > 0.7 else {"foreign_code", "interference"})


@pytest.mark.parametrize(("level", "run"), [(12, 12), (24, 0)])
def test_a_power_lines_swell_is_no_second_code(level, run):
    trial = conditions.power_line(GREEN, np.random.default_rng([31, 10 * level, run]), level)
    assert "foreign_code" not in alarms(run_analyser(KIND, trial.samples, trial.rate_hz))


def test_two_codes_of_one_strength_keep_the_contract():
    random = np.random.default_rng(5)
    trial = conditions.leak(SIX_CODES[4], random, 1.0, SIX_CODES[1], (25, 25), 11)
    check_kind(KIND, trial.samples, trial.rate_hz)


def test_a_leak_hides_no_stronger_interference_and_keeps_the_contract():
    trial = conditions.leak(GREEN, np.random.default_rng(1), carriers_hz=(50, 50))
    trial.samples += signals.magnetised(trial.time_s, [15], 15, 14, 0.1)
    findings = run_analyser(KIND, trial.samples, trial.rate_hz).findings
    assert sorted(f.cause or f.type for f in findings) == ["foreign_code", "magnetisation"]
    check_kind(KIND, trial.samples, trial.rate_hz)


def test_magnetised_joints_in_the_rhythm_of_red_yellow_are_no_leak():
    samples = signals.keyed(signals.lasting(GREEN, 12), TIME_S, 50, 2)
    samples += signals.magnetised(TIME_S, np.arange(0.5, 12, 0.93), 2.5, 25, 0.13)
    assert alarms(run_analyser(KIND, samples, 1000)) == {"interference"}


@pytest.mark.parametrize("circuit", CIRCUITS)
@pytest.mark.parametrize("seed", range(6))
def test_edges_from_a_switched_circuit_are_sound(circuit, seed):
    cycles = signals.lasting(SIX_CODES[seed], 12, -0.31 * seed)
    samples = switched(CIRCUITS[circuit], cycles, TIME_S, (25, 50, 75)[seed % 3] + 0.1, 2, seed)
    output = run_analyser(KIND, samples, 1000)
    assert output.findings == []
    assert signals.score_output(cycles[1:], 12, output).rate == 1


@pytest.mark.parametrize("carrier_hz", [25, 50, 75])
@pytest.mark.parametrize("phase", [0, 1.6, 4])
def test_an_offset_as_large_as_the_pulse_is_sound_at_any_phase(carrier_hz, phase):
    cycles = signals.lasting(GREEN, 12, 0.4)
    samples = signals.keyed(cycles, TIME_S, carrier_hz, 2, phase)
    samples += signals.inrush(cycles, TIME_S, 2 * 2**0.5)
    assert run_analyser(KIND, samples, 1000).findings == []


def test_ringing_hides_neither_a_burst_nor_a_fault_of_timing():
    cycles = signals.schedule((GREEN, 8, (0.35, 0.22, 0.18, 0.12, 0.18, 0.55)), start_s=0.3)
    samples = switched(CIRCUITS["tuned filter"], cycles, TIME_S, 50, 2)
    samples += signals.burst(TIME_S, 6.35, 0.15, 25, 2)
    assert alarms(run_analyser(KIND, samples, 1000)) >= {"timing", "interference"}


def test_green_is_read_under_a_magnetised_joint_at_every_rail():
    total = Score()
    for seed in range(6):
        trial = conditions.rail_joints(SIX_CODES[seed % 2], np.random.default_rng([2, seed]))
        total += conditions.score(
            trial, readings_of(run_analyser(KIND, trial.samples, trial.rate_hz))
        )
    assert (total.rate >= 0.95, total.permissive) == (True, 0)


@pytest.mark.parametrize(
    ("carrier_hz", "narrowest_hz", "widest_hz"), [(25, 10, 14), (50, 13.5, 14.5), (75, 20, 25)]
)
def test_the_cabs_filter_has_the_width_that_the_thesis_gives(carrier_hz, narrowest_hz, widest_hz):
    def is_heard(offset_hz):
        """The relay picks up at 0.707 of this slow code, and so only within the filter's width."""
        cycles = signals.schedule((SIX_CODES[4], 5, (1.0, 1.0)), start_s=1)
        samples = signals.keyed(cycles, TIME_S, carrier_hz + offset_hz, 2**0.5, edge_s=0.3)
        frontend = Frontend(1000, (carrier_hz,))
        frontend.feed(samples.astype(np.float32), 0.0)
        cab = CabReceiver(KIND.settings(min_current_a=1, cab_sensitivity=1), frontend.baseband)
        return bool(cab.listen(0, carrier_hz, 11))

    assert is_heard(narrowest_hz / 2)
    assert not is_heard(widest_hz / 2)
