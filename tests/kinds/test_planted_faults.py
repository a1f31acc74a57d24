"""The simulators of phase, fsk and alsen show what is planted in them, and nothing else."""

import pytest

from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.kinds import load_kind
from tests.support.analysers import alarms, run_analyser

SETTINGS = {"phase": {"max_level_v": 40}, "fsk": {"max_level_v": 1}, "alsen": {}}
CASES = [(name, fault) for name in SETTINGS for fault in (None, *load_kind(name).simulator.faults)]


@pytest.mark.parametrize(("name", "fault"), CASES)
def test_a_planted_fault_shows_within_half_a_minute(name, fault):
    kind = load_kind(name)
    faults = (PlantedFault(fault, 18),) if fault else ()
    scene = Scene(len(fault or ""), first_train_s=4, headway_s=34, passage_s=8, faults=faults)
    read, rate_hz = (
        kind.simulator.create(kind.settings(**SETTINGS[name]), scene),
        kind.simulator.rate_hz,
    )
    output = run_analyser(kind, read(0, round(48 * rate_hz)), rate_hz, **SETTINGS[name])
    assert alarms(output) == {planted.type for planted in faults}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_run_of_any_shortness_ends_cleanly(name):
    kind = load_kind(name)
    read, rate_hz = kind.simulator.create(kind.settings(), Scene()), kind.simulator.rate_hz
    for duration_s in 0, 0.001, 0.05, 0.2, 0.4, 0.75, 0.9, 1.2, 1.5, 2.0:
        assert run_analyser(kind, read(0, round(duration_s * rate_hz)), rate_hz).findings == []
