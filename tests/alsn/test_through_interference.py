"""A short form of `benchmarks.accuracy.alsn`, and the ways in which a code can be forged."""

from functools import partial

import numpy as np
import pytest
import soundfile

from railwatch.kinds.alsn import KIND
from tests.alsn import conditions, signals
from tests.alsn.signals import SIX_CODES, Score, read_cycles, readings_of
from tests.support.analysers import run_analyser
from tests.support.environment import outside_data

RATE_HZ = 400


def assert_reads(condition):
    total = Score()
    for seed in range(18):
        trial = condition(SIX_CODES[seed % 6], np.random.default_rng(seed))
        output = run_analyser(KIND, trial.samples, trial.rate_hz)
        total += conditions.score(trial, readings_of(output))
    assert total.rate >= 0.97
    assert total.permissive == 0


@pytest.mark.parametrize(
    "condition",
    [
        conditions.power_line,
        conditions.magnetisation,
        conditions.traction,
        conditions.white_noise,
        conditions.sections,
        conditions.changes,
    ],
)
def test_reads_through(condition):
    assert_reads(condition)


def test_reads_through_real_mains():
    mains, _ = soundfile.read(outside_data("mains/001_ref.wav"))
    assert_reads(partial(conditions.real_mains, mains=mains))


@pytest.mark.parametrize("width_s", [0.05, 0.13, 0.22])
def test_reads_through_magnetisation_on_the_carrier_itself(width_s):
    total, time_s = Score(), signals.times(20, RATE_HZ)
    for code in SIX_CODES:
        cycles = signals.lasting(code, 20, 0.5)
        samples = signals.keyed(cycles, time_s, 25, 2.0)
        samples += signals.magnetised(time_s, np.arange(3, 19, 2.3), 8.5, 23, width_s)
        total += signals.score_output(cycles, 20, run_analyser(KIND, samples, RATE_HZ))
    assert total.rate >= 0.95
    assert total.permissive == 0


@pytest.mark.parametrize("frequency_hz", [12, 22, 25, 28.4])
@pytest.mark.parametrize("width_s", [0.04, 0.07, 0.1, 0.14, 0.2])
def test_magnetised_joints_in_the_rhythm_of_red_yellow_are_no_code(frequency_hz, width_s):
    time_s = signals.times(8, RATE_HZ)
    samples = signals.magnetised(time_s, np.arange(0.6, 8, 0.8), 8.5, frequency_hz, width_s)
    samples += signals.noise(time_s, 0.2, np.random.default_rng(0))
    output = run_analyser(KIND, samples, RATE_HZ)
    assert not read_cycles(output)
    assert [finding.cause for finding in output.findings] == ["magnetisation"]


@pytest.mark.parametrize("beat_hz", [0, 0.54, 0.625, 1.075, 1.25])
def test_steady_or_beating_current_is_no_code(beat_hz):
    time_s = signals.times(15, RATE_HZ)
    samples = signals.sine(time_s, 50, 2) + signals.sine(time_s, 50 + beat_hz, 2, 1)
    assert not read_cycles(run_analyser(KIND, samples, RATE_HZ))


@pytest.mark.parametrize("speed_kmh", [60, 110, 135, 160])
def test_a_power_line_alone_is_no_code(speed_kmh):
    samples = signals.crossing(signals.times(10, RATE_HZ), 5, speed_kmh, 6, 0)
    assert not read_cycles(run_analyser(KIND, samples, RATE_HZ))


def test_noise_alone_is_no_code():
    samples = signals.noise(signals.times(200, RATE_HZ), 4, np.random.default_rng(0))
    assert not read_cycles(run_analyser(KIND, samples, RATE_HZ))


@pytest.mark.parametrize(("code", "at_s"), [(("red_yellow", "kpt5"), 0.42), (SIX_CODES[2], 1.0)])
def test_a_brief_pulse_in_each_revolution_does_not_make_green(code, at_s):
    cycles, time_s = signals.lasting(code, 16, 0.5), signals.times(16, RATE_HZ)
    samples = signals.keyed(cycles, time_s, 25, 2.0)
    for revolution in range(3, 6):
        samples += signals.burst(time_s, 0.5 + 1.6 * revolution + at_s, 0.06, 25, 2.0)
    score = signals.score_output(cycles, 16, run_analyser(KIND, samples, RATE_HZ))
    assert score.read >= 6
    assert score.permissive == 0


def test_bells_carve_no_yellow_out_of_the_red_yellow_past_a_joint():
    trial = conditions.sections(SIX_CODES[3], np.random.default_rng([31, 10, 9]), 1)
    output = run_analyser(KIND, trial.samples, trial.rate_hz)
    assert conditions.score(trial, readings_of(output)).permissive == 0
