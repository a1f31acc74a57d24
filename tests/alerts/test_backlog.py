import pytest

from tests.support.desk import HOUR_S, line_of


def watch_paging(bench):
    """Return a set that gathers whatever is paged, at any tick."""
    paged, tick = set(), bench.desk.tick

    def tick_and_look():
        tick()
        paged.update(bench.paged())

    bench.desk.tick = tick_and_look
    return paged


@pytest.mark.parametrize("speed", [2, 20, 1000])
def test_a_backlog_pages_only_for_what_still_stands(make_bench, speed):
    bench = make_bench(line_of(kind="trc"))
    bench.play(5)
    bench.now_s += 600 * (1 - 1 / speed)
    bench.crash()
    paged = watch_paging(bench)
    bench.begin("1P", "beat", "critical")
    bench.begin("3P", "level_low")
    bench.play(200, speed=speed)
    bench.end("1P", "beat")
    bench.begin("5P", "data_gap")
    bench.end("5P", "data_gap")
    bench.values["3P"]["occupied"] = True
    bench.play(30, speed=speed)
    bench.values["3P"]["occupied"] = False
    bench.play(300, speed=speed)
    # So recent that its alert still stands when the backlog ends.
    bench.begin("5P", "residual_high", "critical")
    bench.play(20, speed=speed)
    bench.end("5P", "residual_high")
    bench.play(50, speed=speed)
    assert bench.signal_s == pytest.approx(bench.now_s, abs=0.1)
    bench.play(5)
    assert paged == {("3P", "level_low")}
    logged = {alert.type for alert in bench.desk.history()}
    assert logged == {"beat", "level_low", "data_gap", "false_occupancy", "residual_high"}


@pytest.mark.parametrize("error_s", [-48 * 60, 48 * 60, -365 * 24 * HOUR_S])
def test_a_collector_with_a_wrong_clock_still_pages_with_true_times(bench, error_s):
    bench.signal_s += error_s
    began_s = bench.now_s
    bench.begin("1P")
    bench.play(30)
    (alert,) = bench.desk.alerts()
    assert alert.paged
    assert alert.started_s == pytest.approx(began_s, abs=2)


def test_a_worker_that_falls_behind_does_not_mute_its_line(bench):
    bench.play(100, speed=0.5)
    bench.begin("1P")
    bench.play(30, speed=0.5)
    assert bench.paged() == [("1P", "ballast_low")]
