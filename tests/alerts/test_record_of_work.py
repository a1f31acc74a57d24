"""What people did about an alert stays as they did it."""

import sqlite3
from contextlib import closing

import pytest

from railwatch_services.alerts import Desk
from railwatch_services.alerts.log import AlertLog
from railwatch_services.alerts.records import Window
from tests.alerts.test_log import START_S, restore_version_1
from tests.support.desk import DAY_S, HOUR_S, line_of


@pytest.fixture
def twice(bench):
    """A break that cleared yesterday, and one that stands today."""
    bench.blip("1P", "break", "critical")
    bench.play(70, step_s=5)
    bench.skip(DAY_S)
    bench.begin("1P", "break", "critical")
    bench.play(2)
    return bench


def done(desk, number):
    return [
        (each.action, each.by, each.note) for each in desk.describe(desk.episode(number)).actions
    ]


def test_closing_yesterdays_alert_spares_todays(twice):
    twice.desk.close_alert(1, "east", "Nothing found")
    assert [(alert.id, alert.state) for alert in twice.desk.history()] == [
        (2, "open"),
        (1, "closed"),
    ]
    assert done(twice.desk, 2) == []


def test_closing_the_item_closes_its_earlier_episodes_on_the_record(twice):
    twice.desk.close_alert(2, "east", "A bond")
    assert twice.desk.work_list() == []
    assert done(twice.desk, 1) == [("closed", "east", "A bond")]


def test_a_recurring_fault_that_clears_keeps_its_item_and_its_crew(twice):
    twice.desk.acknowledge(2, "east", "On the way")
    twice.end("1P", "break")
    twice.play(70, step_s=5)
    (item,) = twice.desk.work_list()
    assert (item.id, item.state, item.acknowledged.by) == (2, "cleared", "east")


def test_every_action_is_kept_with_its_own_author_and_note(twice):
    twice.desk.acknowledge(2, "Olha", "On the way")
    twice.desk.acknowledge(2, "Petro", "Bringing a bond")
    assert twice.desk.alerts()[0].status.endswith("Acknowledged by Olha, Petro")
    twice.desk.close_alert(2, "Ivan", "A bond")
    twice.crash()
    assert done(twice.desk, 2) == [
        ("acknowledged", "Olha", "On the way"),
        ("acknowledged", "Petro", "Bringing a bond"),
        ("closed", "Ivan", "A bond"),
    ]
    with closing(sqlite3.connect(twice.folder / "alerts.sqlite")) as database:
        for change in ("UPDATE actions SET body = ''", "DELETE FROM actions"):
            with pytest.raises(sqlite3.IntegrityError, match="only added"):
                database.execute(change)


@pytest.mark.parametrize("request_id", ["one-save", None])
def test_a_retried_save_changes_nothing_even_after_a_restart(twice, request_id):
    for _ in range(2):
        twice.desk.acknowledge(2, "east", "On the way", request_id)
        twice.desk.close_alert(1, "east", "Nothing found", request_id)
        window = Window(0, "main", "3P", twice.now_s, twice.now_s + HOUR_S, "east", "New bonds")
        assert twice.desk.plan_window(window, request_id).id == 1
        twice.play(20)
        twice.crash()
    assert len(done(twice.desk, 1)) == len(done(twice.desk, 2)) == 1
    assert len(twice.desk.windows.pending(twice.now_s)) == 1


def test_a_window_that_was_ended_stays_on_the_record(bench):
    began_s = bench.now_s
    bench.desk.plan_window(Window(0, "main", "3P", began_s, began_s + HOUR_S, "east", "New bonds"))
    bench.play(10)
    bench.desk.end_window(1, "west")
    bench.skip(30 * DAY_S)
    bench.crash()
    bench.desk.end_window(1, "somebody else")
    (window,) = bench.desk.windows.between("main", "3P", began_s, bench.now_s)
    assert (window.end_s, window.planned_end_s) == (began_s + 10, began_s + HOUR_S)
    assert window.ended.by == "west"
    assert bench.desk.windows.between("main", "1P", began_s, bench.now_s) == []


def test_a_sections_history_is_paged_and_dated_and_holds_its_outages(twice):
    today_s = twice.now_s - HOUR_S
    twice.wait(40)

    def listed(**query):
        return [alert.id for alert in twice.desk.history(line="main", **query)]

    assert twice.desk.episode(3).subject.type == "silent"
    assert listed(section="1P") == [3, 2, 1]
    assert listed(section="3P") == [3]
    assert listed(section="1P", before_id=3, limit=1) == [2]
    assert listed(section="1P", from_s=today_s) == [3, 2]
    assert listed(section="1P", to_s=today_s) == [1]


def test_a_version_1_logs_signatures_become_actions(tmp_path):
    restore_version_1(tmp_path)
    stored = (tmp_path / "alerts.sqlite").read_bytes()
    with closing(AlertLog(tmp_path / "alerts.sqlite", read_only=True)) as log:
        assert [episode.id for episode in log.history("main", "3P")] == [2]
    assert (tmp_path / "alerts.sqlite").read_bytes() == stored
    with Desk([line_of()], tmp_path, clock=lambda: START_S + 200) as desk:
        for alert in desk.history():
            signed = [each for each in (alert.acknowledged, alert.closed) if each]
            assert [action.signature for action in alert.actions] == signed
        assert [len(alert.actions) for alert in desk.history()] == [1, 1, 0]


def test_a_distance_is_counted_from_the_feeds_end(make_bench):
    section = {"id": "1P", "start_km": 10, "end_km": 11, "crew": "east", "feed_at": "end"}
    section["channels"] = [{"id": "probe", "kind": "probe"}]
    line = type(line_of()).model_validate(line_of().model_dump() | {"sections": [section]})
    bench = make_bench(line)
    bench.begin("1P", "break", details={"distance_m": 402.0, "distance_error_m": 9.0})
    bench.play(1)
    assert bench.desk.alerts()[0].reading.endswith("at km 10.598")
