"""What is known about a section's rails, as a Gaussian over the terms of their impedance.

The impedance per kilometre is linear in these terms: a resistance, the skin effect's resistance
and reactance, an inductance, the published table's departure from that law, and a ripple that is
free to follow anything else. Two more terms are the capacitance and the current sensor's gain.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit import STANDARD_RAILS, Rails, laplace, table_impedance

_KNOTS_HZ = np.array(
    [3, 10, 25, 50, 75, 130, 240, 420, 480, 580, 720, 780, 1300, 2500, 5000, 10_000, 24_000]
)
_RESISTANCE, _SKIN_RESISTANCE, _SKIN_REACTANCE, _INDUCTANCE, _TABLE_REAL, _TABLE_IMAG = range(6)
_RIPPLE = slice(6, 6 + 2 * len(_KNOTS_HZ))
_REACTIVE = (_SKIN_REACTANCE, _INDUCTANCE, _TABLE_IMAG)
CAPACITANCE, GAIN = _RIPPLE.stop, _RIPPLE.stop + 1
TERMS = GAIN + 1

# Each term is counted in units of these rails. Their inductance lies between the 1.3 mH that is
# commonly quoted and the 1.46 mH that fits the table.
_UNIT_RAILS = Rails(0.15, 0.02, 1.38e-3)
CAPACITANCE_UNIT_F_KM = 1e-6

# One standard deviation of each term before any shot.
_PRIOR_SPREAD = {_RESISTANCE: 1.0, _INDUCTANCE: 0.07, CAPACITANCE: 0.6, GAIN: 0.015}
_PRIOR_CAPACITANCE = 0.6
# Each is a value, its standard deviation, and the odds on it against the wide prior.
_SMALL_CAPACITANCES = ((0.0, 0.0, 1.5), (0.025, 0.012, 0.5))
_PRIOR_SKIN_SPREAD = 0.45
_PRIOR_SCALE_SPREAD = 0.07
# How far the weather and the equipment may move a term after the calibration.
_DRIFT = {_RESISTANCE: 0.03, GAIN: 0.001}
_SCALE_DRIFT = 0.002
# How far work on the track may move them.
_CHANGE = {_RESISTANCE: 0.3, _INDUCTANCE: 0.03, _SKIN_RESISTANCE: 0.1, _SKIN_REACTANCE: 0.1}
_SCALE_CHANGE = 0.03
# The ripple is correlated over this many e-folds of frequency.
_RIPPLE_REACH = 1.5
_NEGLIGIBLE_SHARE = 0.005
_SCALE_HZ = np.array([420.0])


@dataclass(frozen=True)
class Belief:
    """The terms are `mean + root @ u`, where u is standard normal."""

    mean: Float64s
    root: Float64s
    # How likely it is, against the other beliefs that a shot is fitted with.
    log_weight: float = 0.0
    calibrated: bool = True

    @property
    def scale(self) -> float:
        """The most likely impedance over that of the standard rails, at a middling frequency."""
        impedance = self.mean @ impedance_basis(_SCALE_HZ)
        return float(np.abs(impedance / STANDARD_RAILS.impedance(laplace(_SCALE_HZ)))[0])

    def given_capacitance(self, farad_km: float, spread_f_km: float = 0.0) -> "Belief":
        """Return the belief once the capacitance is known, to within a standard deviation."""
        spread = np.linalg.norm(self.root[CAPACITANCE])
        along = self.root[CAPACITANCE] / spread
        moved = self.root @ along
        left = spread_f_km / math.hypot(spread_f_km, spread * CAPACITANCE_UNIT_F_KM)
        shift = (farad_km / CAPACITANCE_UNIT_F_KM - self.mean[CAPACITANCE]) / spread
        root = self.root - (1 - left) * np.outer(moved, along)
        return replace(self, mean=self.mean + (1 - left**2) * shift * moved, root=root)

    @cached_property
    def rivals(self) -> "list[Belief]":
        """The beliefs that the capacitance is nil or that of bare rails, if it is open.

        On dry ballast a capacitance looks much like a nearer break, so an unknown that is not
        needed costs tens of metres. The weights are Savage-Dickey ratios.
        """
        spread = float(np.linalg.norm(self.root[CAPACITANCE]))
        is_open, rivals = spread > 1e-9 and self.log_weight == 0, []
        for value, tolerance, odds in _SMALL_CAPACITANCES if is_open else ():
            now = _log_density(value, self.mean[CAPACITANCE], math.hypot(spread, tolerance))
            before = _log_density(value, _PRIOR_CAPACITANCE, _PRIOR_SPREAD[CAPACITANCE])
            given = self.given_capacitance(*np.array([value, tolerance]) * CAPACITANCE_UNIT_F_KM)
            rivals.append(replace(given, log_weight=math.log(odds) + now - before))
        return rivals

    def with_drift(self) -> "Belief":
        """Allow for what changes between the calibration and a later shot."""
        return self._widened(_DRIFT, _SCALE_DRIFT)

    def with_change(self) -> "Belief":
        """Allow for rails that are no longer as they were calibrated."""
        return self._widened(_CHANGE, _SCALE_CHANGE, _SCALE_CHANGE * self._reactance)

    def with_wander(self) -> "Belief":
        """Allow for what changes until the next shot, when each one teaches the next."""
        return self._widened(_DRIFT, _SCALE_DRIFT, _SCALE_DRIFT * self._reactance)

    @property
    def _reactance(self) -> Float64s:
        return np.where(np.isin(np.arange(TERMS), _REACTIVE), self.mean, 0.0)

    def _widened(self, spreads: dict[int, float], scale: float, *more: Float64s) -> "Belief":
        added = [*_own_directions(spreads), scale * _impedance_terms(self.mean), *more]
        return _belief(self.mean, [*self.root.T, *added])


def blend(beliefs: Sequence[Belief], shares: Float64s) -> Belief:
    """Return one belief with the mean and the spread of these rivals together."""
    mean = shares @ [belief.mean for belief in beliefs]
    directions = [
        math.sqrt(share) * direction
        for belief, share in zip(beliefs, shares, strict=True)
        if share > _NEGLIGIBLE_SHARE
        for direction in (*belief.root.T, belief.mean - mean)
    ]
    return _belief(mean, directions)


def _log_density(value: float, mean: float, spread: float) -> float:
    return -math.log(spread) - ((value - mean) / spread) ** 2 / 2


def impedance_basis(frequency_hz: Float64s) -> Complex128s:
    """Return each term's ohms per kilometre, shaped (terms, frequencies)."""
    s = laplace(frequency_hz)
    skin = _UNIT_RAILS.skin_ohm_root_s_km * np.sqrt(s)
    departure = table_impedance(frequency_hz) - _UNIT_RAILS.impedance(s)
    log_hz, log_knots = np.log(frequency_hz), np.log(_KNOTS_HZ)
    hats = np.array([np.interp(log_hz, log_knots, row) for row in np.eye(len(log_knots))])
    ripple = hats * STANDARD_RAILS.impedance(s)

    basis = np.zeros((TERMS, len(s)), dtype=np.complex128)
    basis[_RESISTANCE] = _UNIT_RAILS.resistance_ohm_km
    basis[_SKIN_RESISTANCE], basis[_SKIN_REACTANCE] = skin.real, 1j * skin.imag
    basis[_INDUCTANCE] = _UNIT_RAILS.inductance_h_km * s
    basis[_TABLE_REAL], basis[_TABLE_IMAG] = departure.real, 1j * departure.imag
    basis[_RIPPLE] = np.vstack([ripple, 1j * ripple])
    return basis


