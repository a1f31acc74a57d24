"""A first-order Takagi-Sugeno ANFIS with generalised-bell memberships (Jang 1993).

There is one rule for every combination of the inputs' memberships.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.learning.network import Examples
from railwatch.learning.weights import check_shapes

_AXES = {
    "centres": ("inputs", "sets"),
    "widths": ("inputs", "sets"),
    "slopes": ("inputs", "sets"),
    "consequents": ("rules", "terms"),
}
_FIRST_STEP = 0.02
_STEP_UP, _STEP_DOWN = 1.2, 0.5


@dataclass(frozen=True)
class Anfis:
    """A membership is 1 / (1 + |(x - centre) / width|^(2 slope)).

    A rule's consequent holds a factor for each input, then a constant.
    """

    centres: Float64s
    widths: Float64s
    slopes: Float64s
    consequents: Float64s

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Float64s]) -> "Anfis":
        """Build a model from the contents of a weight file."""
        check_shapes(arrays, _AXES)
        inputs, sets = arrays["centres"].shape
        if arrays["consequents"].shape != (sets**inputs, inputs + 1):
            raise InputError("expected a consequent for every combination of memberships")
        if not ((arrays["widths"] > 0).all() and (arrays["slopes"] > 0).all()):
            raise InputError("expected memberships with a width and a slope above zero")
        return cls(**arrays)

    def arrays(self) -> dict[str, Float64s]:
        """Return the contents of a weight file."""
        return asdict(self)

    def memberships(self, inputs: Float64s) -> Float64s:
        """Return an array shaped (rows, inputs, sets)."""
        distances = (inputs[:, :, None] - self.centres) / self.widths
        return np.asarray(1 / (1 + (distances * distances) ** self.slopes))

    def firing(self, inputs: Float64s) -> Float64s:
        """Return each rule's share in each row's output."""
        memberships = self.memberships(inputs)
        strengths = memberships[:, 0]
        for index in range(1, inputs.shape[1]):
            strengths = (strengths[:, :, None] * memberships[:, None, index]).reshape(
                len(inputs), -1
            )
        return np.asarray(strengths / strengths.sum(axis=1, keepdims=True))

    def rule_outputs(self, inputs: Float64s) -> Float64s:
        """Return what each rule alone would say for each row."""
        return inputs @ self.consequents[:, :-1].T + self.consequents[:, -1]

    def predict(self, inputs: Float64s) -> Float64s:
        """Return one output for each row of inputs."""
        return np.asarray(np.vecdot(self.firing(inputs), self.rule_outputs(inputs)))


def rms_error(model: Anfis, examples: Examples) -> float:
    """Return the root of the mean squared error."""
    return float(np.sqrt(np.mean((model.predict(examples.inputs) - examples.targets) ** 2)))


def train_anfis(
    training: Examples,
    validation: Examples,
    *,
    sets: int = 3,
    epochs: int = 200,
    ridge: float = 1e-6,
    start: Anfis | None = None,
) -> Anfis:
    """Train by the hybrid rule, and return the model that did best on `validation`.

    Each epoch moves the memberships down the error's gradient, then solves for the consequents by
    least squares. `ridge` pulls those towards the consequents of `start`, or towards zero.
    """
    if not all(array.size and np.isfinite(array).all() for array in (*training, *validation)):
        raise InputError("training needs examples to fit and to validate, all of finite numbers")
    start = start or _even_grid(training.inputs, sets)
    best = model = _with_consequents(start, training, ridge)
    error, best_error = rms_error(model, training), rms_error(model, validation)
    step = _FIRST_STEP
    for _ in range(epochs):
        moved = replace(_descend(model, training, step), consequents=start.consequents)
        trial = _with_consequents(moved, training, ridge)
        if not (trial_error := rms_error(trial, training)) < error:
            step *= _STEP_DOWN
            continue
        model, error, step = trial, trial_error, step * _STEP_UP
        if (held_out := rms_error(model, validation)) < best_error:
            best, best_error = model, held_out
    return best


def _even_grid(inputs: Float64s, sets: int) -> Anfis:
    low, high = inputs.min(axis=0), inputs.max(axis=0)
    centres = np.linspace(low, high, sets).T
    widths = np.broadcast_to(np.maximum(high - low, 1e-6)[:, None] / (2 * sets - 2), centres.shape)
    consequents = np.zeros((sets ** len(low), len(low) + 1))
    return Anfis(centres, widths.copy(), np.full(centres.shape, 2.0), consequents)


def _with_consequents(model: Anfis, examples: Examples, ridge: float) -> Anfis:
    inputs, targets = examples
    terms = np.c_[inputs, np.ones(len(inputs))]
    design = (model.firing(inputs)[:, :, None] * terms[:, None]).reshape(len(inputs), -1)
    curvature = design.T @ design + ridge * np.eye(design.shape[1])
    change = np.linalg.solve(curvature, design.T @ (targets - model.predict(inputs)))
    return replace(model, consequents=model.consequents + change.reshape(model.consequents.shape))


def premise_gradient(model: Anfis, examples: Examples) -> Float64s:
    """Return the slope of half the squared error by centre, log width and log slope."""
    inputs, targets = examples
    count, sets = model.centres.shape
    outputs = model.predict(inputs)
    pull = model.firing(inputs) * (model.rule_outputs(inputs) - outputs[:, None])
    pull = (pull * (outputs - targets)[:, None]).reshape(-1, *[sets] * count)
    axes = set(range(1, count + 1))
    by_log_membership = np.stack([pull.sum(axis=tuple(axes - {own})) for own in sorted(axes)], 1)
    common = by_log_membership * 2 * model.slopes * (1 - model.memberships(inputs))
    distances = inputs[:, :, None] - model.centres
    distances[distances == 0] = 1e-12
    by_slope = -common * np.log(np.abs(distances) / model.widths)
    return np.array([(common / distances).sum(axis=0), common.sum(axis=0), by_slope.sum(axis=0)])


def _descend(model: Anfis, examples: Examples, step: float) -> Anfis:
    gradient = premise_gradient(model, examples)
    by_centre, by_width, by_slope = step * gradient / (np.linalg.norm(gradient) + 1e-300)
    return replace(
        model,
        centres=model.centres - by_centre,
        widths=model.widths * np.exp(-by_width),
        slopes=model.slopes * np.exp(-by_slope),
    )
