"""Times rivals against each other, and lays out the figures."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence

ROUNDS = 7
# Long enough for the CPU clock, and short enough for some round to pass undisturbed.
ROUND_S = 0.02


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the CPU time of one call."""
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def race(rivals: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    """Return each rival's best time. They take turns, so a busy moment hurts all alike."""
    repeats = {}
    for name, work in rivals.items():
        work()
        repeats[name] = math.ceil(ROUND_S / max(cpu_seconds(work), 1e-6))
    best = dict.fromkeys(rivals, math.inf)
    for _ in range(ROUNDS):
        for name, work in rivals.items():
            best[name] = min(best[name], cpu_seconds(work, repeats[name]))
    return best


def duration(seconds: float) -> str:
    """Format a time to three figures."""
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"


def ratio(slow: float, fast: float) -> str:
    """Format how many times one figure exceeds another."""
    return f"{slow / fast:.1f}×"


def print_table(title: str, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n## {title}\n")
    for row in (heads, ["---"] * len(heads)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
