"""Brings any sampling rate down to a few hundred hertz, and each carrier to complex baseband."""

import math
from functools import lru_cache

import numpy as np

from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Float32s, Float64s
from railwatch.dsp import Decimator, Downconverter, Lowpass, decimation_factor
from railwatch.dsp.buffers import Tape
from railwatch.dsp.tones import oscillation
from railwatch.errors import InputError

MIN_RATE_HZ = 400.0
# The band in which interference is looked for, and the least rate that holds it.
WIDEBAND_HZ = 110.0
_WIDEBAND_RATE_HZ = 320.0
_BASEBAND_RATE_HZ = 75.0
# The next carrier or harmonic of the mains lies 25 Hz away, and may be 40 dB stronger. This
# Kaiser window is 70 dB down from 24 Hz on and, unlike a flat-topped filter, does not ring.
_FILTER_S, _FILTER_BETA = 0.135, 9.5
# What that filter lets through of white noise, and half of the time that it takes to rise.
NOISE_BANDWIDTH_HZ = 13.4
RAMP_S = 0.044
# Forgetting costs as much as remembering, so it waits until this much can go.
_SPARE_S = 3.0


def baseband_converter(rate_hz: float, carriers_hz: tuple[float, ...]) -> Downconverter:
    """Return the filter that parts each carrier from its neighbours."""
    factor = decimation_factor(rate_hz, _BASEBAND_RATE_HZ)
    return Downconverter(rate_hz, carriers_hz, factor, _taps(rate_hz))


def baseband_gain(offset_hz: float) -> float:
    """Return what that filter passes of a tone this far from the carrier."""
    taps = _taps(_WIDEBAND_RATE_HZ)
    return float(abs(taps @ oscillation(offset_hz, _WIDEBAND_RATE_HZ, len(taps))))


@lru_cache(maxsize=16)
def _taps(rate_hz: float) -> Float64s:
    window = np.kaiser(2 * math.ceil(_FILTER_S * rate_hz / 2) + 1, _FILTER_BETA)
    return np.asarray(window / window.sum())


class Frontend(Stateful):
    """Fills two tapes: the band of all three carriers, and a row of baseband for each."""

    saved = names(
        decimator="_decimator",
        downconverter="_downconverter",
        wideband="wideband",
        baseband="baseband",
    )

    def __init__(self, rate_hz: float, carriers_hz: tuple[float, ...]) -> None:
        # A rate worked out from rounded time stamps may be a little short.
        if rate_hz < 0.99 * MIN_RATE_HZ:
            raise InputError(
                f"ALSN needs a sampling rate of at least {MIN_RATE_HZ:g} Hz, but got {rate_hz:g} Hz"
            )
        self.carriers_hz = carriers_hz
        factor = decimation_factor(rate_hz, _WIDEBAND_RATE_HZ)
        wide_hz = rate_hz / factor
        stopband_hz = min(wide_hz - WIDEBAND_HZ, rate_hz / 2)
        self._decimator = Decimator(rate_hz, factor, Lowpass(WIDEBAND_HZ, stopband_hz))
        self._downconverter = baseband_converter(wide_hz, carriers_hz)
        self.wideband = Tape(np.empty(0, np.float32), wide_hz, self._decimator.delay_s)
        self.baseband = Tape(
            np.empty((len(carriers_hz), 0), np.complex64),
            self._downconverter.output_rate_hz,
            self._decimator.delay_s + self._downconverter.delay_s,
        )

    def reset(self) -> None:
        """Start again at time zero."""
        for part in self._decimator, self._downconverter, self.wideband, self.baseband:
            part.reset()

    def feed(self, samples: Float32s, keep_from_s: float) -> None:
        """Take the next samples, and forget what came before a time."""
        wideband = self._decimator.process(samples)
        is_long = keep_from_s - _SPARE_S > self.wideband.first / self.wideband.rate_hz
        from_s = keep_from_s if is_long else None
        self.wideband.extend(wideband, from_s)
        self.baseband.extend(self._downconverter.process(wideband), from_s)
