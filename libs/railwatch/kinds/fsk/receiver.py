"""Listens to every carrier's band, and says each second what is there."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import fft, next_fast_len

from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Float32s
from railwatch.dsp import Downconverter, Lowpass, decimation_factor
from railwatch.dsp.buffers import Framer
from railwatch.dsp.tones import hann
from railwatch.kinds.fsk.systems import BANDS_HZ, REACH_HZ, SYSTEMS, has_carrier
from railwatch_kernels.fsk_lines import fit_bands

# It holds the second sidebands of the fastest keying, and stops the next band's carrier.
_LOWPASS = Lowpass(passband_hz=62.0, stopband_hz=118.0, attenuation_db=60.0)
_BASEBAND_HZ = _LOWPASS.passband_hz + _LOWPASS.stopband_hz
# Long enough to part TI21's lines, which are 4.8 Hz apart.
_WINDOW_S = 1.28
_PARTS = 4
_SYSTEM_TABLE = np.array([(s.shift_hz, *s.keying_range_hz, *s.main_lines) for s in SYSTEMS])


def least_rate_hz(band_hz: float) -> float:
    """Return the lowest sampling rate that holds a band."""
    return 2 * (band_hz + _LOWPASS.stopband_hz)


class Carrier(NamedTuple):
    """One frequency-shift signal, as measured."""

    band: int
    # Its place in `SYSTEMS`.
    system: int
    carrier_hz: float
    keying_hz: float
    shift_hz: float
    level_v: float
    # The RMS noise beside one of its lines.
    noise_v: float


class Reading(NamedTuple):
    """About a second at the receiver."""

    start_s: float
    end_s: float
    carriers: list[Carrier]
    # For each band, the mean square of all that is in it, in equal parts of the reading.
    powers: list[list[float]]

    @classmethod
    def restored(cls, stored: list[Any]) -> "Reading":
        """Rebuild one from a saved state, which holds lists."""
        start_s, end_s, carriers, powers = stored
        return cls(start_s, end_s, list(map(Carrier._make, carriers)), powers)


class Receiver(Stateful):
    """Hears every band that the sampling rate holds. Lines under `least_v` are not looked at."""

    saved = names(converter="_converter", framer="_framer")

    def __init__(self, rate_hz: float, least_v: float) -> None:
        self._bands_hz = bands_hz = [hz for hz in BANDS_HZ if least_rate_hz(hz) <= rate_hz]
        self._least_v = least_v
        factor = decimation_factor(rate_hz, _BASEBAND_HZ)
        self._converter = converter = Downconverter(rate_hz, bands_hz, factor, _LOWPASS)
        baseband_hz = converter.output_rate_hz
        length, hop = (
            next_fast_len(round(_WINDOW_S * baseband_hz)),
            _PARTS * round(baseband_hz / _PARTS),
        )
        empty = np.empty((len(bands_hz), 0), np.complex64)
        self._framer = Framer(empty, length, hop, baseband_hz, converter.delay_s)
        self._row = slice((length - hop) // 2, (length - hop) // 2 + hop)
        # So that a bin reads RMS volts.
        self._window = (hann(length) * (math.sqrt(0.5) / 2)).astype(np.complex64)
        self._allowed = np.array(
            [[has_carrier(s, hz) for s in SYSTEMS] for hz in bands_hz], np.uint8
        )

    def listen(self, samples: Float32s) -> Iterator[Reading]:
        """Take the next samples, and give the readings that they complete."""
        framer, row = self._framer, self._row
        for first, frame in framer.frames(self._converter.process(samples)):
            found = fit_bands(
                fft(frame * self._window, overwrite_x=True),
                framer.rate_hz / framer.length,
                _LOWPASS.passband_hz,
                REACH_HZ,
                self._least_v,
                _SYSTEM_TABLE,
                self._allowed,
            )
            parts = frame[:, row].view(np.float32).reshape(len(frame), _PARTS, -1)
            yield Reading(
                framer.time_s(first + row.start),
                framer.time_s(first + row.stop),
                [
                    Carrier(band, system, self._bands_hz[band] + offset_hz, *rest)
                    for band, system, offset_hz, *rest in found
                ],
                (np.vecdot(parts, parts) / parts.shape[2]).tolist(),
            )

    def reset(self) -> None:
        """Start again at time zero."""
        self._converter.reset()
        self._framer.reset()
