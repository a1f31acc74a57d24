"""Levenberg-Marquardt within bounds, for the long curved valleys of a line fit.

SciPy's bounded solver costs several times as much a step, and cannot drop a beaten candidate.
"""

import math

import numpy as np

from railwatch.arrays import Float64s, Mask
from railwatch.kinds.shots.fit import Fit, Model
from railwatch_kernels.normal_equations import solve_free

_MAX_ITERATIONS = 40
_MAX_ATTEMPTS = 8
_FIRST_DAMPING = 1e-5
# Chi-squared for each residual.
_PLAUSIBLE_MISFIT = 3.0
_SETTLED_MISFIT = 1.4
# In units of chi-squared.
CONVERGED = 0.05
_HOPELESS = 60.0
# A candidate is dropped when this many more steps like its last would leave it hopeless.
_PATIENCE = 15
# Or this many, once its cost is so many times a settled rival's.
_SHORT_PATIENCE = 2
_FAR_BEHIND = 8.0


def fit_model(
    model: Model, point: Float64s, rival_cost: float = math.inf, converged: float = CONVERGED
) -> Fit:
    """Descend from a point to the nearest minimum. Give up if far behind a rival."""
    damping, last_cost = _FIRST_DAMPING, math.inf
    for iteration in range(_MAX_ITERATIONS):
        misfit, jacobian = model.linearise(point)
        curvature = jacobian.T @ jacobian
        curvature.flat[:: len(point) + 1] += 1
        fit = Fit(model, point, model.cost(point, misfit), misfit, jacobian, curvature)
        downhill = fit.downhill
        held = np.where(downhill < 0, point <= model.low, point >= model.high)
        promised = float(downhill @ solve_free(curvature, downhill, held))
        hope = min(3 * promised, _expected_gain(fit, iteration, last_cost, rival_cost))
        if promised < converged + 1e-4 * fit.cost or fit.cost - hope > rival_cost + _HOPELESS:
            break
        for _ in range(_MAX_ATTEMPTS):
            point, cost = _trial(fit, downhill, held, damping, promised)
            if cost < fit.cost:
                break
            damping *= 10
        else:
            break
        if fit.cost - cost < converged / 5:
            break
        damping, last_cost = damping / 10, fit.cost
    return fit


def _expected_gain(fit: Fit, iteration: int, last_cost: float, rival_cost: float) -> float:
    """Return how much more a candidate may gain, judging by its last step."""
    # Against a rival that already fits to the noise, only a near twin of it can matter.
    outdone = rival_cost < _SETTLED_MISFIT * len(fit.misfit) and fit.cost > _FAR_BEHIND * rival_cost
    if outdone and iteration > 1:
        return _SHORT_PATIENCE * (last_cost - fit.cost)
    return _PATIENCE * (last_cost - fit.cost) if iteration > 3 else math.inf


def _trial(
    fit: Fit, downhill: Float64s, held: Mask, damping: float, promised: float
) -> tuple[Float64s, float]:
    """Return where one damped step leads, and the cost there."""
    model = fit.model
    # Far from the minimum, unknowns that the shot hardly shows would leap. The misfit there is
    # taken for noise, which leaves them to their priors.
    excess = max(0.0, fit.cost / len(fit.misfit) - _PLAUSIBLE_MISFIT)
    restraint = excess * (1 + damping / _FIRST_DAMPING)
    damped = fit.curvature.copy()
    damped.flat[:: len(damped) + 1] += damping * fit.curvature.diagonal() + restraint
    step = solve_free(damped, downhill, held)
    down, up = (model.low - fit.point) / model.spread, (model.high - fit.point) / model.spread
    overshoot = (step < down) | (step > up)
    if overshoot.any():
        # The others must follow only as far as these can go.
        held, forced = held | overshoot, np.clip(step, down, up) * overshoot
        step = forced + solve_free(damped, downhill - damped @ forced, held)
    point = model.moved(fit.point, step)
    misfit = model.misfit(point)
    cost = model.cost(point, misfit)
    if cost < fit.cost - promised / 2:
        return point, cost
    # A straight step climbs the side of a curved valley. A second one returns to its floor.
    bend = misfit - fit.misfit - fit.jacobian @ step
    corrected = model.moved(point, solve_free(damped, -bend @ fit.jacobian, held))
    corrected_cost = model.cost(corrected, model.misfit(corrected))
    return (corrected, corrected_cost) if corrected_cost < cost else (point, cost)
