"""Levenberg-Marquardt within bounds, for the long curved valleys of a line fit.

SciPy's bounded solver costs several times as much a step, and cannot drop a beaten candidate.
"""

import math

from railwatch.arrays import Float64s
from railwatch.kinds.shots.fit import Fit, Model
from railwatch_kernels.normal_equations import NormalEquations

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
        fit = Fit(model, point)
        down, up = (model.bounds - point) / model.spread
        equations = NormalEquations(fit.curvature, fit.downhill, down, up)
        promised = float(fit.downhill @ equations.solve(fit.downhill))
        hope = min(3 * promised, _expected_gain(fit, iteration, last_cost, rival_cost))
        if promised < converged + 1e-4 * fit.cost or fit.cost - hope > rival_cost + _HOPELESS:
            break
        for _ in range(_MAX_ATTEMPTS):
            point, cost = _trial(fit, equations, damping, promised)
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
    fit: Fit, equations: NormalEquations, damping: float, promised: float
) -> tuple[Float64s, float]:
    """Return where one damped step leads, and the cost there."""
    model = fit.model
    # Far from the minimum, unknowns that the shot hardly shows would leap. The misfit there is
    # taken for noise, which leaves them to their priors.
    excess = max(0.0, fit.cost / len(fit.misfit) - _PLAUSIBLE_MISFIT)
    step = equations.step(damping, restraint=excess * (1 + damping / _FIRST_DAMPING))
    point = model.moved(fit.point, step)
    misfit = model.misfit(point)
    cost = model.cost(point, misfit)
    if cost < fit.cost - promised / 2:
        return point, cost
    # A straight step climbs the side of a curved valley. A second one returns to its floor.
    bend = misfit - fit.misfit - fit.jacobian @ step
    corrected = model.moved(point, equations.solve(-bend @ fit.jacobian))
    corrected_cost = model.cost(corrected, model.misfit(corrected))
    return (corrected, corrected_cost) if corrected_cost < cost else (point, cost)
