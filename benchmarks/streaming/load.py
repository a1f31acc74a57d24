"""A line of ALSN and tonal channels, as 16-bit recorders at 8 kHz would send it."""

import asyncio
import copy
import functools
import itertools
import os
import threading
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from benchmarks.speed.signals import seconds_of
from railwatch.analysis.kind import Samples
from railwatch.analysis.messages import Batch
from railwatch.kinds import load_kind
from railwatch_services.collector.intake import Intake
from railwatch_services.collector.sender import Sender
from railwatch_services.collector.service import collect
from railwatch_services.collector.spool import Message, Spool
from tests.support.batches import write_line
from tests.support.kafka import Broker
from tests.support.processes import Service
from tests.system.plant import Plant

RATE_HZ = 8000
PARTITIONS = 12
# A shared computer has slow spells, so each timing is the best of this many.
TURNS = 3
SETTINGS: dict[str, dict[str, float]] = {
    "alsn": {"carrier_hz": 50},
    "trc": {"carrier_hz": 480, "keying_hz": 8},
}
FULL_SCALE = {"alsn": 40.0, "trc": 5.0}
# Channels start at different points of the simulator's minute, so their trains come in turn.
_OFFSETS_S = 60
LONGEST_S = 60


@functools.cache
def recorded(kind: str) -> Samples:
    """Return the kind's simulated signal, rounded to its recorder's steps."""
    seconds = itertools.islice(seconds_of(kind, **SETTINGS[kind]), _OFFSETS_S + LONGEST_S)
    signal = np.concatenate(list(seconds), axis=1)[:1]
    signal = resample_poly(signal, RATE_HZ, round(load_kind(kind).simulator.rate_hz), axis=1)
    step = np.float32(FULL_SCALE[kind] / 32768)
    return np.rint(signal / step).astype(np.float32) * step


def kind_of(number: int) -> str:
    """Each section has one channel of each kind."""
    return ("alsn", "trc")[number % 2]


def batch_of(line: str, number: int, second: int, start_s: float) -> Batch:
    """Return one second of a channel."""
    kind, first = kind_of(number), (number // 2 * 7 % _OFFSETS_S + second) * RATE_HZ
    samples = recorded(kind)[:, first : first + RATE_HZ]
    place = line, f"S{number // 2}", kind, "stream"
    return Batch(*place, second * RATE_HZ, start_s, RATE_HZ, samples, (FULL_SCALE[kind],))


def new_plant(broker: Broker, folder: Path, line: str, channels: int) -> Plant:
    """Write a line's file and create its topics."""
    pair = [{"id": kind, "kind": kind, "settings": settings} for kind, settings in SETTINGS.items()]
    sections = {f"S{number}": copy.deepcopy(pair) for number in range(-(-channels // 2))}
    (folder / line).mkdir()
    plant = Plant(folder / line, broker, *write_line(folder, sections, line))
    plant.create_topics(PARTITIONS)
    return plant


def on_one_core(service: Service, core: int = 0) -> Service:
    """Keep a service that has just started, and so every thread of it, on one core."""
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(service.process.pid, [cores[core % len(cores)]])
    return service


def send(plant: Plant, messages: Iterable[Message], live: bool = False) -> None:
    """Pass messages through a collector's spool and sender, and return when Kafka has them all."""
    with closing(Spool(plant.folder / "spool.sqlite", 2**27)) as spool:
        intake = Intake(spool, threading.Event(), live)
        sender = Sender(plant.broker.settings, plant.topics.samples, spool)
        asyncio.run(collect(messages, intake, spool, sender, asyncio.Event()))
