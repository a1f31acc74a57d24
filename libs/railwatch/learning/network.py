"""A three-layer sigmoid network, trained by Levenberg-Marquardt."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.learning.marquardt import levenberg_marquardt
from railwatch.learning.weights import check_shapes

_AXES = {
    "hidden_weights": ("inputs", "hidden"),
    "hidden_bias": ("hidden",),
    "output_weights": ("hidden", "outputs"),
    "output_bias": ("outputs",),
}
# Bounds the part of the Jacobian that is in memory.
_CHUNK_ROWS = 2048
# Most examples soon saturate most outputs, and then add nothing that the fit would notice.
_FLAT_SLOPE = 3e-4


class Examples(NamedTuple):
    """Inputs and the wanted outputs, one example a row."""

    inputs: Float64s
    targets: Float64s


def sigmoid(values: Float64s) -> Float64s:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * values)


@dataclass(frozen=True)
class Network:
    """Takes its inputs as they are: their standardisation is folded into the hidden layer."""

    hidden_weights: Float64s
    hidden_bias: Float64s
    output_weights: Float64s
    output_bias: Float64s

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Float64s]) -> "Network":
        """Build a network from the contents of a weight file."""
        check_shapes(arrays, _AXES)
        return cls(**arrays)

    def arrays(self) -> dict[str, Float64s]:
        """Return the contents of a weight file."""
        return asdict(self)

    def hidden(self, inputs: Float64s) -> Float64s:
        """Return the hidden layer's activations."""
        return sigmoid(inputs @ self.hidden_weights + self.hidden_bias)

    def predict(self, inputs: Float64s) -> Float64s:
        """Return the outputs, each from 0 to 1, for one row of inputs or for many."""
        return sigmoid(self.hidden(inputs) @ self.output_weights + self.output_bias)


class _Fit:
    """The network's squared error plus weight decay, as a function of one vector of weights."""

    def __init__(self, examples: Examples, hidden: int, weight_decay: float) -> None:
        self._examples = examples
        self._hidden = hidden
        self._decay = weight_decay
        self._first_layer = (examples.inputs.shape[1] + 1) * hidden
        self.size: int = self._first_layer + (hidden + 1) * examples.targets.shape[1]

    def network(self, weights: Float64s) -> Network:
        first = weights[: self._first_layer].reshape(-1, self._hidden)
        second = weights[self._first_layer :].reshape(-1, self._hidden + 1).T
        return Network(first[:-1], first[-1], second[:-1], second[-1])

    def cost(self, weights: Float64s) -> float:
        errors = self.network(weights).predict(self._examples.inputs) - self._examples.targets
        return float(np.sum(errors**2) + self._decay * weights @ weights)

    def normal_equations(self, weights: Float64s) -> tuple[Float64s, Float64s]:
        network = self.network(weights)
        curvature, gradient = self._decay * np.eye(self.size), self._decay * weights
        for start in range(0, len(self._examples.inputs), _CHUNK_ROWS):
            inputs, targets = (part[start : start + _CHUNK_ROWS] for part in self._examples)
            outputs = network.predict(inputs)
            for output, errors in enumerate((outputs - targets).T):
                # An output depends on the first layer and on its own part of the second.
                own = self._first_layer + (self._hidden + 1) * output
                used = np.r_[: self._first_layer, own : own + self._hidden + 1]
                values = outputs[:, output]
                rows = values * (1 - values) > _FLAT_SLOPE
                jacobian = _jacobian(network, inputs[rows], values[rows], output)
                curvature[np.ix_(used, used)] += jacobian.T @ jacobian
                gradient[used] += errors[rows] @ jacobian
        return curvature, gradient


def _jacobian(network: Network, inputs: Float64s, values: Float64s, output: int) -> Float64s:
    hidden, ones = network.hidden(inputs), np.ones((len(inputs), 1))
    slope = (values * (1 - values))[:, None]
    back = slope * hidden * (1 - hidden) * network.output_weights[:, output]
    first_layer = np.hstack([inputs, ones])[:, :, None] * back[:, None, :]
    return np.hstack(
        [
            first_layer.reshape(-1, network.hidden_weights.size + hidden.shape[1]),
            slope * hidden,
            slope,
        ]
    )


def train_network(
    training: Examples,
    validation: Examples,
    *,
    hidden: int,
    seed: int = 0,
    max_steps: int = 100,
    weight_decay: float = 1e-4,
) -> Network:
    """Return the network that did best on `validation` while it was fitted to `training`."""
    if not all(array.size and np.isfinite(array).all() for array in (*training, *validation)):
        raise InputError("training needs examples to fit and to validate, all of finite numbers")
    mean, spread = training.inputs.mean(axis=0), training.inputs.std(axis=0)
    spread[spread < 1e-12] = 1.0
    fit = _Fit(Examples((training.inputs - mean) / spread, training.targets), hidden, weight_decay)
    held_out = _Fit(Examples((validation.inputs - mean) / spread, validation.targets), hidden, 0.0)
    start = np.random.default_rng(seed).normal(scale=len(mean) ** -0.5, size=fit.size)
    best = fit.network(levenberg_marquardt(fit, start, held_out.cost, max_steps=max_steps))
    hidden_weights = best.hidden_weights / spread[:, None]
    return Network(
        hidden_weights,
        best.hidden_bias - mean @ hidden_weights,
        best.output_weights,
        best.output_bias,
    )
