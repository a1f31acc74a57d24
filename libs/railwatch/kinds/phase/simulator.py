"""A two-coil relay's voltages for the simulated line."""

import numpy as np

from railwatch.analysis.kind import SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.analysis.simulated_level import LEVEL_FAULTS, SimulatedLevel
from railwatch.analysis.simulated_seconds import by_seconds, rms_sine
from railwatch.arrays import Float64s
from railwatch.kinds.phase.settings import PhaseSettings

RATE_HZ = 1000.0
FAULTS = ("reverse_phase", "phase_shift", "supply_low", *LEVEL_FAULTS)

_USUAL_HZ, _MAINS_HZ = 25.0, 50.0
# As a multiple of the minimum.
_CLEAR = 1.7
_SHIFT_PAST_LIMIT_DEG, _SHUNT_TURN_DEG, _LOW_SUPPLY = 8.0, 25.0, 0.9
# The supply's wander: of its voltage as a share, and of its phase in turns.
_WANDER, _WANDER_TURNS, _WANDER_S = 0.015, 0.2, 47.0
_NOISE_V, _TRACTION_V, _TRAIN_TRACTION_V, _CODE_V = 0.05, 4.0, 20.0, 9.0
# The red-yellow cab code, which is sent while a train is there.
_CODE_PERIOD_S, _CODE_PULSE_S = 0.8, 0.23


class _Relay:
    def __init__(self, settings: PhaseSettings, scene: Scene) -> None:
        self._settings, self._scene = settings, scene
        self._carrier_hz = settings.carrier_hz or _USUAL_HZ
        clear_v = _CLEAR * settings.min_level_v
        self._level = SimulatedLevel(scene, settings.level(), self._carrier_hz, clear_v)
        self._error_deg = np.random.default_rng(scene.seed).uniform(-6, 6)

    def second(self, time_s: Float64s, random: np.random.Generator) -> Float64s:
        settings, scene, carrier_hz = self._settings, self._scene, self._carrier_hz
        relay = settings.relay(carrier_hz)
        wander = np.sin(2 * np.pi * time_s / _WANDER_S)
        turns = carrier_hz * time_s + _WANDER_TURNS * wander
        low = _LOW_SUPPLY * settings.least_supply_v(carrier_hz) / relay.supply_v
        supply = (1 + _WANDER * wander) * np.where(scene.has_fault("supply_low", time_s), low, 1)
        level_v = self._level.at(time_s)
        has_train = np.isfinite(scene.train_progress(time_s))
        is_shunted = has_train & (level_v < settings.max_residual_v)
        lag_deg = relay.ideal_phase_deg + _SHUNT_TURN_DEG * is_shunted
        lag_deg += np.where(
            scene.has_fault("phase_shift", time_s),
            settings.max_phase_error_deg + _SHIFT_PAST_LIMIT_DEG,
            self._error_deg,
        )
        lag_deg += 180 * scene.has_fault("reverse_phase", time_s)
        track = supply * level_v * rms_sine(turns - lag_deg / 360)
        track += _CODE_V * is_shunted * (time_s % _CODE_PERIOD_S < _CODE_PULSE_S) * rms_sine(turns)
        if carrier_hz != _MAINS_HZ:
            traction_v = np.where(has_train, _TRAIN_TRACTION_V, _TRACTION_V)
            track += traction_v * rms_sine(turns * (_MAINS_HZ / carrier_hz))
        local = supply * scene.supply(time_s) * relay.supply_v * rms_sine(turns)
        return np.stack((track, local)) + _NOISE_V * random.standard_normal((2, len(time_s)))


def _create(settings: PhaseSettings, scene: Scene) -> SignalSource:
    return by_seconds(_Relay(settings, scene).second, RATE_HZ, scene.seed)


SIMULATOR = Simulator(RATE_HZ, 2, FAULTS, _create)
