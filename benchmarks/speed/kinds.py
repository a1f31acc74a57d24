"""What the further kinds of circuit cost beside a tonal one at the same sampling rate."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy.signal import resample_poly

from benchmarks.speed.signals import seconds_of
from benchmarks.speed.timing import duration, print_table, race
from railwatch.analysis.kind import Samples, Signal
from railwatch.kinds import load_kind

# `trc` is told its tuning, which is its cheapest; the others are told nothing.
CASES: dict[str, Mapping[str, float]] = {
    "trc": {"carrier_hz": 480, "keying_hz": 8},
    "phase": {},
    "coded": {},
    "alsen": {},
    "fsk": {},
}
RATES_HZ = (6000, 8000, 16000, 48000)
DURATION_S = 60


def report() -> None:
    """Print the table."""
    heads = ["Rate", *(f"`{name}`" for name in CASES)]
    print_table("CPU for a second, with a train a minute", heads, map(_row, RATES_HZ))


def _row(rate_hz: int) -> list[str]:
    best = race({name: _player(name, rate_hz) for name in CASES})
    cells = (f"{duration(s / DURATION_S)} ({s / best['trc']:.2f})" for s in best.values())
    return [f"{rate_hz / 1000:g} kHz", *cells]


def _player(name: str, rate_hz: int) -> Callable[[], None]:
    recorded = np.hstack(list(itertools.islice(seconds_of(name, **CASES[name]), DURATION_S)))
    samples = resample_poly(recorded, rate_hz * DURATION_S, recorded.shape[1], axis=1)
    batches = [np.ascontiguousarray(part, np.float32) for part in np.hsplit(samples, DURATION_S)]
    return partial(_play, name, Signal(rate_hz, len(samples)), batches)


def _play(name: str, signal: Signal, batches: list[Samples]) -> None:
    kind = load_kind(name)
    analyser = kind.create(kind.settings(**CASES[name]), signal)
    for batch in batches:
        analyser.feed(batch)
    analyser.end_run()
