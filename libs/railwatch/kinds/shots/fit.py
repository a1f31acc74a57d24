"""One layout's misfit to one shot, and the evidence for it by Laplace's method."""

import math
from collections.abc import Sequence
from copy import copy
from functools import cache, cached_property
from typing import Protocol, Self

import numpy as np

from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit import laplace
from railwatch.circuit.rails import earth_return_impedance
from railwatch.kinds.shots.belief import CAPACITANCE, CAPACITANCE_UNIT_F_KM, GAIN, Belief
from railwatch.kinds.shots.layouts import Layout, Section, Unknown
from railwatch_kernels.line_fit import FaultedLine
from railwatch_kernels.normal_equations import NormalEquations

# A point holds these, and then the rails' departure from the belief, in standard deviations.
BALLAST, POSITION, FAULT, LOAD, DELAY = range(5)
OWN = 5

_WET_OHM_KM, _DRY_OHM_KM = (0.25, 0.6), (2.5, 10.0)
_FINE_POSITIONS = np.linspace(0.1, 0.995, 24) ** 2
_STEP = 1e-6
_RAILS_PRIOR = (0.0, 1.0, -math.inf, math.inf)


class Observation(Protocol):
    """A shot, reduced to what the line's input impedance can predict."""

    @property
    def frequency_hz(self) -> Float64s:
        """Where the impedance is needed."""

    @property
    def basis(self) -> Complex128s:
        """The rails' impedance basis at those frequencies."""

    @property
    def delay_spread_s(self) -> float:
        """How well the shot's timing is known."""

    @property
    def explained(self) -> bool:
        """False once its errors had to be widened too far for the model to be believed."""

    @property
    def slack(self) -> float:
        """The model's relative error, as far as it has had to be widened."""

    def with_slack(self, slack: float) -> Self:
        """Return the shot with the model's error that an earlier one needed."""

    def residuals(self, impedance_ohm: Complex128s, gains: Float64s, delay_s: float) -> Float64s:
        """Return each row's misfit in standard deviations. One gain may stand for all rows."""

    def reweighted(self, fits: Sequence["Fit"]) -> Self | None:
        """Return the shot with errors that agree with the best fit, or None if they do."""


class Model:
    """A layout's misfit to a shot, as a function of a point."""

    def __init__(
        self, observation: Observation, section: Section, layout: Layout, belief: Belief
    ) -> None:
        self.observation, self.section = observation, section
        self.layout, self.belief = layout, belief
        delay = Unknown.near(0.0, observation.delay_spread_s)
        self._unknowns = (
            section.log_ballast,
            layout.position,
            layout.fault,
            section.log_load,
            delay,
        )
        priors = np.empty((4, OWN + belief.root.shape[1]))
        priors.T[:OWN], priors.T[OWN:] = [unknown[:4] for unknown in self._unknowns], _RAILS_PRIOR
        self.mean, self.spread, self.low, self.high = priors
        self.bounds = priors[2:]
        rails = np.vstack([belief.mean, belief.root.T])
        s = laplace(observation.frequency_hz)
        self.line = FaultedLine(
            layout.termination,
            section.length_km,
            (rails @ observation.basis.view(np.float64)).view(np.complex128),
            rails[:, CAPACITANCE].copy(),
            s * CAPACITANCE_UNIT_F_KM,
            earth_return_impedance(s) if layout.termination == "earthed_gap" else s * 0,
        )
        self._gain = belief.mean[GAIN : GAIN + 1]
        self._gain_slopes = np.concatenate([np.zeros(OWN), belief.root[GAIN]])
        self._gain_nudges = _STEP * np.concatenate([[0.0], self._gain_slopes])

    def with_observation(self, observation: Observation) -> "Model":
        """Return the same model for another weighting of the shot."""
        changed = copy(self)
        changed.observation = observation
        return changed

    def with_belief(self, belief: Belief) -> "Model":
        """Return the same layout and shot under another belief."""
        return Model(self.observation, self.section, self.layout, belief)

    def terms(self, point: Float64s) -> Float64s:
        """Return the terms of the rails' impedance."""
        return self.belief.mean + self.belief.root @ point[OWN:]

    def search(self, unlike: Float64s | None = None, log_ballast: float | None = None) -> Float64s:
        """Return the best point of a coarse grid, with the rails as believed.

        Given a point that it must be `unlike`, it tries only wet ballast for dry and dry for wet.
        Given the ballast, it looks more closely for the place.
        """
        axes = [np.array(unknown.starts) for unknown in self._unknowns[:DELAY]]
        delay_s = 0.0 if unlike is None else unlike[DELAY]
        if log_ballast is not None:
            axes[BALLAST], axes[POSITION] = np.array([log_ballast]), _FINE_POSITIONS
        if unlike is not None:
            axes[BALLAST] = np.log(_WET_OHM_KM if unlike[BALLAST] > 0 else _DRY_OHM_KM)
        misfit = self.observation.residuals(self.line.on_grid(*axes), self._gain, delay_s)
        costs = np.einsum("ij,ij->i", misfit, misfit)
        best = np.unravel_index(np.argmin(costs), [len(axis) for axis in axes])
        point: Float64s = self.mean.copy()
        point[:DELAY] = [axis[index] for axis, index in zip(axes, best, strict=True)]
        point[DELAY] = delay_s
        return point

    def resume(self, own: Float64s) -> Float64s:
        """Return the point with an earlier shot's unknowns, but for its timing.

        A shunt may have moved far, so it is looked for if that fits better.
        """
        point: Float64s = self.mean.copy()
        point[:DELAY] = own[:DELAY]
        if self.layout.condition == "clear":
            return point
        trials = point, self.search(log_ballast=own[BALLAST])
        return min(trials, key=lambda trial: self.cost(trial, self.misfit(trial)))

    def moved(self, point: Float64s, step: Float64s) -> Float64s:
        """Return the point after a step that is given in prior standard deviations."""
        change = step * self.spread
        moved: Float64s = point + change
        # An open line fixes position over ballast. Moving both by factors follows that valley.
        moved[POSITION] = point[POSITION] * math.exp(min(2.0, change[POSITION] / point[POSITION]))
        return np.asarray(np.minimum(np.maximum(moved, self.low), self.high))

    def misfit(self, point: Float64s) -> Float64s:
        """Return the shot's residuals in standard deviations."""
        gain = self._gain + point.dot(self._gain_slopes)
        return self.observation.residuals(self.line.impedance(point), gain, point[DELAY]).ravel()

    def cost(self, point: Float64s, misfit: Float64s) -> float:
        """Return chi-squared, with the prior's share."""
        departure = (point - self.mean) / self.spread
        return float(misfit.dot(misfit) + departure.dot(departure))

    def linearise(self, point: Float64s) -> tuple[Float64s, Float64s]:
        """Return the misfit, and its slope against each unknown's prior standard deviation."""
        gain, delay_s = self._gain + point.dot(self._gain_slopes), point[DELAY]
        impedances = self.line.nudged(point, self.spread, _STEP)
        misfits = self.observation.residuals(impedances, gain + self._gain_nudges, delay_s)
        later_s = delay_s + _STEP * self.spread[DELAY]
        misfits[1 + DELAY] = self.observation.residuals(impedances[:1], gain, later_s)
        return misfits[0], ((misfits[1:] - misfits[0]) * (1 / _STEP)).T


