"""Lays simulated shots end to end, at a steady interval, in noise."""

import math
from collections.abc import Callable

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource
from railwatch.analysis.scene import Scene
from railwatch.circuit.arrays import Real

SHOT_INTERVAL_S = 2.0
_FIRST_SHOT_S = 0.5
_WEATHER_PERIOD_S = 3600.0


def shot_stream(
    scene: Scene, rate_hz: float, shot_at: Callable[[float], Real], noise: tuple[float, ...]
) -> SignalSource:
    """Return a source of shots, each made by `shot_at(time_s)` and shorter than the interval."""
    interval, offset = round(SHOT_INTERVAL_S * rate_hz), round(_FIRST_SHOT_S * rate_hz)
    spread = np.array(noise, dtype=np.float32)[:, None]

    def read(first: int, count: int) -> Samples:
        rng = np.random.default_rng([scene.seed, first])
        samples = spread * rng.standard_normal((len(noise), count), dtype=np.float32)
        earliest = max(offset, first - (first - offset) % interval)
        for start in range(earliest, first + count, interval):
            part = shot_at(start / rate_hz)[:, max(0, first - start) : first + count - start]
            at = max(0, start - first)
            samples[:, at : at + part.shape[1]] += part
        return samples

    return read


def weathered(ballast_ohm_km: float, scene: Scene, time_s: float) -> float:
    """Return a ballast that swings slowly about its usual value."""
    return ballast_ohm_km * 1.3 ** math.sin(2 * math.pi * time_s / _WEATHER_PERIOD_S + scene.seed)
