import random
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from railwatch.errors import InputError
from railwatch_services.alerts import Desk
from tests.support.desk import DAY_S, Bench, line_of
from tests.support.environment import ROOT

VERSION_1 = Path(__file__).with_name("log-v1.sql")
START_S = 1_780_000_000.0


def play_story(bench, between=lambda: None, speed=1):
    """Three faults: one clears, one comes back, and one lasts."""
    for second in range(0, 200, 2):
        if second in (4, 130):
            bench.begin("1P")
        if second in (20, 140):
            bench.end("1P")
        if second == 30:
            bench.begin("3P", "short", "critical")
            bench.begin("5P", "break", "critical")
        if second == 40:
            bench.end("3P", "short")
        bench.play(2, step_s=2, speed=speed)
        between()


def outline(desk):
    return sorted((a.id, a.section, a.type, a.started_s, a.returns) for a in desk.history())


STORY = [
    (1, "1P", "ballast_low", START_S + 4, 1),
    (2, "3P", "short", START_S + 30, 0),
    (3, "5P", "break", START_S + 30, 0),
]


@pytest.mark.parametrize("seed", range(3))
def test_crashes_and_repeats_double_no_alert(make_bench, seed):
    bench, chance = make_bench(now_s=START_S), random.Random(seed)

    def disturb():
        if chance.random() < 0.15:
            bench.crash()
        if chance.random() < 0.3:
            bench.desk.accept(*bench.sent[chance.randrange(len(bench.sent)) :])

    play_story(bench, disturb)
    assert outline(bench.desk) == STORY


def test_results_of_an_earlier_stream_are_still_known_as_repeats(bench):
    bench.blip("1P")
    bench.play(1)
    bench.stream = "second"
    bench.play(70)
    bench.crash()
    bench.desk.accept(*bench.sent)
    assert [alert.state for alert in bench.desk.history()] == ["cleared"]


def test_kill_9_loses_and_doubles_nothing(tmp_path):
    script = f"""
import os, pathlib, signal
from tests.alerts.test_log import *
bench = Bench(pathlib.Path({str(tmp_path)!r}), now_s=START_S)
def die():
    if bench.now_s == START_S + 36:
        bench.desk.acknowledge(3, "east")
        os.kill(os.getpid(), signal.SIGKILL)
play_story(bench, die)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == -signal.SIGKILL
    bench = Bench(tmp_path, now_s=START_S + 40)
    assert len(bench.desk.alerts()) == 3
    # Everything is delivered again, from the start.
    bench.signal_s = START_S
    play_story(bench, speed=100)
    assert outline(bench.desk) == STORY
    assert bench.desk.episode(3).acknowledged.by == "east"
    assert bench.desk.log.evidence(3).unit == "V"
    bench.close()


def test_retention_spares_what_still_needs_work(make_bench):
    bench = make_bench(keep_alerts_days=20, keep_evidence_days=5)
    bench.blip("1P")
    bench.begin("3P")
    bench.play(70)

    def kept_after(days):
        bench.skip(days * DAY_S)
        bench.play(1)
        return {a.section: bool(bench.desk.log.evidence(a.id)) for a in bench.desk.history()}

    assert kept_after(4) == {"1P": True, "3P": True}
    assert kept_after(2) == {"1P": False, "3P": True}
    assert kept_after(15) == {"3P": True}


def test_the_alert_of_a_channel_that_left_the_configuration_ends(bench):
    bench.begin("5P")
    bench.play(2)
    bench.line = line_of(["1P", "3P"])
    bench.crash()
    bench.play(70)
    assert bench.desk.alerts() == []
    assert bench.desk.history()[0].place == "main, 5P"


def restore_version_1(folder, then=""):
    with closing(sqlite3.connect(folder / "alerts.sqlite")) as database:
        database.executescript(VERSION_1.read_text(encoding="utf-8") + then)


def test_a_version_1_log_opens(tmp_path):
    restore_version_1(tmp_path)
    with Desk([line_of()], tmp_path, clock=lambda: START_S + 200) as desk:
        assert outline(desk) == STORY
        assert [alert.state for alert in desk.history()] == ["acknowledged", "closed", "open"]
        assert desk.log.evidence(3).high == [1.0, 0.4]
        assert [window.reason for window in desk.windows.pending(START_S)] == ["New bonds"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [("user_version = 3", "format version 3"), ("application_id = 0", "something else")],
)
def test_another_format_is_refused_and_left_alone(tmp_path, change, complaint):
    restore_version_1(tmp_path, f"PRAGMA {change};")
    before = (tmp_path / "alerts.sqlite").read_bytes()
    with pytest.raises(InputError, match=complaint):
        Desk([line_of()], tmp_path)
    assert (tmp_path / "alerts.sqlite").read_bytes() == before


def test_a_file_that_is_no_database_is_refused(tmp_path):
    (tmp_path / "alerts.sqlite").write_text("time,section\n" * 100)
    with pytest.raises(InputError, match="not a database"):
        Desk([line_of()], tmp_path)


def test_two_desks_cannot_share_a_log(bench):
    bench.crash()
    with pytest.raises(InputError, match="another process is using it"):
        Desk([bench.line], bench.folder)
