from dataclasses import replace

import numpy as np
import pytest

from railwatch.errors import InputError
from railwatch.learning.anfis import Anfis, premise_gradient, rms_error, train_anfis
from railwatch.learning.network import Examples


def ridge_and_slope(seed):
    points = np.random.default_rng(seed).uniform(-1, 1, (300, 2))
    return Examples(points, np.exp(-20 * (points[:, 0] - 0.3) ** 2) + points[:, 1])


def test_two_rules_worked_by_hand():
    model = Anfis(*np.array([[[0.0, 3]], [[1, 1]], [[1, 1]]]), np.array([[2.0, 0], [0, 9]]))
    # At 1 the memberships are 1/2 and 1/5, and the rules say 2 and 9.
    assert model.predict(np.array([[1.0]])) == pytest.approx([(2 / 2 + 9 / 5) / (1 / 2 + 1 / 5)])


def test_moving_the_memberships_beats_least_squares_alone():
    training, validation, test = map(ridge_and_slope, range(3))
    still, moved = (train_anfis(training, validation, epochs=epochs) for epochs in (0, 100))
    assert rms_error(moved, test) < rms_error(still, test) / 3


def test_gradient_matches_finite_differences():
    examples = ridge_and_slope(0)
    model = train_anfis(examples, examples, epochs=2)

    def cost(name, change):
        old = getattr(model, name)
        moved = replace(
            model, **{name: old + change if name == "centres" else old * np.exp(change)}
        )
        return len(examples.inputs) * rms_error(moved, examples) ** 2 / 2

    steps = 1e-6 * np.eye(6).reshape(6, 2, 3)
    slopes = [
        (cost(name, step) - cost(name, -step)) / 2e-6
        for name in ("centres", "widths", "slopes")
        for step in steps
    ]
    assert premise_gradient(model, examples).ravel() == pytest.approx(slopes, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"widths": np.zeros((1, 2))}, "above zero"), ({"consequents": np.ones((3, 2))}, "every")],
)
def test_refuses_arrays_that_make_no_model(change, cause):
    arrays = Anfis(*np.ones((3, 1, 2)), np.ones((2, 2))).arrays()
    with pytest.raises(InputError, match=cause):
        Anfis.from_arrays(arrays | change)
