"""The MODWPT against the same tree from `pywt.swt`."""

from functools import partial

import numpy as np

from benchmarks.speed.timing import duration, print_table, race, ratio
from railwatch import dsp
from tests.support import references
from tests.support.kernels import white

# From one second at 8 kHz, whose nodes fit the cache, to a result of 64 MiB.
LENGTHS = (8000, 1 << 16, 1 << 20)


def report() -> None:
    """Print the table."""
    heads = ["Samples", "Kernel", "`pywt.swt`", "Gain"]
    print_table("MODWPT: fk18, level 4, float32", heads, map(_row, LENGTHS))


def _row(length: int) -> list[str]:
    arguments = white(length), "fk18", 4
    np.testing.assert_allclose(dsp.modwpt(*arguments), references.modwpt(*arguments), atol=2e-6)
    best = race(
        {"kernel": partial(dsp.modwpt, *arguments), "swt": partial(references.modwpt, *arguments)}
    )
    kernel_s, swt_s = best.values()
    return [f"{length:,}", duration(kernel_s), duration(swt_s), ratio(swt_s, kernel_s)]
