import numpy as np
import pytest
from scipy.signal import get_window

from railwatch.circuit.recorder import WINDOWS, RecorderNeeds, leakage, size_recorder


@pytest.mark.parametrize("name", WINDOWS)
def test_leakage_agrees_with_scipy(name):
    window = get_window(name.lower().replace("-", "").replace("rectangular", "boxcar"), 3000)
    spectrum = np.abs(np.fft.rfft(window, 20_000))[:80] / window.sum()
    np.testing.assert_allclose(leakage(name, np.arange(80) / 2, 0.3), spectrum, 1e-2, 1e-7)


def test_recorder_of_the_advised_size_keeps_the_error_and_three_bits_fewer_does_not():
    size, random = size_recorder(RecorderNeeds()), np.random.default_rng(0)
    time_s = np.arange(size.window_samples) / size.rate_hz
    window = get_window("blackmanharris", len(time_s))
    probe = window * np.exp(-2j * np.pi * 4545 * time_s) / window.sum()

    def error(bits):
        step_a = 2 * 1.2 * 300 / 2**bits
        mains = 300 * np.sin(2 * np.pi * random.uniform(49.5, 50.5) * time_s)
        current = mains + 0.2 * np.sin(2 * np.pi * 4545 * time_s)
        return abs(2 * abs(np.round(current / step_a) * step_a @ probe) / 0.2 - 1)

    assert max(error(size.bits_with_averaging) for _ in range(40)) < 0.025
    assert max(error(size.bits_with_averaging - 3) for _ in range(40)) > 0.025


def test_needs_move_the_answer():
    usual = size_recorder(RecorderNeeds())
    heavy = size_recorder(RecorderNeeds(max_current_a=3000))
    assert heavy.dynamic_range_db - usual.dynamic_range_db == pytest.approx(20)
    assert (usual.window.name, heavy.window) == ("Blackman-Harris", None)
    assert size_recorder(RecorderNeeds(top_hz=800)).rate_hz == 8000
