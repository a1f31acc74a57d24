"""A live recorder's time stamps, as the channel on the worker judges them."""

import numpy as np
import pytest

from railwatch.config import ChannelConfig, build_channel
from railwatch_services.collector.clock import LiveClock
from tests.support.batches import START_S, make_batch

RATE_HZ = 8000


def stamps(
    seconds, *, ppm=0.0, lost_s=lambda _: 0.0, stepped_s=lambda _: 0.0, held_s=lambda _: 0.0
):
    """Return each one-second batch's stamp, and the true time of its first sample."""
    rng, now_s, second = np.random.default_rng(1), 0.0, 0
    clock = LiveClock(RATE_HZ, lambda: now_s, lambda: START_S + now_s + stepped_s(second))
    given, true = [], []
    for second in range(seconds):
        first_s = second * (1 + ppm * 1e-6) + lost_s(second)
        now_s = max(now_s, first_s + 1 + rng.exponential(0.02) + held_s(second))
        clock.observe((second + 1) * RATE_HZ)
        given.append(clock.time_of(second * RATE_HZ))
        true.append(START_S + first_s)
    return np.array(given), np.array(true)


def data_faults(given):
    channel = build_channel(ChannelConfig(id="rx", kind="hump"))
    silence = np.zeros(RATE_HZ)
    return [
        (finding.type, finding.measured)
        for second, start_s in enumerate(given)
        for result in channel.process(
            make_batch(silence, first_sample=second * RATE_HZ, start_s=float(start_s))
        )
        for finding in result.findings
        if finding.type.startswith("data_")
    ]


@pytest.mark.parametrize("ppm", [-50, 50])
def test_a_crystal_that_is_off_for_a_day_neither_drifts_nor_jumps(ppm):
    given, true = stamps(86_400, ppm=ppm)
    assert np.abs(given - true).max() < 0.03
    assert np.abs(np.diff(given) - 1).max() < 0.011


def test_a_pipe_that_stalls_and_catches_up_is_no_fault():
    given, _ = stamps(60, held_s=lambda second: 4.0 if second == 25 else 0.0)
    assert data_faults(given) == []


def test_samples_that_the_recorder_dropped_are_a_fault_of_the_data():
    given, true = stamps(60, lost_s=lambda second: 0.2 if second >= 25 else 0.0)
    assert data_faults(given) == [("data_clock_step", pytest.approx(0.2, abs=0.03))]
    assert given[-1] == pytest.approx(true[-1], abs=0.03)


def test_a_clock_that_steps_48_minutes_and_back_is_reported_twice():
    given, _ = stamps(60, stepped_s=lambda second: 2880.0 if 20 <= second < 40 else 0.0)
    steps_s = [pytest.approx(step_s, abs=0.03) for step_s in (2880, -2880)]
    assert data_faults(given) == [("data_clock_step", step_s) for step_s in steps_s]
