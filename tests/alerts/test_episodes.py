from itertools import pairwise

import pytest
from msgspec.structs import replace
from prometheus_client import CollectorRegistry

from railwatch.errors import InputError
from railwatch_services.alerts.records import Window
from tests.support.desk import DAY_S, HOUR_S, line_of


def states(bench):
    return [(alert.id, alert.state) for alert in bench.desk.history()]


def plan(bench, section, duration_s):
    window = Window(0, "main", section, bench.now_s, bench.now_s + duration_s, "east", "New bonds")
    return bench.desk.plan_window(window)


def test_trains_and_sound_sections_raise_nothing(bench):
    bench.play(10)
    bench.blip("1P", "occupied", "info")
    bench.play(60)
    assert bench.desk.history() == []


def test_an_episode_opens_updates_and_clears_once(bench):
    bench.play(3)
    began_s = bench.now_s
    bench.begin("3P")
    bench.play(5)
    bench.begin("3P", measured=0.5)
    bench.play(5)
    (alert,) = bench.desk.alerts()
    assert (alert.section, alert.type, alert.crew) == ("3P", "ballast_low", "east")
    assert alert.place == "main, 3P, km 11.000–12.000"
    assert alert.reading == "Measured 0.5 Ω·km, limit 1 Ω·km"
    assert alert.paged

    bench.end("3P")
    bench.play(55)
    assert states(bench) == [(1, "open")]
    bench.play(10)
    (alert,) = bench.desk.history()
    assert (alert.state, alert.started_s, alert.ended_s) == ("cleared", began_s, began_s + 10)


def test_a_fault_that_shows_with_each_train_does_not_flap(bench):
    firing = []
    for _ in range(6):
        bench.blip("1P")
        for _ in range(18):
            bench.play(10, step_s=5)
            firing.append(bool(bench.paged()))
    assert sum(a != b for a, b in pairwise(firing)) == 2
    (alert,) = bench.desk.history()
    assert (alert.state, alert.returns) == ("open", 5)


def test_severity_only_rises_and_a_rise_needs_a_new_acknowledgement(bench):
    bench.begin("1P")
    bench.play(2)
    bench.desk.acknowledge(1, "east")
    assert states(bench) == [(1, "acknowledged")]
    bench.begin("1P", severity="critical")
    bench.play(1)
    bench.begin("1P", severity="warning")
    bench.play(2)
    (alert,) = bench.desk.alerts()
    assert (alert.severity, alert.state) == ("critical", "open")
    assert alert.due_s == pytest.approx(bench.now_s + 4 * HOUR_S, abs=5)


def test_a_fault_does_not_clear_while_its_channel_is_silent_or_cannot_judge(bench):
    bench.begin("1P")
    bench.play(5)
    bench.silent.add("1P")
    bench.play(200, step_s=5)
    bench.silent.clear()
    bench.forget_findings()
    bench.values["1P"] = {"occupied": True}
    bench.play(200, step_s=5)
    assert bench.paged() == [("1P", "ballast_low")]
    bench.values["1P"] = {"occupied": False, "health": 0.9}
    bench.play(65, step_s=5)
    assert bench.paged() == []


def test_a_dead_collector_is_one_alert_and_its_return_pages_nobody_again(make_bench):
    bench = make_bench(line_of([f"{n}P" for n in range(40)]))
    bench.play(3)
    bench.wait(29)
    assert bench.desk.alerts() == []
    bench.wait(100)
    (alert,) = bench.desk.history()
    assert (alert.type, alert.collector, alert.crew, alert.paged) == ("silent", "main", None, True)
    assert alert.reading == "Silent channels: 40 of 40"

    bench.signal_s = bench.now_s
    for section in bench.line.sections:
        bench.begin(section.id, "data_gap")
        bench.end(section.id, "data_gap")
    bench.play(5)
    assert bench.paged() == [("", "silent")]
    bench.play(65)
    assert [(a.type, a.state) for a in bench.desk.history()] == [
        ("data_gap", "cleared"),
        ("silent", "cleared"),
    ]


def test_a_dropout_on_every_channel_is_one_alert_for_the_operators(bench):
    bench.play(3)
    for section in bench.line.sections:
        bench.begin(section.id, "data_gap")
        bench.end(section.id, "data_gap")
    bench.play(1)
    (alert,) = bench.desk.alerts()
    assert (alert.service, alert.crew, alert.paged) == ("monitoring", None, True)
    assert alert.sections == ["1P", "3P", "5P"]


def test_a_closed_alert_keeps_its_cause_and_a_fault_that_stays_opens_another(bench):
    bench.begin("1P")
    bench.play(2)
    bench.desk.close_alert(1, "east", "Blocked drain")
    with pytest.raises(InputError, match="closed already"):
        bench.desk.acknowledge(1, "west")
    bench.play(200, step_s=5)
    assert bench.desk.work_list() == []
    (closed,) = bench.desk.closed_but_present()
    assert closed.status.startswith(
        "Closed by east. Cause found: Blocked drain. The fault is still"
    )
    assert closed.reopens_s == closed.closed.at_s + 300
    bench.play(110, step_s=5)
    assert states(bench) == [(2, "open"), (1, "closed")]
    assert bench.desk.closed_but_present() == []


