"""Levenberg-Marquardt least squares with early stopping (Hagan and Menhaj 1994).

SciPy's solver wants the whole Jacobian in memory and cannot stop on a validation error.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from railwatch.arrays import Float64s

FIRST_DAMPING = 1.0
MIN_DAMPING = 1e-9
MAX_DAMPING = 1e10
DAMPING_FACTOR = 4.0


class Problem(Protocol):
    """A sum of squared residuals r, with the Jacobian J."""

    def cost(self, weights: Float64s) -> float:
        """Return rᵀr."""

    def normal_equations(self, weights: Float64s) -> tuple[Float64s, Float64s]:
        """Return JᵀJ and Jᵀr."""


def levenberg_marquardt(
    problem: Problem,
    weights: Float64s,
    validation_cost: Callable[[Float64s], float],
    *,
    max_steps: int,
    patience: int = 15,
) -> Float64s:
    """Return the weights with the least validation cost, stopping after `patience` idle steps."""
    cost, damping = problem.cost(weights), FIRST_DAMPING
    best, best_cost, best_step = weights, validation_cost(weights), 0
    identity = np.eye(len(weights))
    for step in range(1, max_steps + 1):
        curvature, gradient = problem.normal_equations(weights)
        while True:
            trial = weights - np.linalg.solve(curvature + damping * identity, gradient)
            if (trial_cost := problem.cost(trial)) < cost:
                break
            damping *= DAMPING_FACTOR
            if damping > MAX_DAMPING:
                return best
        weights, cost = trial, trial_cost
        damping = max(MIN_DAMPING, damping / DAMPING_FACTOR)
        if (held_out := validation_cost(weights)) < best_cost:
            best, best_cost, best_step = weights, held_out, step
        elif step - best_step >= patience:
            break
    return best
