import numpy as np
import pytest

from railwatch.kinds.trc.models import load_health_model
from railwatch.kinds.trc.training import TEST, health_examples
from railwatch.learning.anfis import rms_error
from tests.trc.scenes import analyse
from tests.trc.signals import Bench

BENCH = Bench(5)


def with_pauses(pause_v):
    return BENCH.own(1.0) + BENCH.carrier(np.sqrt(2) * pause_v * (BENCH.place >= 0.5))


def with_weak_pulses(loss):
    return BENCH.own(1 - loss * (BENCH.period % 3 == 0))


def test_the_model_follows_our_own_rule_on_separate_rows():
    assert rms_error(load_health_model(), health_examples(2000, TEST)) < 0.002


@pytest.mark.parametrize(
    ("make", "steps", "driver"),
    [
        (BENCH.own, [1.2, 0.9, 0.7, 0.6, 0.5, 0.45, 0.41], "level"),
        (with_pauses, [0, 0.04, 0.08, 0.12, 0.16, 0.2], "pause"),
        (lambda v: BENCH.own(1.0) + BENCH.tone(503, v), [0, 0.06, 0.09, 0.12], "shape"),
        (with_weak_pulses, [0, 0.1, 0.15, 0.2], "shape"),
    ],
)
def test_falls_steadily_before_any_limit_is_crossed(make, steps, driver):
    results = [analyse(BENCH, make(step)) for step in steps]
    health = [fields["health"] for _, fields in results]
    assert [findings for findings, _ in results] == [[]] * len(steps)
    assert health[0] > 0.95
    assert (np.diff(health) < 0).all()
    assert 0.3 < health[-1] < 0.9
    assert results[-1][1]["health_driver"] == driver


def test_follows_the_sections_own_limits():
    samples = BENCH.own(1.0)
    assert analyse(BENCH, samples, min_level_v=1.0)[1]["health"] == pytest.approx(0.3, abs=0.04)
    assert analyse(BENCH, samples, max_level_v=1.0)[1]["health"] == pytest.approx(0.3, abs=0.07)


@pytest.mark.parametrize("fault", [BENCH.spikes(8), BENCH.tone(480.3, 0.1), BENCH.tone(503, 0.4)])
def test_a_section_with_a_finding_is_not_healthy(fault):
    findings, fields = analyse(BENCH, BENCH.own(1.0) + fault)
    assert findings
    assert fields["health"] <= 0.3
