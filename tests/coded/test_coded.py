import numpy as np
import pytest

import railwatch
from railwatch.analysis.kind import Signal
from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.kinds.alsn.coded import KIND
from railwatch.testing import check_kind
from tests.alsn import conditions, signals
from tests.coded.relay import CASES, EDGES, OTHER_TYPE, relay
from tests.support.analysers import alarms, run_analyser


def analyse(made, **settings):
    return railwatch.analyze("coded", made.samples, rate_hz=made.rate_hz, **settings)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("seed", range(2))
def test_each_case_gives_its_finding_and_no_other(case, seed):
    made = relay(case, np.random.default_rng([seed, len(case)]))
    output = run_analyser(KIND, made.samples, made.rate_hz)
    assert alarms(output) == CASES[case]
    trains = [(f.start_s, f.end_s) for f in output.findings if f.type == "occupied"]
    assert trains == ([pytest.approx(made.train_s, abs=1.9)] if made.train_s else [])


@pytest.mark.parametrize("edges", EDGES)
def test_cycles_and_level_behind_real_edges(edges):
    made = relay("sound", np.random.default_rng(3), edges)
    answer = analyse(made).to_dict()
    whole = [cycle for cycle in made.cycles if cycle.start_s > 0.2 and cycle.end_s < 45]
    read = [cycle for cycle in answer["cycles"] if cycle["start_s"] > 0.2]
    assert [(c["code"], c["transmitter"]) for c in read] == [(c.code, c.transmitter) for c in whole]
    # A filter's slow edges are inside the pulses too.
    within = 0.1 if edges == "tuned filter" else 0.01
    assert answer["level_v"] == pytest.approx(made.level_v, rel=within)
    assert (answer["carrier_hz"], answer["findings"]) == (made.carrier_hz, [])


def test_only_the_own_transmitter_can_make_the_section_clear():
    made = relay("sound", np.random.default_rng(4))
    other = OTHER_TYPE[made.cycles[0].transmitter]
    output = run_analyser(KIND, made.samples, made.rate_hz, transmitter=other)
    assert {(f.type, f.severity) for f in output.findings} == {
        ("foreign_code", "critical"),
        ("occupied", "info"),
    }
    assert not any("health" in row.values for row in output.measurements)


@pytest.mark.parametrize("share", [0.8, 1.0])
@pytest.mark.parametrize(("code", "other", "carriers_hz", "from_s"), conditions.PERMISSIVE_LEAKS)
def test_a_strong_leak_is_named_and_never_read_as_the_more_permissive_code(
    share, code, other, carriers_hz, from_s
):
    random = np.random.default_rng([6, round(10 * share)])
    trial = conditions.leak(code, random, share, other, carriers_hz, 11 + from_s, from_s)
    answer = railwatch.analyze("coded", 3 * trial.samples, rate_hz=trial.rate_hz).to_dict()
    ranks = [signals.RANK.get(cycle["code"], 0) for cycle in answer["cycles"]]
    assert max(ranks, default=0) <= signals.RANK[code[0]]
    assert "foreign_code" in {finding["type"] for finding in answer["findings"]}


def test_steady_or_beating_current_and_silence_are_never_clear():
    time_s = signals.times(20, 1000)
    for volts in (0, 6 * np.sin(314 * time_s), 6 * np.sin(314 * time_s) * np.sin(4 * time_s)):
        output = run_analyser(KIND, volts + 0 * time_s, 1000)
        assert {row.values["occupied"] for row in output.measurements[1:]} == {True}


def test_a_dead_circuit_shows_within_8_s():
    time_s = signals.times(28, 1000)
    volts = signals.keyed(signals.lasting(signals.GREEN, 28), time_s, 50, 6) * (time_s < 20)
    output = KIND.create(KIND.settings(), Signal(1000)).feed(volts.astype(np.float32)[None])
    assert output.measurements[-1].values["occupied"]


def test_the_contract_holds_with_a_leak_and_a_train():
    made = relay("leak under a train", np.random.default_rng(7))
    check_kind(KIND, made.samples, made.rate_hz)


@pytest.mark.parametrize("fault", [None, *KIND.simulator.faults])
def test_a_planted_fault_shows_within_30_s(fault):
    settings = KIND.settings(max_level_v=10)
    scene = Scene(seed=2, faults=(PlantedFault(fault, 10),))
    samples = KIND.simulator.create(settings, scene)(0, round(40 * KIND.simulator.rate_hz))
    output = KIND.create(settings, Signal(KIND.simulator.rate_hz)).feed(samples)
    assert alarms(output) == {fault} - {None}
