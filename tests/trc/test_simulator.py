import numpy as np
import pytest

from railwatch.analysis.scene import PlantedFault, Scene
from railwatch.errors import InputError
from railwatch.kinds.trc import KIND
from tests.support.analysers import alarms, run_analyser

RATE_HZ = round(KIND.simulator.rate_hz)


def simulate(scene, duration_s, **settings):
    source = KIND.simulator.create(KIND.settings(**settings), scene)
    return run_analyser(KIND, source(0, duration_s * RATE_HZ), RATE_HZ, **settings)


@pytest.mark.parametrize("start_s", [0, 4])
@pytest.mark.parametrize(("seed", "fault"), list(enumerate(KIND.simulator.faults)))
def test_a_planted_fault_shows_alone_within_30_s(seed, fault, start_s):
    output = simulate(Scene(seed, faults=(PlantedFault(fault, start_s),)), 28, max_level_v=1.5)
    assert alarms(output) == {fault}
    assert all(finding.type in KIND.advice for finding in output.findings)


@pytest.mark.parametrize("carrier_hz", [None, 565, 5555])
def test_trains_alone_raise_nothing(carrier_hz):
    output = simulate(Scene(3, 5, 25, 10), 45, carrier_hz=carrier_hz)
    assert [(f.type, round(f.start_s), round(f.end_s)) for f in output.findings] == [
        ("occupied", 5, 15),
        ("occupied", 30, 40),
    ]


def test_any_slice_is_the_same():
    scene = Scene(1, 1, 9, 2, tuple(PlantedFault(name, 0.5) for name in KIND.simulator.faults))
    first, second = (KIND.simulator.create(KIND.settings(max_level_v=2), scene) for _ in range(2))
    assert np.array_equal(first(0, 40_000)[:, 11_111:36_000], second(11_111, 24_889))


def test_a_high_level_needs_a_maximum():
    with pytest.raises(InputError, match="max_level_v"):
        KIND.simulator.create(KIND.settings(), Scene(faults=(PlantedFault("level_high", 0),)))
