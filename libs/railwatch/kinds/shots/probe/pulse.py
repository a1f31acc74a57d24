"""The compressed pulse: the returning wave, correlated with the one that was launched."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import ifft, rfft

from railwatch.analysis.kind import Samples
from railwatch.arrays import Complex128s, Float64s
from railwatch.dsp.tones import parabola_offset

LAGS_BEFORE = 12
LAGS_AFTER = 28
_LAGS_PER_CYCLE = 4


@dataclass(frozen=True)
class Pulse:
    """The matched filter's output, scaled so that a whole echo would peak at 1."""

    step_s: float
    # Complex, so that its magnitude is the envelope. Lag zero is at LAGS_BEFORE.
    output: Complex128s

    @property
    def peak_delay_s(self) -> float:
        """The lag of the envelope's peak, refined by a parabola."""
        envelope = np.abs(self.output)
        peak = 1 + int(np.argmax(envelope[1:-1]))
        shift = np.clip(parabola_offset(*envelope[peak - 1 : peak + 2]), -1, 1)
        return float((peak + shift - LAGS_BEFORE) * self.step_s)


def compress(
    samples: Samples, rate_hz: float, frequency_hz: Float64s, wave_ohm: Complex128s
) -> Pulse:
    """Part the two waves by the line's wave impedance, given over the chirp's band.

    At these frequencies the echo returns long before the chirp ends, so the voltage alone would
    show only the launch.
    """
    duration_s = samples.shape[1] / rate_hz
    voltage, current = rfft(samples)[:, : int(frequency_hz[-1] * duration_s) + 1]
    bins_hz = np.arange(len(voltage)) / duration_s
    drop = np.interp(bins_hz, frequency_hz, wave_ohm) * current
    waves = np.array([voltage + drop, voltage - drop]) * (bins_hz >= frequency_hz[0])
    count = _LAGS_PER_CYCLE * len(voltage)
    launched, returning = waves / np.linalg.norm(waves[0])
    every_lag = ifft((returning * launched.conj()).astype(np.complex64), count, norm="forward")
    output = every_lag.take(np.arange(-LAGS_BEFORE, LAGS_AFTER + 1), mode="wrap")
    return Pulse(duration_s / count, output.astype(np.complex128))
