"""The shared judgement of a receiver's level."""

import numpy as np
import pytest

from railwatch.analysis.kind import Level
from railwatch.analysis.level_summary import LevelAccount
from railwatch.analysis.levels import LevelWatch, level_health
from railwatch.analysis.results import Measurement
from railwatch.analysis.state import decode_state, encode_state

LIMITS = Level("V", minimum=4.0, max_residual=1.5, maximum=9.0)
WINDOWS_S = (0.25, 0.5, 1.0, 1.6, 1.86)


def watch(points, window_s):
    """Follow a level that runs straight between (time, level) points."""
    times_s, levels = zip(*points, strict=True)
    follower, rows, found = LevelWatch(LIMITS), [], []
    for start_s in np.arange(0, times_s[-1] - window_s, window_s).tolist():
        level = float(np.interp(start_s + window_s / 2, times_s, levels))
        rows.append(follower.take(start_s, start_s + window_s, level))
        found += [finding for finding in follower.drain() if not finding.open]
        state, follower = encode_state(follower.state()), LevelWatch(LIMITS)
        follower.restore(decode_state(state))
    return rows, found + follower.end_run()


def train(residual, edge_s):
    return [(0, 6), (20, 6), (20 + edge_s, residual), (50, residual), (50 + edge_s, 6), (80, 6)]


@pytest.mark.parametrize("window_s", WINDOWS_S)
@pytest.mark.parametrize("edge_s", [0.01, 1, 3, 8, 15])
def test_a_train_is_only_a_train(window_s, edge_s):
    rows, found = watch(train(0.3, edge_s), window_s)
    assert [finding.type for finding in found] == ["occupied"]
    assert np.median([row["residual_v"] for row in rows if "residual_v" in row]) == 0.3
    assert np.median([row["health"] for row in rows if "health" in row]) == 1
    assert not any("health" in row or "level_v" in row for row in rows if row["occupied"])


@pytest.mark.parametrize("window_s", WINDOWS_S)
@pytest.mark.parametrize(
    ("points", "expected"),
    [
        (train(2.5, 0.3), {"occupied": None, "residual_high": 2.5}),
        ([(0, 3), (20, 3)], {"level_low": 3}),
        ([(0, 3), (3, 3), (3.8, 3)], {"level_low": 3}),
        ([(0, 6), (200, 3.5), (230, 3.5)], {"level_low": 3.5}),
        ([(0, 10), (20, 10)], {"level_high": 10}),
        ([(0, 0), (20, 0)], {"occupied": None}),
    ],
)
def test_each_fault_is_named(window_s, points, expected):
    _, found = watch(points, window_s)
    assert {finding.type: finding.measured for finding in found} == expected


def test_a_brief_drop_is_no_train_but_shows_in_the_row():
    follower = LevelWatch(LIMITS)
    follower.take(0, 1, 6.0)
    row = follower.take(1, 2, 6.0, parts=[6.0, 0.1, 6.0, 6.0])
    assert (row["occupied"], row["lowest_v"]) == (False, 0.1)
    assert follower.end_run() == []


def test_a_reading_may_hold_for_hours_in_amperes():
    limits = Level("A", 0.2, 0.08, None, "input_a", "lowest_a", "level_a", "residual_a")
    follower = LevelWatch(limits)
    steps = [(0, 7200, 0.3), (7200, 7260, 0.01), (7260, 9000, 0.3), (9000, 9001, 0.3)]
    rows = [follower.take(*step) for step in steps]
    assert [row["occupied"] for row in rows] == [False, True, False, False]
    assert rows[1]["residual_a"] == 0.01
    assert [(f.type, f.start_s, f.end_s) for f in follower.end_run()] == [("occupied", 7200, 7260)]


def test_health_falls_towards_either_limit():
    assert level_health(6.5, LIMITS) == 1
    assert level_health(4.0, LIMITS) == level_health(9.0, LIMITS) == pytest.approx(0.3)


@pytest.mark.parametrize("window_s", WINDOWS_S)
def test_the_worst_values_are_the_sections_own_and_not_a_trains_edges(window_s):
    values, found = watch([*train(0.3, 8), (120, 5), (130, 5), (170, 6), (300, 6)], window_s)
    rows = [Measurement(n * window_s, (n + 1) * window_s, row) for n, row in enumerate(values)]
    account = LevelAccount(LIMITS, rows, found)
    assert (account.level, account.lowest) == (6, 5)
    assert account.worst_residual == pytest.approx(0.3, abs=0.05)
    assert "lowest 5 V" in account.clause()
    assert LevelAccount(LIMITS, [], []).clause() == "no level could be measured"


@pytest.mark.parametrize("window_s", WINDOWS_S)
def test_a_poor_shunt_that_never_holds_still_is_found(window_s):
    _, found = watch([(0, 6), (20, 6), (20.1, 3.5), (32, 2), (32.1, 6), (50, 6)], window_s)
    assert {finding.type for finding in found} == {"occupied", "residual_high"}
