"""Release 1 runs a line, and is replaced one service at a time on its own topics and folders."""

import itertools
import subprocess
import sys
from collections import Counter

import pytest

from tests.support.batches import write_line
from tests.support.environment import ROOT, unavailable
from tests.support.processes import run_railwatch
from tests.support.streams import read_streams
from tests.system.disturbed import wait_for_more, wait_for_work
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.soak, pytest.mark.timeout(3600)]

RELEASE_1 = "1bf72d3"
FAULTS = {
    "1П": ("trc", "level_low"),
    "3П": ("traction", "asymmetry"),
    "5П": ("alsn", "current_low"),
}
SOUND = {"2П": "trc", "4П": "alsn", "6П": "trc"}


@pytest.fixture(scope="module")
def release_1():
    """Return what `Service` needs to run release 1, which is built once from the history."""
    folder = ROOT / ".cache" / f"release-{RELEASE_1}"
    if not (folder / "built").exists():
        archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, capture_output=True)
        if archive.returncode:
            unavailable("release 1 is not in this checkout's history")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, check=True, capture_output=True)
        (folder / "built").touch()
    path = ":".join(str(folder / part) for part in ("libs", "services", "cython_ext"))
    old = {"program": [sys.executable, "-m", "railwatch_services"]}
    old["environment"] = {"PYTHONPATH": path}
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
