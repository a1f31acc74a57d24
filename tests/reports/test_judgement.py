"""What share of a recording counts as judged, and what follows from it."""

from dataclasses import replace

import pytest

from railwatch.analysis.judgement import judge
from railwatch.analysis.kind import Kind, Level, Settings
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Summary

KIND = Kind("any", "", Settings, None, None, {}, ("V",), level=lambda _: Level("V", 0.4, 0.2))
CLEAR, TRAIN = {"health": 1.0, "level_v": 0.8}, {"occupied": True}


def spells(*parts):
    values = [each for seconds, each in parts for _ in range(seconds)]
    return [Measurement(second, second + 1, each) for second, each in enumerate(values)]


def shots(*times_s):
    return [Measurement(time_s, time_s + 0.5, CLEAR) for time_s in times_s]


def judged(rows, findings=(), summary=None):
    return judge(KIND, Settings(), summary or Summary(""), rows, findings, (0, 100))


@pytest.mark.parametrize(
    ("rows", "share", "mark"),
    [
        (spells((2, {}), (96, CLEAR)), 1, "sound"),
        (spells((20, CLEAR), (60, TRAIN), (20, CLEAR)), 1, "sound"),
        (spells((5, CLEAR), (90, TRAIN), (5, CLEAR)), 0.4, "unknown"),
        (spells((70, CLEAR), (30, TRAIN)), 0.7, "unknown"),
        (spells((95, CLEAR), (5, {})), 0.95, "sound"),
        (spells((100, CLEAR | {"clipped": True})), 0, "unknown"),
        (spells((100, CLEAR | {"level_v": 297})), 1, "unknown"),
        (shots(5, 35, 65, 95), 1, "sound"),
        (shots(1, 3, 5), 0.055, "unknown"),
        (shots(1, 99), 0.025, "unknown"),
    ],
)
def test_only_what_was_judged_is_ticked(rows, share, mark):
    judgement = judged(rows)
    assert (judgement.share, judgement.mark) == (pytest.approx(share), mark)


def test_a_fault_stands_however_little_was_judged():
    assert judged(shots(1), [Finding("break", "critical", 1, 2, "")]).mark == "critical"


def test_a_test_passes_amid_idle_time_but_not_on_implausible_values():
    passed = Summary("", outcome="pass")
    assert judged(spells((10, CLEAR), (90, {})), summary=passed).mark == "sound"
    assert judged(spells((100, CLEAR | {"level_v": 297})), summary=passed).outcome == "incomplete"
    assert judged([], summary=replace(passed, outcome="fail")).mark == "critical"
