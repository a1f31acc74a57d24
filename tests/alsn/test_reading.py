"""Sound signals: what is measured, and that nothing is found."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from railwatch.analysis.kind import Signal
from railwatch.analysis.state import encode_state
from railwatch.errors import InputError
from railwatch.kinds.alsn import KIND, MAX_DELAY_S
from railwatch_services.cli import cli
from tests.alsn import conditions, signals
from tests.alsn.signals import DURATIONS_S, GREEN, SIX_CODES, read_cycles
from tests.support.analysers import alarms, run_analyser
from tests.support.environment import outside_data


def assert_measured(output, cycles, carrier_hz, current_a):
    for row, sent in zip(read_cycles(output), cycles, strict=True):
        values, within_s = row.values, 0.01 if carrier_hz == 25 else 0.005
        assert (values["code"], values["transmitter"]) == (sent.code, sent.transmitter)
        assert values["carrier_hz"] == carrier_hz
        assert row.start_s == pytest.approx(sent.start_s, abs=within_s)
        assert values["durations_s"] == pytest.approx(sent.durations_s, abs=within_s)
        assert values["current_a"] == pytest.approx(current_a, rel=0.02)


def analyse(cycles, duration_s, carrier_hz=50, rate_hz=1000, current_a=2.0, **keying):
    time_s = signals.times(duration_s, rate_hz)
    samples = signals.keyed(cycles, time_s, carrier_hz, current_a, 1.0, **keying)
    return run_analyser(KIND, samples, rate_hz)


@pytest.mark.parametrize("carrier_hz", [25, 50, 75])
@pytest.mark.parametrize("code", SIX_CODES, ids="-".join)
@pytest.mark.parametrize("start_s", [0.0, 0.4])
def test_every_cycle_is_measured_from_the_first_to_the_last(code, carrier_hz, start_s):
    cycles = signals.schedule((code, 5), start_s=start_s)
    output = analyse(cycles, cycles[-1].end_s, carrier_hz)
    assert_measured(output, cycles, carrier_hz, 2.0)
    assert not output.findings
    assert min(row.values["health"] for row in output.measurements) > 0.9


@pytest.mark.parametrize("rate_hz", [400, 441, 997, 8000, 11025, 44100, 96000])
def test_durations_are_measured_and_not_the_tables_at_any_rate(rate_hz):
    cycles = signals.schedule((GREEN, 4, (0.33, 0.15, 0.2, 0.14, 0.23, 0.55)), start_s=0.5)
    assert_measured(analyse(cycles, cycles[-1].end_s, 75, rate_hz, 24.0), cycles, 75, 24.0)


@pytest.mark.parametrize(
    "keying", [{"edge_s": 0.04}, {"jumps": np.random.default_rng(0)}], ids=["soft", "phase jumps"]
)
def test_edges_may_be_soft_and_each_pulse_may_have_its_own_phase(keying):
    cycles = signals.schedule((GREEN, 5), start_s=0.5)
    assert_measured(analyse(cycles, cycles[-1].end_s, **keying), cycles, 50, 2.0)


@pytest.mark.parametrize("echo_from_s", [0, 4.8])
def test_a_harmonic_or_a_leak_on_another_carrier_is_not_taken_for_the_code(echo_from_s):
    time_s = signals.times(16, 1000)
    cycles = signals.lasting(GREEN, 15.9)
    sent = [cycle for cycle in cycles if cycle.start_s > echo_from_s - 0.1]
    samples = signals.keyed(sent, time_s, 25, 2.0) + signals.keyed(cycles, time_s, 75, 0.6)
    rows = read_cycles(run_analyser(KIND, samples, 1000))
    carriers_hz = [row.values["carrier_hz"] for row in rows if row.start_s > echo_from_s - 0.1]
    assert carriers_hz == [25] * len(sent)


@pytest.mark.parametrize("code", SIX_CODES, ids="-".join)
def test_a_recording_may_start_and_end_anywhere_in_a_cycle(code):
    period_s = sum(DURATIONS_S[code])
    for share in np.arange(0.07, 1, 0.11):
        duration_s = 11 + 0.7 * share
        cycles = signals.lasting(code, duration_s, -share * period_s)
        output = analyse(cycles, duration_s)
        whole = [cycle for cycle in cycles[1:] if cycle.end_s <= duration_s + 0.02]
        assert_measured(output, whole, 50, 2.0)
        assert not output.findings, share


@pytest.mark.parametrize("code", SIX_CODES, ids="-".join)
def test_a_break_changes_nothing_in_the_cycle_before_it(code):
    for break_s in (1.6, 2.0, 3.0):
        cycles = signals.schedule((code, 4), break_s, (code, 4), start_s=0.5)
        assert_measured(analyse(cycles, cycles[-1].end_s), cycles, 50, 2.0)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("condition", [conditions.sections, conditions.changes])
def test_joints_and_changes_of_code_are_no_fault(condition, seed):
    trial = condition(SIX_CODES[seed % 6], np.random.default_rng(seed))
    assert not alarms(run_analyser(KIND, trial.samples, trial.rate_hz))


@pytest.mark.parametrize(
    "condition", [conditions.power_line, conditions.magnetisation, conditions.white_noise]
)
def test_neither_batches_nor_a_restore_change_the_answer(condition):
    trial = condition(GREEN, np.random.default_rng(14))
    whole = run_analyser(KIND, trial.samples, trial.rate_hz, batch=len(trial.samples))
    assert whole.findings
    assert run_analyser(KIND, trial.samples, trial.rate_hz, batch=97) == whole
    assert run_analyser(KIND, trial.samples, trial.rate_hz, batch=1013, restore=True) == whole


def test_lag_and_state_stay_bounded_through_code_silence_and_hum():
    cycles = signals.schedule((GREEN, 20), 60, (GREEN, 20))
    time_s = signals.times(200, 400)
    samples = signals.keyed(cycles, time_s, 50, 2) + signals.burst(time_s, 110, 80, 50, 5)
    analyser = KIND.create(KIND.settings(), Signal(400))
    for second, batch in enumerate(samples.astype(np.float32).reshape(-1, 1, 400), 1):
        analyser.feed(batch)
        assert second - analyser.settled_s <= MAX_DELAY_S
        assert len(encode_state(analyser.state())) < 100_000


@pytest.mark.parametrize("count", [0, 1, 50, 700])
def test_too_little_signal_gives_nothing(count):
    output = run_analyser(KIND, np.ones(count), 1000)
    assert not output.findings
    assert not read_cycles(output)


def test_a_slow_rate_and_a_strange_carrier_are_refused():
    with pytest.raises(InputError, match="at least 400 Hz"):
        KIND.create(KIND.settings(), Signal(300))
    with pytest.raises(ValueError, match="25, 50 or 75"):
        KIND.settings(carrier_hz=60)


def answer(relative):
    arguments = ["analyze", "alsn", str(outside_data(relative)), "--json"]
    return json.loads(CliRunner().invoke(cli, arguments, catch_exceptions=False).stdout)


@pytest.mark.parametrize("name", ["alsn_50_G", "mix_50_525"])
def test_reads_another_authors_green(name):
    result = answer(f"alsn/{name}.wav")
    assert (result["carrier_hz"], len(result["cycles"])) == (50, 12)
    for cycle in result["cycles"]:
        assert (cycle["code"], cycle["transmitter"]) == GREEN
        assert cycle["durations_s"] == pytest.approx(DURATIONS_S[GREEN], abs=0.005)


@pytest.mark.parametrize("relative", ["alsn/fsk_525_84.wav", "mains/001_ref.wav"])
def test_finds_no_code_in_recordings_that_hold_none(relative):
    result = answer(relative)
    assert (result["carrier_hz"], result["cycles"]) == (None, [])
