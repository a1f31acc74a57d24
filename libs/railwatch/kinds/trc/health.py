"""One figure for a clear section's margin, from its level, its pauses and its shape.

Each input is a load: 0 is perfect and 1 is at its limit, so one model serves any limits.
"""

from typing import Any

import numpy as np

from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Float64s
from railwatch.kinds.trc.models import HEALTH_INPUTS, load_health_model
from railwatch.kinds.trc.settings import TrcSettings
from railwatch.kinds.trc.window import Reading
from railwatch_kernels.inference import FuzzyRules
from railwatch_kernels.rounding import to_places

# Beyond this load, health is next to nothing.
MAX_LOAD = 1.6
# About where the classifier begins to report a distortion.
_ENTROPY_LIMIT = 0.16
# Spikes and a weakening pulse hold too little energy to move the entropy. For each: what noise and
# neighbours reach, and where the classifier begins to report.
_CREST_EXCESS = (0.5, 1.1)
_PULSE_LOSS = (0.06, 0.35)
# How late each input's wear sets in. The level's gives 0.84 at one and a half times its limit.
_EXPONENTS = (4.8, 2.0, 2.0)
# A level a fifth under its maximum is as sound as one at twice its minimum.
_CEILING_EXPONENT = 3
_SMOOTHED_WINDOWS = 5


def loads(settings: TrcSettings, level_v: float, beat_v: float, reading: Reading) -> list[float]:
    """Return the model's inputs. A beat is a voltage in the pauses that has a lower limit."""
    level = settings.min_level_v / max(level_v, 1e-9)
    if settings.max_level_v is not None:
        level = max(level, (level_v / settings.max_level_v) ** _CEILING_EXPONENT)
    spikes = _share(reading.crest_excess, *_CREST_EXCESS)
    weak = _share(1 - min(reading.pulses), *_PULSE_LOSS)
    pause = reading.pause_v / settings.max_pause_v
    if beat_v:
        pause = max(pause, beat_v / settings.volts(settings.beat_pickup_ma))
    shape = max(reading.entropy / _ENTROPY_LIMIT, spikes, weak)
    return [min(level, MAX_LOAD), min(pause, MAX_LOAD), min(shape, MAX_LOAD)]


def _share(value: float, sound: float, limit: float) -> float:
    return (value - sound) / (limit - sound)


def target_health(rows: Float64s) -> Float64s:
    """Return what the shipped model is taught: a rule of ours, since no field data were at hand.

    Each input alone takes health from 1 to 0.3 at its limit, and their effects multiply.
    """
    return np.asarray(HEALTH_AT_LIMIT ** (rows ** np.array(_EXPONENTS)).sum(axis=1))


def judge_health(model: FuzzyRules, row: list[float]) -> tuple[float, str]:
    """Return health, and the input whose mending would raise it the most."""
    level, pause, shape = row
    cases = [row, [0.0, pause, shape], [level, 0.0, shape], [level, pause, 0.0]]
    health, *mended = model.predict(cases)
    return min(1.0, max(0.0, health)), HEALTH_INPUTS[mended.index(max(mended))]


class HealthMeter(Stateful):
    """Judges the median of the latest windows, so that a train's edge leaves no dent."""

    saved = names(recent="_recent")

    def __init__(self, settings: TrcSettings) -> None:
        self._settings = settings
        self._model = FuzzyRules(**vars(load_health_model(settings.health_weights)))
        self._recent: list[list[float]] = []

    def start_run(self) -> None:
        """Forget the latest windows."""
        self._recent = []

    def values(
        self, level_v: float, beat_v: float, reading: Reading, distorted: bool
    ) -> dict[str, Any]:
        """Return a row's `health` and `health_driver`. A distortion counts as a limit crossed."""
        self._recent.append(loads(self._settings, level_v, beat_v, reading))
        del self._recent[:-_SMOOTHED_WINDOWS]
        middle = (len(self._recent) - 1) // 2
        row = [sorted(column)[middle] for column in zip(*self._recent, strict=True)]
        health, driver = judge_health(self._model, row)
        if distorted and health > HEALTH_AT_LIMIT:
            health, driver = HEALTH_AT_LIMIT, "shape"
        return {"health": to_places(health, 4), "health_driver": driver}
