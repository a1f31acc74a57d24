"""Readings from tables and from a live logger, on a clock that the test sets."""

import threading
import time

import pytest

from railwatch.analysis.messages import SourceFault
from railwatch.errors import InputError
from railwatch_services.alerts import Desk
from railwatch_services.collector.live import LiveReadings, Reading
from railwatch_services.collector.sources import SourceOptions, open_source
from tests.collector.running import Judge
from tests.support.batches import START_S, write_line

LEVEL = {"id": "rx", "kind": "level", "settings": {"heartbeat_s": 60}}
RELAY = {"id": "relay", "kind": "contact"}


def play(folder, sections, *tables, **options):
    paths = [folder / f"{number}.csv" for number in range(len(tables))]
    for path, rows in zip(paths, tables, strict=True):
        path.write_text("\n".join(["time,section,channel,level_v", *rows]))
    _, line = write_line(folder, sections)
    judge, options = Judge(line), SourceOptions(readings=paths, **options)
    return judge.take(open_source(line, options, threading.Event(), judge.outlet))


def test_tables_are_shared_out_at_their_own_times(tmp_path):
    levels = [f"{START_S + at},a,rx,{v}" for at, v in [(0, 1), (20.3, 0.1), (31, 1), (50, 1)]]
    relays = [f"{START_S + at},a,relay,{v}" for at, v in [(0, "up"), (20.9, "down"), (32, "up")]]
    judge = play(tmp_path, {"a": [LEVEL, RELAY]}, levels, [*relays, f"{START_S},z,,1"])
    spans = sorted((f.type, f.start_s - START_S, f.end_s - START_S) for f in judge.findings())
    assert spans == [pytest.approx(("occupied", *span)) for span in [(20.3, 31), (20.9, 32)]]
    assert judge.dropped() == {"unknown_channel": 1}
    assert [batch.last for batch in judge.batches[-2:]] == [True, True]


def test_a_quiet_dead_band_is_held_and_a_logger_that_stops_leaves_a_gap(tmp_path):
    rows = [f"{START_S + at},a,,1" for at in range(0, 601, 60)] + [f"{START_S},b,,1"]
    judge = play(tmp_path, {"a": [LEVEL], "b": [LEVEL]}, rows)
    (gap,) = judge.findings()
    assert (gap.type, gap.start_s - START_S, gap.end_s - START_S) == ("data_gap", 90, 610)
    assert judge.faults("a") == []


def test_weeks_go_in_long_batches_with_the_channels_in_step(tmp_path):
    rows = [f"{START_S + day * 86400},{name},,1" for day in range(22) for name in "ab"]
    judge = play(tmp_path, {name: [{"id": "rx", "kind": "level"}] for name in "ab"}, rows)
    ends_s = [batch.end_s for batch in judge.batches]
    assert ends_s == sorted(ends_s)
    assert len(ends_s) < 2 * (21 * 24 + 3)
    assert judge.findings() == []


def test_readings_from_the_future_wait_for_their_time(tmp_path):
    start_s = time.time() - 0.5
    play(tmp_path, {"a": [LEVEL]}, ["0,a,,1", "0.5,a,,2"], start_s=start_s)
    assert time.time() >= start_s + 1.5


