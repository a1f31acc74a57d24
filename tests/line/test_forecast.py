"""The levels here are made apart from the simulator's rain, and differently."""

import numpy as np
import pytest

from railwatch.line.forecast.outlook import forecast_neighbours

DAYS = np.arange(-59.0, 1)


def rainy_line(seed, sections=12, days_left=40, in_volts=False, raining_now=False):
    """Return a line whose first section falls steadily."""
    random = np.random.default_rng(seed)
    rain = np.zeros(len(DAYS))
    for first in random.choice(50, 4):
        rain[first : first + random.integers(1, 5)] = random.uniform(0.4, 1)
    rain[-5:] = raining_now
    fair = np.repeat(random.uniform(0.7, 1.0, (sections, 1)), len(DAYS), axis=1)
    fair[0] = 0.4 + (fair[0] - 0.4) * (days_left - DAYS) / (days_left + 59)
    loss = random.uniform(0.12, 0.25, (sections, 1)) * rain
    return (fair - loss if in_volts else fair * (1 - loss)) + random.normal(0, 0.004, fair.shape)


def forecast(levels):
    return forecast_neighbours(DAYS, levels, [0.4] * len(levels))


@pytest.mark.parametrize("raining_now", [False, True])
@pytest.mark.parametrize("in_volts", [False, True])
@pytest.mark.parametrize(
    ("sections", "days_left"), [(12, 20), (12, 120), (3, 45), (2, 60), (1, 150)]
)
def test_a_decline_shows_through_rain_and_sound_sections_get_no_date(
    sections, days_left, in_volts, raining_now
):
    for seed in range(3):
        first, *sound = forecast(rainy_line(seed, sections, days_left, in_volts, raining_now))
        assert first.days_to_limit == pytest.approx(days_left, rel=0.25)
        assert first.earliest_days <= days_left <= first.latest_days
        assert first.compared_with_neighbours == (sections > 1)
        assert [(each.status, each.days_to_limit) for each in sound] == [("steady", None)] * len(
            sound
        )


def test_rain_reaches_the_limit_before_fair_weather_does():
    first = forecast(rainy_line(0))[0]
    assert 0 < first.days_to_limit_in_rain < 0.8 * first.days_to_limit


def test_a_lone_sound_section_in_rain_gets_no_date():
    for row in rainy_line(1, raining_now=True)[1:]:
        assert forecast(row[np.newaxis])[0].days_to_limit is None


def test_a_wet_season_on_the_whole_line_is_no_decline():
    season = np.linspace(1, 0.88, len(DAYS))
    assert {each.status for each in forecast(rainy_line(2)[1:] * season)} == {"steady"}


def test_a_whole_line_that_wears_fast_is_not_taken_for_weather():
    wear = np.linspace(1, 0.65, len(DAYS))
    assert {each.status for each in forecast(rainy_line(2)[1:] * wear)} == {"declining"}


def test_half_of_the_line_may_decline_at_once():
    levels = rainy_line(3)[1:]
    levels[:5] *= np.linspace(1, 0.7, len(DAYS))
    assert [each.status for each in forecast(levels)] == ["declining"] * 5 + ["steady"] * 6


def test_a_decline_that_began_lately_is_dated_by_its_own_pace():
    levels = rainy_line(4)[1:]
    start_v = np.median(levels[0])
    levels[0] *= 1 - (1 - 0.4 / start_v) * np.maximum(0, DAYS + 20) / 50
    assert forecast(levels)[0].days_to_limit == pytest.approx(30, rel=0.25)


@pytest.mark.parametrize(("days_ago", "status"), [(3, "unknown"), (15, "steady")])
def test_a_repair_takes_the_date_away(days_ago, status):
    levels = rainy_line(5, days_left=5)
    levels[0, -days_ago:] = levels[1, -days_ago:]
    assert (forecast(levels)[0].status, forecast(levels)[0].days_to_limit) == (status, None)


@pytest.mark.parametrize("days_ago", [3, 10, 30])
def test_one_step_down_is_no_decline(days_ago):
    levels = rainy_line(6)[1:]
    levels[0, -days_ago:] *= 0.8
    assert forecast(levels)[0].days_to_limit is None


def test_missing_days_and_stray_ones_change_little():
    levels = rainy_line(7)
    random = np.random.default_rng(0)
    levels[random.uniform(size=levels.shape) < 0.03] *= 0.75
    levels[random.uniform(size=levels.shape) < 0.3] = np.nan
    first, *sound = forecast(levels)
    assert first.days_to_limit == pytest.approx(40, rel=0.25)
    assert all(each.days_to_limit is None for each in sound)


def test_what_cannot_be_judged_is_unknown_and_what_has_failed_is_due_now():
    levels = rainy_line(8)[1:]
    levels[0, :-3] = levels[1] = levels[2, 20:] = np.nan
    levels[3, -1], levels[4, -2:] = 0.3, 0.0
    outlook = forecast(levels)
    assert [each.status for each in outlook[:6]] == ["unknown"] * 4 + ["at_limit", "steady"]
    assert outlook[4].days_to_limit == 0


def test_levels_without_any_noise_are_judged_too():
    levels = np.array([0.6 - DAYS / 200, np.full(60, 0.8), np.full(60, 0.9)])
    first, *sound = forecast(levels)
    assert first.days_to_limit == pytest.approx(40, rel=0.02)
    assert {each.status for each in sound} == {"steady"}
