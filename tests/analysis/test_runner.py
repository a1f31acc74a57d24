import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railwatch.analysis.clipping import clipped_windows
from railwatch.analysis.kind import Signal
from railwatch.analysis.runner import Runner
from railwatch.analysis.state import decode_state, encode_state
from tests.support.meter import METER, MeterSettings, tone


def run(pieces, restore=False):
    runner, outputs = Runner(METER, MeterSettings(), Signal(1000)), []
    for first, samples in pieces:
        outputs.append(runner.feed(first, samples))
        if restore:
            saved = encode_state(runner.state())
            runner = Runner(METER, MeterSettings(), Signal(1000))
            runner.restore(decode_state(saved))
    outputs.append(runner.finish())
    findings = [f for output in outputs for f in output.findings if not f.open]
    rows = [row for output in outputs for row in output.measurements]
    return rows, sorted((f.type, f.start_s, f.end_s) for f in findings)


def test_a_gap_is_a_fault_of_the_data_and_is_never_filled():
    rows, findings = run([(0, tone(5)), (8000, tone(5))])
    assert findings == [("data_gap", 5.0, 8.0)]
    assert min(row.values["level_v"] for row in rows) > 0.95
    assert rows[-1].end_s == 13.0


@pytest.mark.parametrize("bad", [np.nan, np.inf, 9.9e37])
def test_invalid_samples_are_cut_out(bad):
    samples = tone(10)
    samples[0, 4000:4500] = bad
    rows, findings = run([(0, samples)])
    assert findings == [("data_invalid", 4.0, 4.5)]
    assert all(0.95 < row.values["level_v"] < 1.05 for row in rows)


def test_a_clipped_input_gives_no_alarm_and_no_health():
    rows, findings = run([(0, np.clip(tone(10), -0.3, 0.3))])
    assert findings == [("data_clipped", 0.0, 10.0)]
    assert all(row.values["clipped"] and "health" not in row.values for row in rows)


@pytest.mark.parametrize("rails", [(-1, 32767 / 32768), (-1, 127 / 128), (-0.8, 1), (-2, 1)])
@pytest.mark.parametrize("full_scale", [(), (1.0,)])
def test_clipping_shows_between_unequal_rails(rails, full_scale):
    wave = 1.3 * np.sin(2 * np.pi * np.arange(2000) / 160.7)
    window = np.clip(wave, *rails).astype(np.float32).reshape(1, 1, -1)
    assert clipped_windows(window, full_scale, True) == [True]


@pytest.mark.parametrize("noise_steps", [0.2, 0.3, 0.45, 1, 3])
def test_a_quiet_input_is_not_clipped(noise_steps):
    windows = np.random.default_rng(1).normal(0, noise_steps, (1, 40, 12_000)).round() / 32768
    assert not any(clipped_windows(windows.astype(np.float32), (1.0,), True))


@pytest.mark.parametrize("samples_per_period", [4, 6, 8, 16, 160, 333.3])
@pytest.mark.parametrize("levels", [100, 30_000])
def test_a_quantised_tone_is_not_clipped(samples_per_period, levels):
    for phase in (0, 0.3, np.pi / 4):
        wave = np.round(levels * np.sin(2 * np.pi * np.arange(2000) / samples_per_period + phase))
        assert clipped_windows(wave.astype(np.float32).reshape(1, 1, -1), (), True) == [False]


@pytest.mark.parametrize("rate_hz", [400, 600, 1000, 5000, 8000])
def test_a_clean_tone_that_drifts_through_a_submultiple_of_the_rate_is_not_clipped(rate_hz):
    time_s = np.arange(rate_hz // 4) / rate_hz - 0.125
    for offset_hz in np.geomspace(1e-4, 0.1, 60):
        wave = np.round(26_000 * np.cos(2 * np.pi * (50 + offset_hz) * time_s))
        window = wave.astype(np.float32).reshape(1, 1, -1)
        assert clipped_windows(window, (), True) == [False]


@given(st.lists(st.integers(1, 19_999), max_size=12, unique=True), st.booleans())
def test_results_depend_on_neither_batches_nor_restores(cuts, restore):
    samples = np.hstack([tone(4), tone(4, level_v=0.2), np.clip(tone(4), -1, 1), tone(8)])
    samples[0, [15_000, 15_010, 15_700]] = np.nan
    pieces = zip([0, *sorted(cuts)], np.split(samples, sorted(cuts), axis=1), strict=True)
    whole = run([(0, samples)])
    assert {finding[0] for finding in whole[1]} == {"level_low", "data_clipped", "data_invalid"}
    assert run(pieces, restore) == whole
