"""Finds a level that drops for some hours and comes back, as under a loose bond."""

import numpy as np

from railwatch.arrays import Float64s
from railwatch.line.forecast.robust import column_medians

DIP_DAYS = 30
MIN_DIPS = 3

_MIN_DEPTH = 0.08
# A shower makes a dip too, and sections differ in how deep.
_TIMES_NEIGHBOURS = 3.0


def recent_dips(levels: Float64s, lowest: Float64s) -> list[Float64s]:
    """Return each section's lowest level on the days when it dipped and its neighbours did not."""
    levels, lowest = levels[:, -DIP_DAYS:], lowest[:, -DIP_DAYS:]
    depths = 1 - lowest / levels
    shared = np.count_nonzero(~np.isnan(depths), axis=0) >= 3
    dipped = shared & (depths > _MIN_DEPTH + _TIMES_NEIGHBOURS * column_medians(depths))
    return [row[days] for row, days in zip(lowest, dipped, strict=True)]
