import numpy as np
import pytest

from railwatch_kernels.extremes import extremes, most_at_an_extreme


@pytest.mark.parametrize("step", [1, 7, 40, 2000, 5000])
@pytest.mark.parametrize("offset", [-50, 0, 50])
def test_they_agree_with_numpy(step, offset):
    samples = np.random.default_rng(step).normal(offset, 3, 4003).round().astype(np.float32)
    steps = samples[: len(samples) // step * step].reshape(-1, step)
    low, high = extremes(samples, step)
    assert np.array_equal(low, steps.min(axis=1))
    assert np.array_equal(high, steps.max(axis=1))
    counts = [(steps == side[:, np.newaxis]).sum(axis=1) for side in (low, high)]
    assert most_at_an_extreme(samples, step) == np.max(counts, initial=0)


@pytest.mark.parametrize("odd", [np.nan, -np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_shows(odd):
    assert not np.isfinite(extremes(np.array([1, odd, -1], np.float32), 3)).all()
