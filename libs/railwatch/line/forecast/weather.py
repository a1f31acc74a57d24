"""Takes out of each section's levels what its neighbours went through too.

Rain scales a level, and each section by its own amount, so the work is done on logarithms.
"""

from dataclasses import dataclass

import numpy as np

from railwatch.arrays import Float64s
from railwatch.line.forecast.robust import column_medians, quantile_fit, scatter

MIN_DAYS = 7
# Weather lowers a level more often than it lifts it: fair is what a third of the days exceed.
FAIR_QUANTILE = 0.65
_WET_QUANTILE = 0.02
_MAX_WITNESSES = 15
_MAX_SENSITIVITY = 4.0
_CLEARLY_BETTER = 0.97
# A season moves a line's levels by less than this in a day. A steady fall beyond it is wear.
_MAX_SEASON_PER_DAY = 0.0035


@dataclass(frozen=True)
class FairWeather:
    """One section's levels, as they would have been in fair weather."""

    levels: Float64s
    # How far each level was corrected, as a logarithm. NaN where no neighbour could say.
    correction: Float64s
    # The share of its level that the section keeps in the heaviest rain that was seen.
    wet_share: float


def remove_weather(days: Float64s, levels: Float64s) -> list[FairWeather]:
    """Correct positive levels shaped (sections, days), with NaN for a day without one."""
    logs = np.log(levels)
    usable = np.flatnonzero(np.count_nonzero(~np.isnan(logs), axis=1) >= MIN_DAYS).tolist()
    unknown = np.full(len(days), np.nan)
    if len(usable) < 2:
        return [FairWeather(row, unknown, 1.0) for row in levels]
    swings = logs - column_medians(logs.T)[:, np.newaxis]
    witnesses = _witnesses(days, swings, usable)
    common = _weather(days, swings, witnesses)
    corrected = []
    for section, row in enumerate(levels):
        if section not in usable:
            corrected.append(FairWeather(row, unknown, 1.0))
            continue
        others = {other: scale for other, scale in witnesses.items() if other != section}
        weather = _weather(days, swings, others) if section in witnesses else common
        corrected.append(_correct(days, row, weather))
    return corrected


def _witnesses(days: Float64s, swings: Float64s, usable: list[int]) -> dict[int, float]:
    """Choose the sections that speak for the weather, each with its sensitivity to it.

    Faults only lower a level, so they are the half that has fallen least against the rest.
    """
    rough = column_medians(swings[usable])
    fits = {section: _response(days, swings[section], rough) for section in usable}
    ranked = sorted(usable, key=lambda section: -fits[section][1])
    count = min(_MAX_WITNESSES, max(2, (len(usable) + 1) // 2))
    # A section that was just mended has risen most, and is no better a witness than one that falls.
    skipped = min(len(usable) // 8, len(usable) - count)
    return {section: max(0.3, fits[section][0]) for section in ranked[skipped : skipped + count]}


def _weather(days: Float64s, swings: Float64s, witnesses: dict[int, float]) -> Float64s:
    sensitivities = np.array(list(witnesses.values()))[:, np.newaxis]
    rows = swings[list(witnesses)] / sensitivities
    # Each witness's own median was taken over its own days; line them up on the common ones.
    rows -= column_medians((rows - column_medians(rows)).T)[:, np.newaxis]
    weather = column_medians(rows)
    weather -= _common_wear_per_day(days, weather) * days
    fair: Float64s = weather - np.quantile(weather[~np.isnan(weather)], FAIR_QUANTILE)
    return fair


def _common_wear_per_day(days: Float64s, weather: Float64s) -> float:
    """Return the slope of a fall that is too fast for a season and too steady for rain, or 0."""
    known = ~np.isnan(weather)
    if np.count_nonzero(known) < 3 * MIN_DAYS:
        return 0.0
    design = np.column_stack([np.ones(len(days)), days])[known]
    slope = float(quantile_fit(design, weather[known], 0.8)[1])
    if slope > -_MAX_SEASON_PER_DAY:
        return 0.0
    thirds = zip(np.array_split(design, 3), np.array_split(weather[known], 3), strict=True)
    steady = all(quantile_fit(part, values, 0.8)[1] < slope / 3 for part, values in thirds)
    return slope if steady else 0.0


def _response(days: Float64s, swing: Float64s, weather: Float64s) -> tuple[float, float]:
    """Return a section's sensitivity to the weather, and its own slope beside it."""
    known = ~np.isnan(swing + weather)
    if np.count_nonzero(known) < MIN_DAYS:
        return 1.0, 0.0
    days, swing, weather = days[known], swing[known], weather[known]
    # Changes from day to day hold the weather, and next to nothing of a decline or a repair.
    changes, causes = np.diff(swing), np.diff(weather)
    design = np.column_stack([np.diff(days), causes])
    fitted = quantile_fit(design, changes)
    # Without real weather the changes are all noise; the section then counts as an average one.
    noise = scatter(changes - design @ fitted)
    evidence = float(np.sum(np.maximum(0, causes**2 - noise**2))) / (6 * noise) ** 2
    trust = evidence**2 / (1 + evidence**2)
    sensitivity = float(np.clip(1 + trust * (fitted[1] - 1), 0, _MAX_SENSITIVITY))
    return sensitivity, float(np.polyfit(days, swing - sensitivity * weather, 1)[0])


def _correct(days: Float64s, levels: Float64s, weather: Float64s) -> FairWeather:
    shared = ~np.isnan(levels + weather)
    if np.count_nonzero(shared) < max(MIN_DAYS, np.count_nonzero(~np.isnan(levels)) / 2):
        return FairWeather(levels, np.full(len(days), np.nan), 1.0)
    sensitivity, _ = _response(days, np.log(levels), weather)
    correction = sensitivity * weather
    wet_share = float(np.exp(min(0.0, np.quantile(correction[shared], _WET_QUANTILE))))
    scaled = levels * np.exp(-np.nan_to_num(correction))
    # Where rain takes off volts and not a share, it costs a fallen section as much as a sound one.
    usual = float(np.nanmedian(scaled))
    loss, _ = _response(days, levels / usual, np.expm1(weather))
    shifted = levels - usual * loss * np.expm1(np.nan_to_num(weather))
    misfits = [_misfit(days[shared], each[shared]) for each in (scaled, shifted)]
    if misfits[1] < _CLEARLY_BETTER * misfits[0] and np.nanmin(shifted) > 0:
        return FairWeather(shifted, correction, wet_share)
    return FairWeather(scaled, correction, wet_share)


def _misfit(days: Float64s, levels: Float64s) -> float:
    return float(np.mean(np.abs(levels - np.polyval(np.polyfit(days, levels, 2), days))))
