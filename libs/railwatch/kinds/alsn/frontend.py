"""Brings any sampling rate down to a few hundred hertz, and each carrier to complex baseband."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt

from railwatch.analysis.state import Stateful, names
from railwatch.dsp import Decimator, Downconverter, Lowpass, decimation_factor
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


def baseband_converter(rate_hz: float, carriers_hz: tuple[float, ...]) -> Downconverter:
    """Return the filter that parts each carrier from its neighbours."""
    factor = decimation_factor(rate_hz, _BASEBAND_RATE_HZ)
    return Downconverter(rate_hz, carriers_hz, factor, _taps(rate_hz))


@lru_cache(maxsize=16)
def _taps(rate_hz: float) -> npt.NDArray[np.float64]:
    window = np.kaiser(2 * math.ceil(_FILTER_S * rate_hz / 2) + 1, _FILTER_BETA)
    return np.asarray(window / window.sum())


class Tape(Stateful):
    """The recent part of a sampled signal, with time along its last axis."""

    saved = names(values="values", first="first")

    def __init__(self, empty: npt.NDArray[Any], rate_hz: float, delay_s: float) -> None:
        self.values = empty
        self.first = 0
        self.rate_hz = rate_hz
        self.delay_s = delay_s

    @property
    def end_s(self) -> float:
        """The time of the next sample."""
        return self.time_s(self.first + self.values.shape[-1])

    def time_s(self, index: float) -> float:
        """Return the time that a sample tells of."""
        return index / self.rate_hz - self.delay_s

    def index(self, time_s: float) -> float:
        """Return where a time lies among the samples."""
        return (time_s + self.delay_s) * self.rate_hz

    def cut(self, start_s: float, end_s: float) -> tuple[int, npt.NDArray[Any]]:
        """Return the first sample's index, and a view of as much of this stretch as there is."""
        start = max(math.ceil((start_s + self.delay_s) * self.rate_hz), self.first)
        end = max(math.ceil((end_s + self.delay_s) * self.rate_hz), start)
        return start, self.values[..., start - self.first : end - self.first]

    def extend(self, values: npt.NDArray[Any], keep_from_s: float) -> None:
        """Append samples, and forget those before a time."""
        dropped = min(max(int(self.index(keep_from_s)) - self.first, 0), self.values.shape[-1])
        self.values = np.concatenate((self.values[..., dropped:], values), axis=-1)
        self.first += dropped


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

    def feed(self, samples: npt.NDArray[np.float32], keep_from_s: float) -> None:
        """Take the next samples, and forget what came before a time."""
        wideband = self._decimator.process(samples)
        self.wideband.extend(wideband, keep_from_s)
        self.baseband.extend(self._downconverter.process(wideband), keep_from_s)
