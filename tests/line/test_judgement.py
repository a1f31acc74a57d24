"""What the line's judgement says, how soon, and what the keys of a line's file change."""

import numpy as np
import pytest
from msgspec.structs import replace

from railwatch.analysis.results import Measurement
from railwatch.config import LineConfig
from railwatch_services.alerts.records import Window
from tests.line import scenes
from tests.line.railway import START_S, Railway, Watcher

ALL = range(6)


@pytest.fixture
def railway():
    return Railway(sections=6, length_m=500, end_ohm=0.6, level_v=1.2)


@pytest.fixture
def watch(railway, tmp_path):
    watchers = []

    def play(duration_s, batch_s=1, **keys):
        line = railway.line(**keys)
        watchers.append(Watcher(line, tmp_path / str(len(watchers))))
        return watchers[-1].play(railway.level_results(line, duration_s, batch_s))

    yield play
    for watcher in watchers:
        watcher.__exit__()


def test_a_dead_supply_pages_once_within_15_s_and_leaves_no_health(railway, watch):
    railway.scale(ALL, 0, 20)
    watcher = watch(150)
    assert watcher.work() == [("supply", "critical", *railway.names)]
    (paged_s,) = watcher.pages.values()
    assert paged_s <= 20 + 13
    assert {channel.health(watcher.now_s) for channel in watcher.desk.channels.values()} == {None}


def test_a_line_that_is_dead_from_the_start_is_a_supply_failure(railway, watch):
    railway.scale(ALL, 0, 0)
    assert watch(20).work() == [("supply", "critical", *railway.names)]


def test_a_dip_keeps_its_findings_beneath_it_in_each_language(railway, watch):
    railway.scale(ALL, 0.27, 20, 28)
    watcher = watch(50)
    (item,) = watcher.desk.work_list("uk")
    assert (item.type, item.severity, item.section, item.crew) == ("supply", "warning", "", "c")
    assert [(each.section, each.type) for each in item.explained] == [
        (name, "residual_high") for name in railway.names
    ]
    assert item.message.endswith("came back after 8 s: 6.")
    assert item.detail != item.message
    assert len(watcher.pages) == 1


def test_a_named_supply_makes_two_circuits_one_supply(railway, watch):
    railway.scale([1, 4], 0, 20)
    assert [item[0] for item in watch(40).work()] == ["false_occupancy"] * 2
    named = watch(40, section=lambda index: {"supply": "a" if index in (1, 4) else "b"})
    assert named.work() == [("supply", "critical", "S1", "S4")]


def test_a_break_that_begins_in_a_dip_is_not_hidden_by_it(railway, watch):
    railway.scale(ALL, 0.45, 20, 26)
    railway.scale([3], 0, 22)
    assert [item[:3] for item in watch(60).work()] == [
        ("false_occupancy", "critical", "S3"),
        ("supply", "warning", "S0"),
    ]


def test_the_weather_lists_the_worst_section_first(railway, watch):
    wet = np.array([0.3, 0.27, 0.31, 0.22, 0.29, 0.32])
    for index in ALL:
        railway.gains[index].append(lambda t, i=index: np.interp(t, [20, 120], [1, wet[i]]))
    watcher = watch(160)
    assert watcher.work() == [("weather", "warning", "S3", "S1", "S4", "S0", "S2", "S5")]
    assert len(watcher.pages) == 1
    assert len(watcher.desk.work_list()[0].explained) == 6


def test_rain_that_makes_sections_read_occupied_is_still_one_item(railway, watch):
    for index in ALL:
        wet = 0.12 + 0.03 * index
        railway.gains[index].append(
            lambda t, w=wet: np.interp(t, [20, 300, 360, 640], [1, w, w, 1])
        )
    watcher = watch(700, batch_s=10)
    assert [item[:2] for item in watcher.work()] == [("weather", "critical")]


def test_a_circuit_that_sinks_alone_is_its_own_low_level(railway, watch):
    railway.gains[2].append(lambda t: np.interp(t, [20, 80], [1, 0.28]))
    assert watch(200, batch_s=5).work() == [("level_low", "warning", "S2")]


def test_a_light_engine_pages_within_15_s_of_vanishing(railway, watch):
    railway.run(0, 60, 15, rusty={2: 1.3})
    watcher = watch(140)
    assert watcher.work() == [("lost_shunt", "critical", "S2")]
    (paged_s,) = watcher.pages.values()
    assert paged_s <= (300 + 1015) / (60 / 3.6) + 15


def test_an_engine_that_no_section_shows_is_one_item(railway, watch):
    railway.run(10, 60, 15, rusty=dict.fromkeys(ALL, 1.3))
    assert [item[:2] for item in watch(240, batch_s=5).work()] == [("lost_shunt", "critical")]


def test_a_train_that_stands_for_an_hour_is_followed_and_is_no_fault(railway, tmp_path):
    railway.run(0, 72, 200, stops=[(1470, 3600)])
    line = railway.line()
    streams = railway.level_results(line, 3900, batch_s=100)
    with Watcher(line, tmp_path) as watcher:
        (train,) = watcher.play([stream[:30] for stream in streams]).desk.trains("l")
        assert (train.sections[0], train.direction) == ("S2", 1)
        assert watcher.play([stream[30:] for stream in streams]).desk.history() == []


