"""The traction analyser's kernels in plain NumPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from railwatch.dsp.envelopes import sliding
from railwatch.dsp.tones import parabola_offset
from railwatch_kernels import traction_design, traction_levels


def mean_power(spectra):
    return (spectra.real**2 + spectra.imag**2).mean(axis=1, dtype=float)


def _source_hz(power, bins_hz):
    level = np.log(power + 1e-30)
    left, right = np.roll(level, 1, axis=1), np.roll(level, -1, axis=1)
    is_peak = level >= np.maximum(left, right)
    peak_hz = bins_hz + bins_hz[1] * parabola_offset(left, level, right)
    step = np.where(is_peak, 0, np.where(right > left, 1, -1))
    uphill = (np.arange(level.shape[1]) + step) % level.shape[1]
    zones = np.arange(len(level))[:, None]
    for _ in range(4):
        uphill = uphill[zones, uphill]
    return np.where(is_peak[zones, uphill], peak_hz[zones, uphill], bins_hz)


def _is_supply(frequency_hz):
    harmonic_hz = 50 * np.round(frequency_hz / 50)
    return np.abs(frequency_hz - harmonic_hz) <= np.minimum(1 + 0.012 * np.abs(harmonic_hz), 6)


def weigh(zone_power, bins_hz, bands):
    def inside(offset_hz, slack_hz=0):
        return (offset_hz >= low_hz - slack_hz) & (offset_hz <= high_hz + slack_hz)

    zones, (centres_hz, low_hz, high_hz, limits_a) = bands[:, 0].astype(int), bands.T[1:, :, None]
    power, source_hz = zone_power[zones], _source_hz(zone_power, bins_hz)[zones]
    own = inside(source_hz)
    free = ~own & ~_is_supply(source_hz + centres_hz)
    wanted = np.stack((own | free & inside(bins_hz), own))
    passed = np.where(wanted, power, 0)
    offset_hz = np.abs(bins_hz - bins_hz[passed.argmax(axis=-1, keepdims=True)])
    skirt = np.array([1, 0.4])[:, None, None] * 2.2 / np.maximum(offset_hz, 2.2 / 0.3)
    beyond = np.maximum(power - passed.max(axis=-1, keepdims=True) * skirt**2, 0)
    weights = np.where(wanted, power, beyond)
    weights[0, free & ~wanted[0] & inside(bins_hz, 10)] = 0
    weights += 0.003**2 * np.maximum(limits_a**2, passed[1].max(axis=1, keepdims=True))
    weights += 1e-13 * power.max(axis=1, keepdims=True)
    return np.stack((weights, weights * wanted))


def solve(spectra, reach):
    def at(spectrum, lags):
        values = spectrum[..., np.abs(lags)]
        return np.where(lags < 0, values, values.conj())

    lags = np.arange(-reach, reach + 1)
    covariance, target = at(spectra[0], lags[:, None] - lags), at(spectra[1], lags)
    return np.linalg.solve(covariance, target[..., None])[..., 0]


def convolve(frame, zones, taps):
    windows = sliding_window_view(frame[zones], taps.shape[-1], axis=1)
    return np.einsum("bnt,fbt->fbn", windows, taps[..., ::-1])


def sharpen(magnitudes, reach):
    padded = np.pad(magnitudes, [(0, 0), (0, 0), (reach, reach)], mode="edge")
    low, high = (sliding(pick, padded, 2 * reach + 1) for pick in (np.minimum, np.maximum))
    return np.where(2 * magnitudes >= low + high, high, low)


def held(envelopes, length, first, end):
    return sliding(np.minimum, envelopes.min(axis=0), length)[:, first:end].max(axis=1).tolist()


REFERENCES = {
    traction_design.mean_power: mean_power,
    traction_design.weigh: weigh,
    traction_design.solve: solve,
    traction_levels.convolve: convolve,
    traction_levels.sharpen: sharpen,
    traction_levels.held: held,
}
