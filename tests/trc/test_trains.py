import numpy as np
import pytest

from tests.trc.scenes import CIRCUITS, Site, alarm_types, analyse
from tests.trc.signals import Bench

RATE_HZ = 4000


def types(findings):
    return sorted(finding.type for finding in findings)


def test_no_passage_raises_an_alarm():
    for seed in range(2 * len(CIRCUITS)):
        site = Site(28, seed)
        assert types(analyse(site, site.passage())[0]) == ["occupied"], seed


def test_a_train_is_timed_and_left_out_of_the_level():
    bench = Bench(20, RATE_HZ)
    (train,), fields = analyse(bench, bench.own(bench.trains((3, 16), residual_v=0.12)))
    assert (train.start_s, train.end_s) == pytest.approx((3, 16), abs=0.2)
    assert (fields["level_v"], fields["residual_v"]) == pytest.approx((0.8, 0.12), rel=0.02)
    assert fields["health"] > 0.9


@pytest.mark.parametrize("passage", [(-1, 8), (8, 20)])
@pytest.mark.parametrize("settings", [{}, {"carrier_hz": 480}, {"carrier_hz": 480, "keying_hz": 8}])
def test_a_neighbour_heard_under_a_train_is_not_taken_for_the_section(passage, settings):
    bench = Bench(16, RATE_HZ)
    samples = bench.own(bench.trains(passage, residual_v=0.0)) + bench.neighbour(720, 12, 0.3)
    findings, fields = analyse(bench, samples, **settings)
    assert (types(findings), fields["carrier_hz"]) == (["occupied"], 480)


def test_a_crawling_train_is_no_low_level():
    bench = Bench(50, RATE_HZ)
    findings, _ = analyse(bench, bench.own(bench.trains((22, 28), edge_s=14)))
    assert types(findings) == ["occupied"]


@pytest.mark.parametrize("end_s", [9, 30])
def test_a_sudden_drop_to_between_the_limits_is_a_poor_shunt(end_s):
    bench = Bench(16, RATE_HZ)
    findings, _ = analyse(bench, bench.own(bench.trains((6, end_s), residual_v=0.3, edge_s=0.3)))
    assert types(findings) == ["occupied", "residual_high"]
    (shunt,) = (finding for finding in findings if finding.severity == "critical")
    assert shunt.measured == pytest.approx(0.3, rel=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_shunt_that_worsens_for_three_seconds_is_reported(seed):
    bench = Bench(24, RATE_HZ, seed=seed)
    level_v = bench.trains((5, 19)) + 0.26 * bench.during(10 + seed / 5, 13 + seed / 5)
    assert types(analyse(bench, bench.own(level_v))[0]) == ["occupied", "residual_high"]


def test_a_level_that_sinks_is_low_and_no_train():
    bench = Bench(36, RATE_HZ)
    findings, _ = analyse(bench, bench.own(np.interp(bench.time_s, [5, 25], [1.3, 0.3])))
    assert types(findings) == ["level_low"]


def test_a_poor_shunt_that_never_leaves_becomes_a_low_level():
    bench = Bench(30, RATE_HZ)
    samples = bench.own(bench.trains((5, 40), residual_v=0.3))
    findings, _ = analyse(bench, samples, max_poor_shunt_s=10)
    assert alarm_types(findings) == ["level_low", "residual_high"]


@pytest.mark.parametrize("fault", ["level_low", "pulses_lost"])
def test_a_train_does_not_split_a_lasting_fault(fault):
    bench = Bench(34, RATE_HZ)
    level_v = bench.trains((12, 20), clear_v=0.33 if fault == "level_low" else 0.8)
    kept = bench.period % 4 > 0 if fault == "pulses_lost" else 1
    assert types(analyse(bench, bench.own(level_v * kept))[0]) == sorted([fault, "occupied"])


def test_a_beat_that_could_pick_up_an_occupied_section_is_critical():
    bench = Bench(20, RATE_HZ)
    samples = bench.own(bench.trains((5, 15), residual_v=0.02)) + bench.tone(480.3, 0.075)
    findings, _ = analyse(bench, samples)
    assert {f.type: f.severity for f in findings} == {"occupied": "info", "beat": "critical"}
