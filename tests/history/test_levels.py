import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railwatch.errors import InputError
from railwatch.history.cells import DAY_S, HOUR_S, hour_of_seconds
from railwatch.history.packing import pack, unpack
from railwatch_services.history.recall import Recall
from tests.history.rig import KEY, T0, Rig, result_of

TRAIN = [1.2] * 20 + [0.25] + [0.05] * 9 + [0.07] + [0.05] * 6 + [0.2, 0.29, 0.29] + [1.2] * 20


def test_seconds_come_back_as_they_were_and_a_gap_is_null(rig):
    rig.play(T0 + HOUR_S - 3, [1.2, 1.21, 0.05, 0.05, 1.19])
    rig.play(T0 + HOUR_S + 4, [1.18])
    trace = rig.trace(T0 + HOUR_S - 4, T0 + HOUR_S + 6)
    assert trace.time_s == list(range(T0 + HOUR_S - 4, T0 + HOUR_S + 6))
    assert trace.mean == [None, 1.2, 1.21, 0.05, 0.05, 1.19, None, None, 1.18, None]
    clear = rig.trace(T0 + HOUR_S - 3, T0 + HOUR_S + 2, value="level_v")
    assert clear.max == [1.2, 1.21, None, None, 1.19]


def test_a_dip_within_a_second_shows_in_a_chart_of_a_year(rig):
    rig.play(T0, [1.0] * 100)
    rig.give(result_of(T0 + 100, 1.0, lowest_v=0.31))
    rig.play(T0 + HOUR_S, [2.0] * 303)
    trace = rig.trace(T0 - 300 * DAY_S, T0 + 65 * DAY_S, 365)
    assert len(trace.time_s) == 365
    assert [i for i, mean in enumerate(trace.mean) if mean] == [300]
    assert (trace.min[300], trace.mean[300], trace.max[300]) == (0.31, 1.75, 2.0)


@pytest.mark.parametrize("length_s", [0.25, 2 / 3, 1.6, 60])
def test_rows_of_any_length_leave_no_holes(rig, length_s):
    rig.play(T0 + HOUR_S - 120.3, [1.0] * math.ceil(240 / length_s), length_s=length_s)
    assert set(rig.trace(T0 + HOUR_S - 120, T0 + HOUR_S + 119).mean) == {1.0}


def test_order_repeats_and_kills_change_nothing(rig, tmp_path):
    start_s = T0 + HOUR_S - 90
    results = [result_of(start_s + i, level) for i, level in enumerate(TRAIN * 3)]
    for result in results:
        rig.give(result)
    untidy = Rig(tmp_path / "untidy")
    runs = [results[first : first + 7] for first in range(0, len(results), 7)]
    for count, run in enumerate(random.Random(1).sample(runs * 2, 2 * len(runs))):
        for result in run:
            untidy.give(result)
        untidy.past.flush()
        untidy.past.tick()
        if count % 9 == 0:
            untidy.kill()
    for points in (180, 3, 1):
        asked = start_s - 30, start_s + 210, points
        tidy, other = rig.trace(*asked), untidy.trace(*asked)
        assert (other.min, other.max) == (tidy.min, tidy.max)
        assert other.mean == pytest.approx(tidy.mean, abs=0.002)
    for each in (rig, untidy):
        passages = each.past.passages("main", "3P", T0, T0 + DAY_S)
        assert [(p.start_s - start_s, p.end_s - start_s, p.residual_v) for p in passages] == [
            (20 + 60 * n, 40 + 60 * n, 0.05) for n in range(3)
        ]
    untidy.past.close()


def test_a_passage_has_its_residual_and_is_listed_while_under_way(rig):
    rig.play(T0, TRAIN[:35])
    (under_way,) = rig.past.passages("main", None, T0, T0 + 99)
    assert (under_way.end_s, under_way.open) == (T0 + 35, True)
    rig.play(T0 + 35, TRAIN[35:])
    (passage,) = rig.past.passages("main", "3P", T0 + 25, T0 + 26)
    assert (passage.residual_v, passage.highest_residual_v, passage.open) == (0.05, 0.07, False)
    assert rig.past.passages("main", "3P", T0 + 41, T0 + 99) == []


def test_seconds_last_a_week_minutes_a_quarter_and_hours_for_good(rig):
    def after(days):
        rig.play(T0 + days * DAY_S, [1.0] * 60)
        rig.play(T0 + days * DAY_S + HOUR_S, [1.0] * 60)
        return rig.trace(T0, T0 + 120)

    rig.play(T0, [1.0] * 60 + [0.5] * 30 + [0.7] * 30)
    assert after(6).mean[70] == 0.5
    trace = after(8)
    assert (trace.resolution_s, trace.min[70], trace.mean[70], trace.max[70]) == (60, 0.5, 0.6, 0.7)
    # A latecomer must not stand for the whole of its minute.
    rig.play(T0 + 61, [0.4])
    assert after(9).mean[70] == 0.6
    trace = after(400)
    assert (trace.resolution_s, trace.mean[70]) == (HOUR_S, 0.8)
    assert rig.past.span(KEY) == (T0, T0 + 400 * DAY_S + 2 * HOUR_S)


def test_a_moment_is_unknown_where_there_was_no_data(rig):
    rig.play(T0, TRAIN)
    assert rig.past.at(KEY, T0 + 25.5) == {"input_v": 0.05, "residual_v": 0.05, "occupied": 1}
    assert rig.past.at(KEY, T0 + 5)["health"] == 0.9
    assert rig.past.at(KEY, T0 + 200) == {}


def test_values_and_times_that_are_no_numbers_spoil_nothing(rig):
    rig.give(result_of(T0, 1.0, health=None, pause_v="loud", entropy=1e300))
    rig.give(result_of(T0 + 1, math.inf))
    for start_s in (math.nan, -5.0, 1e18):
        rig.past.accept(result_of(start_s, 0.05))
    rig.play(T0 + HOUR_S, [1.0] * 60)
    assert rig.trace(T0, T0 + 2).mean == [1.0, None]
    assert rig.past.passages("main", None, 0, 2**32) == []
    with pytest.raises(InputError, match="among input_v, level_v"):
        rig.trace(T0, T0 + 2, value="colour")


def test_another_process_reads_while_the_service_writes(rig):
    rig.play(T0, TRAIN)
    rig.past.flush()
    reader = Recall.of_folder([rig.line], rig.folder)
    rig.play(T0 + 60, TRAIN)
    assert reader.trace(KEY, T0, T0 + 60).mean == TRAIN
    reader.close()


def test_a_full_disk_stops_nothing_and_loses_nothing_that_could_wait(rig):
    database = rig.past._database
    database.execute("PRAGMA max_page_count = 1")
    rig.play(T0, TRAIN * 5)
    assert not rig.past.flush()
    database.execute("PRAGMA max_page_count = 100000")
    assert rig.past.flush()
    rig.kill()
    assert rig.trace(T0, T0 + 300).mean == TRAIN * 5


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(-1e30, 1e30), st.floats(0, 0.5), st.integers(1, HOUR_S))
def test_packing_moves_no_figure_by_more_than_one_per_cent(size, noise, count):
    random = np.random.default_rng(count)
    values = np.float32(size * (1 + noise * random.uniform(-1, 1, count))).astype(float)
    cells = hour_of_seconds(random.integers(0, HOUR_S, count), values)
    np.testing.assert_allclose(unpack(pack(cells), HOUR_S), cells, atol=0.01 * abs(values).max())
