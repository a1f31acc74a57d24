"""Weighs the ways in which a level may be moving, and says when they reach a limit.

Each candidate is `level = start - depth * shape(day)`: a fall that began on some day and is steady,
slowing or quickening; or, as the harmless explanations, no change, a step, or a fall that has
stopped. Averaging over them by their evidence makes the interval cover the doubt about the shape.
"""

import math
from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s
from railwatch.line.forecast.robust import MIN_SCATTER, quantile_fit, scatter

# The powers of time in a fall, with their prior weights.
_POWERS = {0.75: 0.05, 1.0: 0.6, 1.5: 0.1, 2.0: 0.1, 3.0: 0.1, 4.5: 0.05}
_MAX_ONSETS = 30
_MIN_FALLING_DAYS = 5
# Without neighbours, only a steady fall that outlasts any spell of rain can be told from one.
_MIN_FALLING_DAYS_ALONE = 21
_MIN_STOPPED_DAYS = 14
_MAX_CORRELATION = 0.9
_OUTLIER_SIGMAS = 4.0
# The share of a weather correction that is itself in doubt.
_CORRECTION_DOUBT = 0.15
# No wear keeps its pace exactly. This is the spread of the logarithm of the time left.
_PACE_DOUBT = 0.14
# A fall that looks steady may yet quicken. The interval allows for a pace that grows e-fold in
# this many days.
_QUICKENING_DAYS = 45.0
_QUANTILES = [0.05, 0.25, 0.5, 0.95]
_DRAWS = 400
_NEVER = 1e6


@dataclass(frozen=True)
class Decline:
    """What the candidates say together, about day zero."""

    probability: float
    level: float
    fall_per_day: float
    # How far the level has fallen so far, as a share of where it began, and in daily scatters.
    fallen_share: float
    fallen_scatters: float
    # Equally likely futures, each `start - depth * ((day - onset) / -onset) ** power`.
    _start: Float64s
    _depth: Float64s
    _onset: Float64s
    _power: Float64s
    _pace: Float64s

    def days_to(self, limit: float) -> tuple[float, float, float]:
        """Return the earliest, likeliest and latest time to the limit: a 90 % interval."""
        needed = np.maximum(self._start - limit, 0) / np.maximum(self._depth, 1e-12)
        days = -self._onset * (needed ** (1 / self._power) - 1) * self._pace
        soon, sooner_half, likely, late = np.quantile(np.clip(days, 0, _NEVER), _QUANTILES).tolist()
        quickened = _QUICKENING_DAYS * math.log1p(sooner_half / _QUICKENING_DAYS)
        return min(soon, quickened), likely, late


@dataclass(frozen=True)
class _Candidates:
    """The falls come first, one for each onset and power; the harmless shapes follow."""

    shapes: Float64s
    log_prior: Float64s
    onset: Float64s
    power: Float64s


@dataclass(frozen=True)
class _Fits:
    start: Float64s
    depth: Float64s
    depth_error: Float64s
    # The shape's value at which the errors of the level and of the depth are independent.
    pivot: Float64s
    level_error: Float64s
    log_evidence: Float64s


def weigh_decline(days: Float64s, levels: Float64s, correction: Float64s) -> Decline:
    """Judge known levels on ascending days, none after day zero. See `FairWeather`."""
    alone = bool(np.isnan(correction).all())
    candidates = _candidates(days, alone)
    size = float(np.median(levels))
    values = levels / size
    expected = _upper_line(days, values) if alone else _running_median(values)
    for _ in range(3):
        weights, noise = _weights(values - expected, correction, alone)
        fits = _fit(candidates, values, weights, correlation=0.0)
        best = int(np.argmax(fits.log_evidence))
        expected = fits.start[best] - fits.depth[best] * candidates.shapes[best]
    correlation = _correlation((values - expected) * np.sqrt(weights))
    return _average(candidates, _fit(candidates, values, weights, correlation), size, noise)


