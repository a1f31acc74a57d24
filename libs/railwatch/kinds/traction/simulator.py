"""The traction current in both rails of a simulated section."""

from functools import lru_cache

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource, Simulator
from railwatch.analysis.scene import DRY_BALLAST_OHM_KM, Scene
from railwatch.arrays import Float64s
from railwatch.circuit.bands import MAINS_HZ
from railwatch.circuit.description import VERSION, RailLine, TrackCircuit
from railwatch.circuit.propagation import AtBond, at_bond
from railwatch.kinds.traction.findings import ASYMMETRY, HARMONIC
from railwatch.kinds.traction.settings import TractionSettings

RATE_HZ = 12_000.0
# Multiples of the mains frequency, each with its RMS as a share of the load.
_SPECTRA = {
    "ac": {1: 1.0, 3: 0.18, 5: 0.08, 7: 0.04, 9: 0.02, 11: 0.012, 13: 0.008, 15: 0.005},
    "dc": {0: 1.0, 2: 0.002, 6: 0.02, 12: 0.005, 18: 0.002},
}
_PERIOD_POINTS = 1 << 14
_DISTANT_TRAINS_A, _TRAIN_A = 40.0, 260.0
_DISTANCES_KM = np.geomspace(0.02, 3, 12)
_DRIFT_HZ, _DRIFT_PERIOD_S = 0.1, 47.0
_FAULT_HZ, _FAULT_TIMES_LIMIT = 421.0, 1.8
# As multiples of the limit.
_USUAL_ASYMMETRY, _FAULTY_ASYMMETRY = 0.3, 2.5
_NOISE_A = 0.02
# A prime, so that the noise repeats at no band's rhythm.
_NOISE_POINTS = 65_521


def _create(settings: TractionSettings, scene: Scene) -> SignalSource:
    random = np.random.default_rng(scene.seed)
    period = _one_period(_SPECTRA[settings.traction], random)
    slope = np.roll(period, -1) - period
    noise = random.normal(0, _NOISE_A, (2, _NOISE_POINTS)).astype(np.float32)
    limit_a = min(b.limit_a for b in settings.bands() if b.low_hz <= _FAULT_HZ <= b.high_hz)

    def read(first: int, count: int) -> Samples:
        indices = np.arange(first, first + count)
        time_s = indices / RATE_HZ
        points = _mains_cycles(time_s) * _PERIOD_POINTS
        whole = points.astype(np.int64)
        within = whole % _PERIOD_POINTS
        train_a, unequal = _train(scene, time_s)
        load_a = _DISTANT_TRAINS_A + train_a
        total_a = load_a * (period[within] + (points - whole) * slope[within])
        if (faulty := scene.has_fault(HARMONIC, time_s)).any():
            peak_a = np.sqrt(2) * _FAULT_TIMES_LIMIT * limit_a
            total_a += faulty * peak_a * np.sin(2 * np.pi * _FAULT_HZ * time_s)
        usual = _USUAL_ASYMMETRY * (_DISTANT_TRAINS_A + train_a * unequal) / load_a
        times = np.where(scene.has_fault(ASYMMETRY, time_s), _FAULTY_ASYMMETRY, usual)
        asymmetry = np.minimum(times * settings.max_asymmetry_percent / 100, 1)
        rails = (total_a / 2 * np.stack((1 + asymmetry, 1 - asymmetry))).astype(np.float32)
        rails += noise.take(indices % _NOISE_POINTS, axis=1)
        return np.ascontiguousarray(rails)

    return read


def _one_period(spectrum: dict[int, float], random: np.random.Generator) -> Float64s:
    angle = 2 * np.pi * np.arange(_PERIOD_POINTS) / _PERIOD_POINTS
    wave = np.zeros(_PERIOD_POINTS)
    for order, share in spectrum.items():
        phase = random.uniform(0, 2 * np.pi)
        wave += share * np.sqrt(2) * np.sin(order * angle + phase) if order else share
    return wave


def _mains_cycles(time_s: Float64s) -> Float64s:
    turn = 2 * np.pi / _DRIFT_PERIOD_S
    return MAINS_HZ * time_s + _DRIFT_HZ / turn * np.sin(turn * time_s)


def _train(scene: Scene, time_s: Float64s) -> tuple[Float64s, Float64s]:
    """Return the train's current through the section's last bond, and its usual asymmetry's share.

    A train takes power gradually as it comes near. Once it is past, its current does not come by.
    """
    distance_km = (scene.length_m - scene.head_m(time_s)) / 1e3
    # Before this, another train is the nearest.
    reach_km = (scene.length_m + (scene.headway_s - scene.passage_s) * scene.speed_m_s / 2) / 1e3
    power = np.clip(4 * (1 - distance_km / min(reach_km, _DISTANCES_KM[-1])), 0, 1)
    if not (power := power * (distance_km > 0)).any():
        return power, power
    bond = _bond(float(np.clip(round(scene.length_m, -1), 10, 10_000)))
    returned = np.interp(distance_km, np.r_[0, _DISTANCES_KM], np.r_[0, bond.returned])
    unequal = np.interp(distance_km, _DISTANCES_KM, bond.current_percent)
    return _TRAIN_A * power * returned, unequal / bond.current_percent.max()


@lru_cache(maxsize=256)
def _bond(length_m: float) -> AtBond:
    """The harmonics and a direct current are taken to part as 50 Hz does."""
    dry = {"min_ballast_ohm_km": DRY_BALLAST_OHM_KM, "max_ballast_ohm_km": DRY_BALLAST_OHM_KM}
    circuit = TrackCircuit(version=VERSION, rails=RailLine(length_m=length_m, **dry))
    return at_bond(circuit, MAINS_HZ, _DISTANCES_KM)


SIMULATOR = Simulator(RATE_HZ, 2, (HARMONIC, ASYMMETRY), _create)
