"""Which elements' insulation best explains the voltages measured on a clear section."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtri

from railwatch.arrays import Float64s
from railwatch.circuit.description import ELEMENTS, Element, TrackCircuit
from railwatch.circuit.track import TEST_POINTS, gains
from railwatch.errors import InputError

_LOG_RANGE_OHM = (0.0, math.log(1e7))
# An explanation is refused when meter errors would leave its misfit less often than this.
_REFUSAL_CHANCE = 0.01
# Explanations whose χ² differ by less than this cannot be told apart.
_TIE = 6.0
# A further reading parts two explanations when they differ there by this many meter errors.
_PARTING_ERRORS = 4.0
_SLOPE_STEP = 1e-3


@dataclass(frozen=True)
class Explanation:
    """The insulation and ballast that come nearest to the readings, for one choice of elements."""

    insulation_ohm: dict[Element, float]
    ballast_ohm_km: float
    # The sum of the squared differences from the readings, in meter errors.
    chi_squared: float
    voltages_v: dict[str, float]


@dataclass(frozen=True)
class Diagnosis:
    """Every explanation that was tried, best first, and the simplest ones that fit."""

    tried: list[Explanation]
    fitting: list[Explanation]
    # The unmeasured test point that would best part several fitting explanations, if any would.
    next_point: str | None

    @property
    def sound(self) -> Explanation:
        """The nearest that the circuit comes to the readings with no new leak."""
        return next(explanation for explanation in self.tried if not explanation.insulation_ohm)


def diagnose(
    circuit: TrackCircuit, measured_v: Mapping[str, float], error_percent: float
) -> Diagnosis:
    """Try sound insulation, then each element, then each pair; the ballast is always unknown.

    The circuit's `feed_v` counts as one more reading unless the generator's voltage was measured.
    """
    _check(circuit, measured_v)
    fitter = _Fitter(circuit, measured_v, error_percent / 100)
    tried: list[Explanation] = []
    for count in range(3):
        found = [fitter.fit(suspects) for suspects in itertools.combinations(ELEMENTS, count)]
        found.sort(key=lambda explanation: explanation.chi_squared)
        tried = sorted(tried + found, key=lambda explanation: explanation.chi_squared)
        if found[0].chi_squared <= chdtri(fitter.readings - 1, _REFUSAL_CHANCE):
            fitting = [item for item in found if item.chi_squared <= found[0].chi_squared + _TIE]
            return Diagnosis(tried, fitting, _next_point(fitting, measured_v, error_percent / 100))
    return Diagnosis(tried, [], None)


def _check(circuit: TrackCircuit, measured_v: Mapping[str, float]) -> None:
    for point, volts in measured_v.items():
        if point not in TEST_POINTS:
            raise InputError(f"no test point {point!r}; expected one of {', '.join(TEST_POINTS)}")
        if not 0 < volts < 1e6:
            raise InputError(f"expected a voltage above zero at {point}, but got {volts:g}")
    if not set(measured_v) - {"generator"}:
        raise InputError("expected a voltage from at least one test point past the generator")
    if "generator" not in measured_v and circuit.feed_v is None:
        raise InputError("expected the generator's voltage too: as a reading, or as the feed_v")


class _Fitter:
    """Fits logarithms: of the ballast, then of each suspect's insulation."""

    def __init__(
        self, circuit: TrackCircuit, measured_v: Mapping[str, float], error: float
    ) -> None:
        self._circuit, self._error = circuit, error
        known_v = dict(measured_v)
        if circuit.feed_v and "generator" not in known_v:
            known_v["feed"] = circuit.feed_v
        self._points, self._log_v = list(known_v), np.log(list(known_v.values()))
        self.readings = len(known_v)

    def fit(self, suspects: Sequence[Element]) -> Explanation:
        rails = self._circuit.rails
        # A little past the range, which may be a single value.
        ballast = math.log(rails.min_ballast_ohm_km) - 0.01, math.log(rails.max_ballast_ohm_km)
        low, high = np.array([ballast, *[_LOG_RANGE_OHM] * len(suspects)]).T
        steps = [5, *[36 // len(suspects) ** 2 for _ in suspects]]
        grid = np.array(list(itertools.product(*map(np.linspace, low, high, steps))))
        start = grid[(self._misfit(grid, suspects) ** 2).sum(axis=1).argmin()]

        def slopes(logs: Float64s) -> Float64s:
            misfit = self._misfit(logs + _SLOPE_STEP * np.eye(len(logs) + 1, len(logs)), suspects)
            return np.asarray((misfit[:-1] - misfit[-1]).T / _SLOPE_STEP)

        misfit = partial(self._misfit, suspects=suspects)
        best = least_squares(misfit, start, slopes, (low, high), "dogbox", ftol=1e-3, max_nfev=25)
        return self._explain(best.x, suspects)

    def _log_gains(self, logs: Float64s, suspects: Sequence[Element]) -> dict[str, Float64s]:
        ballast_ohm_km, *resistances_ohm = np.exp(logs.T)
        insulation = dict(zip(suspects, resistances_ohm, strict=True))
        found = gains(self._circuit, ballast_ohm_km, None, insulation)
        log_gains = {point: np.log(np.abs(gain) + 1e-30) for point, gain in found.items()}
        return log_gains | {"feed": np.zeros_like(ballast_ohm_km)}

    def _log_feeds(self, log_gains: Mapping[str, Float64s]) -> Float64s:
        """Return the feed voltage that each reading implies. They agree when the model is right."""
        return self._log_v - np.stack([log_gains[point] for point in self._points], axis=-1)

    def _misfit(self, logs: Float64s, suspects: Sequence[Element]) -> Float64s:
        log_feeds = self._log_feeds(self._log_gains(logs, suspects))
        return np.asarray((log_feeds - log_feeds.mean(axis=-1, keepdims=True)) / self._error)

    def _explain(self, logs: Float64s, suspects: Sequence[Element]) -> Explanation:
        log_gains = self._log_gains(logs, suspects)
        log_feed = self._log_feeds(log_gains).mean()
        return Explanation(
            dict(zip(suspects, np.exp(logs[1:]).tolist(), strict=True)),
            math.exp(logs[0]),
            float((self._misfit(logs, suspects) ** 2).sum()),
            {point: math.exp(log_gains[point] + log_feed) for point in TEST_POINTS},
        )


def _next_point(
    fitting: Sequence[Explanation], measured_v: Mapping[str, float], error: float
) -> str | None:
    def spread(point: str) -> float:
        return float(np.ptp(np.log([explanation.voltages_v[point] for explanation in fitting])))

    best = max(
        (point for point in TEST_POINTS if point not in measured_v), key=spread, default=None
    )
    return best if best and spread(best) > _PARTING_ERRORS * error else None
