"""A receiver's voltage for the simulated line."""

import math
from collections.abc import Iterator
from itertools import starmap

import numpy as np

from railwatch.analysis.kind import SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.analysis.simulated_level import LEVEL_FAULTS, SimulatedLevel
from railwatch.analysis.simulated_seconds import by_seconds, sine
from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.kinds.trc.settings import KEYINGS_HZ, TrcSettings
from railwatch.kinds.trc.spectrum import least_rate_hz

# The least round rate that holds TRC4.
RATE_HZ = 12_000.0
FAULTS = ("pulses_lost", "extra_pulses", "interference", "spikes", "beat", *LEVEL_FAULTS)

_SECOND = round(RATE_HZ)
_NEIGHBOUR_OF = {420.0: 580.0, 480.0: 720.0, 580.0: 780.0, 720.0: 420.0, 780.0: 480.0}
# Levels change slowly, so they are worked out once in this many samples.
_LEVEL_STEP = 60
_EDGE_S = 0.004
_NOISE_V, _HUM_V = 0.008, 0.05
# Of its own level, what a section hears of a neighbour that is not on the simulated line.
_UNSEEN_NEIGHBOUR = 0.15
# Carriers further apart than this are of different families, whose filters stop each other.
_FAMILY_HZ = 1500.0


class _Generator:
    """One circuit's carrier and keying, and their level at its own receiver."""

    def __init__(self, settings: TrcSettings, scene: Scene) -> None:
        random = np.random.default_rng(scene.seed)
        self.carrier_hz = settings.carrier_hz or float(random.choice(list(_NEIGHBOUR_OF)))
        self.keying_hz = settings.keying_hz or float(random.choice(KEYINGS_HZ))
        self.phase = random.random()
        clear_v = settings.min_level_v * random.uniform(1.9, 2.4)
        self.level = SimulatedLevel(scene, settings.level(), self.carrier_hz, clear_v)


class _Receiver:
    """What one circuit's receiver hears."""

    def __init__(self, settings: TrcSettings, scene: Scene) -> None:
        self._settings, self._scene = settings, scene
        self._own = own = _Generator(settings, scene)
        self._carrier_hz, self._keying_hz = own.carrier_hz, own.keying_hz
        if least_rate_hz(own.carrier_hz) > RATE_HZ:
            raise InputError(f"the simulator cannot hold a carrier of {own.carrier_hz:g} Hz")
        self._neighbours = [
            other
            for other in starmap(_Generator, scene.neighbours)
            if 20 < abs(other.carrier_hz - own.carrier_hz) < _FAMILY_HZ
        ]
        self._planted = {fault.type for fault in scene.faults}

    def second(self, time_s: Float64s, random: np.random.Generator) -> Float64s:
        level_v = np.repeat(self._own.level.at(time_s[::_LEVEL_STEP]), _LEVEL_STEP)
        total = 2 * level_v * self._envelope(time_s) * sine(self._carrier_hz * time_s)
        total += _HUM_V * sine(50.02 * time_s)
        total += _NOISE_V * random.standard_normal(_SECOND, np.float32)
        for carrier_hz, keying_hz, phase, heard_v in self._heard(time_s[::_LEVEL_STEP]):
            gate = _gate((keying_hz * time_s + phase) % 1, 0.0, 0.5, keying_hz)
            total += 2 * np.repeat(heard_v, _LEVEL_STEP) * gate * sine(carrier_hz * time_s)
        for name in self._planted & {"beat", "interference", "spikes"}:
            total += self._scene.has_fault(name, time_s) * self._added(name, time_s, random)
        return total

    def _heard(self, time_s: Float64s) -> Iterator[tuple[float, float, float, Float64s]]:
        """Yield each other circuit's carrier, keying and phase, and its level at this receiver."""
        level = self._own.level
        for other in self._neighbours:
            heard_v = other.level.at(time_s) * level.leak(time_s, other is self._neighbours[0])
            yield other.carrier_hz, other.keying_hz, other.phase, heard_v
        if not self._neighbours and self._carrier_hz in _NEIGHBOUR_OF:
            heard_v = level.at(time_s) * level.leak(time_s, True, _UNSEEN_NEIGHBOUR)
            yield _NEIGHBOUR_OF[self._carrier_hz], sum(KEYINGS_HZ) - self._keying_hz, 0.0, heard_v

    def _envelope(self, time_s: Float64s) -> Float64s:
        period, place = np.divmod(self._keying_hz * time_s + self._own.phase, 1)
        envelope = _gate(place, 0.0, 0.5, self._keying_hz)
        if "pulses_lost" in self._planted:
            lost = self._scene.has_fault("pulses_lost", time_s) & (period * 3 % 7 < 2)
            envelope[lost] *= 0.1
        if "extra_pulses" in self._planted:
            extra = self._scene.has_fault("extra_pulses", time_s) & (period * 2 % 5 < 3)
            envelope += 0.8 * extra * _gate(place, 0.63, 0.87, self._keying_hz)
        return envelope

    def _added(self, name: str, time_s: Float64s, random: np.random.Generator) -> Float64s:
        if name == "beat":
            tone_v = 1.3 * self._settings.beat_drop_ma * self._settings.receiver_ohm / 1000
            return math.sqrt(2) * tone_v * sine((self._carrier_hz + 0.3) * time_s)
        if name == "interference":
            return 0.7 * self._own.level.clear * sine((self._carrier_hz + 42.5) * time_s)
        impulses = np.zeros(_SECOND)
        impulses[random.integers(_SECOND, size=5)] = (
            10 * self._own.level.clear * random.choice([-1, 1], 5)
        )
        return np.convolve(impulses, np.exp(-np.arange(12) / 3))[:_SECOND]


def _gate(place: Float64s, on: float, off: float, keying_hz: float) -> Float64s:
    edge = _EDGE_S * keying_hz
    return np.clip(np.minimum(place - on, off + edge - place) / edge, 0, 1)


def _create(settings: TrcSettings, scene: Scene) -> SignalSource:
    return by_seconds(_Receiver(settings, scene).second, RATE_HZ, scene.seed)


SIMULATOR = Simulator(RATE_HZ, 1, FAULTS, _create)
