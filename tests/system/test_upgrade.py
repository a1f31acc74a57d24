"""Release 1 runs a line, and is replaced one service at a time on its own topics and folders."""

import itertools
import shutil
import sys
from collections import Counter

import pytest

from tests.support.batches import write_line
from tests.support.processes import run_railwatch
from tests.support.release import release_1_environment
from tests.support.streams import read_streams
from tests.system.disturbed import wait_for_more, wait_for_work
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.soak, pytest.mark.timeout(3600)]

FAULTS = {
    "1П": ("trc", "level_low"),
    "3П": ("traction", "asymmetry"),
    "5П": ("alsn", "current_low"),
}
SOUND = {"2П": "trc", "4П": "alsn", "6П": "trc"}


@pytest.fixture(scope="module")
def release_1():
    """Return what `Service` needs to run release 1."""
    program = [sys.executable, "-m", "railwatch_services"]
    old = {"program": program, "environment": release_1_environment()}
    assert "backup" not in run_railwatch("--help", **old).stdout, "this is not release 1"
    return old


def test_a_line_is_upgraded_while_it_runs(broker, tmp_path, release_1):
    kinds = SOUND | {section: kind for section, (kind, _) in FAULTS.items()}
    planted = sorted((section, fault) for section, (_, fault) in FAULTS.items())
    faults = [{"section": section, "channel": "rx", "type": fault} for section, fault in planted]
    config, line = write_line(
        tmp_path,
        {section: [{"id": "rx", "kind": kinds[section]}] for section in sorted(kinds)},
        "upgrade",
        silent_after_s=3600,
        simulation={"trains": {"first_s": 10, "headway_s": 40, "speed_kmh": 900}, "faults": faults},
    )
    with Plant(tmp_path, broker, config, line) as plant:
        topics = ["topics", f"--config={config}", f"--bootstrap={broker.bootstrap}"]
        assert run_railwatch(*topics, "--partitions=4", **release_1).returncode == 0

        def alerts_of_the_track():
            track = (alert for alert in plant.logged() if not alert["type"].startswith("data_"))
            return sorted((alert["section"], alert["type"], alert["id"]) for alert in track)

        plant.alerts = plant.start("alerts", "--clear-after-s=3600", **release_1).wait_ready()
        exporter = plant.start("metrics", **release_1)
        old_worker = plant.start("worker", "--checkpoint-s=2", **release_1)
        collector = plant.start("collector", "--simulate", **release_1)
        collector.wait_for(lambda: len(alerts_of_the_track()) >= len(planted), "every fault")
        before = alerts_of_the_track()
        assert [alert[:2] for alert in before] == planted

        # Both releases share the partitions, and release 1 reads the results of both.
        worker = plant.start("worker", "--checkpoint-s=2")
        wait_for_work(old_worker, worker)
        old_worker.stop()
        wait_for_work(worker)
        wait_for_more(plant.alerts, "railwatch_results_read_total", 10 * plant.channels)
        assert "afresh" not in worker.log()

        plant.alerts.stop()
        plant.alerts = plant.start("alerts", "--clear-after-s=3600").wait_ready()
        assert alerts_of_the_track() == before

        # Release 1's collector leaves batches in its spool for the next one.
        with broker.down():
            collector.wait_for_metric("railwatch_collector_spool_batches", 2 * plant.channels)
            recorded = collector.metric("railwatch_collector_batches_total")
            collector.kill()
            collector = plant.start("collector", "--simulate")
        collector.wait_ready()
        wait_for_work(worker)

        # The way back: release 1 reads the new batches, though not the new state.
        worker.stop()
        wait_for_work(old_worker.start())
        collector.stop()
        old_worker.wait_for(
            lambda: not old_worker.metric("railwatch_worker_lag_batches"), "the end"
        )
        old_worker.stop()
        plant.wait_for_alerts_to_read_all()

        assert alerts_of_the_track() == before
        assert exporter.metric("railwatch_results_read_total") > recorded
        assert exporter.metric("railwatch_results_unreadable_total") == 0
        assert broker.read(plant.topics.dead_letters) == []
        channels, _ = read_streams(broker, line)
        assert (
            sum(not result.last for first, _ in channels.values() for result in first) >= recorded
        )
        for stream in (stream for streams in channels.values() for stream in streams):
            seconds = [result for result in stream if not result.last]
            steps = Counter(b.sequence - a.sequence for a, b in itertools.pairwise(seconds))
            assert len(steps) == 1, "a batch has no result"


def test_a_copy_of_release_1s_folder_catches_up(broker, tmp_path, release_1):
    starts_s = {"1П": 0, "2П": 25}
    faults = [
        {"section": section, "channel": "rx", "type": "level_low", "start_s": start_s}
        for section, start_s in starts_s.items()
    ]
    config, line = write_line(
        tmp_path,
        {section: [{"id": "rx", "kind": "trc"}] for section in starts_s},
        "old-copy",
        silent_after_s=3600,
        simulation={"trains": None, "faults": faults},
    )
    with Plant(tmp_path, broker, config, line) as plant:

        def links(count):
            def low():
                logged = plant.logged() if plant.alerts.readiness() else []
                found = {a["id"]: a["section"] for a in logged if a["type"] == "level_low"}
                return len(found) >= count and found

            return plant.alerts.wait_for(low, f"{count} alerts")

        plant.create_topics(2)
        plant.alerts = plant.start("alerts", **release_1)
        plant.start("worker")
        collector = plant.start("collector", "--simulate")
        first = links(1)
        plant.alerts.stop()
        shutil.copytree(tmp_path / "alerts", tmp_path / "copy")
        plant.alerts.start()
        both = links(2)
        # Only Kafka's past can now tell of the second fault.
        collector.stop()
        plant.wait_for_alerts_to_read_all()
        plant.alerts.stop()

        shutil.rmtree(tmp_path / "alerts")
        shutil.copytree(tmp_path / "copy", tmp_path / "alerts")
        plant.alerts = plant.start("alerts")
        now = links(2)
        assert sorted(now.values()) == list(starts_s)
        assert {number: now[number] for number in now.keys() & both.keys()} == first
