"""Finds a burst's single chirps by compressing them, and takes unwanted ones out of a signal."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railwatch.analysis.kind import Samples
from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit.numbering import SYMBOL
from railwatch.dsp.envelopes import sliding
from railwatch.dsp.tones import hann

# Both inputs' compressed power over that of their noise. Noise reaches it about once in days.
_STANDS_OUT = 25.0
# A chirp leaks into the other direction's filter 28 dB down, and leaves a trace when taken out.
_WEAKEST_BESIDE = 10**-1.2
_WEAKEST_BEHIND = 10**-3.5
# A compressed chirp lies within this of its peak, the line's dispersion included.
_REACH_S = 0.006
# Below this a chirp does not compress that far, so two circuits cannot be parted.
_LOWEST_PARTED_HZ = 150.0
# Frequencies where the steady power is this many times the usual are turned down.
_TONE_LIMIT = 10.0
_FRAME_S = 0.008


class Symbol(NamedTuple):
    """One chirp."""

    start: int
    is_up: bool
    # Its RMS voltage, and the voltage times the current's conjugate.
    volts: float
    power: complex


def find_symbols(samples: Samples, rate_hz: float) -> list[Symbol]:
    """Return the chirps that stand out, and then the weaker ones that those had hidden."""
    if samples.shape[1] < SYMBOL.sweep_s * rate_hz:
        return []
    size = _padded(samples, rate_hz)
    samples = samples - samples.mean(axis=1, keepdims=True)
    spectra = np.fft.rfft(samples, size) * _tone_weights(samples, size, rate_hz)
    strong, peak_powers = _peaks(spectra, size, rate_hz, None)
    if not strong:
        return []
    rest = _gated(spectra, size, rate_hz, strong)
    hidden, _ = _peaks(rest, size, rate_hz, _WEAKEST_BEHIND * peak_powers)
    near = 2 * _REACH_S * rate_hz
    return strong + [
        weak
        for weak in hidden
        if all(
            weak.is_up != other.is_up or abs(weak.start - other.start) > near for other in strong
        )
    ]


def without_neighbour(
    samples: Samples, rate_hz: float, own: Sequence[Symbol], foreign: Sequence[Symbol]
) -> Samples:
    """Take a neighbour's chirps out. Both inputs lose the same slivers, so their ratio holds."""
    length, near = SYMBOL.sweep_s * rate_hz, 3 * _REACH_S * rate_hz
    unwanted = list(foreign)
    for symbol in own:
        # A chirp that falls on one of ours and sweeps the same way cannot be seen. Both go.
        slip = min(
            ((f.start - symbol.start + length / 2) % length - length / 2 for f in foreign), key=abs
        )
        here = [f for f in foreign if abs(f.start - symbol.start) <= near]
        if abs(slip) <= near and all(f.is_up == symbol.is_up for f in here):
            unwanted += [symbol, symbol._replace(start=symbol.start + round(slip))]
    size = _padded(samples, rate_hz)
    rising = np.clip(np.fft.rfftfreq(size, 1 / rate_hz) / _LOWEST_PARTED_HZ - 1, 0, 1)
    spectra = np.fft.rfft(samples, size) * np.sin(np.pi / 2 * rising) ** 2
    parted = np.fft.irfft(_gated(spectra, size, rate_hz, unwanted), size)
    return parted[:, : samples.shape[1]].astype(np.float32)


def _padded(samples: Samples, rate_hz: float) -> int:
    """Leave room for a chirp that began before the samples, which then compresses at their end."""
    return 1024 * math.ceil(float(samples.shape[1] + 1.2 * SYMBOL.sweep_s * rate_hz) / 1024)


@lru_cache(maxsize=8)
def _compressors(size: int, rate_hz: float) -> Complex128s:
    """Return the all-pass filters that gather a down and an up chirp at its start."""
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    up = np.pi * (hz - SYMBOL.low_hz) ** 2 * SYMBOL.sweep_s / (SYMBOL.high_hz - SYMBOL.low_hz)
    filters = np.exp(1j * np.array([2 * np.pi * hz * SYMBOL.sweep_s - up, up]))
    filters[:, [0, -1]] = 1
    return np.asarray(filters)


def _tone_weights(samples: Samples, size: int, rate_hz: float) -> Float64s:
    """Return a filter that turns down where tones stay. A chirp passes each frequency briefly."""
    length = round(_FRAME_S * rate_hz)
    frames = samples[:, : samples.shape[1] // length * length].reshape(len(samples), -1, length)
    powers = np.abs(np.fft.rfft(frames * hann(length))) ** 2
    steady = np.quantile(powers, 0.25, axis=1)
    limit = _TONE_LIMIT * np.maximum(np.median(steady, axis=1), 1e-3 * np.median(powers.mean(1), 1))
    weights = np.minimum(1, limit[:, None] / (steady + 1e-30)).min(axis=0)
    return np.asarray(np.interp(np.fft.rfftfreq(size), np.fft.rfftfreq(length), weights))


def _peaks(
    spectra: Complex128s, size: int, rate_hz: float, least_powers: Float64s | None
) -> tuple[list[Symbol], Float64s]:
    """Return the chirps, and the greatest compressed power on each input."""
    bins = round(SYMBOL.high_hz * size / rate_hz)
    count = 1 << (3 * bins // 2).bit_length()
    compressed = spectra[None, :, :bins] * _compressors(size, rate_hz)[:, None, :bins]
    pulses = np.fft.ifft(compressed, count, norm="forward")
    powers = pulses.real**2 + pulses.imag**2
    peak_powers = powers.max(axis=(0, 2))
    noise = np.median(powers[..., ::4], axis=(0, 2)) / np.log(2) + 1e-9 * peak_powers + 1e-60
    scores = np.sum(powers / noise[:, None], axis=1)
    least = _WEAKEST_BESIDE * scores.max()
    if least_powers is not None:
        least = max(least, float(np.sum(least_powers / noise)))
    step = size / count
    reach = round(3 * _REACH_S * rate_hz / step)
    around = sliding(np.maximum, np.pad(scores, [(0, 0), (reach, reach)], "wrap"), 2 * reach + 1)
    # What a chirp of 1 V RMS compresses to.
    unit = size * np.sqrt(SYMBOL.sweep_s * (SYMBOL.high_hz - SYMBOL.low_hz) / 2)
    latest = size - 1.1 * SYMBOL.sweep_s * rate_hz
    found = []
    for is_up, at in np.argwhere((scores == around) & (scores > max(least, _STANDS_OUT))):
        voltage, current = pulses[is_up, :, at] / unit
        start = round(at * step) - (size if at * step > latest else 0)
        found.append(
            Symbol(start, bool(is_up), float(abs(voltage)), complex(voltage * current.conj()))
        )
    return found, peak_powers


def _gated(
    spectra: Complex128s, size: int, rate_hz: float, symbols: Sequence[Symbol]
) -> Complex128s:
    reach = round(_REACH_S * rate_hz)
    offsets = np.arange(-reach, reach + 1)
    notch = np.sin(np.pi / 2 * np.clip(2 * np.abs(offsets) / reach - 1, 0, 1)) ** 2
    for is_up, compressor in enumerate(_compressors(size, rate_hz)):
        if starts := [symbol.start for symbol in symbols if symbol.is_up == is_up]:
            pulses = np.fft.irfft(spectra * compressor, size)
            for start in starts:
                pulses[:, (start + offsets) % size] *= notch
            spectra = np.fft.rfft(pulses) * compressor.conj()
    return spectra
