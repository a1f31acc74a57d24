"""What one channel of each kind costs a worker, leaving Kafka aside."""

import dataclasses
import gc
import itertools
import tracemalloc
from collections.abc import Sequence

from benchmarks.speed.signals import seconds_of
from benchmarks.speed.timing import cpu_seconds, duration, print_table
from railwatch.analysis.channel import Channel
from railwatch.analysis.messages import Batch
from railwatch.analysis.state import encode_state
from railwatch.kinds import KIND_NAMES, load_kind

DURATION_S = 120
ROUNDS = 3


def report() -> None:
    """Print the table."""
    heads = ["Kind", "Signal", "CPU for 1 s", "Channels per core", "Memory", "Saved state"]
    print_table("One channel on the stream", heads, map(_row, KIND_NAMES))


def _row(kind_name: str) -> list[str]:
    simulator = load_kind(kind_name).simulator
    rate_hz = simulator.rate_hz
    batches = [
        Batch("line", "section", "channel", "stream", n * round(rate_hz), n, rate_hz, samples)
        for n, samples in enumerate(itertools.islice(seconds_of(kind_name), DURATION_S))
    ]

    def play() -> None:
        channel = _new_channel(kind_name)
        for batch in batches:
            channel.process(batch)

    batch_s = min(cpu_seconds(play) for _ in range(ROUNDS)) / DURATION_S
    memory, state = _largest_sizes(kind_name, batches)
    return [
        f"`{kind_name}`",
        f"{simulator.inputs} × {rate_hz / 1000:g} kHz",
        duration(batch_s),
        f"{float(f'{1 / batch_s:.2g}'):,.0f}",
        f"{memory / 1024:.0f} KiB",
        f"{state / 1024:.0f} KiB",
    ]


def _new_channel(kind_name: str) -> Channel:
    kind = load_kind(kind_name)
    return Channel(kind, kind.settings())


def _largest_sizes(kind_name: str, batches: Sequence[Batch]) -> tuple[int, int]:
    """Return the most bytes that a further channel holds between batches, and that it saves."""
    # While this one lives, the tables that channels share exist and are not counted.
    first = _new_channel(kind_name)
    state = 0
    for batch in batches:
        first.process(batch)
        state = max(state, len(encode_state(first.state())))
    gc.collect()
    tracemalloc.start()
    try:
        further, memory = _new_channel(kind_name), 0
        for batch in batches:
            # A copy, so that a channel that holds on to its input is charged for it.
            further.process(dataclasses.replace(batch, samples=batch.samples.copy()))
            memory = max(memory, tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    return memory, state
