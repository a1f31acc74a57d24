"""Trains the hump-yard network on the circuit model."""

import math
from pathlib import Path

import numpy as np

from railwatch.arrays import Float64s
from railwatch.circuit import STANDARD_RAILS
from railwatch.kinds.shots.hump import network
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.hump.simulator import track_current
from railwatch.learning.network import Examples, train_network
from railwatch.learning.weights import save_weights

_HIDDEN = 16
_EMPTY_SHARE = 0.15
_BALLAST_OHM_KM = (0.3, 40.0)
_SHUNT_OHM = (0.01, 0.35)
# On each input, as a share of the current into a dead short.
_NOISE = 5e-4
_POINTS_PER_INPUT = 4


def rebuild_network(
    path: Path, *, seed: int = 0, examples: int = 4000, max_steps: int = 60
) -> float:
    """Write the weights, and return the share of separate shots that fall in the right range."""
    rng = np.random.default_rng(seed)
    training, validation, test = (_examples(rng, examples // share) for share in (1, 4, 4))
    trained = train_network(training, validation, hidden=_HIDDEN, seed=seed, max_steps=max_steps)
    save_weights(path, network.MODEL_NAME, trained.arrays())
    chosen = trained.predict(test.inputs).argmax(axis=1)
    return float(np.mean(chosen == test.targets.argmax(axis=1)))


def _examples(rng: np.random.Generator, count: int) -> Examples:
    inputs, targets = zip(*(_example(rng) for _ in range(max(1, count))), strict=True)
    return Examples(np.array(inputs), np.array(targets))


def _example(rng: np.random.Generator) -> tuple[Float64s, Float64s]:
    """Return one shot. Only the rails' make-up varies: the calibration takes out their scale."""
    series_ohm, ballast_ohm_km = np.exp(
        rng.uniform(*np.log([network.SERIES_OHM, _BALLAST_OHM_KM]).T)
    )
    length_m = rng.uniform(*network.LENGTH_M) * rng.uniform(0.8, 1.1)
    settings = HumpSettings(length_m=length_m, series_ohm=series_ohm)
    skin = rng.uniform(0.7, 1.4)
    rails = STANDARD_RAILS.scaled(rng.uniform(0.6, 2.0), skin, 1 - 0.2 * (skin - 1))
    empty = rng.random() < _EMPTY_SHARE
    free_m = math.inf if empty else rng.uniform(0, length_m)
    wagon = None if empty else (free_m, rng.uniform(*_SHUNT_OHM))

    starts_s, widths_s = network.INPUT_EDGES_S[:-1, None], np.diff(network.INPUT_EDGES_S)[:, None]
    time_s = starts_s + widths_s * (np.arange(_POINTS_PER_INPUT) + 0.5) / _POINTS_PER_INPUT
    current_a = track_current(settings, rails, ballast_ohm_km, wagon, time_s.ravel())
    means_a = current_a.reshape(time_s.shape).mean(axis=1)
    means_a += rng.normal(0, _NOISE * settings.step_v / series_ohm, len(means_a))
    nearness = np.exp(-(((network.RANGE_CENTRES_M - free_m) / network.RANGE_M) ** 2) / 2)
    return network.network_inputs(means_a, settings), np.r_[nearness, float(empty)]
