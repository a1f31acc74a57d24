"""Failures strike while a simulated line plays. What comes out must equal an offline run."""

import itertools
import random
import signal
import time
from collections import Counter

import pytest

from tests.support.batches import write_line
from tests.support.monitoring import get_text
from tests.support.streams import assert_equal_to_offline, has_ended, read_streams
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(3600)]

PARTITIONS = 4
# Each partition gets a section. The fault is planted from the start, and lasts.
SECTIONS = {
    "1П": ("trc", "level_low"),
    "2П": ("probe", "break"),
    "3П": ("traction", "asymmetry"),
    "4П": ("hump", None),
    "5П": ("alsn", "current_low"),
    "6П": ("trc", None),
}
PLANTED = {(section, fault) for section, (_, fault) in SECTIONS.items() if fault}
_numbers = itertools.count()


@pytest.fixture
def plant(broker, tmp_path):
    sections = {name: [{"id": "rx", "kind": kind}] for name, (kind, _) in SECTIONS.items()}
    faults = [{"section": name, "channel": "rx", "type": fault} for name, fault in sorted(PLANTED)]
    config, line = write_line(
        tmp_path,
        sections,
        f"failures{next(_numbers)}",
        silent_after_s=3600,
        simulation={"trains": {"first_s": 25, "headway_s": 90, "speed_kmh": 300}, "faults": faults},
    )
    with Plant(tmp_path, broker, config, line) as running:
        running.create_topics(PARTITIONS)
        # However long a test takes, one fault is then one alert.
        running.start_alerts("--clear-after-s=3600")
        yield running


def held(worker):
    return {int(s.labels["partition"]) for s in worker.series("railwatch_worker_lag_batches")}


def wait_until_shared(*workers):
    """Wait until each partition has its series on exactly one worker, and none is idle."""

    def shared():
        shares = [held(worker) for worker in workers]
        return all(shares) and sorted(itertools.chain(*shares)) == list(range(PARTITIONS))

    workers[0].wait_for(shared, "the partitions to be shared")


def wait_for_more(service, metric, count=3):
    service.wait_for_metric(metric, service.metric(metric) + count)


def wait_for_work(*workers):
    wait_until_shared(*workers)
    for worker in workers:
        wait_for_more(worker, "railwatch_worker_results_total", 2)


def send_repeats_and_a_malformed_batch(plant):
    records = plant.broker.read(plant.topics.samples)
    key = records[-1].key
    repeats = [(record.key, record.value) for record in records[:4] + records[-4:]]
    plant.broker.write(plant.topics.samples, [*repeats, (key, records[-1].value[:-9]), *repeats])


def assert_nothing_lost_or_doubled(plant, collector, worker, streams=1):
    worker.wait_for(lambda: plant.firing().keys() >= PLANTED, "the planted faults to be paged")
    collector.stop()
    worker.wait_for(lambda: has_ended(plant.broker, plant.line, streams), "the last results")
    faults = assert_equal_to_offline(plant.broker, plant.line)
    assert faults >= PLANTED

    plant.wait_for_alerts_to_read_all()
    logged = Counter((alert["section"], alert["type"]) for alert in plant.logged())
    assert set(logged.values()) == {1}
    assert {subject for subject in logged if not subject[1].startswith("data_")} == faults
    worker.wait_for(lambda: plant.firing() == Counter(faults), "each alert to fire once")

    def annotated():
        notes = list(plant.grafana.annotations.values())
        tags = Counter(tag for note in notes for tag in note["tags"] if tag.startswith("episode:"))
        assert set(tags.values()) <= {1}
        return len(tags) >= len(faults)

    worker.wait_for(annotated, "each alert's annotation")


def restart_alerts(plant):
    plant.alerts.kill()
    plant.alerts.start()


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
