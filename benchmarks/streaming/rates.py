"""How fast workers get through a backlog, beside a Faust agent that does nothing."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.speed.timing import duration, print_table
from benchmarks.streaming.load import LONGEST_S, TURNS, batch_of, new_plant, on_one_core, send
from railwatch_services.collector.spool import Message
from railwatch_services.streaming.batches import encode_batch
from tests.support.kafka import Broker
from tests.support.processes import Service
from tests.system.plant import Plant

CHANNELS = 480
TOTAL = CHANNELS * LONGEST_S
# At full load a worker saves a channel once in 30 batches. This keeps that ratio, or a worse one,
# for a worker that is up to 2,400 batches a second fast.
SNAPSHOT_S = 30 * CHANNELS / 2400
# The first part builds the channels, and in the last one some partitions have run dry.
_TIMED = 0.15, 0.9
_POLL_S = 0.25
_PATIENCE_S = 600
_CPU = "railwatch_process_cpu_seconds_total"
_BATCHES = "railwatch_worker_batches_total"


class Rate(NamedTuple):
    """Messages a second by the clock, and the CPU time that each took."""

    per_s: float
    cpu_s: float


def measure(broker: Broker, folder: Path) -> tuple[Rate, Rate]:
    """Print the table, and return the rates of the idle agent and of one worker."""
    turns = [_turn(broker, folder, f"one{turn}") for turn in range(TURNS)]
    idle, one = (min(rates, key=lambda rate: rate.cpu_s) for rates in zip(*turns, strict=True))
    with _filled(broker, folder, "two") as plant:
        two = _rate(_workers(plant, 2), _BATCHES)

    rates = {
        "A Faust agent that does nothing": idle,
        "One worker, with state and results": one,
        "Two workers": two,
    }
    rows = [
        [name, f"{rate.per_s:,.0f}", f"{rate.per_s / idle.per_s:.2f}", duration(rate.cpu_s)]
        for name, rate in rates.items()
    ]
    heads = ["Reader", "Batches a second", "Share of the idle agent's rate", "CPU for a batch"]
    print_table("Working through a backlog", heads, rows)
    print(f"\nBy CPU time, a worker has {idle.cpu_s / one.cpu_s:.2f} of the idle agent's rate.")
    shares = ", ".join(f"{agent.cpu_s / worker.cpu_s:.2f}" for agent, worker in turns)
    print(f"Turn by turn it had {shares}.")
    print(f"Two workers are {two.per_s / one.per_s:.2f} times as fast as one.")
    return idle, one


def _turn(broker: Broker, folder: Path, line: str) -> tuple[Rate, Rate]:
    with _filled(broker, folder, line) as plant:
        program = [sys.executable, "-m", "benchmarks.streaming.idle_agent"]
        options = [plant.topics.samples, f"--bootstrap={broker.bootstrap}"]
        with Service(plant.folder, *options, program=program) as agent:
            idle = _rate([on_one_core(agent)], "messages")
        return idle, _rate(_workers(plant, 1), _BATCHES)


def _workers(plant: Plant, count: int) -> list[Service]:
    option = f"--checkpoint-s={SNAPSHOT_S / count}"
    return [on_one_core(plant.start("worker", option), core) for core in range(count)]


def _filled(broker: Broker, folder: Path, line: str) -> Plant:
    plant, start_s = new_plant(broker, folder, line, CHANNELS), time.time() - LONGEST_S
    batches = (batch_of(line, n, s, start_s + s) for s in range(LONGEST_S) for n in range(CHANNELS))
    send(plant, (Message(batch.section.encode(), encode_batch(batch)) for batch in batches))
    return plant


def _rate(services: Sequence[Service], counter: str) -> Rate:
    first, last = (_reach(services, counter, share * TOTAL) for share in _TIMED)
    count, elapsed_s, cpu_s = (after - before for before, after in zip(first, last, strict=True))
    return Rate(count / elapsed_s, cpu_s / count)


def _reach(services: Sequence[Service], counter: str, count: float) -> tuple[float, float, float]:
    """Wait for a count, and return it with the time and the CPU time, from the same scrapes."""
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        scrapes = [service.series(f"(?:{counter}|{_CPU})") for service in services]
        samples = [sample for scrape in scrapes for sample in scrape]
        reached = sum(sample.value for sample in samples if sample.name == counter)
        if reached >= count:
            return reached, time.monotonic(), sum(s.value for s in samples if s.name == _CPU)
        time.sleep(_POLL_S)
    raise TimeoutError(f"{counter} did not reach {count:.0f}:\n{services[0].log()}")
