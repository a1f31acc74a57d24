"""Another circuit's carrier: measured by the analyser, and judged by a limit or by its growth."""

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

from railwatch.analysis.foreign import foreign_values
from railwatch.analysis.foreign_growth import ForeignWatch, at_joint
from railwatch.analysis.results import Measurement
from railwatch.analysis.state import decode_state, encode_state
from railwatch.kinds.trc import KIND
from tests.support.analysers import run_analyser
from tests.support.environment import outside_data
from tests.trc.scenes import alarm_types, analyse
from tests.trc.signals import Bench

LEVEL = KIND.settings().level()


@pytest.mark.parametrize("seed", range(12))
def test_a_neighbour_as_strong_as_the_signal_leaves_its_level_alone(seed):
    """Where the two circuits' pulses overlap for a moment, their crests add like a spike."""
    bench = Bench(8, (2000, 4000, 8000)[seed % 3], 480, (8, 12)[seed % 2], seed)
    samples = bench.own(0.8) + bench.neighbour(580.4, bench.keying_hz * 1.008, 0.65)
    output = run_analyser(KIND, samples, bench.rate_hz, carrier_hz=480)
    assert output.findings == []
    for row in output.measurements:
        assert row.values["input_v"] == pytest.approx(0.8, rel=0.04)
        assert row.values["foreign_580_v"] == pytest.approx(0.65, rel=0.1)
        assert row.values["health"] > 0.8


def test_a_neighbour_that_came_through_the_track_filter_is_no_interference():
    bench = Bench(8)
    samples = bench.filtered(bench.own(1.0) + bench.neighbour(580, 12, 2.0), 60)
    assert analyse(bench, samples, carrier_hz=480)[0] == []


@pytest.mark.parametrize("own_hz", [480, 565, 580, 720])
def test_a_circuit_is_not_its_own_neighbour(own_hz):
    bench = Bench(5, 4000, own_hz, 12)
    rows = run_analyser(KIND, bench.own(1.5, duty=0.42) + bench.hum(1.0), 4000).measurements
    assert {row.values["foreign_v"] for row in rows} == {0.0}


@pytest.mark.parametrize(("level_v", "expected"), [(0.15, []), (0.3, ["foreign_carrier"])])
def test_a_fixed_limit_names_the_carrier(level_v, expected):
    bench = Bench(8)
    samples = bench.own() + bench.neighbour(580, 12, level_v) + bench.neighbour(420, 12, 0.15)
    findings, _ = analyse(bench, samples, max_foreign_v=0.2)
    assert alarm_types(findings) == expected
    for finding in findings:
        assert finding.details == {"frequency_hz": 580}
        assert finding.measured == pytest.approx(level_v, rel=0.1)


def test_growth_is_found_and_never_steals_the_tuning():
    bench, watch = Bench(60, 4000), ForeignWatch(LEVEL)
    grown_v = np.interp(bench.time_s, (25, 50), (0.1, 1.3))
    output = run_analyser(KIND, bench.own() + bench.neighbour(580, 12, grown_v), 4000)
    for row in output.measurements:
        watch.take(row, may_learn=True)
    (finding,) = watch.findings
    assert output.findings == []
    assert (finding.details["frequency_hz"], finding.start_s) == (580, pytest.approx(28, abs=4))
    assert at_joint(finding, "T2").message.endswith("T2: check the joint between the two.")


def played(*stages):
    """Each stage is seconds, the own level, the neighbour's and `may_learn`; then a restart."""
    watch, now_s, seen = ForeignWatch(LEVEL), 0, []
    row = Measurement(0, 0, {})
    for seconds, own_v, foreign_v, may_learn in stages:
        values = {"level_v": own_v, **foreign_values({580.0: foreign_v} if foreign_v else {})}
        for now_s in range(now_s, now_s + seconds):  # noqa: B020
            watch.take(replace(row, start_s=now_s, end_s=now_s + 1, values=values), may_learn)
        seen.append(bool(watch.findings))
        state, watch = encode_state(watch.state()), ForeignWatch(LEVEL)
        watch.restore(decode_state(state))
    return seen


def test_a_train_next_door_or_maintenance_is_not_learned():
    assert played((600, 1, 0, False), (60, 1, 0.3, True)) == [False, False]
    assert played((600, 1, 0.6, False), (60, 1, 0.1, True), (9, 1, 0.6, True))[-1]


def test_drying_ballast_is_no_growth():
    assert played((60, 0.5, 0.1, True), (60, 1.2, 0.5, True)) == [False, False]


def test_a_slow_growth_is_not_learned():
    assert played(*((4000, 1, 0.2 * 1.2**step, True) for step in range(5)))[-1]


def test_a_fault_outlasts_a_train_next_door_and_ends_with_its_repair():
    stages = (60, 1, 0.1, True), (9, 1, 0.6, True), (600, 1, 0, False), (200, 1, 0.1, True)
    assert played(*stages) == [False, True, True, False]


def test_a_watch_that_began_during_a_fault_learns_better_after_the_repair():
    assert played((60, 1, 0.6, True), (7300, 1, 0.1, True), (9, 1, 0.6, True))[-1]


def test_every_row_has_a_level_even_before_the_carrier_is_found():
    bench = Bench(20, 4000)
    samples = bench.own(bench.trains((-1, 8), residual_v=0.0)) + bench.neighbour(720, 12, 0.3)
    for settings in ({}, {"carrier_hz": 480}, {"carrier_hz": 480, "keying_hz": 8}):
        for row in run_analyser(KIND, samples, 4000, **settings).measurements:
            if row.end_s < 7 or row.start_s > 10:
                expected = 0.8 * (row.start_s > 10)
                levels_v = row.values["input_v"], row.values["lowest_v"]
                assert levels_v == pytest.approx((expected, expected), abs=0.03)


@pytest.mark.parametrize("name", ["alsen/words-2-3", "alsn/fsk_525_84", "alsn/mix_50_525"])
@pytest.mark.parametrize(("scale", "duration_s"), [(1, 8), (10, 1.1), (100, 8)])
def test_the_far_sidebands_of_another_system_are_no_circuit(name, scale, duration_s):
    samples, rate_hz = soundfile.read(outside_data(f"{name}.wav"))
    output = run_analyser(KIND, scale * samples[: round(duration_s * rate_hz)], rate_hz)
    assert {row.values["carrier_hz"] for row in output.measurements} == {None}
