"""A receiver's voltage for the simulated line."""

import numpy as np

from railwatch.analysis.kind import SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.analysis.simulated_level import LEVEL_FAULTS, SimulatedLevel
from railwatch.analysis.simulated_seconds import by_seconds, rms_sine
from railwatch.arrays import Float64s
from railwatch.kinds.fsk.settings import FskSettings
from railwatch.kinds.fsk.systems import SYSTEMS, band_hz

RATE_HZ = 8000.0
FAULTS = ("off_frequency", *LEVEL_FAULTS)

# Levels change slowly, so they are worked out once in this many samples.
_LEVEL_STEP = 80
_OFF_HZ = 5.0
# Along one track, two carriers this far apart alternate.
_NEIGHBOUR_APART_HZ = 600.0
# As shares of the least level.
_NOISE, _HARMONIC = 0.03, 0.1
_MAINS_HZ = 50.02


class _Transmitter:
    """One circuit's signal, and its level at its own receiver."""

    def __init__(self, settings: FskSettings, scene: Scene) -> None:
        random, given_hz = np.random.default_rng(scene.seed), settings.carrier_hz
        self.system = min(
            (system for system in SYSTEMS if settings.system in (None, system.name)),
            key=lambda system: min(
                abs(system.nominal_hz(given_hz) + hz - given_hz) if given_hz else 0
                for hz in system.variants_hz
            ),
        )
        carriers_hz = self.system.carriers_hz
        nominal_hz = self.system.nominal_hz(given_hz or carriers_hz[scene.seed % len(carriers_hz)])
        variants_hz = [nominal_hz + hz for hz in self.system.variants_hz]
        self.carrier_hz = given_hz if given_hz and given_hz in variants_hz else nominal_hz
        self._keying_hz = float(random.choice(self.system.keyings_hz))
        self.level = SimulatedLevel(scene, settings.level(), self.carrier_hz)

    def wave(self, time_s: Float64s, level_v: Float64s, off_hz: Float64s | float = 0.0) -> Float64s:
        """The phase of a square shift is a triangle."""
        triangle = np.abs(self._keying_hz * time_s % 1 - 0.5)
        turns = (
            self.carrier_hz + off_hz
        ) * time_s + self.system.shift_hz / self._keying_hz * triangle
        return np.repeat(level_v, _LEVEL_STEP) * rms_sine(turns)


class _Receiver:
    def __init__(self, settings: FskSettings, scene: Scene) -> None:
        self._scene, self._least_v = scene, settings.min_level_v
        self._own = own = _Transmitter(settings, scene)
        self._neighbours = [
            other
            for other in (_Transmitter(*neighbour) for neighbour in scene.neighbours)
            if band_hz(other.carrier_hz) != band_hz(own.carrier_hz)
        ]
        if not self._neighbours:
            unseen_hz = min(
                own.system.carriers_hz,
                key=lambda hz: abs(abs(hz - own.carrier_hz) - _NEIGHBOUR_APART_HZ),
            )
            unseen = settings.model_copy(
                update={"system": own.system.name, "carrier_hz": unseen_hz}
            )
            self._neighbours = [_Transmitter(unseen, Scene(scene.seed + 1))]
        self._harmonic = 2 * round(own.carrier_hz / (2 * _MAINS_HZ)) + 1

    def second(self, time_s: Float64s, random: np.random.Generator) -> Float64s:
        own, coarse_s = self._own, time_s[::_LEVEL_STEP]
        off_hz = np.where(self._scene.has_fault("off_frequency", time_s), _OFF_HZ, 0.0)
        total = own.wave(time_s, own.level.at(coarse_s), off_hz)
        for other in self._neighbours:
            leak = own.level.leak(coarse_s, other is self._neighbours[0])
            total += other.wave(time_s, leak * other.level.at(coarse_s))
        total += _HARMONIC * self._least_v * rms_sine(self._harmonic * _MAINS_HZ * time_s)
        return total + _NOISE * self._least_v * random.standard_normal(len(time_s), np.float32)


def _create(settings: FskSettings, scene: Scene) -> SignalSource:
    return by_seconds(_Receiver(settings, scene).second, RATE_HZ, scene.seed)


SIMULATOR = Simulator(RATE_HZ, 1, FAULTS, _create)
