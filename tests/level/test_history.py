import numpy as np

from railwatch.history.cells import DAY_S, coarser, day_of_minutes, hour_of_seconds, rows_by_hour


def test_minutes_taken_straight_from_held_rows_equal_those_made_of_seconds():
    rng = np.random.default_rng(1)
    edges = np.cumsum(rng.integers(1, 900, 400)) + DAY_S - 20_000.0
    kept = rng.random(399) < 0.9
    first, stop, values = edges[:-1][kept], edges[1:][kept], rng.random(kept.sum())
    values[::7] = np.nan
    hours = {
        hour: coarser(hour_of_seconds(seconds, values[rows]), 60)
        for hour, rows, seconds in rows_by_hour(first, stop)
    }
    expected = np.hstack([hours[hour] for hour in range(24, 48)])
    np.testing.assert_allclose(day_of_minutes(1, first, stop, values), expected)
