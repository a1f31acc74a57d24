"""Scales the measured figures up to a network."""

import math
from collections.abc import Mapping

from benchmarks.speed.timing import duration, print_table
from benchmarks.streaming.live import Running
from benchmarks.streaming.packing import DECIMATED, DEFAULT
from railwatch_services.streaming.admin import Layout

CHANNELS = 50_000
LINES = 25
LOAD = 0.5
REPLICAS = 3
SNAPSHOT_S = 30
RESULTS_KEPT_S = 7 * 86_400


def report(sizes: Mapping[str, float], running: Running) -> None:
    """Print each figure with the measurement that it comes from."""
    rows = [*_traffic(sizes, running), *_machines(running)]
    series = running.series
    rows.append(["Prometheus series", f"{series * CHANNELS:,.0f}", f"{series:.1f} a channel"])
    title = f"Plan for {CHANNELS:,} channels on {LINES} lines"
    print_table(title, ["Resource", "Need", "From"], rows)


def _traffic(sizes: Mapping[str, float], running: Running) -> list[list[str]]:
    kept_s, state_bytes = Layout.keep_samples_h * 3600, running.state_bytes
    flows = [
        ("Samples, by default", sizes[DEFAULT], kept_s, "the bandwidth above"),
        ("Samples, decimated", sizes[DECIMATED], kept_s, "the bandwidth above"),
        ("Results", running.result_bytes, RESULTS_KEPT_S, f"{running.result_bytes:.0f} bytes each"),
        ("State", state_bytes / SNAPSHOT_S, 0, f"{state_bytes / 1000:.1f} kB a channel"),
    ]
    rows = []
    for name, bytes_per_s, stored_s, source in flows:
        need = f"{bytes_per_s * CHANNELS * 8 / 1e6:,.0f} Mbit/s"
        if stored_s:
            need += f"; {bytes_per_s * CHANNELS * stored_s * REPLICAS / 1e12:.0f} TB of disk"
        rows.append([name, need, source])
    return rows


def _machines(running: Running) -> list[list[str]]:
    per_line = math.ceil(running.cpu_s["worker"] * CHANNELS / LINES / LOAD)
    # Room to double the workers, in equal shares.
    partitions = Layout.partitions * math.ceil(2 * per_line / Layout.partitions)
    memory_gib = running.memory_bytes * CHANNELS / 2**30
    rows = [
        ["Workers", f"{per_line * LINES} cores", f"{per_line} a line, half busy"],
        ["Workers' memory for channels", f"{memory_gib:.0f} GiB", "the memory above"],
        ["Partitions", f"{4 * partitions * LINES:,}", f"{partitions} in each of a line's 4 topics"],
    ]
    for name, part, copies in [
        ("Brokers", "broker", REPLICAS),
        ("Alerts services", "alerts", 1),
        ("Metrics services", "metrics", 1),
        ("Collectors, in all", "collector", 1),
    ]:
        cores = math.ceil(running.cpu_s[part] * copies * CHANNELS / LOAD)
        rows.append([name, f"{cores} cores", f"{duration(running.cpu_s[part])} a batch"])
    return rows
