"""What is known about a section's rails, as a Gaussian over the terms of their impedance.

The impedance per kilometre is linear in these terms: a resistance, the skin effect's resistance
and reactance, an inductance, the published table's departure from that law, and a ripple that is
free to follow anything else. Two more terms are the capacitance and the current sensor's gain.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from railwatch.circuit import STANDARD_RAILS, Rails, laplace, table_impedance
from railwatch.circuit.arrays import Complex, Real

_KNOTS_HZ = np.array(
    [3, 10, 25, 50, 75, 130, 240, 420, 480, 580, 720, 780, 1300, 2500, 5000, 10_000, 24_000]
)
_RESISTANCE, _SKIN_RESISTANCE, _SKIN_REACTANCE, _INDUCTANCE, _TABLE_REAL, _TABLE_IMAG = range(6)
_RIPPLE = slice(6, 6 + 2 * len(_KNOTS_HZ))
CAPACITANCE, GAIN = _RIPPLE.stop, _RIPPLE.stop + 1
TERMS = GAIN + 1

# Each term is counted in units of these rails. Their inductance lies between the 1.3 mH that is
# commonly quoted and the 1.46 mH that fits the table.
_UNIT_RAILS = Rails(0.15, 0.02, 1.38e-3)
CAPACITANCE_UNIT_F_KM = 1e-6

# One standard deviation of each term before any shot.
_PRIOR_SPREAD = {_RESISTANCE: 1.0, _INDUCTANCE: 0.07, CAPACITANCE: 0.6, GAIN: 0.015}
_PRIOR_CAPACITANCE = 0.6
_ODDS_ON_NO_CAPACITANCE = 2.0
_PRIOR_SKIN_SPREAD = 0.45
_PRIOR_SCALE_SPREAD = 0.07
# How far the weather and the equipment may move a term after the calibration.
_DRIFT = {_RESISTANCE: 0.03, GAIN: 0.001}
_SCALE_DRIFT = 0.002
# The ripple is correlated over this many e-folds of frequency.
_RIPPLE_REACH = 1.5


@dataclass(frozen=True)
class Belief:
    """The terms are `mean + root @ u`, where u is standard normal."""

    mean: Real
    root: Real
    # How likely it is, against the other beliefs that a shot is fitted with.
    log_weight: float = 0.0

    def impedance(self, frequency_hz: float) -> complex:
        """Return the most likely ohms per kilometre."""
        return complex((self.mean @ impedance_basis(np.array([frequency_hz])))[0])

    def given_capacitance(self, farad_km: float) -> "Belief":
        """Return the belief once the capacitance is known."""
        spread = np.linalg.norm(self.root[CAPACITANCE])
        along = self.root[CAPACITANCE] / spread
        moved = self.root @ along
        shift = (farad_km / CAPACITANCE_UNIT_F_KM - self.mean[CAPACITANCE]) / spread
        root = self.root - np.outer(moved, along)
        root[CAPACITANCE] = 0.0
        return Belief(self.mean + moved * shift, root)

    def without_capacitance(self) -> "Belief | None":
        """Return the rival belief that the capacitance is too small to matter, if it is open.

        On dry ballast a capacitance looks much like a nearer break, so an unknown that is not
        needed costs tens of metres. The weight is the Savage-Dickey ratio.
        """
        spread = float(np.linalg.norm(self.root[CAPACITANCE]))
        if spread == 0:
            return None
        now = _log_density_at_zero(self.mean[CAPACITANCE], spread)
        before = _log_density_at_zero(_PRIOR_CAPACITANCE, _PRIOR_SPREAD[CAPACITANCE])
        log_weight = math.log(_ODDS_ON_NO_CAPACITANCE) + now - before
        return replace(self.given_capacitance(0.0), log_weight=log_weight)

    def with_drift(self) -> "Belief":
        """Allow for what changes between the calibration and a later shot."""
        drift = [*_own_directions(_DRIFT), _SCALE_DRIFT * _impedance_terms(self.mean)]
        return _belief(self.mean, [*self.root.T, *drift])


def _log_density_at_zero(mean: float, spread: float) -> float:
    return -math.log(spread) - (mean / spread) ** 2 / 2


def impedance_basis(frequency_hz: Real) -> Complex:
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
    return _prior(tabled=True, ripple=0.02)


@cache
def calibration_priors() -> tuple[Belief, ...]:
    """Return beliefs from strict to loose. A calibration keeps the one with the best evidence."""
    return (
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


def _ripple_directions() -> Real:
    log_knots = np.log(_KNOTS_HZ)
    root = np.linalg.cholesky(np.exp(-np.abs(log_knots[:, None] - log_knots) / _RIPPLE_REACH))
    directions = np.zeros((2 * len(root), TERMS))
    directions[:, _RIPPLE] = np.kron(np.eye(2), root.T)
    return directions


def _direction(spread: float, *terms: int) -> Real:
    direction = np.zeros(TERMS)
    direction[list(terms)] = spread
    return direction


def _own_directions(spreads: dict[int, float]) -> list[Real]:
    return [_direction(spread, term) for term, spread in spreads.items()]


def _impedance_terms(terms: Real) -> Real:
    return np.where(np.arange(TERMS) < CAPACITANCE, terms, 0.0)


def _belief(mean: Real, directions: list[Real]) -> Belief:
    """Keep only independent directions, since each one is an unknown of every fit."""
    axes, spreads, _ = np.linalg.svd(np.array(directions).T, full_matrices=False)
    return Belief(mean, (axes * spreads)[:, spreads > 1e-9])
