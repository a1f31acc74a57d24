"""The alerts do not depend on how the results came."""

import random

import pytest

from railwatch.errors import InputError
from railwatch.line import judge
from tests.line.railway import START_S, Railway, Watcher

DURATION_S = 330
WORK = [
    ("false_occupancy", "critical", "S2", "S3"),
    ("level_unstable", "warning", "S1"),
    ("lost_shunt", "critical", "S4"),
    ("supply", "warning", "S0", "S1", "S2", "S3", "S4", "S5"),
]


@pytest.fixture(scope="module")
def story():
    """A dip, a bond, an engine that waits at a boundary and is then lost, and a dead generator."""
    railway = Railway(sections=6, length_m=500, end_ohm=0.6, level_v=1.2)
    railway.scale(range(6), 0.27, 20, 28)
    railway.scale([1], 0.27, 50, 56)
    railway.run(70, 90, 15, stops=[(1475, 40)], rusty={4: 1.3})
    railway.scale([2, 3], 0, 290)
    line = railway.line()
    return line, railway.level_results(line, DURATION_S, batch_s=2)


def outline(watcher):
    return sorted(
        (a.type, a.severity, a.sections, round(a.started_s), len(a.explained))
        for a in watcher.desk.work_list()
        if a.crew
    )


@pytest.fixture(scope="module")
def in_order(story, tmp_path_factory):
    with Watcher(story[0], tmp_path_factory.mktemp("in-order")) as watcher:
        assert watcher.play(story[1]).work() == WORK
        assert len(watcher.pages) == len(WORK)
        return outline(watcher)


@pytest.mark.parametrize("seed", range(4))
def test_a_backlog_in_any_order_with_kills_and_repeats(story, in_order, tmp_path, seed):
    line, streams = story
    chance, places = random.Random(seed), [0] * len(streams)
    with Watcher(line, tmp_path) as watcher:
        watcher.now_s = START_S + 3 * 3600
        while waiting := [n for n, place in enumerate(places) if place < len(streams[n])]:
            index = chance.choice(waiting)
            first, places[index] = places[index], places[index] + chance.randint(1, 60)
            watcher.give(streams[index][first : places[index]], watcher.now_s + seed)
            if chance.random() < 0.25:
                watcher.crash()
                places[index] = max(0, places[index] - chance.randint(0, 80))
        for _ in range(20):
            watcher.give([], watcher.now_s + 1)
        assert outline(watcher) == in_order


@pytest.mark.parametrize("dead_s", [(10, 60), (120, 260)])
def test_a_worker_that_is_away_changes_no_work(story, in_order, tmp_path, dead_s):
    line, streams = story
    with Watcher(line, tmp_path) as watcher:
        late = []
        for results in zip(*streams, strict=True):
            late += results[1::2]
            is_away = dead_s[0] < results[0].end_s - START_S < dead_s[1]
            watcher.give([*results[::2], *([] if is_away else late)])
            late = late if is_away else []
        assert outline(watcher) == in_order


def test_a_finding_pages_within_15_s_when_its_neighbours_never_report(story, tmp_path):
    line, streams = story
    with Watcher(line, tmp_path) as watcher:
        watcher.play([streams[1][:22]])
        opened_s = min(r.end_s for r in streams[1] for f in r.findings if f.severity == "critical")
        assert watcher.work() == [("residual_high", "critical", "S1")]
        assert min(watcher.pages.values()) <= opened_s - START_S + 15


def test_a_channel_that_stays_dead_is_given_up(story, tmp_path, monkeypatch):
    monkeypatch.setattr(judge, "MAX_WAITING_EVENTS", 100)
    line, streams = story
    with Watcher(line, tmp_path) as watcher:
        watcher.play(streams[1:])
        assert [item[0] for item in watcher.work() if item[2] != "S1"] == [
            "false_occupancy",
            "lost_shunt",
        ]
        assert watcher.desk._rulings["l"].judge.judged_s > START_S + DURATION_S - 5


def test_a_renamed_section_keeps_its_normal_and_its_verdict(story):
    line, streams = story
    before = judge.LineJudge(line)
    for results in zip(*streams, strict=True):
        for result in results:
            before.take(result, lambda _: False)
    before.advance()
    fields = line.model_dump(exclude_defaults=True)
    fields["sections"][2].update({"id": "new", "formerly": "S2"})
    after = judge.LineJudge(type(line).model_validate(fields))
    after.restore(before.state(), [])
    assert after.normal("new") == before.normal("S2")
    assert [ruling.sections for ruling in after.standing()] == [["new", "S3"]]


def test_a_model_of_a_later_release_is_refused(story, monkeypatch):
    saved = judge.LineJudge(story[0]).state()
    monkeypatch.setattr(judge, "MODEL_VERSION", 0)
    with pytest.raises(InputError, match="format version 1"):
        judge.LineJudge(story[0]).restore(saved, [])
