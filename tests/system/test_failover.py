"""Three brokers. Leaders, workers and the alerts service are killed while a line plays."""

from contextlib import ExitStack

import pytest
from kafka import KafkaAdminClient

from tests.support.kafka import cluster
from tests.system.disturbed import (
    PARTITIONS,
    assert_nothing_lost_or_doubled,
    disturbed_plant,
    restart_alerts,
    wait_for_work,
)

pytestmark = [pytest.mark.servers, pytest.mark.soak, pytest.mark.timeout(3600)]


def partitions(plant):
    with KafkaAdminClient(bootstrap_servers=plant.broker.bootstrap) as admin:
        return [p for topic in admin.describe_topics() for p in topic["partitions"]]


def test_every_broker_is_killed_in_turn_with_a_worker_and_the_alerts_service(tmp_path):
    with ExitStack() as running:
        brokers = running.enter_context(cluster(tmp_path / "kafka", 3))
        plant = running.enter_context(disturbed_plant(brokers[0], tmp_path, replication=3))
        workers = [plant.start("worker", "--checkpoint-s=5") for _ in range(2)]
        collector = plant.start("collector", "--simulate")
        # So each partition's leader dies, and the groups' coordinator, and the active controller.
        for broker in brokers:
            wait_for_work(*workers)
            assert len(partitions(plant)) > 4 * PARTITIONS
            with broker.down():
                workers.pop(0).kill()
                workers.append(plant.start("worker", "--checkpoint-s=5"))
                restart_alerts(plant)
                wait_for_work(*workers)
                plant.alerts.wait_ready()
            collector.wait_for(
                lambda: all(len(p["isr_nodes"]) == 3 for p in partitions(plant)),
                "the broker to catch up",
            )
        assert_nothing_lost_or_doubled(plant, collector, workers[0])