def test_wagons_may_be_left_only_where_the_file_says(railway, watch):
    railway.run(0, 120, 200)
    railway.scale([2], 0.02, 50)
    assert watch(640, batch_s=20).work() == []
    assert watch(780, batch_s=20).work() == [("stuck_occupied", "critical", "S2")]
    assert watch(780, batch_s=20, section=lambda index: {"stabling": index == 2}).work() == []


def test_next_joins_sections_that_kilometres_do_not(railway, watch):
    railway.run(0, 120, 100)
    railway.scale([3], 0, 150)

    def apart(index):
        return {"track": str(index)}

    def joined(index):
        return apart(index) | {"next": [f"S{index + 1}"] if index < 5 else []}

    assert watch(170, batch_s=5, section=apart).work() == []
    assert watch(170, batch_s=5, section=joined).work() == [("false_occupancy", "critical", "S3")]


def test_a_train_may_leave_by_points(railway, watch):
    railway.run(0, 100, 100).way[1:] = [(57, 1300)]
    assert [item[0] for item in watch(100, batch_s=5).work()] == ["lost_shunt"]
    assert watch(100, batch_s=5, section=lambda index: {"junction": index == 2}).work() == []


def test_a_normal_outlives_a_restart_and_learns_neither_a_fault_nor_maintenance(railway, tmp_path):
    line = railway.line()
    railway.run(20, 140, 200)
    railway.scale([1], 1.4, 130, 300)
    railway.scale([3], 0.52, 130)
    with Watcher(line, tmp_path) as watcher:
        watcher.desk.plan_window(Window(0, "l", "S1", START_S + 120, START_S + 310, "c", "Feed"))
        watcher.play(railway.level_results(line, 400, batch_s=10))
        watcher.crash()
        for section in ("S1", "S3"):
            assert watcher.desk.normal("l", section).level == pytest.approx(1.2, rel=0.03)
        assert 0 < watcher.desk.normal("l", "S3").residual < 0.1
        assert watcher.work() == [("level_step", "warning", "S3")]

        watcher.desk.close_alert(1, "c", "Adjusted for summer")
        watcher.crash()
        assert watcher.desk.normal("l", "S3").level == pytest.approx(0.62, rel=0.03)


def test_a_fall_while_the_service_was_stopped_is_a_step_even_if_time_begins_again(
    railway, tmp_path
):
    line = railway.line()
    with Watcher(line, tmp_path) as watcher:
        watcher.play(railway.level_results(line, 100, batch_s=10))
    railway.scale([3], 0.52, 0)
    with Watcher(line, tmp_path) as watcher:
        watcher.play(railway.level_results(line, 200, batch_s=10, stream="b"))
        assert watcher.work() == [("level_step", "warning", "S3")]


def with_contact(railway, role, energised, duration_s=60):
    """Return a line whose section S2 has a contact too, and all its results."""
    streams = railway.level_results(railway.line(), duration_s)
    fields = railway.line().model_dump(exclude_defaults=True)
    contact = {"id": "contact", "kind": "contact", "settings": {"role": role}}
    fields["sections"][2]["channels"] += (contact,)
    rows = [
        Measurement(r.start_s, r.end_s, {"energised": energised(n)})
        for n, r in enumerate(streams[2])
    ]
    told = [
        replace(result, channel="contact", kind="contact", measurements=[row], findings=[])
        for result, row in zip(streams[2], rows, strict=True)
    ]
    return LineConfig.model_validate(fields), [*streams, told]


@pytest.mark.parametrize(
    ("energised", "expected"),
    [
        (lambda s: not 43 <= s < 65, []),
        (lambda s: True, [("relay_disagrees", "critical", "S2")]),
        (lambda s: s < 43, [("relay_disagrees", "warning", "S2")]),
    ],
    ids=["late but right", "stays up", "stays down"],
)
def test_a_track_relay_must_follow_the_level(railway, tmp_path, energised, expected):
    railway.run(2, 120, 200)
    line, streams = with_contact(railway, "track_relay", energised, 130)
    with Watcher(line, tmp_path) as watcher:
        assert watcher.play(streams).work() == expected


def test_a_relay_that_is_heard_before_the_level_makes_no_train(railway, tmp_path):
    line, streams = with_contact(railway, "track_relay", lambda s: False, 40)
    streams[2][:3] = [replace(result, measurements=[]) for result in streams[2][:3]]
    with Watcher(line, tmp_path) as watcher:
        assert watcher.play(streams).work() == [("relay_disagrees", "warning", "S2")]


@pytest.mark.parametrize(("fallen", "severity"), [([], "warning"), ([2, 3], "critical")])
def test_a_supplys_contact_names_the_cause(railway, tmp_path, fallen, severity):
    railway.scale(fallen, 0, 20)
    line, streams = with_contact(railway, "supply", lambda s: s < 22)
    with Watcher(line, tmp_path) as watcher:
        names = [f"S{index}" for index in fallen or [2]]
        assert watcher.play(streams).work() == [("supply", severity, *names)]


def test_a_failed_joint_that_both_circuits_hear_is_one_item(tmp_path):
    railway = Railway(sections=4)
    railway.leak = lambda here, there, t: np.where((t > 30) & ({here, there} == {1, 2}), 0.5, 0.06)
    line = railway.line(max_occupied_s=scenes.MAX_OCCUPIED_S)
    with Watcher(line, tmp_path) as watcher:
        (item,) = watcher.play(railway.waveform_results(line, 70, 10)).desk.work_list()
    assert (item.type, item.sections) == ("foreign_carrier", ["S2", "S1"])
    assert "at 580 Hz" in item.reading
    assert "carrier of section S1" in item.message