class Fit:
    """A model, linearised at a point. `fit_model` finds the most probable one."""

    def __init__(self, model: Model, point: Float64s) -> None:
        self.model, self.point = model, point
        self.misfit, self.jacobian = misfit, jacobian = model.linearise(point)
        self.cost = model.cost(point, misfit)
        departure = (point - model.mean) / model.spread
        # The posterior's inverse covariance and half the cost's steepest descent, both in prior
        # standard deviations.
        self.curvature: Float64s = jacobian.T.dot(jacobian) + _identity(len(point))
        self.downhill: Float64s = -(misfit.dot(jacobian) + departure)

    @cached_property
    def log_evidence(self) -> float:
        """The log probability of the layout and the shot, but for a constant."""
        volume = self._unbounded.log_volume()
        log_prior = math.log(self.model.layout.weight) + self.model.belief.log_weight
        return log_prior + self._log_chance_of_real_capacitance() - (self.cost + volume) / 2

    @property
    def impedance(self) -> Complex128s:
        """The fitted impedance at the feed."""
        return self.model.line.impedance(self.point).ravel()

    @property
    def is_at_bounds(self) -> bool:
        """Whether the fault has run to the far end, or has faded as far as its layout allows."""
        return bool(np.any(self.point[:LOAD] >= self.model.high[:LOAD]))

    def spread(self, unknown: int) -> float:
        """Return an unknown's posterior standard deviation."""
        return float(self.model.spread[unknown] * np.sqrt(self._covariance(unknown)[unknown]))

    def scatter(self, unknown: int) -> float:
        """Return the part of that spread which changes from shot to shot."""
        by_noise = self.jacobian @ self._covariance(unknown)
        return float(self.model.spread[unknown] * np.linalg.norm(by_noise))

    def sensitivity(self, term: int) -> float:
        """Return how far the misfit moves when a term of the rails is one deviation off."""
        row = self.model.belief.root[term]
        return float(np.linalg.norm(self.jacobian[:, OWN:] @ row) / (np.linalg.norm(row) + 1e-9))

    def repeats(self, other: "Fit") -> bool:
        """Whether both are the same minimum, whose evidence must not count twice."""
        model, theirs = self.model, other.model
        if model.layout is not theirs.layout or model.belief is not theirs.belief:
            return False
        return bool(abs(self.point[BALLAST] - other.point[BALLAST]) < 0.1 + other.spread(BALLAST))

    def learned(self) -> Belief:
        """Return what is known about the rails after this shot."""
        covariance = np.linalg.inv(self.curvature)[OWN:, OWN:]
        variances, axes = np.linalg.eigh(covariance)
        root = self.model.belief.root @ (axes * np.sqrt(np.abs(variances)))
        return Belief(self.model.terms(self.point), root)

    def _log_chance_of_real_capacitance(self) -> float:
        """A Gaussian belief allows a negative one, which would explain away an inductance."""
        capacitance = self.model.terms(self.point)[CAPACITANCE]
        if capacitance > -1e-9:
            return 0.0
        row = np.concatenate([np.zeros(OWN), self.model.belief.root[CAPACITANCE]])
        return float(-(capacitance**2) / (2 * row @ self._unbounded.solve(row)))

    def _covariance(self, unknown: int) -> Float64s:
        return self._unbounded.solve(_identity(len(self.point))[unknown])

    @cached_property
    def _unbounded(self) -> NormalEquations:
        room = np.full(len(self.point), math.inf)
        return NormalEquations(self.curvature, self.downhill, -room, room)


@cache
def _identity(size: int) -> Float64s:
    return np.eye(size)
