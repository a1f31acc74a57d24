import numpy as np
import pytest

from railwatch.errors import InputError
from railwatch.learning.network import Examples, Network, _Fit, train_network


def quadrants(seed, rows=400):
    """Exclusive or, which no single layer can learn, on inputs far from unit scale."""
    points = np.random.default_rng(seed).uniform(-1, 1, (rows, 2))
    points = points[np.abs(points).min(axis=1) > 0.1]
    targets = np.c_[points.prod(axis=1) > 0, points[:, 0] > 0].astype(float)
    return Examples(points * [1e3, 1e-3] + [5e3, 7], targets)


def test_learns_exclusive_or_and_holds_on_new_points():
    network = train_network(quadrants(1), quadrants(2), hidden=6)
    inputs, targets = quadrants(3)
    assert np.array_equal(network.predict(inputs) > 0.5, targets)
    assert network.predict(inputs[0]) == pytest.approx(network.predict(inputs)[0])


def test_gradient_matches_finite_differences():
    random = np.random.default_rng(0)
    fit = _Fit(Examples(random.normal(size=(30, 3)), random.random((30, 2))), 4, 0.1)
    weights = random.normal(size=fit.size)
    steps = 1e-6 * np.eye(fit.size)
    slopes = [(fit.cost(weights + step) - fit.cost(weights - step)) / 2e-6 for step in steps]
    assert 2 * fit.normal_equations(weights)[1] == pytest.approx(slopes, abs=1e-6)


def test_validation_picks_the_weights():
    training = quadrants(1)
    opposite = Examples(training.inputs, 1 - training.targets)
    network = train_network(training, opposite, hidden=6)
    assert np.mean((network.predict(training.inputs) - training.targets) ** 2) > 0.1


def test_refuses_examples_that_are_not_numbers():
    with pytest.raises(InputError, match="finite"):
        train_network(Examples(np.full((3, 2), np.nan), np.zeros((3, 2))), quadrants(1), hidden=2)


def test_refuses_layers_that_do_not_fit_together():
    arrays = Network(np.ones((2, 3)), np.ones(3), np.ones((4, 1)), np.ones(1)).arrays()
    with pytest.raises(InputError, match="output_weights"):
        Network.from_arrays(arrays)