def _candidates(days: Float64s, alone: bool) -> _Candidates:
    min_falling_days = _MIN_FALLING_DAYS_ALONE if alone else _MIN_FALLING_DAYS
    powers = {1.0: 1.0} if alone else _POWERS
    latest = max(1, len(days) - min_falling_days)
    span = days[-1] - days[0]
    inner = days[1 : latest : latest // _MAX_ONSETS + 1]
    onsets = np.concatenate([days[0] - span * np.array([1.0, 0.3, 0.01]), inner])
    # A fall is as likely to have begun before the history as within it.
    onset_prior = np.concatenate([np.full(3, 1 / 3), np.full(len(inner), 1 / max(1, len(inner)))])
    onset, power = (grid.ravel() for grid in np.meshgrid(onsets, list(powers)))
    falls = np.maximum(0, 1 - days / onset[:, np.newaxis]) ** power[:, np.newaxis]

    steps = days >= days[1:, np.newaxis]
    corners = days[: max(1, len(days) - _MIN_STOPPED_DAYS) : len(days) // 12 + 1]
    begun, ended = (corners[index, np.newaxis] for index in np.triu_indices(len(corners), 1))
    stopped = np.clip((days - begun) / (ended - begun), 0, 1)
    priors = [
        0.1 * np.outer(list(powers.values()), onset_prior / onset_prior.sum()).ravel(),
        np.full(len(steps), 0.05 / len(steps)),
        np.full(len(stopped), 0.01 / max(1, len(stopped))),
        np.array([0.84]),
    ]
    shapes = np.vstack([falls, steps, stopped, np.zeros(len(days))])
    return _Candidates(shapes, np.log(np.concatenate(priors)), onset, power)


def _upper_line(days: Float64s, values: Float64s) -> Float64s:
    design = np.column_stack([np.ones(len(days)), days])
    line: Float64s = design @ quantile_fit(design, values, 0.7)
    return line


def _running_median(values: Float64s) -> Float64s:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 3, mode="edge"), 7)
    medians: Float64s = np.median(windows, axis=1)
    return medians


def _weights(residuals: Float64s, correction: Float64s, alone: bool) -> tuple[Float64s, float]:
    """Trust wet days less, and stray days hardly at all. Return the daily scatter too."""
    # Rain that no neighbour vouches for lies below the fit, so the scatter is read above it.
    noise = scatter(residuals[residuals >= np.median(residuals)] if alone else residuals)
    variance = 1 + (_CORRECTION_DOUBT * np.nan_to_num(correction) / noise) ** 2
    reach = np.where(alone & (residuals < 0), _OUTLIER_SIGMAS / 2, _OUTLIER_SIGMAS) * noise
    stray = (residuals**2 / variance / reach**2) ** 2
    return 1 / variance / (1 + stray), noise


def _correlation(residuals: Float64s) -> float:
    """Return the day-to-day correlation of the residuals, which a fit always understates."""
    seen = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-30))
    return float(np.clip(seen + (3 + 6 * seen) / len(residuals), 0, _MAX_CORRELATION))


def _fit(candidates: _Candidates, values: Float64s, weights: Float64s, correlation: float) -> _Fits:
    def whitened(rows: Float64s) -> Float64s:
        rows = rows * np.sqrt(weights)
        first = rows[..., :1] * np.sqrt(1 - correlation**2)
        return np.concatenate([first, rows[..., 1:] - correlation * rows[..., :-1]], axis=-1)

    ones, shapes, values = map(whitened, (np.ones(len(values)), candidates.shapes, values))
    total = ones @ ones
    pivot, mean = shapes @ ones / total, values @ ones / total
    shapes, values = shapes - np.outer(pivot, ones), values - mean * ones
    spread = np.einsum("ij,ij->i", shapes, shapes) + 1e-12
    depth = -(shapes @ values) / spread
    freedom = len(values) - 2
    misfit = np.maximum(values @ values - depth**2 * spread, 0) / freedom
    variance = misfit + MIN_SCATTER**2 / 4
    depth_error = np.sqrt(variance / spread)
    # A depth is expected to be some tenths of the level; each shape pays for pinning it down.
    price = np.log1p((0.3 / depth_error) ** 2) / 2
    log_evidence = candidates.log_prior - freedom / 2 * np.log(variance) - price
    start = mean + depth * pivot
    return _Fits(start, depth, depth_error, pivot, np.sqrt(variance / total), log_evidence)


def _average(candidates: _Candidates, fits: _Fits, size: float, noise: float) -> Decline:
    chances = np.exp(fits.log_evidence - fits.log_evidence.max())
    chances /= chances.sum()
    count = len(candidates.onset)
    falling = chances[:count] * (fits.depth[:count] > 0)
    now = np.concatenate([np.ones(count), candidates.shapes[count:, -1]])
    level = float(chances @ (fits.start - fits.depth * now))

    random = np.random.default_rng(0)
    among_falls = (falling + 1e-300) / (falling + 1e-300).sum()
    drawn = random.choice(count, _DRAWS, p=among_falls)
    depth_miss, level_miss, pace = random.standard_t(8, (3, _DRAWS))
    depth_miss *= fits.depth_error[drawn]
    start = fits.start[drawn] + level_miss * fits.level_error[drawn]
    seen = candidates.shapes[:count, -1] - candidates.shapes[:count, 0]
    fallen = float(among_falls @ (fits.depth[:count] * seen))
    slopes = fits.depth[:count] * candidates.power / -candidates.onset
    return Decline(
        float(falling.sum()),
        size * level,
        size * float(among_falls @ slopes),
        fallen / (level + fallen) if fallen > 0 < level else 0.0,
        fallen / noise,
        size * (start + depth_miss * fits.pivot[drawn]),
        size * (fits.depth[drawn] + depth_miss),
        candidates.onset[drawn],
        candidates.power[drawn],
        np.exp(_PACE_DOUBT * pace),
    )
