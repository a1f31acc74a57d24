"""Lays simulated shots end to end, at a steady interval, in noise."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource
from railwatch.analysis.scene import Scene
from railwatch.arrays import Float64s

SHOT_INTERVAL_S = 5.0
_FIRST_SHOT_S = 0.5
_WEATHER_PERIOD_S = 3600.0


def shot_stream(
    scene: Scene, rate_hz: float, shot_at: Callable[[float], Float64s], noise: tuple[float, ...]
) -> SignalSource:
    """Return a source of shots, each made by `shot_at(time_s)` and shorter than the interval."""
    interval, offset = round(SHOT_INTERVAL_S * rate_hz), round(_FIRST_SHOT_S * rate_hz)
    spread = np.array(noise, dtype=np.float32)[:, None]

    @lru_cache(maxsize=1)
    def period(index: int) -> Samples:
        rng = np.random.default_rng([scene.seed, index])
        samples = spread * rng.standard_normal((len(noise), interval), dtype=np.float32)
        shot = shot_at((index * interval + offset) / rate_hz)
        samples[:, offset : offset + shot.shape[1]] += shot
        return samples

    def read(first: int, count: int) -> Samples:
        indices = range(first // interval, (first + max(count, 1) - 1) // interval + 1)
        whole = np.concatenate([period(index) for index in indices], axis=1)
        return np.ascontiguousarray(whole[:, first % interval :][:, :count])

    return read


def weathered(ballast_ohm_km: float, scene: Scene, time_s: float) -> float:
    """Return a ballast that swings slowly about its usual value."""
    swing = math.sin(2 * math.pi * time_s / _WEATHER_PERIOD_S + scene.seed)
    return ballast_ohm_km * math.pow(1.3, swing)
