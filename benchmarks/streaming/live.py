"""A worker that is about half busy, fed in real time."""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from prometheus_client import ProcessCollector

from benchmarks.speed.timing import duration, print_table
from benchmarks.streaming.load import SETTINGS, TURNS, batch_of, new_plant, on_one_core, send
from railwatch_services.collector.spool import Message
from railwatch_services.streaming.batches import encode_batch
from railwatch_services.streaming.results import decode_result
from tests.support.kafka import Broker

# Of the rate on a backlog. A live batch costs more, so this keeps the worker about half busy.
LOAD = 0.3
# Channels join during the first part, which is not timed. The rest holds a round of snapshots.
JOINING_S = 12
DURATION_S = JOINING_S + 33
RECORDER_CHANNELS = 16
SCRAPE_S = 15
_MEMORY = "railwatch_process_resident_memory_bytes"


@dataclass(frozen=True)
class Running:
    """What one channel costs while a line runs. `cpu_s` is each part's time for a batch."""

    channels: int
    cpu_s: dict[str, float]
    # The median, the 99th percentile and the longest.
    delays_s: list[float]
    result_bytes: float
    state_bytes: float
    memory_bytes: float
    series: float


def measure(broker: Broker, folder: Path, channels: int, idle_cpu_s: float) -> Running:
    """Print the tables of the cheapest turn. `idle_cpu_s` is the idle agent's time for a batch."""
    turns = [_turn(broker, folder, f"live{turn}", channels) for turn in range(TURNS)]
    best = min(turns, key=lambda running: sum(running.cpu_s.values()))
    row = [f"{channels:,}", f"{best.cpu_s['worker'] * channels * 100:.0f} %"]
    row += [*map(duration, best.delays_s), f"{best.memory_bytes / 1024:.0f} KiB"]
    heads = ["Channels", "Its core is busy", "Median delay", "99 %", "Longest", "Memory a channel"]
    print_table("One worker at half load", heads, [row])
    parts = best.cpu_s | {"all": sum(best.cpu_s.values())}
    rows = [[name.capitalize(), duration(s), f"{s / idle_cpu_s:.1f}"] for name, s in parts.items()]
    print_table("CPU for a live channel-second", ["Part", "Time", "In idle agent's batches"], rows)
    totals = ", ".join(f"{sum(turn.cpu_s.values()) / idle_cpu_s:.1f}" for turn in turns)
    delays = ", ".join(duration(turn.delays_s[1]) for turn in turns)
    print(f"\nTurn by turn it took {totals} batches, with 99 % of results within {delays}.")
    return best


def _turn(broker: Broker, folder: Path, line: str, channels: int) -> Running:
    total = sum(DURATION_S - _joins_s(number) for number in range(channels))
    with new_plant(broker, folder, line, channels) as plant:
        worker = on_one_core(plant.start("worker"))
        alerts, exporter = plant.start("alerts"), plant.start("metrics")
        services = {"worker": worker, "alerts": alerts, "metrics": exporter}
        pids = {name: service.wait_ready().process.pid for name, service in services.items()}
        pids |= {"broker": broker.process.pid, "collector": os.getpid()}
        empty_bytes = worker.metric(_MEMORY)
        before_s = {name: _cpu_s(pid) for name, pid in pids.items()}

        start_s = time.time() + 2
        send(plant, _paced(line, channels, start_s), live=True)
        worker.wait_for_metric("railwatch_worker_results_total", total)
        alerts.wait_for_metric("railwatch_results_read_total", total)
        # As many scrapes as Prometheus would have made by now.
        scrapes = [
            exporter.series(r"railwatch_\w+", line=line) for _ in range(DURATION_S // SCRAPE_S)
        ]
        cpu_s = {name: (_cpu_s(pid) - before_s[name]) / total for name, pid in pids.items()}
        memory_bytes = (worker.metric(_MEMORY) - empty_bytes) / channels

    stamped = [
        (r.timestamp / 1000, decode_result(r.value)) for r in broker.read(plant.topics.results)
    ]
    delays_s = [at_s - r.end_s for at_s, r in stamped if r.end_s > start_s + JOINING_S]
    logs = (broker.folder / "data").glob(f"{plant.topics.results}-*/*.log")
    result_bytes = sum(log.stat().st_size for log in logs) / total
    state = {record.key: len(record.value) for record in broker.read(plant.topics.state)}
    state_bytes = sum(state.values()) / len(state) / len(SETTINGS)
    series = len(scrapes[-1]) / channels
    percentiles_s = np.percentile(delays_s, [50, 99, 100]).tolist()
    return Running(channels, cpu_s, percentiles_s, result_bytes, state_bytes, memory_bytes, series)


def _joins_s(number: int) -> int:
    return number // 2 % (JOINING_S - 2)


def _paced(line: str, channels: int, start_s: float) -> Iterator[Message]:
    """Yield each batch when it ends: a recorder's at once, and the recorders' evenly spread."""
    for second in range(DURATION_S):
        for number in range(channels):
            if (age_s := second - _joins_s(number)) >= 0:
                turn_s = (number - number % RECORDER_CHANNELS) / channels
                batch = batch_of(line, number, age_s, start_s + second + turn_s)
                if (early_s := batch.end_s - time.time()) > 0:
                    time.sleep(early_s + 0.01)
                yield Message(batch.section.encode(), encode_batch(batch))


def _cpu_s(pid: int) -> float:
    families = ProcessCollector(pid=lambda: pid, registry=None).collect()
    return next(f.samples[0].value for f in families if f.name == "process_cpu_seconds")
