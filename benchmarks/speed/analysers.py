"""Whole analysers on the compiled kernels, against the same analysers on NumPy and SciPy."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import numpy as np
from scipy.signal import resample_poly

from benchmarks.speed.signals import seconds_of
from benchmarks.speed.timing import ROUNDS, cpu_seconds, duration, print_table, ratio
from railwatch import dsp
from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Output
from railwatch.kinds import load_kind
from tests.support import references

# Each kind as a line's file configures it, and with its carrier left to be detected.
CASES = [
    ("alsn", {"carrier_hz": 50}, True),
    ("alsn", {"carrier_hz": 50}, False),
    ("trc", {"carrier_hz": 480, "keying_hz": 8}, True),
    ("trc", {"carrier_hz": 480, "keying_hz": 8}, False),
]
RATE_HZ = 8000
DURATION_S = 60
# A skilled user would try each way to filter, and keep the fastest.
_METHODS = {"upfirdn": references.by_upfirdn, "matrix product": references.by_matrix_product}


def report() -> None:
    """Print the table."""
    heads = ["Analyser", "On the kernels", "On NumPy and SciPy", "Gain"]
    print_table("Whole analysers: a batch of 1 s at 8 kHz", heads, itertools.starmap(_row, CASES))


def _row(kind_name: str, sent: Mapping[str, float], is_told: bool) -> list[str]:
    recorded = np.hstack(list(itertools.islice(seconds_of(kind_name, **sent), DURATION_S)))
    samples = resample_poly(recorded, RATE_HZ * DURATION_S, recorded.shape[1], axis=1)
    batches = np.hsplit(samples.astype(np.float32), DURATION_S)
    run = partial(_analyse, kind_name, sent if is_told else {}, batches)
    backends = {name: partial(_on_references, method) for name, method in _METHODS.items()}
    expected = run()
    for backend in backends.values():
        with backend():
            _require_same(run(), expected)
    backends["kernels"] = nullcontext
    best = dict.fromkeys(backends, math.inf)
    for _, (name, backend) in itertools.product(range(ROUNDS), backends.items()):
        with backend():
            best[name] = min(best[name], cpu_seconds(run))
    kernels_s = best.pop("kernels")
    winner = min(best, key=best.__getitem__)
    return [
        f"`{kind_name}`, carrier {'given' if is_told else 'detected'}",
        duration(kernels_s / DURATION_S),
        f"{duration(best[winner] / DURATION_S)} ({winner})",
        ratio(best[winner], kernels_s),
    ]


def _on_references(method: Callable[..., object]) -> AbstractContextManager[None]:
    return references.on_references(
        {
            dsp.Downconverter: partial(references.Downconverter, method=method),
            dsp.Decimator: partial(references.Decimator, method=method),
        }
    )


def _analyse(
    kind_name: str, settings: Mapping[str, float], batches: Sequence[Samples]
) -> list[Output]:
    kind = load_kind(kind_name)
    analyser = kind.create(kind.settings(**settings), Signal(RATE_HZ))
    return [*map(analyser.feed, batches), analyser.end_run()]


def _require_same(found: Sequence[Output], expected: Sequence[Output]) -> None:
    """A race counts only if both did the same work."""
    assert any(output.measurements for output in found)
    for ours, theirs in zip(found, expected, strict=True):
        assert [f.type for f in ours.findings] == [f.type for f in theirs.findings]
        for row, twin in zip(ours.measurements, theirs.measurements, strict=True):
            assert row.values.keys() == twin.values.keys()
            for name, value in row.values.items():
                if isinstance(value, float | list):
                    np.testing.assert_allclose(value, twin.values[name], 1e-2, 2e-3, err_msg=name)
                else:
                    assert value == twin.values[name], name
