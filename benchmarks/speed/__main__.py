"""Prints the tables of docs/develop/performance.md. Name parts to run only those."""

import argparse
import importlib
import os
import platform
from importlib.metadata import version
from pathlib import Path

PARTS = ("wavelets", "mixing", "analysers", "kinds", "channels", "release", "scaling")


def main() -> None:
    """Run the chosen parts on one core."""
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"expected parts among {', '.join(PARTS)}, but got {', '.join(unknown)}")
    # BLAS reads this when NumPy loads, which is why the parts are imported late.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print(_machine())
    for part in parts:
        importlib.import_module(f"benchmarks.speed.{part}").report()


def _machine() -> str:
    from railwatch_kernels import simd

    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "PyWavelets"))
    processor = f"{next(models, platform.machine())} ({simd.active()})"
    return f"One core of {processor}, Python {platform.python_version()}, {libraries}."


if __name__ == "__main__":
    main()
