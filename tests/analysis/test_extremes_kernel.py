import numpy as np
import pytest

from railwatch_kernels.extremes import are_within, extremes, most_at_an_extreme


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
@pytest.mark.parametrize("place", [0, 3, 7, 15, 18])
def test_a_value_that_is_not_finite_shows(odd, place):
    samples = np.linspace(-3, 3, 19, dtype=np.float32)
    samples[place] = odd
    assert np.isnan(extremes(samples, 19)).all()
    assert not are_within(samples[np.newaxis], 1e12)


@pytest.mark.parametrize(("value", "is_within"), [(9e11, True), (1e12, False), (3e38, False)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_holds_on_both_sides(value, is_within, sign):
    samples = np.zeros((2, 9), np.float32)
    samples[1, 2] = sign * value
    assert are_within(samples, 1e12) is is_within
    assert are_within(samples[:, :0].copy(), 1e12)
