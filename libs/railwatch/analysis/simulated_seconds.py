"""Makes a simulated signal a whole second at a time, so that any slice of it is the same."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource
from railwatch.arrays import Float64s


def by_seconds(
    make: Callable[[Float64s, np.random.Generator], Float64s], rate_hz: float, seed: int
) -> SignalSource:
    """`make` turns one second's times, and that second's own random numbers, into its samples."""
    size = round(rate_hz)

    @lru_cache(maxsize=2)
    def second(number: int) -> Samples:
        made = make(number + np.arange(size) / rate_hz, np.random.default_rng([seed, number]))
        return np.array(made, np.float32, ndmin=2)

    def read(first: int, count: int) -> Samples:
        numbers = range(first // size, max(first + count - 1, first) // size + 1)
        whole = np.concatenate([second(number) for number in numbers], axis=1)
        return np.ascontiguousarray(whole[:, first % size : first % size + count])

    return read


def sine(turns: Float64s) -> Float64s:
    """Return a sine with a peak of one. Single precision is faster, once whole turns are gone."""
    return np.sin((2 * np.pi * (turns - np.floor(turns))).astype(np.float32))


def rms_sine(turns: Float64s) -> Float64s:
    """Return a sine with an RMS of one."""
    return sine(turns) * 2**0.5
