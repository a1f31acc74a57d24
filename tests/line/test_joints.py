"""A leak that both sides of a joint report is one item."""

import pytest
from msgspec.structs import replace

from railwatch.analysis.results import Finding
from railwatch.kinds import load_kind
from tests.line.railway import START_S, Railway, Watcher


def play(folder, kind, fault, leaks_from_s):
    limits = load_kind(kind).level(load_kind(kind).settings())
    railway = Railway(sections=5, level_v=1.3 * limits.minimum)
    line = railway.line(section=lambda _: {"channels": [{"id": "rx", "kind": kind}]})
    streams = railway.level_results(line, 60)
    for index, stream in enumerate(streams):
        from_s = START_S + leaks_from_s.get(index, 60)
        for n, result in enumerate(stream):
            leak = Finding(fault, "critical", from_s, result.end_s, "A leak.", open=True)
            found = [replace(leak, id=f"leak/{index}")] if result.end_s > from_s else []
            stream[n] = replace(result, kind=kind, findings=found)
    with Watcher(line, folder) as watcher:
        watcher.play(streams)
        return watcher.desk.work_list(), watcher.pages, watcher.desk.history()


@pytest.mark.parametrize("second_s", [10, 30])
@pytest.mark.parametrize(("kind", "fault"), [("phase", "reverse_phase"), ("coded", "foreign_code")])
def test_both_sides_of_a_joint_are_one_item(tmp_path, kind, fault, second_s):
    (item,), pages, history = play(tmp_path, kind, fault, {1: 10, 2: second_s})
    assert (item.type, item.sections) == (fault, ["S1", "S2"])
    assert sorted(each.section for each in item.explained) == ["S1", "S2"]
    assert len(pages) == len(history) == 1
    assert min(pages.values()) <= 15


def test_leaks_that_share_no_joint_are_each_their_own(tmp_path):
    items, _, _ = play(tmp_path, "phase", "reverse_phase", {1: 10, 3: 10})
    assert sorted(item.sections for item in items) == [["S1"], ["S3"]]
