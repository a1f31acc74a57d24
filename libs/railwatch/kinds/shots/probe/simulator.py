"""A probed section for the simulated line."""

import numpy as np

from railwatch.analysis.kind import SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit import (
    STANDARD_RAILS,
    TEST_SHUNT_OHM,
    laplace,
    line_input_impedance,
    parallel,
)
from railwatch.circuit.chirp import Chirp
from railwatch.kinds.shots.probe.settings import ProbeSettings
from railwatch.kinds.shots.simulation import shot_stream, weathered

RATE_HZ = 8000.0
_FFT_SIZE = 4096
_CHIRP = Chirp(sweep_s=0.3)
_SOURCE_V = 5.0
_SOURCE_OHM = 2.0
_NOISE = (0.01, 0.005)
_RECEIVER_OHM = 140.0
# As multiples of the least ballast, and as shares of the length.
_USUAL_BALLAST, _LOW_BALLAST = 4.0, 0.5
_SHORT_AT, _BREAK_AT = 0.62, 0.4


def _create(settings: ProbeSettings, scene: Scene) -> SignalSource:
    emf = np.fft.rfft(_SOURCE_V * _CHIRP.waveform(RATE_HZ), _FFT_SIZE)
    frequency_hz = np.linspace(0.0, RATE_HZ / 2, len(emf))
    series_ohm_km = STANDARD_RAILS.impedance(laplace(frequency_hz))

    def shot_at(time_s: float) -> Float64s:
        impedance = _impedance(settings, scene, time_s, series_ohm_km)
        current = emf / (_SOURCE_OHM + impedance)
        return np.fft.irfft([current * impedance, current])

    return shot_stream(scene, RATE_HZ, shot_at, _NOISE)


def _impedance(
    settings: ProbeSettings, scene: Scene, time_s: float, series_ohm_km: Complex128s
) -> Complex128s:
    now = np.array(time_s)
    ballast = _LOW_BALLAST if scene.has_fault("ballast_low", now) else _USUAL_BALLAST
    leakage_s_km = 1 / weathered(ballast * settings.min_ballast_ohm_km, scene, time_s)
    # Each is a share of the length, and whether the rails are shunted there or broken.
    places = [(_SHORT_AT, True)] if scene.has_fault("short", now) else []
    places += [(_BREAK_AT, False)] if scene.has_fault("break", now) else []
    if not np.isnan(progress := scene.train_progress(now)):
        places.append((1 - float(progress), True))

    def looking_in(share: float, end_ohm: Complex128s | float | None) -> Complex128s:
        length_km = share * settings.length_m / 1e3
        return line_input_impedance(series_ohm_km, leakage_s_km, length_km, end_ohm)

    load_ohm = settings.load_ohm or _RECEIVER_OHM
    if not places:
        return looking_in(1.0, load_ohm)
    share, shunted = min(places)
    end_ohm = parallel(TEST_SHUNT_OHM, looking_in(1 - share, load_ohm)) if shunted else None
    return looking_in(share, end_ohm)


SIMULATOR = Simulator(RATE_HZ, 2, ("short", "break", "ballast_low"), _create)
