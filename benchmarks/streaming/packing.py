"""What a collector's options do to a channel's bandwidth."""

import time

from benchmarks.speed.timing import duration, print_table
from benchmarks.streaming.load import LONGEST_S, SETTINGS, batch_of
from railwatch.config import LineConfig
from railwatch_services.collector.packing import Packing, pack

DEFAULT = "Default: packed without loss"
DECIMATED = "`--decimate alsn=1000 --decimate trc=4000 --quantise`"
CHOICES = {
    "`--no-compress`": Packing(compress=False),
    DEFAULT: Packing(),
    DECIMATED: Packing({"alsn": 1000, "trc": 4000}, quantise=True),
}


def measure() -> dict[str, float]:
    """Print the table, and return a channel's mean bytes a second under each choice."""
    channels = [{"id": kind, "kind": kind, "settings": given} for kind, given in SETTINGS.items()]
    section = {"id": "S0", "start_km": 0, "end_km": 1, "crew": "c", "channels": channels}
    line = LineConfig.model_validate(
        {"version": 1, "line": "sizes", "crews": [{"id": "c"}], "sections": [section]}
    )
    signals = [[batch_of("sizes", n, s, s) for s in range(LONGEST_S)] for n in range(2)]
    rows, means = [], {}
    for name, packing in CHOICES.items():
        began_s = time.process_time()
        sizes = [sum(len(m.value) for m in pack(s, line, packing)) / LONGEST_S for s in signals]
        cpu_s = (time.process_time() - began_s) / (2 * LONGEST_S)
        means[name] = sum(sizes) / 2
        rows.append([name, *(f"{size / 1000:.1f} kB/s" for size in sizes), duration(cpu_s)])
    print_table("Bandwidth of a channel", ["Options", "ALSN", "Tonal", "CPU for 1 s"], rows)
    return means
