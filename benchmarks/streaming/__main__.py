"""Prints the tables of docs/capacity.md. Needs Linux, Java and Maven, and about three minutes."""

import os
import tempfile
from pathlib import Path


def main() -> None:
    """Measure against a broker of its own, on loopback."""
    # BLAS reads this when NumPy loads, which is why the parts are imported late.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from benchmarks.streaming import live, packing, plan, rates
    from tests.support.kafka import Broker

    print(f"{os.cpu_count()} cores, shared by the broker, the services and the benchmark.")
    print(f"Load average at the start: {os.getloadavg()[0]:.1f}.")
    sizes = packing.measure()
    with tempfile.TemporaryDirectory() as name, Broker(Path(name) / "kafka") as broker:
        backlog = rates.measure(broker, Path(name))
        running = live.measure(broker, Path(name), channels=round(backlog.per_s / 2))
    plan.report(sizes, backlog, running)


if __name__ == "__main__":
    main()
