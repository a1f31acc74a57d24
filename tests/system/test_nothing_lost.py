"""Failures strike while a simulated line plays. What comes out must equal an offline run."""

import random
import signal
import time

import pytest

from tests.support.batches import write_line
from tests.support.monitoring import get_text
from tests.support.streams import has_ended, read_streams
from tests.system.disturbed import (
    assert_nothing_lost_or_doubled,
    disturbed_plant,
    held,
    restart_alerts,
    wait_for_more,
    wait_for_work,
    wait_until_shared,
)
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(3600)]


@pytest.fixture
def plant(broker, tmp_path):
    with disturbed_plant(broker, tmp_path) as running:
        yield running


def send_repeats_and_a_malformed_batch(plant):
    records = plant.broker.read(plant.topics.samples)
    key = records[-1].key
    repeats = [(record.key, record.value) for record in records[:4] + records[-4:]]
    plant.broker.write(plant.topics.samples, [*repeats, (key, records[-1].value[:-9]), *repeats])


def test_workers_die_join_and_leave_while_alerting_is_disturbed(plant):
    never_commits = plant.start("worker", "--checkpoint-s=3600")
    second = plant.start("worker", "--checkpoint-s=2")
    wait_until_shared(never_commits, second)
    plant.alertmanager.stop()
    plant.grafana.down = True
    collector = plant.start("collector", "--simulate")
    wait_for_work(never_commits, second)

    orphans = held(never_commits)
    never_commits.kill()
    offsets = plant.broker.committed(plant.topics.worker_group, plant.topics.samples)
    assert {offsets[number] for number in orphans} == {None}
    send_repeats_and_a_malformed_batch(plant)
    wait_for_work(second)

    # A worker keeps nothing on disk, so every new one starts with an empty disk.
    third = plant.start("worker", "--checkpoint-s=2")
    wait_for_work(second, third)
    wait_for_more(second, "railwatch_worker_checkpoints_total", 2)
    second.kill()
    plant.alerts.wait_for(plant.logged, "an alert while Alertmanager is down")
    plant.alerts.wait_for_metric("railwatch_notification_failures_total", 1, target="grafana")
    restart_alerts(plant)
    plant.alertmanager.start()
    plant.grafana.down = False

    fourth = plant.start("worker")
    wait_for_work(third, fourth)
    restart_alerts(plant)
    third.stop()
    wait_for_work(fourth)

    assert_nothing_lost_or_doubled(plant, collector, fourth)
    assert read_streams(plant.broker, plant.line)[1] > 0, "no result was repeated"
    letters = [dict(record.headers) for record in plant.broker.read(plant.topics.dead_letters)]
    assert len({(letter["partition"], letter["offset"]) for letter in letters}) == 1
    assert letters[0]["reason"] == b"malformed"


@pytest.mark.parametrize("outage_s", [5, pytest.param(60, marks=pytest.mark.soak)])
def test_the_broker_is_down_and_the_collector_is_killed_meanwhile(plant, outage_s):
    worker = plant.start("worker", "--checkpoint-s=2")
    collector = plant.start("collector", "--simulate")
    wait_for_work(worker)
    wait_for_more(worker, "railwatch_worker_checkpoints_total")

    with plant.broker.down():
        collector.wait_for_metric("railwatch_collector_spool_oldest_age_seconds", outage_s)
        collector.wait_for(
            lambda: "cannot send" in collector.readiness(), "the collector to say so"
        )
        worker.wait_for(lambda: "cannot work" in worker.readiness(), "the worker to say so")
        recorded = collector.metric("railwatch_collector_batches_total")
        collector.kill()
        collector.start().wait_for_metric("railwatch_collector_batches_total", plant.channels)
    collector.wait_ready()
    worker.wait_ready()

    assert_nothing_lost_or_doubled(plant, collector, worker, streams=2)
    channels, _ = read_streams(plant.broker, plant.line)
    assert sum(not result.last for first, _ in channels.values() for result in first) >= recorded


def test_a_backlog_pages_only_the_fault_that_still_stands(broker, tmp_path):
    sections = {name: [{"id": "rx", "kind": "trc"}] for name in ("cleared", "standing")}
    fault = {"channel": "rx", "type": "level_low", "start_s": 10}
    faults = [fault | {"section": "cleared", "end_s": 60}, fault | {"section": "standing"}]
    simulation = {"trains": None, "faults": faults}
    config, line = write_line(
        tmp_path, sections, "backlog", silent_after_s=3600, simulation=simulation
    )
    other_line, _ = write_line(tmp_path, sections, "another")
    with Plant(tmp_path, broker, config, line) as plant:
        plant.create_topics(2)
        plant.start_alerts("--clear-after-s=30")
        source = ["--simulate", "--pace=fast", "--duration=240", f"--start={time.time() - 240:.0f}"]
        plant.start("collector", *source).finish()
        plant.alerts.wait_ready()
        worker = plant.start("worker", f"--config={other_line}", "--line=backlog")

        worker.wait_for(lambda: has_ended(broker, line), "the last results")
        plant.wait_for_alerts_to_read_all()
        assert worker.wait_for(plant.firing, "the page") == {("standing", "level_low"): 1}
        assert sorted(alert["section"] for alert in plant.logged()) == list(sections)
        # Had the cleared fault been paged, it would now be firing or resolved.
        received = get_text(f"{plant.alertmanager.url}/metrics")
        assert 'alerts_received_total{status="resolved",version="v2"} 0\n' in received


@pytest.mark.soak
def test_ten_minutes_of_failures_in_any_order(plant):
    workers = [plant.start("worker", "--checkpoint-s=5") for _ in range(2)]
    collector = plant.start("collector", "--simulate")

    def replace_worker(end):
        end(workers.pop(0))
        workers.append(plant.start("worker", f"--checkpoint-s={chance.choice([1, 5, 3600])}"))

    def freeze_worker():
        workers[0].process.send_signal(signal.SIGSTOP)
        wait_for_work(workers[1])
        workers[0].process.send_signal(signal.SIGCONT)

    def lose_broker():
        with plant.broker.down():
            outage_s = chance.choice([2, 20, 60])
            collector.wait_for_metric("railwatch_collector_spool_oldest_age_seconds", outage_s)

    def lose_alertmanager_and_grafana():
        plant.alertmanager.stop()
        plant.grafana.down = True
        wait_for_more(collector, "railwatch_collector_batches_total", 20 * plant.channels)
        plant.alertmanager.start()
        plant.grafana.down = False

    failures = [
        lambda: replace_worker(lambda worker: worker.kill()),
        lambda: replace_worker(lambda worker: worker.stop()),
        lambda: restart_alerts(plant),
        lambda: send_repeats_and_a_malformed_batch(plant),
        freeze_worker,
        lose_broker,
        lose_alertmanager_and_grafana,
    ]
    chance, end_s = random.Random(1), time.monotonic() + 600
    while time.monotonic() < end_s:
        for fail in chance.sample(failures, len(failures)):
            wait_for_work(*workers)
            fail()
    assert_nothing_lost_or_doubled(plant, collector, workers[0])
