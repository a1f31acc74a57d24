"""Compares the explanations of a shot by their evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railwatch.arrays import Float64s
from railwatch.kinds.shots.belief import CAPACITANCE, Belief, blend
from railwatch.kinds.shots.descent import CONVERGED, fit_model
from railwatch.kinds.shots.fit import BALLAST, OWN, POSITION, Fit, Model, Observation
from railwatch.kinds.shots.layouts import Condition, Layout, Section

Start = tuple[Model, Float64s]

# Stated errors are this many standard deviations: a 95 % interval.
COVERAGE = 2.0
_MAX_REWEIGHTINGS = 8
# Chi-squared for each residual.
_HOPELESS_MISFIT = 4.0
# In chi-squared, where no rival state is weighed against the fit.
_NEAR_ENOUGH = 0.5
_MIN_PROBABILITY: dict[Condition, float] = {"clear": 0.6, "short": 0.75, "break": 0.85}
# In units of log evidence.
_OUT_OF_CONTENTION = 8.0
# In standard deviations of the shot.
_UNNOTICED = 3.0
# A section is called clear only when a shunt on it is all but ruled out.
MAX_UNSEEN_SHUNT = 0.005
# Nor if that takes rails this far from the belief, in chi-squared.
_MAX_STRAIN = 80.0
# Past this relative error a shot says too little about the ballast, as when a shunt is near.
_MAX_BALLAST_ERROR = 0.5
_SURE_BALLAST = 0.1
_LOG_RINGING_BALLAST = math.log(15.0)
# Between rivals further apart than this, an average would be wrong for both.
_CLOSE = {POSITION: 0.04, BALLAST: 0.2}
# No model of uniform rails places anything more closely.
_LEAST_ERROR_M = 2.0


@dataclass(frozen=True)
class Diagnosis:
    """The fits that belong to the most probable condition, best first."""

    fits: Sequence[Fit]
    # Each fit's probability within that condition.
    shares: Float64s
    probability: dict[Condition, float]
    # False if no candidate follows the shot.
    explained: bool

    @property
    def best(self) -> Fit:
        """The most probable explanation."""
        return self.fits[0]

    @property
    def condition(self) -> Condition | None:
        """The section's condition, or None if nothing fits or the evidence is divided."""
        condition = self.best.model.layout.condition
        if not self.explained or self.probability[condition] < _MIN_PROBABILITY[condition]:
            return None
        doubtful = self.probability.get("short", 0.0) > MAX_UNSEEN_SHUNT
        strained = self.strain > _MAX_STRAIN
        return None if condition == "clear" and (doubtful or strained) else condition

    @property
    def strain(self) -> float:
        """How far the best fit takes the rails from the belief, in chi-squared."""
        return float(np.sum(self.best.point[OWN:] ** 2))

    def learned(self) -> Belief:
        """Return what is known about the rails after this shot. Its ballast is forgotten."""
        # Later shots weigh the capacitance for themselves, so it is left open here.
        layout = self.best.model.layout
        fits = [fit for fit in self.fits if fit.model.layout is layout]
        fits = [fit for fit in fits if fit.model.belief.log_weight == 0] or fits
        odds = np.exp([fit.log_evidence - fits[0].log_evidence for fit in fits])
        return blend([fit.learned() for fit in fits], odds / odds.sum())

    def distance_m(self) -> tuple[float, float]:
        """Return the distance to the fault and its error."""
        length_m = 1e3 * self.best.model.section.length_km
        share, error = self._estimate(POSITION)
        share, error = min(1.0, share * self._stretch), error * self._stretch
        by_layout = share * self.best.model.layout.place_error
        return share * length_m, math.hypot(error * length_m, by_layout * length_m, _LEAST_ERROR_M)

    def scatter_m(self) -> float:
        """Return the standard deviation of that distance from shot to shot."""
        return 1e3 * self.best.model.section.length_km * self.best.scatter(POSITION)

    def ballast_ohm_km(self) -> tuple[float, float] | None:
        """Return the ballast resistance and its relative error, if the shot shows them."""
        log_ballast, error = self._estimate(BALLAST)
        ballast_ohm_km = math.exp(log_ballast) * self._stretch
        return (ballast_ohm_km, error) if error < _MAX_BALLAST_ERROR else None

    @cached_property
    def _stretch(self) -> float:
        """A fault shows only impedance × length. Without a calibration, the table splits that."""
        model = self.best.model
        if model.belief.calibrated or model.layout.condition == "clear":
            return 1.0
        return self.best.learned().scale

    def _estimate(self, unknown: int) -> tuple[float, float]:
        """Average the best fit with its close rivals. The error covers the distant ones too."""
        values = np.array([fit.point[unknown] for fit in self.fits])
        close = np.abs(values - values[0]) <= _CLOSE[unknown]
        value = float(np.average(values, weights=self.shares * close))
        squares = [
            fit.spread(unknown) ** 2 + (fit.point[unknown] - value) ** 2 for fit in self.fits
        ]
        return value, COVERAGE * math.sqrt(self.shares @ squares)


