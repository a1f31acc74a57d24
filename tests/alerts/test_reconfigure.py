"""The desk under a changed line."""

import pytest
from msgspec.structs import replace

from railwatch.config import LineConfig
from railwatch_services.alerts.records import Window
from tests.support.desk import Bench, line_of


def renamed(line, **formerly):
    content = line_of([formerly.get(s.id, s.id) for s in line.sections]).model_dump()
    for section, old in zip(content["sections"], line.sections, strict=True):
        section["formerly"] = [old.id] if old.id in formerly else []
    return LineConfig.model_validate(content)


@pytest.fixture
def bench(tmp_path):
    made = Bench(tmp_path, line_of(["A", "B", "C"]))
    yield made
    made.close()


def standing(desk):
    return [(alert.id, alert.section, alert.type) for alert in desk.alerts()]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_renamed_section_keeps_its_alerts_and_windows(bench, restarts):
    bench.blip("A", "break")
    bench.play(400)
    bench.begin("A")
    bench.play(20)
    later_s = bench.now_s + 3600
    bench.desk.windows.plan(Window(0, "main", "A", later_s, later_s + 60, "I", "work"), bench.now_s)
    bench.desk.save()
    ((number, _, _),) = standing(bench.desk)

    old, bench.line = bench.line, renamed(bench.line, A="Z")
    if restarts:
        bench.crash()
    else:
        bench.desk.reconfigure([bench.line])
    # The collector still uses the old id, and Kafka repeats itself.
    bench.line, new = old, bench.line
    bench.desk.accept(*bench.sent)
    bench.play(60)
    bench.line = new
    bench.crash()

    assert standing(bench.desk) == [(number, "Z", "ballast_low")]
    logged = [episode.subject.type for episode in bench.desk.log.history("main", "Z")]
    assert logged == ["ballast_low", "break"]
    assert list(bench.desk.log.history("main", "A")) == []
    assert [window.section for window in bench.desk.windows.pending(bench.now_s)] == ["Z"]


def test_results_that_came_before_their_section_are_taken_later(bench):
    bench.blip("A")
    bench.play(1)
    bench.desk.accept(*(replace(r, section="D") for r in bench.sent if r.section == "A"))
    assert bench.desk.metrics.results["unknown_channel"] == 6
    bench.desk.reconfigure([line_of(["A", "B", "C", "D"])])
    bench.play(20)
    assert [each.subject.type for each in bench.desk.log.history("main", "D")] == ["ballast_low"]


def test_a_new_section_is_silent_only_after_a_while_and_a_removed_one_is_closed(bench):
    bench.begin("A")
    bench.play(60)
    bench.desk.reconfigure([line_of(["D", "B", "C"])])
    bench.play(25)
    assert standing(bench.desk) == []
    bench.play(10)
    assert [(alert.type, alert.sections) for alert in bench.desk.alerts()] == [("silent", ["D"])]
