"""Several sources and several collectors, against the real broker."""

import subprocess
import time

import pytest

from tests.support.batches import write_line
from tests.support.environment import free_port
from tests.support.mixed_station import CONFIG, LINE, Sources, assert_each_fault_and_no_other
from tests.support.processes import Service
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]


def test_the_mixed_station_runs_from_two_collectors(broker, tmp_path):
    with Plant(tmp_path, broker, CONFIG, LINE) as plant:
        plant.create_topics(2)
        worker, alerts = plant.start("worker"), plant.start("alerts")
        with Sources(tmp_path) as sources:
            room = plant.start(
                "collector", "--collector=relay-room", *sources.relay_room, stdin=subprocess.PIPE
            )
            sources.play_card(room)
            office = plant.start(
                "collector", "--collector=office", *sources.office, environment=sources.environment
            )
            assert_each_fault_and_no_other(alerts)
            assert worker.metric("railwatch_worker_channels") == plant.channels
            assert worker.metric("railwatch_worker_dead_letters_total") == 0
            room.stop()
            office.stop()


def test_an_old_spool_and_a_second_collector_do_not_blind_the_live_one(broker, tmp_path):
    config, line = write_line(tmp_path, {"a": [{"id": "rx", "kind": "level"}]}, "rivals")
    with Plant(tmp_path, broker, config, line) as plant:
        plant.create_topics(1)
        worker, plant.alerts = plant.start("worker"), plant.start("alerts")
        live = plant.start("collector", "--simulate")

        def beside(name, *options, bootstrap=broker.bootstrap):
            options += f"--config={config}", f"--data-dir={tmp_path / name}"
            return Service(tmp_path, "collector", *options, f"--bootstrap={bootstrap}")

        past = "--simulate", "--pace=fast", "--duration=300", f"--start={time.time() - 3600:.0f}"
        with beside("old", *past, bootstrap=f"127.0.0.1:{free_port()}") as cut_off:
            cut_off.wait_for_metric("railwatch_collector_spool_batches", 301)
        live.wait_for_metric("railwatch_collector_sent_batches_total", 2)
        with (
            beside("old", "--drain") as drain,
            beside("new", "--simulate", "--duration=3") as second,
        ):
            drain.finish()
            second.finish()

        dropped = "railwatch_channel_dropped_batches_total"
        worker.wait_for_metric(dropped, 300, reason="late")
        worker.wait_for_metric(
            "railwatch_worker_results_total", worker.metric("railwatch_worker_results_total") + 3
        )
        wanted = {"data_late", "data_two_sources"}
        plant.alerts.wait_for(lambda: wanted <= {a["type"] for a in plant.logged()}, "both alerts")
