"""A logger that reads a circuit once a second, and reports only what leaves its dead band."""

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.analysis.simulated_level import LEVEL_FAULTS, SimulatedLevel
from railwatch.kinds.level.settings import LoggedLevelSettings
from railwatch.readings.hold import HELD_RATE_HZ

_DEAD_BAND = 0.02
# Most logged circuits are phase-sensitive or DC, with insulated joints.
_CARRIER_HZ = 25.0


def _create(settings: LoggedLevelSettings, scene: Scene) -> SignalSource:
    level = SimulatedLevel(scene, settings.level(), _CARRIER_HZ)

    def read(first: int, count: int) -> Samples:
        measured = level.at(np.floor(np.arange(first, first + count) / HELD_RATE_HZ))
        with np.errstate(divide="ignore"):
            reported = np.exp(np.round(np.log(measured) / _DEAD_BAND) * _DEAD_BAND)
        return np.asarray(reported[np.newaxis], np.float32)

    return read


SIMULATOR = Simulator(HELD_RATE_HZ, 1, LEVEL_FAULTS, _create)
