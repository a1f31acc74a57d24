"""Showers that wet the ballast at once, and the days that it takes to dry."""

import numpy as np

from railwatch.arrays import Float64s

_DAYS_BETWEEN_SHOWERS = 7.0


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
