"""Faults of the code, interference by cause, the modelled cab, and health."""

import numpy as np
import pytest

from railwatch.analysis.kind import Signal
from railwatch.analysis.scene import Scene
from railwatch.kinds.alsn import KIND
from tests.alsn import signals
from tests.alsn.signals import GREEN, read_cycles
from tests.support.analysers import alarms, run_analyser

RATE_HZ = 1000
RED_YELLOW = ("red_yellow", "kpt5")


def analyse(*parts, carrier_hz=50, current_a=2.0, added=None, **settings):
    cycles = signals.schedule(*parts, start_s=0.5)
    time_s = signals.times(cycles[-1].end_s, RATE_HZ)
    samples = signals.keyed(cycles, time_s, carrier_hz, current_a, 0.4)
    samples += signals.noise(time_s, 0.01, np.random.default_rng(0))
    return run_analyser(KIND, samples + (added(time_s) if added else 0), RATE_HZ, **settings)


def only(output, kind):
    (finding,) = [finding for finding in output.findings if finding.type == kind]
    return finding


def green_with(first_interval_s):
    return GREEN, 8, (0.35, first_interval_s, 0.34 - first_interval_s, 0.12, 0.22, 0.57)


@pytest.mark.parametrize(
    ("traction", "carrier_hz", "least_a"),
    [("dc", 50, 2.0), ("ac", 25, 1.4), ("none", 50, 1.2), ("none", 75, 1.4)],
)
def test_the_least_current_follows_the_traction(traction, carrier_hz, least_a):
    line = {"carrier_hz": carrier_hz, "traction": traction}
    assert not analyse((GREEN, 6), current_a=least_a, **line).findings
    low = only(analyse((GREEN, 6), current_a=0.95 * least_a, **line), "current_low")
    assert (low.measured, low.limit) == (pytest.approx(0.95 * least_a, rel=0.01), least_a)
    assert (low.start_s, low.end_s) == pytest.approx((0.5, 10.1), abs=0.02)


def test_high_current():
    assert not analyse((GREEN, 6), current_a=25).findings
    assert alarms(analyse((GREEN, 6), current_a=26.5)) == {"current_high"}


@pytest.mark.parametrize("interval_s", [0.115, 0.15, 0.185])
def test_a_first_interval_within_the_measurements_error_is_sound(interval_s):
    assert not analyse(green_with(interval_s)).findings


@pytest.mark.parametrize("interval_s", [0.06, 0.105, 0.195, 0.24])
def test_a_first_interval_beyond_it_is_one_finding_and_the_code_is_still_read(interval_s):
    output = analyse(green_with(interval_s))
    assert only(output, "timing").measured == pytest.approx(interval_s, abs=0.005)
    assert [row.values["code"] for row in read_cycles(output)] == ["green"] * 8


def test_a_break_of_over_a_second_is_placed_and_a_short_one_leaves_the_cab_lit():
    assert not analyse((GREEN, 5), 0.8, (GREEN, 5)).findings
    output = analyse((GREEN, 5), 2.0, (GREEN, 5))
    gap = only(output, "code_gap")
    assert (gap.start_s, gap.end_s) == pytest.approx((8.5, 10.5), abs=0.02)
    assert alarms(output) == {"code_gap"}


@pytest.mark.parametrize(
    ("code", "count", "aspect"), [(GREEN, 5, "white"), (RED_YELLOW, 10, "red")]
)
def test_a_long_break_drops_the_cab_after_its_delay(code, count, aspect):
    failure = only(analyse((code, count), 12, (code, 2 * count)), "cab_failure")
    assert failure.details["aspect"] == aspect
    assert 5 <= failure.start_s - 8.5 <= 6


@pytest.mark.parametrize(
    ("coding", "parts", "is_fault"),
    [
        ("auto", (15, (GREEN, 9)), False),
        ("continuous", (15, (GREEN, 9)), True),
        ("on_demand", ((GREEN, 5), 15, (GREEN, 9)), False),
    ],
)
def test_whether_no_code_is_a_fault_depends_on_the_section(coding, parts, is_fault):
    assert alarms(analyse(*parts, coding=coding)) == ({"code_gap"} if is_fault else set())


def test_a_slow_passage_under_a_power_line_is_read_but_would_drop_a_cab():
    output = analyse((GREEN, 25), added=lambda t: signals.crossing(t, 20, 15, 6, 1))
    line = only(output, "interference")
    assert (line.cause, line.details["service"]) == ("power_line", "signalling")
    assert line.measured == pytest.approx(6, rel=0.05)
    assert (line.start_s + line.end_s) / 2 == pytest.approx(20, abs=0.5)
    assert len(read_cycles(output)) == 25
    assert alarms(output) == {"interference", "cab_failure"}


