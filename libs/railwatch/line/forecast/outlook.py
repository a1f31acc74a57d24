"""Estimates the days until each of some neighbouring sections reaches its lower limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from railwatch.arrays import Float64s
from railwatch.line.forecast.decline import Decline, weigh_decline
from railwatch.line.forecast.dips import MIN_DIPS, recent_dips
from railwatch.line.forecast.robust import scatter
from railwatch.line.forecast.weather import MIN_DAYS, FairWeather, remove_weather

HISTORY_DAYS = 90
HORIZON_DAYS = 365.0

_MIN_PROBABILITY = 0.9
# A sound section wanders by some per cent. Less than this is not called a decline.
_MIN_FALLEN_SHARE = 0.05
_MIN_FALLEN_SCATTERS = 4.0
_MIN_STEP_SHARE = 0.08
_STALE_AFTER_DAYS = 14

Status = Literal["at_limit", "declining", "intermittent", "unknown", "steady"]


@dataclass(frozen=True)
class Forecast:
    """One section's outlook. Levels are those of fair weather, and days count from day zero."""

    status: Status
    level: float | None = None
    days_to_limit: float | None = None
    # The 90 % interval. Its far end is None where that lies beyond the horizon.
    earliest_days: float | None = None
    latest_days: float | None = None
    # From when on the heaviest rain that was seen would take the level to the limit.
    days_to_limit_in_rain: float | None = None
    fall_per_day: float | None = None
    compared_with_neighbours: bool = False
    # For an intermittent fault: on how many recent days the level dipped, and how low.
    dips: int = 0
    deepest_dip: float | None = None


def forecast_neighbours(
    days: Float64s, levels: Float64s, limits: Sequence[float], lowest: Float64s | None = None
) -> list[Forecast]:
    """Forecast sections that share their weather.

    `levels` is shaped (sections, days), with NaN where a level is missing, and so is `lowest`, each
    day's lowest lasting level. `days` ascend, and none is after day zero.
    """
    days, levels = days[-HISTORY_DAYS:], levels[:, -HISTORY_DAYS:]
    # A dead section reads zero, which has no logarithm.
    levels = np.maximum(levels, 0.01 * np.array(limits)[:, np.newaxis] + 1e-9)
    corrected = remove_weather(days, levels)
    forecasts = [_forecast(days, *each) for each in zip(levels, corrected, limits, strict=True)]
    if lowest is None:
        return forecasts
    return list(map(_with_dips, forecasts, recent_dips(levels, lowest)))


def _with_dips(forecast: Forecast, dips: Float64s) -> Forecast:
    if len(dips) < MIN_DIPS or forecast.days_to_limit is not None:
        return forecast
    return replace(forecast, status="intermittent", dips=len(dips), deepest_dip=float(dips.min()))


def _forecast(days: Float64s, measured: Float64s, fair: FairWeather, limit: float) -> Forecast:
    known = np.flatnonzero(~np.isnan(fair.levels))
    if not len(known):
        return Forecast("unknown")
    compared = not np.isnan(fair.correction).all()
    recent = known[-2:]
    below = (fair.levels[recent] <= limit) & (measured[recent] <= limit)
    if below.all():
        return Forecast("at_limit", float(fair.levels[known[-1]]), 0, 0, 0, 0, None, compared)
    known = known[_since_last_step(fair.levels[known], compared) :]
    if len(known) < MIN_DAYS:
        level = float(np.median(fair.levels[known[-3:]]))
        return Forecast("unknown", level, compared_with_neighbours=compared)
    decline = weigh_decline(days[known], fair.levels[known], fair.correction[known])
    if dated := _dated(decline, limit, fair.wet_share, compared):
        return dated
    doubtful = below[-1] or decline.level <= limit or len(days) - known[-1] > _STALE_AFTER_DAYS
    status: Status = "unknown" if doubtful else "steady"
    return Forecast(status, decline.level, compared_with_neighbours=compared)


def _dated(decline: Decline, limit: float, wet_share: float, compared: bool) -> Forecast | None:
    if (
        decline.probability < _MIN_PROBABILITY
        or decline.fallen_share < _MIN_FALLEN_SHARE
        or decline.fallen_scatters < _MIN_FALLEN_SCATTERS
    ):
        return None
    earliest, likely, latest = decline.days_to(limit)
    if likely > HORIZON_DAYS:
        return None
    _, in_rain, _ = decline.days_to(limit / wet_share)
    return Forecast(
        "declining",
        decline.level,
        likely,
        earliest,
        latest if latest <= HORIZON_DAYS else None,
        in_rain if compared else None,
        decline.fall_per_day,
        compared,
    )


def _since_last_step(levels: Float64s, compared: bool) -> int:
    """Return where the history begins: a repair or an adjustment makes the days before it moot."""
    logs = np.log(levels)
    changes = np.diff(logs)
    if len(changes) < 3:
        return 0
    least = max(_MIN_STEP_SHARE, 4 * scatter(changes))
    # A step in the middle of a day is spread over two changes.
    jumps = logs[2:] - logs[:-2]
    for index in (np.flatnonzero(np.abs(jumps) > least) + 2)[::-1].tolist():
        before, after = logs[max(0, index - 12) : index - 1], logs[index:]
        # The end of a spell of rain is no repair: it only brings back the level before it.
        if len(after) >= 2 and after[:3].min() > np.quantile(before, 0.9) + least / 2:
            return int(index)
        settled = len(after) >= (2 if compared else 4) * MIN_DAYS
        sudden = -jumps[index - 2] > least + 4 * abs(np.median(changes[index - 2 :][:MIN_DAYS]))
        if settled and sudden and after.max() < np.median(before) - least / 2:
            return int(index)
    return 0
