import sqlite3
from contextlib import closing

import numpy as np
import pytest
from prometheus_client import CollectorRegistry

from railwatch.errors import InputError
from railwatch.kinds import advice_for
from railwatch_services.maintenance.history import History
from railwatch_services.maintenance.watch import LineWatch
from tests.support.results import result, row_of_sections

DAY_S = 86400
NOW_S = 20_000.5 * DAY_S
LINE = row_of_sections("A", "B", "C", "D")

VERSION_1 = """
CREATE TABLE series (
    id INTEGER PRIMARY KEY, line TEXT NOT NULL, section TEXT NOT NULL, channel TEXT NOT NULL,
    value TEXT NOT NULL, resting_until_s REAL NOT NULL DEFAULT 0,
    UNIQUE (line, section, channel, value));
CREATE TABLE hours (series INTEGER NOT NULL, hour INTEGER NOT NULL, level REAL NOT NULL,
    PRIMARY KEY (series, hour)) WITHOUT ROWID;
CREATE TABLE days (series INTEGER NOT NULL, day INTEGER NOT NULL, level REAL NOT NULL,
    lowest REAL NOT NULL, hours INTEGER NOT NULL, PRIMARY KEY (series, day)) WITHOUT ROWID;
INSERT INTO series VALUES (7, 'l', 'A', 'rx', 'level_v', 5);
INSERT INTO days VALUES (7, 100, 0.75, 0.7, 24);
PRAGMA user_version = 1;
"""


def live_through(watch, first_day, last_day):
    """Section B reaches its limit 30 days after day zero. Trains and clipping come in between."""
    for day in np.arange(first_day, last_day, 0.25):
        at_s, rain = NOW_S + day * DAY_S, 0.8 if day % 11 < 2 else 1
        for section in "ABCD":
            level_v = rain * (0.4 + 0.005 * (30 - day) if section == "B" else 0.8)
            watch.accept(result(section, at_s, level_v=level_v))
            watch.accept(result(section, at_s + 100, level_v=0.05, occupied=True))
            watch.accept(result(section, at_s + 200, level_v=0.3, clipped=True))


def test_a_decline_is_dated_from_a_history_that_survives_restarts(tmp_path):
    for first_day in (-60, -40, -20):
        with closing(LineWatch([LINE], tmp_path / "history.sqlite")) as watch:
            live_through(watch, first_day, first_day + 20)
    with closing(LineWatch([LINE], tmp_path / "history.sqlite")) as watch:
        (concern,) = watch.concerns(NOW_S)
        registry = CollectorRegistry()
        registry.register(watch)
        labels = {"line": "l", "section": "B", "channel": "rx"}
        exported = registry.get_sample_value("railwatch_forecast_days_to_limit", labels)
    assert (concern.section, concern.finding.type, concern.finding.limit) == ("B", "decline", 0.4)
    assert exported == pytest.approx(30, rel=0.1)
    assert NOW_S + DAY_S <= concern.due_s < NOW_S + 25 * DAY_S
    assert advice_for(concern.kind, concern.finding.type).service == "signalling"


def test_a_closed_decline_rests_and_comes_back_if_it_goes_on(tmp_path):
    with closing(LineWatch([LINE], tmp_path / "history.sqlite")) as watch:
        live_through(watch, -60, 0)
        assert watch.concerns(NOW_S)
        watch.mended("l", "B", "rx", NOW_S)
        assert watch.concerns(NOW_S + 1) == []
    with closing(LineWatch([LINE], tmp_path / "history.sqlite")) as watch:
        assert watch.concerns(NOW_S + DAY_S) == []
        live_through(watch, 0, 4)
        assert [concern.section for concern in watch.concerns(NOW_S + 4 * DAY_S)] == ["B"]


def test_dips_of_one_section_are_reported_until_a_crew_mends_it(tmp_path):
    with closing(LineWatch([LINE], tmp_path / "history.sqlite")) as watch:
        for hour in range(-20 * 24, 0):
            shower = 0.75 if hour % 100 < 4 else 1
            for section in "ABCD":
                dip = 0.7 if section == "C" and hour % 70 == 50 else 1
                watch.accept(result(section, NOW_S + hour * 3600, level_v=0.8 * shower * dip))
        (concern,) = watch.concerns(NOW_S)
        assert (concern.section, concern.finding.cause) == ("C", "intermittent")
        assert concern.finding.measured == pytest.approx(0.56)
        assert "loose bond" in advice_for("trc", "decline", "intermittent").likely_cause.english
        watch.mended("l", "C", "rx", NOW_S)
        assert watch.concerns(NOW_S + 4 * DAY_S) == []


def test_a_stray_hour_does_not_replace_a_past_day(tmp_path):
    with closing(History(tmp_path / "history.sqlite")) as history:
        for hour in range(24 * 5):
            history.record(1, hour, 0.8)
        history.record(1, 3, 0.1)
        assert history.levels([1], 0, 5).tolist() == [[[0.8] * 5]] * 2


def test_version_1_opens_and_a_newer_or_damaged_history_is_refused(tmp_path):
    path = tmp_path / "history.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(VERSION_1)
    with closing(History(path)) as history:
        assert history.series(("l", "A", "rx", "level_v")) == (7, 5)
        assert history.levels([7], 100, 1).tolist() == [[[0.75]], [[0.7]]]
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format version 2"):
        History(path)
    path.write_text("not a database, but long enough to be mistaken for one" * 10)
    with pytest.raises(InputError, match="cannot open the history"):
        History(path)
