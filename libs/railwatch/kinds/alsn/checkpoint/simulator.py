"""A locomotive on a test loop that repeats a short programme for ever."""

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.arrays import Float64s
from railwatch.kinds.alsn.channel import code_current, white_noise
from railwatch.kinds.alsn.checkpoint.aspects import STANDARD_PROGRAMME, lamp_for
from railwatch.kinds.alsn.checkpoint.judge import FAULTS
from railwatch.kinds.alsn.checkpoint.settings import CheckpointSettings
from railwatch.kinds.alsn.codes import CAB_DELAY_S, CODES, LAMPS, MAINS_HZ

RATE_HZ = 1000.0
# Short steps let a planted fault show soon. The programme's last step is the next round's first.
_STEP_S = 11.2
_CODES = STANDARD_PROGRAMME[:-1]
_ANSWERS = np.array(
    [LAMPS.index(lamp_for(code, _CODES[n - 1]) or "white") for n, code in enumerate(_CODES)]
)
_LATE_BY_S = 1.0
_FLASH_AFTER_S, _FLASH_S = 4.0, 0.12
_FILAMENT_S = 0.03
_DAYLIGHT_V, _NOISE = 0.2, 0.004
_BRIGHTNESS_V = np.array([0.5, 0.9, 0.7, 0.35, 1.2])


def _create(settings: CheckpointSettings, scene: Scene) -> SignalSource:
    carrier_hz = settings.carrier_hz or MAINS_HZ
    current_a = settings.least_current_a(carrier_hz, 2.0) * (1 + settings.current_margin / 2)
    lag = np.exp(-np.arange(round(6 * _FILAMENT_S * RATE_HZ)) / (_FILAMENT_S * RATE_HZ))

    def read(first: int, count: int) -> Samples:
        time_s = np.arange(first - len(lag), first + count) / RATE_HZ
        lit = _lit_lamp(settings, scene, time_s) == np.arange(len(LAMPS))[:, np.newaxis]
        glow = np.array([np.convolve(row, lag / lag.sum())[len(lag) : len(row)] for row in lit])
        time_s = time_s[len(lag) :]
        ripple = 1 + 0.1 * np.sin(4 * np.pi * MAINS_HZ * time_s)
        light = _DAYLIGHT_V + _BRIGHTNESS_V[:, np.newaxis] * glow * ripple
        noise = white_noise(6 * first, 6 * count, scene.seed).reshape(count, 6).T
        signals = np.vstack((_loop_current(time_s, carrier_hz, current_a), light))
        return np.ascontiguousarray(signals + _NOISE * noise, np.float32)

    return read


def _loop_current(time_s: Float64s, carrier_hz: float, current_a: float) -> Float64s:
    place = (time_s // _STEP_S).astype(int) % len(_CODES)
    current = np.zeros(len(time_s))
    for index, code in enumerate(_CODES):
        if code != "none" and (now := place == index).any():
            current[now] = code_current(CODES[code, "kpt5"], time_s[now], carrier_hz, current_a)
    return current


def _lit_lamp(settings: CheckpointSettings, scene: Scene, time_s: Float64s) -> Float64s:
    """Return the index of the lamp that is lit at each moment."""
    usual_s = min(CAB_DELAY_S, 0.8 * settings.max_delay_s)
    step = (time_s - usual_s) // _STEP_S
    is_slow = scene.has_fault("slow_change", step * _STEP_S + usual_s)
    step -= is_slow & (time_s < step * _STEP_S + settings.max_delay_s + _LATE_BY_S)
    lamp = _ANSWERS[step.astype(int) % len(_CODES)]
    # A lamp that this half of the programme never calls for.
    green, yellow = LAMPS.index("green"), LAMPS.index("yellow")
    other = np.where(step % len(_CODES) // 3, green, yellow)
    into_step_s = (time_s - usual_s) % _STEP_S
    is_flash = scene.has_fault("flash", time_s) & (
        np.abs(into_step_s - _FLASH_AFTER_S) < _FLASH_S / 2
    )
    is_wrong = scene.has_fault("wrong_aspect", step * _STEP_S + usual_s)
    return np.where(is_flash | is_wrong, other, lamp)


SIMULATOR = Simulator(RATE_HZ, 1 + len(LAMPS), FAULTS, _create)