@pytest.mark.parametrize(
    ("row", "words"), [("0,a,,1", "in a column `channel`"), ("0,z,,1", "it names 'z'")]
)
def test_a_table_that_fits_no_channel_is_refused(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        play(tmp_path, {"a": [LEVEL, RELAY]}, [row])


class Logger(Judge):
    def __init__(self, folder):
        _, line = write_line(folder, {"a": [LEVEL]})
        super().__init__(line)
        self.live = LiveReadings("west", list(line.channels()), SourceOptions(), self.outlet)
        self.now_s = START_S

    def send(self, value, late_s=0):
        self.live.put(Reading(("a", "rx"), self.now_s - late_s, value))

    def wait(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self.take(self.live.advance(self.now_s))

    def behind_s(self):
        return self.now_s - self.results[-1].end_s


def test_a_live_value_is_sent_each_second_until_its_heartbeat_is_missed(tmp_path):
    logger = Logger(tmp_path)
    logger.send(1.0)
    logger.wait(80)
    assert (len(logger.results), logger.behind_s(), logger.faults()) == (80, 0, [])
    logger.wait(40)
    assert logger.behind_s() == 30
    logger.send(1.0)
    logger.wait(5)
    assert (logger.behind_s(), logger.faults()) == (0, ["data_gap"])


def test_hours_of_late_readings_are_judged_as_they_happened(tmp_path):
    logger = Logger(tmp_path)
    logger.send(1.0)
    logger.wait(3 * 3600)
    # The first train came while the last value was still being held.
    for at_s in range(30, 3 * 3600, 30):
        logger.send(0.1 if at_s % 3600 == 30 else 1.0, late_s=3 * 3600 - at_s)
        if at_s % 1800 == 0:
            logger.wait(1)
            logger.now_s -= 1
    logger.wait(5)
    trains = [
        (f.start_s - START_S, f.end_s - f.start_s)
        for f in logger.findings()
        if f.type == "occupied"
    ]
    assert trains == [pytest.approx((30 + hour * 3600, 30)) for hour in range(3)]
    assert (logger.behind_s(), logger.faults()) == (0, ["data_backlog"])


def test_readings_out_of_order_or_from_the_future_are_counted_and_change_nothing(tmp_path):
    logger = Logger(tmp_path)
    for value, late_s in (1.0, 0), (0.1, 100), (0.1, -86400), (1.1, -1):
        logger.send(value, late_s)
    logger.wait(5)
    assert (logger.latest("a"), logger.dropped()) == (1.1, {"out_of_order": 1, "future": 1})


def test_a_reading_that_is_repeated_is_neither_a_backlog_nor_a_heartbeat(tmp_path):
    logger = Logger(tmp_path)
    for late_s in range(0, 120, 20):
        logger.send(1.0, late_s)
        logger.wait(20)
    assert (logger.behind_s(), logger.faults()) == (30, [])


def test_a_brief_reconnection_is_no_fault_and_a_longer_one_holds_no_value(tmp_path):
    logger, down = Logger(tmp_path), SourceFault("data_source_down", "No answer.")
    logger.send(1.0)
    for seconds, faults in (3, []), (20, ["data_source_down"]):
        logger.wait(2)
        logger.live.set_fault([("a", "rx")], down, logger.now_s)
        logger.wait(seconds)
        logger.live.set_fault([("a", "rx")], None, logger.now_s)
        logger.wait(5)
        assert logger.faults() == faults
    assert logger.latest("a") == down


def test_a_clock_that_is_set_back_does_not_stop_the_readings(tmp_path):
    logger = Logger(tmp_path)
    logger.send(1.0)
    logger.wait(5)
    logger.now_s -= 3600
    logger.send(1.2)
    logger.wait(2)
    assert (logger.latest("a"), logger.behind_s()) == (1.2, 0)


def test_a_dead_logger_is_one_alert_for_all_its_channels_and_clears(tmp_path):
    _, line = write_line(tmp_path, {name: [LEVEL] for name in "abc"})
    judge, now_s = Judge(line), START_S
    live = LiveReadings("west", list(line.channels()), SourceOptions(), judge.outlet)
    places, down = [(name, "rx") for name in "abc"], SourceFault("data_source_down", "No answer.")
    with Desk([line], tmp_path / "data", clock=lambda: now_s) as desk:
        for second in range(180):
            now_s, is_down, judge.results = START_S + second, 10 <= second < 70, []
            live.set_fault(places, down if is_down else None, now_s)
            for place in () if is_down else places:
                live.put(Reading(place, now_s, 1.0))
            desk.accept(*judge.take(live.advance(now_s)).results)
            desk.tick()
            if second == 60:
                (alert,) = desk.alerts()
                assert (alert.type, alert.severity) == ("data_source_down", "critical")
                assert sorted(alert.sections) == list("abc")
        assert (desk.alerts(), len(desk.history())) == ([], 1)
