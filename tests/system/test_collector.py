"""The collector as a process, against the real broker."""

import subprocess
from collections import defaultdict

import numpy as np
import pytest
import soundfile

from railwatch_services.streaming.batches import decode_batch
from tests.support.batches import write_line
from tests.support.environment import ROOT
from tests.support.monitoring import Prometheus
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

RATE_HZ = 8000
HUMP = {"id": "rx", "kind": "hump"}


def noise(seconds, channels):
    shape = (seconds * RATE_HZ, channels)
    return np.random.default_rng(1).integers(-30_000, 30_000, shape, dtype=np.int16)


def delivered(plant):
    """Return each section's batches without repeats, having checked that they are in order."""
    sections = defaultdict(dict)
    for record in plant.broker.read(plant.topics.samples):
        batch = decode_batch(record.value)
        assert record.key == batch.section.encode()
        sections[batch.section].setdefault(batch.first_sample, batch)
    assert all(list(batches) == sorted(batches) for batches in sections.values())
    return {name: list(batches.values()) for name, batches in sections.items()}


def codes(batches):
    return np.concatenate([batch.samples[0] for batch in batches]) * 32768


def test_all_that_was_spooled_arrives_after_a_kill_in_the_middle_of_writing(broker, tmp_path):
    recorded = noise(600, 2)
    soundfile.write(tmp_path / "long.wav", recorded, RATE_HZ)
    sections = {name: [HUMP | {"file": "long.wav", "inputs": n}] for n, name in enumerate("ab", 1)}
    with Plant(tmp_path, broker, *write_line(tmp_path, sections, "killed")) as plant:
        # With no topic yet, and with tiny batches at full speed, it does little else but write.
        collector = plant.start("collector", "--pace=fast", "--batch-s=0.05")
        collector.wait_for_metric("railwatch_collector_spool_batches", 200)
        spooled = collector.metric("railwatch_collector_spool_batches")
        collector.kill()

        plant.create_topics(2)
        plant.start("collector", "--drain").finish()
        batches = delivered(plant)
    assert len(batches["a"]) + len(batches["b"]) >= spooled
    for column, name in enumerate("ab"):
        arrived = codes(batches[name])
        np.testing.assert_array_equal(arrived, recorded[: len(arrived), column])


def test_a_full_spool_keeps_the_newest_and_raises_an_alert(broker, tmp_path):
    recorded = noise(120, 1)
    with Plant(tmp_path, broker, *write_line(tmp_path, {"a": [HUMP]}, "full")) as plant:
        options = ["--stdin", f"--rate={RATE_HZ}", "--spool-mb=1"]
        collector = plant.start("collector", *options, stdin=subprocess.PIPE)
        rules = [ROOT / "deploy" / "prometheus" / "rules.yml"]
        targets = {"railwatch-collector": [collector.address]}
        prometheus = plant.enter_context(Prometheus(tmp_path / "prom", targets, rule_files=rules))
        collector.process.stdin.write(recorded.tobytes())
        collector.process.stdin.close()
        collector.wait_for_metric("railwatch_collector_batches_total", 121)

        alert = 'ALERTS{alertname="RailwatchSpoolFull", alertstate="firing", line="full"}'
        collector.wait_for(lambda: prometheus.query(alert), "the alert")
        collector.wait_for(lambda: "railwatch topics" in collector.readiness(), "the reason")
        dropped = collector.metric("railwatch_collector_dropped_batches_total", reason="full")
        plant.create_topics(1)
        collector.finish()
        batches = delivered(plant)["a"]
    assert 50 < dropped == 121 - len(batches)
    np.testing.assert_array_equal(codes(batches), recorded[int(dropped) * RATE_HZ :, 0])
    assert batches[-1].last
