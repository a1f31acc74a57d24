"""A receiver's voltage for the simulated line."""

import math
from functools import lru_cache

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.kinds.trc.settings import KEYINGS_HZ, TrcSettings
from railwatch.kinds.trc.spectrum import least_rate_hz

# The least round rate that holds TRC4.
RATE_HZ = 12_000.0
FAULTS = (
    "pulses_lost",
    "extra_pulses",
    "interference",
    "spikes",
    "beat",
    "level_low",
    "level_high",
    "residual_high",
)

_SECOND = round(RATE_HZ)
_NEIGHBOUR_OF = {420.0: 580.0, 480.0: 720.0, 580.0: 780.0, 720.0: 420.0, 780.0: 480.0}
# Levels change slowly, so they are worked out once in this many samples.
_LEVEL_STEP = 60
_EDGE_S = 0.004
# A level that sank faster would be taken for a poor shunt.
_SINKING_S = 14.0
_TRAIN_EDGE_S = 0.3
# With no trains, a planted poor shunt brings its own.
_OWN_TRAIN_S, _OWN_HEADWAY_S = 10.0, 16.0
_NOISE_V, _HUM_V = 0.008, 0.05


class _Receiver:
    """Makes the signal a whole second at a time, so that any slice of it is the same."""

    def __init__(self, settings: TrcSettings, scene: Scene) -> None:
        self._settings, self._scene = settings, scene
        random = np.random.default_rng(scene.seed)
        self._carrier_hz = settings.carrier_hz or float(random.choice(list(_NEIGHBOUR_OF)))
        self._keying_hz = settings.keying_hz or float(random.choice(KEYINGS_HZ))
        self._neighbour_hz = _NEIGHBOUR_OF.get(self._carrier_hz)
        self._phase = random.random()
        most_v = settings.max_level_v or math.inf
        usual_v = settings.min_level_v * random.uniform(1.9, 2.4)
        self._clear_v = min(usual_v, settings.min_level_v + 0.6 * (most_v - settings.min_level_v))
        self._planted = {fault.type for fault in scene.faults}
        if least_rate_hz(self._carrier_hz) > RATE_HZ:
            raise InputError(f"the simulator cannot hold a carrier of {self._carrier_hz:g} Hz")
        if "level_high" in self._planted and settings.max_level_v is None:
            raise InputError("a planted level_high needs the channel's setting max_level_v")
        self._second = lru_cache(maxsize=2)(self._make_second)

    def read(self, first: int, count: int) -> Samples:
        seconds = range(first // _SECOND, max(first + count - 1, first) // _SECOND + 1)
        start = first % _SECOND
        return np.concatenate([self._second(s) for s in seconds])[None, start : start + count]

    def _make_second(self, second: int) -> Samples:
        time_s = second + np.arange(_SECOND) / RATE_HZ
        random = np.random.default_rng([self._scene.seed, second])
        level_v = np.repeat(self._level_v(time_s[::_LEVEL_STEP]), _LEVEL_STEP)
        total = 2 * level_v * self._envelope(time_s) * _sine(self._carrier_hz * time_s)
        total += _HUM_V * _sine(50.02 * time_s)
        total += _NOISE_V * random.standard_normal(_SECOND, np.float32)
        if self._neighbour_hz:
            keying_hz = sum(KEYINGS_HZ) - self._keying_hz
            gate = _gate(keying_hz * time_s % 1, 0.0, 0.5, keying_hz)
            total += 0.3 * level_v * gate * _sine(self._neighbour_hz * time_s)
        for name in self._planted & {"beat", "interference", "spikes"}:
            total += self._scene.has_fault(name, time_s) * self._added(name, time_s, random)
        return total.astype(np.float32)

    def _level_v(self, time_s: Float64s) -> Float64s:
        settings, scene = self._settings, self._scene
        between_v = (settings.min_level_v + settings.max_residual_v) / 2
        level_v = np.full(time_s.shape, self._clear_v)
        shunted = np.nan_to_num(_shunting(scene.train_progress(time_s), scene.passage_s))
        residual_v = np.full(time_s.shape, 0.2 * settings.max_residual_v)
        for fault in scene.faults:
            since_s = np.where(time_s < fault.end_s, time_s - fault.start_s, -1.0)
            if fault.type == "level_low":
                sunk = np.clip(since_s / _SINKING_S, 0, 1) if fault.start_s else since_s >= 0
                level_v = level_v * (between_v / level_v) ** sunk
            elif fault.type == "level_high":
                level_v[since_s >= 0] = 1.25 * (settings.max_level_v or 0.0)
            elif fault.type == "residual_high":
                residual_v[since_s >= 0] = between_v
                if math.isinf(scene.first_train_s):
                    progress = (since_s - 3) % _OWN_HEADWAY_S / _OWN_TRAIN_S
                    shunted = _shunting(progress, _OWN_TRAIN_S) * (since_s >= 0)
        return np.asarray(level_v + (residual_v - level_v) * shunted)

    def _envelope(self, time_s: Float64s) -> Float64s:
        period, place = np.divmod(self._keying_hz * time_s + self._phase, 1)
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
            return math.sqrt(2) * tone_v * _sine((self._carrier_hz + 0.3) * time_s)
        if name == "interference":
            return 0.7 * self._clear_v * _sine((self._carrier_hz + 42.5) * time_s)
        impulses = np.zeros(_SECOND)
        impulses[random.integers(_SECOND, size=5)] = 10 * self._clear_v * random.choice([-1, 1], 5)
        return np.convolve(impulses, np.exp(-np.arange(12) / 3))[:_SECOND]


def _sine(turns: Float64s) -> Float64s:
    return np.sin((2 * np.pi * (turns - np.floor(turns))).astype(np.float32))


def _gate(place: Float64s, on: float, off: float, keying_hz: float) -> Float64s:
    edge = _EDGE_S * keying_hz
    return np.clip(np.minimum(place - on, off + edge - place) / edge, 0, 1)


def _shunting(progress: Float64s, passage_s: float) -> Float64s:
    """Return 0 to 1: how fully the train shunts the section."""
    return np.clip(np.minimum(progress, 1 - progress) * passage_s / _TRAIN_EDGE_S, 0, 1)


def _create(settings: TrcSettings, scene: Scene) -> SignalSource:
    return _Receiver(settings, scene).read


SIMULATOR = Simulator(RATE_HZ, 1, FAULTS, _create)
