"""A simulated line for failures to strike, and the proof that it lost and doubled nothing."""

import itertools
from collections import Counter
from contextlib import contextmanager

from tests.support.batches import write_line
from tests.support.streams import assert_equal_to_offline, has_ended
from tests.system.plant import Plant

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


@contextmanager
def disturbed_plant(broker, tmp_path, replication=1):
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
        running.create_topics(PARTITIONS, replication)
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
