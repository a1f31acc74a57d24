"""Fits that a few stray days do not move."""

import numpy as np

from railwatch.arrays import Float64s

_MAD_TO_SIGMA = 1.4826
# No recorder repeats a level from day to day better than this share of it.
MIN_SCATTER = 0.002


def scatter(shares: Float64s) -> float:
    """Return the standard deviation of relative residuals, ignoring outliers."""
    return max(MIN_SCATTER, _MAD_TO_SIGMA * float(np.median(np.abs(shares))))


def least_squares(design: Float64s, values: Float64s, weights: Float64s) -> Float64s:
    """Return the weighted fit's coefficients. A column that says nothing gets zero."""
    weighted = design.T * weights
    normal = weighted @ design
    normal.flat[:: len(normal) + 1] += 1e-9 * (1 + normal.diagonal())
    return np.asarray(np.linalg.solve(normal, weighted @ values), dtype=np.float64)


def quantile_fit(design: Float64s, values: Float64s, share_below: float = 0.5) -> Float64s:
    """Return the coefficients of a fit that leaves this share of the values below it."""
    weights = np.ones(len(values))
    for _ in range(12):
        coefficients = least_squares(design, values, weights)
        residuals = values - design @ coefficients
        pull = np.where(residuals > 0, share_below, 1 - share_below)
        weights = pull / np.maximum(np.abs(residuals), MIN_SCATTER)
    return coefficients


def column_medians(rows: Float64s) -> Float64s:
    """Return each column's median over its known values, or NaN where it has none."""
    ordered = np.sort(rows, axis=0)
    known = np.count_nonzero(~np.isnan(rows), axis=0)
    columns = np.arange(rows.shape[1])
    middles: Float64s = (ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2
    return middles