@pytest.mark.parametrize(
    ("cause", "service", "level_a", "added"),
    [
        ("traction", "power", 63, lambda t: signals.sine(t, 50.05, 63)),
        ("power_line", "signalling", 6, lambda t: signals.crossing(t, 9, 60, 6, 0)),
        ("magnetisation", "track", 6, lambda t: signals.magnetised(t, [5, 7.3], 8.5, 14, 0.1)),
        # 4 A in 1 kHz is this much in the 13.4 Hz around the carrier.
        ("noise", "signalling", 0.46, lambda t: signals.noise(t, 4, np.random.default_rng(1))),
    ],
)
def test_interference_is_named_and_measured(cause, service, level_a, added):
    finding = only(analyse((GREEN, 12), carrier_hz=25, added=added), "interference")
    assert (finding.cause, finding.details["service"]) == (cause, service)
    assert finding.measured == pytest.approx(level_a, rel=0.2)


@pytest.mark.parametrize("frequency_hz", [25, 50])
@pytest.mark.parametrize("level_a", [1, 2, 6])
def test_a_burst_in_80_s_is_placed(frequency_hz, level_a):
    output = analyse(
        (GREEN, 50),
        carrier_hz=25,
        added=lambda t: signals.burst(t, 41.7, 0.15, frequency_hz, level_a),
    )
    (burst,) = output.findings
    assert burst.cause == "burst"
    assert (burst.start_s, burst.end_s) == pytest.approx((41.7, 41.85), abs=0.03)
    assert burst.measured == pytest.approx(level_a, rel=0.1)
    assert len(read_cycles(output)) == 50


@pytest.mark.parametrize(("times_s", "cause"), [([6.5], "burst"), ([6.5, 9.7], "magnetisation")])
def test_a_soft_25_hz_pulse_is_a_burst_unless_it_recurs(times_s, cause):
    output = analyse((GREEN, 12), added=lambda t: signals.magnetised(t, times_s, 5, 25, 0.06))
    assert {finding.cause for finding in output.findings} == {cause}


def test_noise_does_not_hide_a_fault_of_timing():
    output = analyse(
        green_with(0.23), added=lambda t: signals.noise(t, 0.7, np.random.default_rng(2))
    )
    assert alarms(output) == {"timing", "cab_failure"}


@pytest.mark.parametrize(
    ("driver", "steps"),
    [
        ("current", [{"current_a": current_a} for current_a in (1.45, 1.35, 1.25)]),
        ("current", [{"current_a": current_a} for current_a in (23, 24, 24.8)]),
        (
            "interference",
            [{"added": lambda t, a=a: signals.sine(t, 50, a)} for a in (0.2, 0.3, 0.4)],
        ),
        ("timing", [{"interval_s": interval_s} for interval_s in (0.165, 0.175, 0.185)]),
    ],
)
def test_health_falls_before_any_limit_and_names_its_driver(driver, steps):
    figures = []
    for step in map(dict, steps):
        output = analyse(green_with(step.pop("interval_s", 0.12)), **step)
        values = read_cycles(output)[3].values
        assert (values["health_driver"], output.findings) == (driver, [])
        figures.append(values["health"])
    assert 1 > figures[0] > figures[1] > figures[2] > 0.3


@pytest.mark.parametrize("seed", range(6))
def test_simulated_trains_raise_no_alarm(seed):
    settings = {"carrier_hz": (25, 50, 75)[seed % 3]}
    scene = Scene(seed=seed, first_train_s=3 + seed, headway_s=41, passage_s=12 + 3 * seed)
    rate_hz = KIND.simulator.rate_hz
    samples = KIND.simulator.create(KIND.settings(**settings), scene)(0, round(170 * rate_hz))
    assert not alarms(run_analyser(KIND, samples, rate_hz))


def test_the_summary_gives_the_worst_current_and_draws_nothing_over_a_gap():
    output = analyse((GREEN, 4), 4.0, (GREEN, 4))
    summary = KIND.summarise(KIND.settings(), Signal(RATE_HZ), output.measurements, output.findings)
    curve = summary.plots[0].curves[0]
    assert np.isnan(curve.y).tolist() == [False] * 4 + [True] + [False] * 4
    assert not any(span.start_s < 9 < span.end_s for span in summary.spans)
    assert "(lowest 2 A)" in summary.headline
    assert "least current to 1.2 A" in summary.assumptions[0]
