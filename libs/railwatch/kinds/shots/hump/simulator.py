"""A sorting track for the simulated line. Each train is a cut of wagons that fills it."""

import numpy as np

from railwatch.analysis.kind import SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.arrays import Float64s
from railwatch.circuit import STANDARD_RAILS, Rails, laplace, line_input_impedance, parallel
from railwatch.kinds.shots.hump.response import FREQUENCY_HZ, step_response
from railwatch.kinds.shots.hump.settings import HumpSettings
from railwatch.kinds.shots.simulation import shot_stream, weathered

RATE_HZ = 16_000.0
_PULSE_S = 0.1
_BALLAST_OHM_KM = 2.0
_WAGON_OHM = 0.1
# As a share of the current into a dead short.
_NOISE = 0.001


def track_current(
    settings: HumpSettings,
    rails: Rails,
    ballast_ohm_km: float,
    wagon: tuple[float, float] | None,
    time_s: Float64s,
) -> Float64s:
    """Return the current at these times from the step. A wagon is its metres and its ohms."""
    line = rails.impedance(laplace(FREQUENCY_HZ)), 1 / ballast_ohm_km
    free_m, shunt_ohm = wagon or (0.0, None)
    seen_ohm = line_input_impedance(*line, (settings.length_m - free_m) / 1e3, None)
    if shunt_ohm is not None:
        seen_ohm = line_input_impedance(*line, free_m / 1e3, parallel(shunt_ohm, seen_ohm))
    return step_response(settings.step_v / (settings.series_ohm + seen_ohm), time_s)


def _create(settings: HumpSettings, scene: Scene) -> SignalSource:
    pulse_s = (np.arange(round(_PULSE_S * RATE_HZ)) + 0.3) / RATE_HZ

    def shot_at(time_s: float) -> Float64s:
        progress = float(scene.train_progress(np.array(time_s)))
        free_m = settings.length_m * (0.95 - 0.9 * progress)
        wagon = None if np.isnan(progress) else (free_m, _WAGON_OHM)
        ballast_ohm_km = weathered(_BALLAST_OHM_KM, scene, time_s)
        return track_current(settings, STANDARD_RAILS, ballast_ohm_km, wagon, pulse_s)[None]

    return shot_stream(scene, RATE_HZ, shot_at, (_NOISE * settings.step_v / settings.series_ohm,))


SIMULATOR = Simulator(RATE_HZ, 1, (), _create)
