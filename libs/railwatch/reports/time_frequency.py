"""The spectrogram and the wavelet map of an excerpt, in decibels below their strongest point."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from numpy.lib.stride_tricks import sliding_window_view

from railwatch.arrays import Float64s
from railwatch.dsp import WaveletPackets, modwpt

RANGE_DB = 50.0
_WAVELET, _LEVEL = "fk18", 4
_COLUMNS = 400
_MIN_SAMPLES = 32
# Sixteen nodes up to here put 25, 50 and 75 Hz inside a node each, not on a border.
_LOW_BAND_HZ = 1600 / 9


@dataclass(frozen=True)
class Maps:
    """Rows run from 0 Hz to `top_hz`. Columns without samples are NaN."""

    top_hz: float
    spectrogram_db: Float64s
    wavelet_db: Float64s


def time_frequency_maps(
    samples: npt.NDArray[np.float32], rate_hz: float, carrier_hz: float | None
) -> Maps | None:
    """Map the band around a carrier, or the band that holds the energy. None if nothing does."""
    known = np.isfinite(samples)
    if np.count_nonzero(known) < _MIN_SAMPLES or not np.ptp(samples[known]):
        return None
    centred = np.where(known, samples - np.mean(samples[known], dtype=np.float64), 0.0)
    spectrum = np.fft.rfft(centred)
    bin_hz = rate_hz / len(samples)
    # The factor puts a tonal carrier in the middle of a node.
    top_hz = max(_LOW_BAND_HZ, 16 / 8.5 * (carrier_hz or _occupied_bins(spectrum) * bin_hz))
    count = min(len(samples), max(_MIN_SAMPLES, round(2 * top_hz / bin_hz)))
    narrowed = np.fft.irfft(spectrum[: count // 2 + 1], count)
    bounds = np.linspace(0, count, min(_COLUMNS, count) + 1).astype(int)
    is_blank = ~known[(bounds[:-1] + bounds[1:]) * len(samples) // (2 * count)]
    spectrogram, wavelet_map = (
        np.where(is_blank, np.nan, _decibels(power))
        for power in (_spectrogram(narrowed, bounds), _wavelet_energy(narrowed, bounds))
    )
    return Maps(count * bin_hz / 2, spectrogram, wavelet_map)


def _occupied_bins(spectrum: npt.NDArray[np.complex128]) -> int:
    energy = np.cumsum(np.abs(spectrum) ** 2)
    return int(np.searchsorted(energy, 0.99 * energy[-1]))


def _spectrogram(signal: Float64s, bounds: npt.NDArray[np.int_]) -> Float64s:
    # As many rows as there are independent columns, and no window shorter than a column.
    size = max(8, round(1.2 * math.sqrt(len(signal))), 2 * len(signal) // _COLUMNS)
    frames = sliding_window_view(np.pad(signal, size // 2), size)[(bounds[:-1] + bounds[1:]) // 2]
    power: Float64s = np.abs(np.fft.rfft(frames * np.blackman(size), max(size, 256))).T ** 2
    return power


def _wavelet_energy(signal: Float64s, bounds: npt.NDArray[np.int_]) -> Float64s:
    timing = WaveletPackets(_WAVELET, _LEVEL)
    nodes = modwpt(np.pad(signal, (0, timing.warmup)), _WAVELET, _LEVEL)
    delays = np.rint(timing.delays).astype(int)
    aligned = [node[delay : delay + len(signal)] for node, delay in zip(nodes, delays, strict=True)]
    # A node's coefficients swing at its own frequency; the envelope is what shows the energy.
    one_sided = np.fft.rfft(aligned, 2 * len(signal))
    energy = np.abs(np.fft.ifft(one_sided, 2 * len(signal))[:, : len(signal)]) ** 2
    means: Float64s = np.add.reduceat(energy, bounds[:-1], axis=1) / np.diff(bounds)
    return means


def _decibels(power: Float64s) -> Float64s:
    share = power / max(float(power.max()), np.finfo(np.float64).tiny)
    decibels: Float64s = 10 * np.log10(np.maximum(share, 10 ** (-RANGE_DB / 10)))
    return decibels
