"""What ten times the recording costs `railwatch analyze`. It reads peak memory from Linux."""

import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed.signals import seconds_of
from benchmarks.speed.timing import duration, print_table, ratio
from railwatch.kinds import load_kind
from railwatch.recordings import write_wav

KINDS = ("alsn", "trc", "traction")
SHORT_S = 360
# The analysis of a few seconds goes first, so that imports and filter design are not timed.
WARM_UP_S = 15
# getrusage would report the parent's peak, which a child inherits.
_MEASURED_COMMAND = """
import sys, time
from railwatch_services.cli import main

def analyze(file):
    sys.argv[1:] = ["analyze", kind, file, "--json"]
    start = time.process_time()
    try:
        main()
    except SystemExit as stop:
        assert not stop.code
    return time.process_time() - start

kind, warm_up, recording = sys.argv[1:]
analyze(warm_up)
cpu_s = analyze(recording)
print(cpu_s, open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr)
"""


def report() -> None:
    """Print the table."""
    lengths = [f"{minutes} min" for minutes in (SHORT_S // 60, SHORT_S // 6)]
    heads = ["Kind"]
    for figure in ("CPU", "Peak memory"):
        heads += [*(f"{figure}, {length}" for length in lengths), "Ratio"]
    print_table("Ten times the recording", heads, map(_row, KINDS))


def _row(kind_name: str) -> list[str]:
    simulator = load_kind(kind_name).simulator
    seconds = list(itertools.islice(seconds_of(kind_name), SHORT_S))
    with tempfile.TemporaryDirectory() as folder:
        warm_up, recording = Path(folder, "warm-up.wav"), Path(folder, "recording.wav")
        write_wav(warm_up, simulator.rate_hz, simulator.inputs, seconds[:WARM_UP_S])
        costs = []
        for repeats in (1, 10):
            write_wav(recording, simulator.rate_hz, simulator.inputs, seconds * repeats)
            costs.append(_analyse(kind_name, warm_up, recording))
    (short_s, short_mib), (long_s, long_mib) = costs
    return [
        f"`{kind_name}`",
        duration(short_s),
        duration(long_s),
        ratio(long_s, short_s),
        f"{short_mib:.0f} MiB",
        f"{long_mib:.0f} MiB",
        f"{long_mib / short_mib:.2f}×",
    ]


def _analyse(kind_name: str, warm_up: Path, recording: Path) -> tuple[float, float]:
    command = [sys.executable, "-c", _MEASURED_COMMAND, kind_name, warm_up, recording]
    run = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if run.returncode:
        raise RuntimeError(run.stderr)
    cpu_s, peak_kib = map(float, run.stderr.split()[-2:])
    return cpu_s, peak_kib / 1024
