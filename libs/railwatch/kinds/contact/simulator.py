"""A track relay that follows its circuit a little late, or a supply's voltage relay."""

from dataclasses import replace

import numpy as np

from railwatch.analysis.kind import Level, Samples, SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.analysis.simulated_level import SimulatedLevel
from railwatch.kinds.contact.settings import ContactSettings
from railwatch.readings.hold import HELD_RATE_HZ

_LAG_S = 0.3
_RELAY, _CARRIER_HZ = Level("V", minimum=15.0, max_residual=7.0), 25.0
_LEAST_SUPPLY = 0.5


def _create(settings: ContactSettings, scene: Scene) -> SignalSource:
    level = SimulatedLevel(replace(scene, faults=()), _RELAY, _CARRIER_HZ)

    def read(first: int, count: int) -> Samples:
        time_s = np.arange(first, first + count) / HELD_RATE_HZ
        if settings.role == "track_relay":
            up = level.at(time_s - _LAG_S) > _RELAY.max_residual
        else:
            up = scene.supply(time_s) > _LEAST_SUPPLY
        up |= scene.has_fault("relay_disagrees", time_s)
        up &= ~(scene.has_fault("chatter", time_s) & (time_s % 1 < 0.3))
        return np.asarray((up != settings.inverted)[np.newaxis], np.float32)

    return read


SIMULATOR = Simulator(HELD_RATE_HZ, 1, ("chatter", "relay_disagrees"), _create)
