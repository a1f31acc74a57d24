"""A worker at half load, fed in real time."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from prometheus_client import ProcessCollector

from benchmarks.speed.timing import duration, print_table
from benchmarks.streaming.load import batch_of, new_plant, send
from railwatch_services.collector.spool import Message
from railwatch_services.streaming.batches import encode_batch
from railwatch_services.streaming.results import decode_result
from tests.support.kafka import Broker

# Channels join during the first part, which is not timed. The rest holds a round of checkpoints.
JOINING_S = 12
DURATION_S = JOINING_S + 33
_MEMORY = "railwatch_process_resident_memory_bytes"


@dataclass(frozen=True)
class Running:
    """What one batch of one channel costs while a line runs."""

    broker_cpu_s: float
    result_bytes: float
    state_bytes: float
    memory_bytes: float


def measure(broker: Broker, folder: Path, channels: int) -> Running:
    """Print the table."""
    with new_plant(broker, folder, "live", channels) as plant:
        worker = plant.start("worker").wait_ready()
        empty_bytes, broker_cpu_s = worker.metric(_MEMORY), _cpu_s(broker)
        start_s = time.time() + 2
        send(plant, _paced(channels, start_s))
        total = sum(DURATION_S - _joins_s(number) for number in range(channels))
        worker.wait_for_metric("railwatch_worker_results_total", total)
        broker_cpu_s = _cpu_s(broker) - broker_cpu_s
        memory_bytes = (worker.metric(_MEMORY) - empty_bytes) / channels

    stamped = [
        (r.timestamp / 1000, decode_result(r.value)) for r in broker.read(plant.topics.results)
    ]
    delays_s = [at_s - r.end_s for at_s, r in stamped if r.end_s > start_s + JOINING_S]
    row = [f"{channels:,}", *map(duration, np.percentile(delays_s, [50, 99, 100]))]
    heads = ["Channels", "Median delay", "99 %", "Longest", "Worker's memory for a channel"]
    print_table("One worker at half load", heads, [[*row, f"{memory_bytes / 1024:.0f} KiB"]])

    logs = (broker.folder / "data").glob(f"{plant.topics.results}-*/*.log")
    state = {record.key: len(record.value) for record in broker.read(plant.topics.state)}
    result_bytes = sum(log.stat().st_size for log in logs) / total
    return Running(broker_cpu_s / total, result_bytes, sum(state.values()) / channels, memory_bytes)


def _joins_s(number: int) -> int:
    return number // 2 % (JOINING_S - 2)


def _paced(channels: int, start_s: float) -> Iterator[Message]:
    """Yield each batch when it ends. The ends are spread evenly, as those of many huts would be."""
    for second in range(DURATION_S):
        for number in range(channels):
            if (age_s := second - _joins_s(number)) >= 0:
                batch = batch_of("live", number, age_s, start_s + second + number / channels)
                if (early_s := batch.end_s - time.time()) > 0:
                    time.sleep(early_s + 0.01)
                yield Message(batch.section.encode(), encode_batch(batch))


def _cpu_s(broker: Broker) -> float:
    families = ProcessCollector(pid=lambda: broker.process.pid, registry=None).collect()
    return next(f.samples[0].value for f in families if f.name == "process_cpu_seconds")
