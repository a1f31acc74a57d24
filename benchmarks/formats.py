"""Peak memory of `railwatch analyze --report` on each format: `python -m benchmarks.formats`.

It reads the peak from Linux.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tests.checkpoint.rig import keying
from tests.support.recordings import RATE_HZ, STEP, WRITERS, write_tdms

SHORT_S = 100
FORMATS = WRITERS | {"tdms, one segment": partial(write_tdms, segments=1)}

_READ = """
import sys
from railwatch.recordings import open_recording
for _ in open_recording(sys.argv[1]).blocks(2000):
    pass
"""
_ANALYSE = """
import sys
from railwatch_services.cli import cli
file = sys.argv[1]
cli(["analyze", "alsn", file, "--scale=4", "--report", f"{file}.html"], standalone_mode=False)
"""
# getrusage would report the parent's peak, which a child inherits.
_PRINT_PEAK = """print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""


def peak_mib(program: str, path: Path) -> float:
    """Run a program on a file, in a process of its own."""
    output = subprocess.check_output([sys.executable, "-c", program + _PRINT_PEAK, str(path)])
    return int(output.split()[-1]) / 1024


def green_code(seconds: int) -> np.ndarray:
    """Return two channels that every format can hold exactly."""
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    code = 0.8 * keying("green", "kpt5", time_s) * np.sin(2 * np.pi * 50 * time_s)
    noisy = code + np.random.default_rng(0).normal(0, 0.01, (2, len(code)))
    return (np.round(noisy / STEP) * STEP).astype(np.float32)


def main(names: list[str]) -> None:
    """Print a line for each format: reading alone, then the whole command."""
    signals = [green_code(SHORT_S), green_code(10 * SHORT_S)]
    print("| Format | Reading, MiB | Ratio | With analysis and report, MiB | Ratio |")
    for name in names or FORMATS:
        peaks = []
        for values in signals:
            with tempfile.TemporaryDirectory() as folder:
                path = FORMATS[name](Path(folder), values)
                peaks.append([peak_mib(program, path) for program in (_READ, _ANALYSE)])
        cells = [f"{a:.0f}, {b:.0f} | {b / a:.2f}" for a, b in zip(*peaks, strict=True)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
