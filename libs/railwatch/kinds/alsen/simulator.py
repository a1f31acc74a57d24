"""A section's ALS-EN current for the simulated line."""

import numpy as np

from railwatch.analysis.kind import SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.analysis.simulated_seconds import by_seconds, rms_sine
from railwatch.arrays import Float64s
from railwatch.kinds.alsen.code import BAUD, CARRIER_HZ, SYMBOLS, WORDS
from railwatch.kinds.alsen.settings import AlsenSettings

RATE_HZ = 2000.0
FAULTS = ("frame_errors", "current_low", "code_gap")

# Quarter turns, by the high and the low bit.
_STEP_OF = np.array([[0, 1], [3, 2]])
# The words change after this many frames. A multiple of four frames leaves the phase as it was.
_HELD_FRAMES, _MESSAGES = 40, 4
# As multiples of the least current.
_ENTRY, _LOW, _NOISE, _THIRD_HARMONIC = 1.8, 0.8, 0.05, 2.0
# The current grows this many times as a train runs towards the transmitter.
_GROWTH = 6.0
_TRACTION_A, _MAINS_HZ = 5.0, 50.02
# A planted gap recurs, since a channel that was never coded is no fault.
_GAP_EVERY_S, _GAP_S = 12.0, 4.5
_SPOILT_EVERY = 4


class _Section:
    def __init__(self, settings: AlsenSettings, scene: Scene) -> None:
        self._scene, self._least_a = scene, settings.min_current_a
        words = np.random.default_rng(scene.seed).choice(list(WORDS), (2, _MESSAGES, 1))
        high, low = np.unpackbits(words.astype(np.uint8), axis=2)
        self._quarters = np.cumsum(np.tile(_STEP_OF[high, low], _HELD_FRAMES)) % 4

    def second(self, time_s: Float64s, random: np.random.Generator) -> Float64s:
        scene, symbol = self._scene, (time_s * BAUD).astype(int)
        quarters = self._quarters[symbol % len(self._quarters)]
        is_spoilt = symbol % (_SPOILT_EVERY * SYMBOLS) == SYMBOLS // 2
        quarters += is_spoilt & scene.has_fault("frame_errors", time_s)
        share = _ENTRY * _GROWTH ** np.nan_to_num(scene.train_progress(time_s))
        share[scene.has_fault("current_low", time_s)] = _LOW
        is_gap = time_s % _GAP_EVERY_S > _GAP_EVERY_S - _GAP_S
        share[is_gap & scene.has_fault("code_gap", time_s)] = 0
        total = share * scene.supply(time_s) * rms_sine(CARRIER_HZ * time_s + quarters / 4)
        total += _THIRD_HARMONIC * rms_sine(3 * _MAINS_HZ * time_s)
        total += _NOISE * random.standard_normal(len(time_s))
        return self._least_a * total + _TRACTION_A * rms_sine(_MAINS_HZ * time_s)


def _create(settings: AlsenSettings, scene: Scene) -> SignalSource:
    return by_seconds(_Section(settings, scene).second, RATE_HZ, scene.seed)


SIMULATOR = Simulator(RATE_HZ, 1, FAULTS, _create)