def test_a_window_mutes_its_section_until_it_ends(bench):
    window = plan(bench, "1P", HOUR_S)
    bench.begin("1P")
    bench.begin("3P")
    bench.play(10)
    assert bench.paged() == [("3P", "ballast_low")]
    bench.desk.end_window(window.id)
    bench.play(2)
    assert sorted(bench.paged()) == [("1P", "ballast_low"), ("3P", "ballast_low")]


def test_what_the_crew_does_in_a_window_is_no_failure(bench):
    plan(bench, None, 30)
    bench.blip("1P", "break", "critical")
    bench.play(40)
    assert bench.paged() == []
    bench.play(40)
    assert bench.desk.work_list() == []
    assert bench.desk.history()[0].planned


@pytest.mark.parametrize(
    ("gaps_h", "expected"),
    [
        ([], ["isolated"]),
        ([30], ["repeated"] * 2),
        ([30, 40], ["systematic"] * 3),
        ([40, 40], ["repeated"] * 3),
        ([60, 60], ["isolated"] * 3),
    ],
)
def test_three_failures_in_three_days_are_systematic(bench, gaps_h, expected):
    for gap_h in [*gaps_h, 50]:
        bench.blip("1P")
        bench.play(70, step_s=5)
        bench.skip(gap_h * HOUR_S)
        bench.crash()
    bench.play(1)
    assert [alert.recurrence for alert in bench.desk.history()] == expected
    assert len(bench.desk.work_list()) == (expected[0] != "isolated")


def test_a_fault_that_keeps_coming_back_within_one_episode_is_systematic(bench):
    verdicts = []
    for _ in range(5):
        bench.blip("1P")
        bench.play(20 * 60, step_s=20)
        (alert,) = bench.desk.history()
        verdicts.append(alert.recurrence)
    assert verdicts == [None, None, "repeated", "repeated", "systematic"]
    assert alert.due_s < bench.now_s + DAY_S


def test_a_reading_just_past_its_limit_does_not_round_to_it(bench):
    bench.begin("1P", measured=0.39996, limit=0.4, unit="V")
    bench.play(1)
    assert bench.desk.alerts("uk")[0].reading == "Виміряно 0,39996 В, межа 0,4 В"


def test_a_break_is_placed_with_its_uncertainty(bench):
    details = {"distance_m": 459.2, "distance_error_m": 12.0}
    bench.begin("1P", "break", measured=459.2, limit=None, unit="m", details=details)
    bench.play(1)
    assert bench.desk.alerts()[0].reading == "459 ± 12 m from the feed, at km 10.459"


def test_three_findings_of_one_defect_are_one_failure(bench):
    for fault in ("break", "short", "ballast_low"):
        bench.blip("1P", fault)
    bench.play(1)
    assert [alert.recurrence for alert in bench.desk.history()] == [None] * 3


def test_work_is_ranked_by_urgency(make_bench):
    bench = make_bench(line_of(["passing", "lasting", "clipped", "was broken", "broken"]))
    bench.blip("passing")
    bench.begin("clipped", "data_clipped")
    bench.begin("lasting")
    bench.blip("was broken", "break", "critical")
    bench.play(70)
    bench.begin("broken", "break", "critical")
    bench.play(1)
    ranked = [item.section for item in bench.desk.work_list()]
    assert ranked == ["broken", "was broken", "lasting", "clipped", "passing"]


def test_false_occupancy_reaches_the_crew(make_bench):
    bench = make_bench(line_of(kind="trc"))
    bench.play(20)
    bench.values["3P"]["occupied"] = True
    bench.play(20)
    assert bench.paged() == [("3P", "false_occupancy")]
    assert bench.desk.alerts()[0].title != "Unrecognised fault"


def test_a_finding_of_a_newer_release_still_reaches_the_crew(bench):
    bench.blip("1P", "not_yet_invented")
    assert [(a.title, a.paged) for a in bench.desk.alerts()] == [("Unrecognised fault", True)]


def test_metrics_follow_the_alerts(bench):
    registry = CollectorRegistry()
    registry.register(bench.desk.metrics)
    value = registry.get_sample_value
    labels = {"line": "main", "section": "1P", "severity": "critical", "service": "track"}
    labels["type"] = "break"
    bench.blip("1P", "break", "critical")
    bench.desk.accept(replace(bench.sent[0], section="not configured"))
    assert value("railwatch_alerts_open", labels) == 1
    assert value("railwatch_alerts_results_total", {"outcome": "unknown_channel"}) == 1
    bench.play(70)
    bench.skip(DAY_S)
    assert value("railwatch_alerts_open", labels) is None
    assert value("railwatch_work_items", labels) == 1
    assert value("railwatch_work_overdue", {"line": "main"}) == 1
