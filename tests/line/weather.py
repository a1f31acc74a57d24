"""Ballast that follows an hourly record of real weather. The record gives only the shapes."""

import numpy as np

from tests.line.railway import DRY_OHM_KM

WEATHER_FILE = "weather/hesse-2014-2016.csv"
_BEFORE_H, _AFTER_H = 72, 24


def wet_hours(hours, count):
    """Return the hours before the heaviest rains that follow two dry days, a week or more apart."""
    rain_mm = np.array([float(hour["rain_mm"] or 0) for hour in hours])
    starts = range(_BEFORE_H, len(hours) - _AFTER_H)
    after_dry = (n for n in starts if rain_mm[n - 48 : n + 1].sum() < 0.3)
    chosen = []
    for start in sorted(after_dry, key=lambda n: -rain_mm[n : n + 4].sum()):
        if all(abs(start - other) > 168 for other in chosen):
            chosen.append(start)
    return chosen[:count]


def wetten(railway, hours, first_hour, hour_s=3600.0):
    """Let each section hold rain, and lose it, at rates of its own."""
    record = hours[first_hour - _BEFORE_H : first_hour + _AFTER_H]
    times_s, leakage = (np.arange(len(record)) - _BEFORE_H) * hour_s, []
    for _ in railway.names:
        full_mm, drains_h, wet_s_km = railway.random.uniform((3, 4, 2), (8, 16, 9))
        held_mm, held = 0.0, []
        for hour in record:
            dryness = 1.5 - float(hour["rh_pct"] or 80) / 100
            held_mm = held_mm * np.exp(-dryness / drains_h) + float(hour["rain_mm"] or 0)
            held.append(0.0 if float(hour["air_c"] or 5) < -1 else held_mm)
        leakage.append(1 / DRY_OHM_KM + wet_s_km * (1 - np.exp(-np.array(held) / full_mm)))
    railway.ballast = lambda index, time_s: 1 / np.interp(time_s, times_s, leakage[index])
