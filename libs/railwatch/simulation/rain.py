"""Showers that wet the ballast at once, and the days that it takes to dry."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railwatch.analysis.scene import DRY_BALLAST_OHM_KM
from railwatch.arrays import Float64s

_DAYS_BETWEEN_SHOWERS = 7.0
# The simulated showers repeat after a year. They take ballast down to its design minimum.
_YEAR_HOURS, _SOAKED_OHM_KM = 24 * 365, 1.0
_WETTING_S, _DRYING_S = 90.0, 3600.0
# How far sections differ in what the same rain does to them.
_DRAINAGE = (0.85, 1.15)


def wetness(hours: int, random: np.random.Generator) -> Float64s:
    """Return the ballast's wetness in each hour, from 0 (dry) to 1 (soaked)."""
    hour = np.arange(hours)
    wet = np.zeros(hours)
    for _ in range(random.poisson(hours / 24 / _DAYS_BETWEEN_SHOWERS)):
        start = random.uniform(0, hours)
        end = start + random.exponential(18)
        drying = np.exp(-np.maximum(hour - end, 0) / random.uniform(12, 60))
        wet = np.maximum(wet, random.uniform(0.3, 1) * (hour >= start) * drying)
    return wet


class Downpour(NamedTuple):
    """Rain that takes the ballast down within minutes. It then dries over hours."""

    start_s: float
    end_s: float
    ballast_ohm_km: float


class Ballast:
    """One section's ballast against time. Sections with the same `showers` seed share the sky."""

    def __init__(self, seed: int, showers: int | None, downpours: Sequence[Downpour]) -> None:
        self._leakiness = np.random.default_rng(seed).uniform(*_DRAINAGE)
        self._showers, self._downpours = showers, downpours

    def __call__(self, time_s: Float64s) -> Float64s:
        dry_s_km = 1 / DRY_BALLAST_OHM_KM
        added_s_km = np.zeros(time_s.shape)
        if self._showers is not None:
            hours, wet = _year_of_showers(self._showers)
            added_s_km += np.interp(time_s / 3600 % _YEAR_HOURS, hours, wet) / _SOAKED_OHM_KM
        for start_s, end_s, ballast_ohm_km in self._downpours:
            soaked = -np.expm1(-(np.clip(time_s, start_s, end_s) - start_s) / _WETTING_S)
            left = np.exp(-np.maximum(time_s - end_s, 0) / _DRYING_S)
            added_s_km += soaked * left * (1 / ballast_ohm_km - dry_s_km)
        return 1 / np.maximum(dry_s_km + self._leakiness * added_s_km, 1e-3)


@lru_cache(maxsize=4)
def _year_of_showers(seed: int) -> tuple[Float64s, Float64s]:
    wet = wetness(_YEAR_HOURS, np.random.default_rng(seed))
    return np.arange(_YEAR_HOURS + 1.0), np.append(wet, wet[0])