def diagnose(
    observation: Observation, section: Section, candidates: Sequence[tuple[Layout, Belief]]
) -> Diagnosis:
    """Fit every candidate, and again whenever the best one shows the shot's errors to be wrong."""
    models = [Model(observation, section, *candidate) for candidate in candidates]
    fits = _fit_all([(model, model.search()) for model in models if not model.layout.rare])
    broken = fits[0].model.layout.condition == "break"
    if broken or not _is_plausible(fits[0].cost, len(fits[0].misfit), deviations=0.5):
        fits = _fit_all([(model, model.search()) for model in models if model.layout.rare], fits)
    fits = _fit_all(_with_other_ballast(fits), fits)
    fits = _fit_all(_without_capacitance(models, fits[0]), fits)
    return _settle(fits, CONVERGED)


def rediagnose(starts: Sequence[Start], slack: float, may_widen: bool = False) -> Diagnosis | None:
    """Fit only these. Return None unless they follow the shot with no more error than `slack`."""
    observation = starts[0][0].observation.with_slack(slack)
    fits: list[Fit] = []
    for model, point in ((model.with_observation(observation), point) for model, point in starts):
        count = len(model.misfit(point))
        hopeless = math.inf if may_widen else _HOPELESS_MISFIT * count
        # It must fit to the noise, so it is raced against a rival that does.
        rival_cost = min([math.inf if may_widen else count, *(fit.cost for fit in fits)])
        fits.append(fit_model(model, point, rival_cost, _NEAR_ENOUGH))
    fits = _fit_all([], fits)
    if fits[0].cost > hopeless:
        return None
    diagnosis = _settle(fits, _NEAR_ENOUGH)
    is_borne_out = may_widen or diagnosis.best.model.observation.slack <= observation.slack
    return diagnosis if is_borne_out and diagnosis.explained else None


def _settle(fits: list[Fit], converged: float) -> Diagnosis:
    observation = fits[0].model.observation
    for _ in range(_MAX_REWEIGHTINGS):
        reweighted = observation.reweighted(fits)
        if reweighted is None:
            break
        observation = reweighted
        fits = _fit_all(
            [(fit.model.with_observation(observation), fit.point) for fit in fits], (), converged
        )
    fits = _fit_all(_with_small_capacitance(fits), fits, converged)

    odds = np.exp([fit.log_evidence - fits[0].log_evidence for fit in fits])
    conditions = [fit.model.layout.condition for fit in fits]
    members = {condition: np.array(conditions) == condition for condition in conditions}
    probability = {name: float(odds[own].sum() / odds.sum()) for name, own in members.items()}
    chosen = members[max(probability, key=probability.__getitem__)]
    winners = [fit for fit, wins in zip(fits, chosen, strict=True) if wins]
    explained = reweighted is None and observation.explained
    return Diagnosis(winners, odds[chosen] / odds[chosen].sum(), probability, explained)


def _with_other_ballast(fits: Sequence[Fit]) -> list[Start]:
    """Start shunts again: wet ballast behind one looks like a smaller shunt on dry ballast."""
    best = fits[0]
    sure = best.spread(BALLAST) < _SURE_BALLAST and _is_plausible(best.cost, len(best.misfit), 3)
    if sure or best.model.layout.condition != "short":
        return []
    shunts = [fit for fit in fits if fit.model.layout.condition == "short"]
    return [(fit.model, fit.model.search(unlike=fit.point)) for fit in shunts]


def _without_capacitance(models: Sequence[Model], best: Fit) -> list[Start]:
    """Start again where it went badly: on dry ballast a capacitance rings, and traps the fit."""
    if _is_plausible(best.cost, len(best.misfit), 3) or best.point[BALLAST] < _LOG_RINGING_BALLAST:
        return []
    common = [model for model in models if not model.layout.rare]
    plain = [model.with_belief(rival) for model in common for rival in model.belief.rivals[:1]]
    return [(model, model.search()) for model in plain]


def _with_small_capacitance(fits: Sequence[Fit]) -> list[Start]:
    contenders = [f for f in fits if f.log_evidence > fits[0].log_evidence - _OUT_OF_CONTENTION]
    if all(fit.sensitivity(CAPACITANCE) < _UNNOTICED for fit in contenders):
        return []
    return [
        (fit.model.with_belief(belief), fit.point)
        for fit in contenders
        for belief in fit.model.belief.rivals
        if belief.log_weight > -_OUT_OF_CONTENTION
    ]


def _fit_all(
    starts: Sequence[Start], done: Sequence[Fit] = (), converged: float = CONVERGED
) -> list[Fit]:
    fits = list(done)
    in_order = sorted(starts, key=lambda start: _cost_at(*start)) if len(starts) > 1 else starts
    for model, point in in_order:
        rival_cost = min((fit.cost for fit in fits), default=math.inf)
        fits.append(fit_model(model, point, rival_cost, converged))
    fits.sort(key=lambda fit: -fit.log_evidence)
    return [fit for rank, fit in enumerate(fits) if not any(map(fit.repeats, fits[:rank]))]


def _cost_at(model: Model, point: Float64s) -> float:
    return model.cost(point, model.misfit(point))


def widened_error(noise: Float64s, misfit: Float64s, error: float) -> float:
    """Return the least error, added to each point's noise, under which a misfit is plausible."""
    while not _is_plausible(np.sum(misfit**2 / (noise**2 + error**2)), len(misfit), deviations=3):
        error *= 1.25
    return error


def _is_plausible(chi_squared: float, count: int, deviations: float) -> bool:
    return not chi_squared > count + deviations * math.sqrt(2 * count)
