"""One layout's misfit to one shot, and the evidence for it by Laplace's method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit import laplace, line_input_impedance
from railwatch.kinds.shots.belief import CAPACITANCE, CAPACITANCE_UNIT_F_KM, GAIN, Belief
from railwatch.kinds.shots.layouts import Layout, Line, Section, Unknown
from railwatch_kernels.normal_equations import solve_free

# A point holds these, and then the rails' departure from the belief, in standard deviations.
BALLAST, POSITION, FAULT, LOAD, DELAY = range(5)
OWN = 5

_WET_OHM_KM, _DRY_OHM_KM = (0.25, 0.6), (2.5, 10.0)
_FINE_POSITIONS = np.linspace(0.1, 0.995, 24) ** 2
_STEP = 1e-6
# Each row moves one unknown, or one of the line's two constants, in one trial of a batch.
_NUDGES = np.eye(DELAY + 3)[1:, :, None] * _STEP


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

    def residuals(self, impedance_ohm: Complex128s, gain: Float64s, delay_s: float) -> Float64s:
        """Return the misfit in standard deviations, with a row for each row of impedances."""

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
        rails = [(0.0, 1.0, -np.inf, np.inf)] * belief.root.shape[1]
        priors = np.array([*(unknown[:4] for unknown in self._unknowns), *rails])
        self.mean, self.spread, self.low, self.high = priors.T
        self._s = laplace(observation.frequency_hz)
        self._gain_nudges = _STEP * np.concatenate([np.zeros(OWN), belief.root[GAIN]])
        self._series_slopes = belief.root.T @ observation.basis
        self._leakage_slopes = np.outer(belief.root[CAPACITANCE], self._s * CAPACITANCE_UNIT_F_KM)

    def changed(
        self, observation: Observation | None = None, belief: Belief | None = None
    ) -> "Model":
        """Return the same layout for another weighting of the shot, or another belief."""
        observation, belief = observation or self.observation, belief or self.belief
        return Model(observation, self.section, self.layout, belief)

    def terms(self, point: Float64s) -> Float64s:
        """Return the terms of the rails' impedance."""
        return self.belief.mean + self.belief.root @ point[OWN:]

    def line(self, point: Float64s) -> Line:
        """Return the section that a point describes."""
        return self._line(self.terms(point), *point[:DELAY])

    def impedance(self, line: Line) -> Complex128s:
        """Return the impedance at the feed."""
        end_ohm = self.layout.termination(line)
        return line_input_impedance(line.series_ohm_km, line.leakage_s_km, line.before_km, end_ohm)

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
        grid = [axis[..., None] for axis in np.meshgrid(*axes, indexing="ij", sparse=True)]
        impedance = self.impedance(self._line(self.belief.mean, *grid))
        misfit = self.observation.residuals(impedance, self.belief.mean[GAIN], delay_s)
        cost = np.sum(misfit**2, axis=-1)
        best = np.unravel_index(np.argmin(cost), cost.shape)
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
        return np.minimum(np.maximum(moved, self.low), self.high)

    def misfit(self, point: Float64s) -> Float64s:
        """Return the shot's residuals in standard deviations."""
        terms = self.terms(point)
        impedance = self.impedance(self._line(terms, *point[:DELAY]))
        return self.observation.residuals(impedance, terms[GAIN], point[DELAY])

    def cost(self, point: Float64s, misfit: Float64s) -> float:
        """Return chi-squared, with the prior's share."""
        departure = (point - self.mean) / self.spread
        return float(misfit @ misfit + departure @ departure)

    def linearise(self, point: Float64s) -> tuple[Float64s, Float64s]:
        """Return the misfit, and its slope against each unknown's prior standard deviation."""
        # The impedance is analytic in the line's two constants, so one difference for each gives
        # the slopes against all of the rails' terms.
        terms = self.terms(point)
        own = point[:DELAY, None, None] + _NUDGES[:DELAY] * self.spread[:DELAY, None, None]
        line = self._line(terms, *own)
        series, leakage = line.series_ohm_km, line.leakage_s_km
        impedances = self.impedance(
            line._replace(
                series_ohm_km=series * (1 + _NUDGES[-2]), leakage_s_km=leakage * (1 + _NUDGES[-1])
            )
        )
        base = impedances[0]
        by_rails = (
            base
            + (impedances[-2] - base) / series * self._series_slopes
            + (impedances[-1] - base) / leakage[0] * self._leakage_slopes
        )
        gains = terms[GAIN] + self._gain_nudges
        rows = np.vstack([impedances[:OWN], by_rails])
        misfits = self.observation.residuals(rows, gains[:, None], point[DELAY])
        later_s = point[DELAY] + _STEP * self.spread[DELAY]
        delayed = self.observation.residuals(base, terms[GAIN], later_s)
        nudged = np.vstack([misfits[1:OWN], delayed, misfits[OWN:]])
        return misfits[0], (nudged - misfits[0]).T / _STEP

    def _line(
        self,
        terms: Float64s,
        log_ballast: Float64s,
        position: Float64s,
        fault: Float64s,
        log_load: Float64s,
    ) -> Line:
        capacitance_f_km = terms[CAPACITANCE] * CAPACITANCE_UNIT_F_KM
        return Line(
            self._s,
            terms @ self.observation.basis,
            np.exp(-log_ballast) + self._s * capacitance_f_km,
            position * self.section.length_km,
            (1 - position) * self.section.length_km,
            fault,
            np.exp(log_load),
        )


@dataclass(frozen=True)
class Fit:
    """A model at its most probable point."""

    model: Model
    point: Float64s
    cost: float
    misfit: Float64s
    jacobian: Float64s
    # The posterior's inverse covariance, in prior standard deviations.
    curvature: Float64s

    @cached_property
    def log_evidence(self) -> float:
        """The log probability of the layout and the shot, but for a constant."""
        volume = float(np.linalg.slogdet(self.curvature)[1])
        log_prior = math.log(self.model.layout.weight) + self.model.belief.log_weight
        return log_prior + self._log_chance_of_real_capacitance() - (self.cost + volume) / 2

    @cached_property
    def downhill(self) -> Float64s:
        """Half the cost's steepest descent, in prior standard deviations."""
        departure = (self.point - self.model.mean) / self.model.spread
        return np.asarray(-(self.misfit @ self.jacobian + departure))

    @property
    def impedance(self) -> Complex128s:
        """The fitted impedance at the feed."""
        return self.model.impedance(self.model.line(self.point))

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
        return float(-(capacitance**2) / (2 * row @ np.linalg.solve(self.curvature, row)))

    def _covariance(self, unknown: int) -> Float64s:
        chosen = np.arange(len(self.point)) == unknown
        return solve_free(self.curvature, chosen.astype(np.float64), np.zeros_like(chosen))