@cache
def uncalibrated() -> Belief:
    """Return a belief wide enough for any ordinary rails."""
    return replace(_prior(tabled=True, ripple=0.02), calibrated=False)


@cache
def calibration_priors() -> tuple[Belief, ...]:
    """Return beliefs from strict to loose. A calibration weighs them by their evidence."""
    return (
        _lumped_prior(),
        _prior(tabled=False, ripple=0.0, causal=True),
        _prior(tabled=False, ripple=0.0),
        *(_prior(tabled=True, ripple=ripple) for ripple in (0.0, 0.006, 0.02, 0.06)),
    )


def _prior(*, tabled: bool, ripple: float, causal: bool = False) -> Belief:
    mean = np.zeros(TERMS)
    mean[[_RESISTANCE, _SKIN_RESISTANCE, _SKIN_REACTANCE, _INDUCTANCE, GAIN]] = 1.0
    mean[CAPACITANCE] = _PRIOR_CAPACITANCE
    directions = _own_directions(_PRIOR_SPREAD)
    directions.append(_direction(_PRIOR_SKIN_SPREAD, _SKIN_RESISTANCE, _SKIN_REACTANCE))
    if not causal:
        directions.append(_direction(_PRIOR_SKIN_SPREAD, _SKIN_REACTANCE))
    if tabled:
        mean[[_TABLE_REAL, _TABLE_IMAG]] = 0.5
        directions.append(_direction(0.5, _TABLE_REAL, _TABLE_IMAG))
        directions.append(_direction(0.1, _TABLE_REAL))
    directions.append(_PRIOR_SCALE_SPREAD * _impedance_terms(mean))
    return _belief(mean, [*directions, *(ripple * _ripple_directions())])


def _lumped_prior() -> Belief:
    """Plain resistors and coils, as in an artificial line: the resistance stands for the skin."""
    mean = np.zeros(TERMS)
    mean[[_RESISTANCE, _INDUCTANCE, CAPACITANCE, GAIN]] = 4.0, 1.1, _PRIOR_CAPACITANCE, 1.0
    return _belief(mean, _own_directions(_PRIOR_SPREAD | {_RESISTANCE: 3.0, _INDUCTANCE: 0.2}))


def _ripple_directions() -> Float64s:
    log_knots = np.log(_KNOTS_HZ)
    root = np.linalg.cholesky(np.exp(-np.abs(log_knots[:, None] - log_knots) / _RIPPLE_REACH))
    directions = np.zeros((2 * len(root), TERMS))
    directions[:, _RIPPLE] = np.kron(np.eye(2), root.T)
    return directions


def _direction(spread: float, *terms: int) -> Float64s:
    direction = np.zeros(TERMS)
    direction[list(terms)] = spread
    return direction


def _own_directions(spreads: dict[int, float]) -> list[Float64s]:
    return [_direction(spread, term) for term, spread in spreads.items()]


def _impedance_terms(terms: Float64s) -> Float64s:
    return np.where(np.arange(TERMS) < CAPACITANCE, terms, 0.0)


def _belief(mean: Float64s, directions: list[Float64s]) -> Belief:
    """Keep only independent directions, since each one is an unknown of every fit."""
    axes, spreads, _ = np.linalg.svd(np.array(directions).T, full_matrices=False)
    return Belief(mean, (axes * spreads)[:, spreads > 1e-9])
