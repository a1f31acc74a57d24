"""The relay end of a coded section on the simulated line."""

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.analysis.simulated_level import LEVEL_FAULTS, SimulatedLevel
from railwatch.kinds.alsn import channel
from railwatch.kinds.alsn.coded.settings import CodedSettings
from railwatch.kinds.alsn.codes import MAINS_HZ
from railwatch.kinds.alsn.simulator import SimulatedTransmitter

RATE_HZ = 2000.0
# As multiples of the least level.
_CLEAR, _NOISE, _LEAK = 1.7, 0.005, 0.6


def _create(settings: CodedSettings, scene: Scene) -> SignalSource:
    carrier_hz, least_v = settings.carrier_hz or MAINS_HZ, settings.min_level_v
    level = SimulatedLevel(scene, settings.level(), carrier_hz, _CLEAR * least_v)
    transmitter = SimulatedTransmitter(scene, settings.transmitter)

    def read(first: int, count: int) -> Samples:
        time_s = (first + np.arange(count)) / RATE_HZ
        volts = channel.tone(time_s, carrier_hz, level.at(time_s), scene.seed % 7)
        volts *= transmitter.envelope(time_s)
        volts += transmitter.leak(time_s, carrier_hz, _LEAK * least_v)
        volts += _NOISE * least_v * channel.white_noise(first, count, scene.seed)
        return volts.astype(np.float32)[np.newaxis]

    return read


SIMULATOR = Simulator(RATE_HZ, 1, (*LEVEL_FAULTS, "timing", "foreign_code"), _create)
