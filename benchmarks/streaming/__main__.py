"""Prints half of docs/operate/capacity.md. Needs Linux, Java, Maven and seven minutes."""

import os
import re
import tempfile
from pathlib import Path


def main() -> None:
    """Measure against a broker of its own, on loopback."""
    # BLAS reads this when NumPy loads, which is why the parts are imported late.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from benchmarks.streaming import live, packing, plan, rates
    from tests.support.kafka import Broker

    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cores = f"{len(os.sched_getaffinity(0))} cores ({processor[1] if processor else 'unnamed'})"
    print(f"Measured on {cores}, at a load average of {os.getloadavg()[0]:.1f} beforehand.")
    sizes = packing.measure()
    with tempfile.TemporaryDirectory() as name, Broker(Path(name) / "kafka") as broker:
        idle, worker = rates.measure(broker, Path(name))
        running = live.measure(broker, Path(name), round(worker.per_s * live.LOAD), idle.cpu_s)
    plan.report(sizes, running)


if __name__ == "__main__":
    main()
