"""The input impedance against frequency, from one shot's voltage and current.

Nothing is assumed about the chirp. Both channels are correlated, band by band, with the best
estimate of the noise-free current, so that noise on either one leaves the ratio unbiased.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.fft import rfft

from railwatch.analysis.kind import Samples
from railwatch.arrays import Complex128s, Float64s
from railwatch.dsp.envelopes import median, quantile
from railwatch.kinds.shots.probe.tones import without_tones

BANDS = 48
MIN_BANDS = 8
MIN_SAMPLES = 128
_MIN_BAND_RATIO = 1.5
_MAX_BAND_ERROR = 0.15
_MAX_SHARE_OF_RATE = 0.45
_COHERENCE_BINS = 15
_MIN_COHERENCE = 0.55
_MIN_POWER_SHARE = 1e-5
# A bin with this many times the usual residual power holds someone else's signal.
_OUTLIER_POWER = 6.0
# So does a band with this many times.
_NOISE_MARGIN = 2.0
# An exponentially distributed power's mean, over its geometric mean.
_MEAN_OVER_GEOMETRIC = 1.781
# The shares of the shot that are faded in and out. A fade keeps a cut-off chirp or a steady tone
# from leaking into other bands, so each is tried, and kept if it leaves clearly less residual.
_FADES = ((0.0, 0.0), (0.0, 0.04), (0.04, 0.04), (0.25, 0.25))
_CLEARLY_LESS = 0.75
_STRONG_ERROR = 0.03
# Taking tones out leaves up to this share of their power, spread wide as a chirp is.
_TONE_REMNANT = 1e-5
_TINY = 1e-60

_Values = TypeVar("_Values", Float64s, Complex128s)


@dataclass(frozen=True)
class Spectrum:
    """A shot's impedance in bands of equal relative width."""

    frequency_hz: Float64s
    impedance_ohm: Complex128s
    # The standard deviation of each band's log magnitude, and of its phase.
    error: Float64s


def measure_spectrum(samples: Samples, rate_hz: float) -> Spectrum | None:
    """Return None unless the two channels share a wide-band signal."""
    if samples.shape[1] < MIN_SAMPLES or not np.ptp(samples, axis=1).all():
        return None
    signals = without_tones(samples - samples.mean(axis=1, keepdims=True, dtype=np.float64))
    signals -= signals.mean(axis=1, keepdims=True)
    if np.any(signals.var(axis=1) < _TONE_REMNANT * samples.var(axis=1, dtype=np.float64)):
        return None
    noises = _noise_powers(signals)
    noise_ratio, edge = float(noises[0] / noises[1]), round(_FADES[2][0] * signals.shape[1])
    ends = np.mean(np.square([signals[:, :edge], signals[:, -edge:]]), axis=2)
    best, least = None, np.inf
    for fade in _FADES:
        bins = _coherent_bins(signals, rate_hz, _window(signals.shape[1], *fade))
        if bins is not None:
            spectrum, residual = _Bands(bins, noise_ratio).estimate()
            if residual < _CLEARLY_LESS * least and _is_wide(spectrum):
                best, least = spectrum, residual
        # A strong shot that begins and ends in plain noise has nothing that could leak.
        is_strong = best is not None and median(best.error) < _STRONG_ERROR
        if is_strong and np.all(ends < _NOISE_MARGIN * noises):
            break
    return best


def _is_wide(spectrum: Spectrum) -> bool:
    frequency_hz = spectrum.frequency_hz
    return len(frequency_hz) >= MIN_BANDS and frequency_hz[-1] > _MIN_BAND_RATIO * frequency_hz[0]


def _noise_powers(signals: Float64s) -> Float64s:
    """Return the voltage's and the current's noise power, from where the chirp is not."""
    size = 2 * int(np.sqrt(signals.shape[1]) / 2)
    frames = signals[:, : signals.shape[1] // size * size].reshape(2, -1, size)
    window = np.blackman(size)
    powers = np.abs(rfft(frames * window)).reshape(2, -1) ** 2
    low = quantile(powers, 0.4) + 1e-12 * powers.mean(axis=1) + _TINY
    return np.asarray(low / -np.log(1 - 0.4) / (window @ window))


def _window(count: int, fade_in: float, fade_out: float) -> Float64s:
    window = np.ones(count)
    for share, side in ((fade_in, window), (fade_out, window[::-1])):
        length = round(share * count)
        side[:length] = np.sin(np.linspace(0, np.pi / 2, length, endpoint=False)) ** 2
    return np.asarray(window / np.sqrt(np.mean(window**2)))


@dataclass(frozen=True)
class _Bins:
    frequency_hz: Float64s
    voltage: Complex128s
    current: Complex128s
    # The current under the window's slope, over ω: it bounds the error that a fade causes.
    faded: Complex128s


def _coherent_bins(signals: Float64s, rate_hz: float, window: Float64s) -> _Bins | None:
    count = signals.shape[1]
    slope = np.gradient(window) * rate_hz
    spectra = rfft(np.vstack([signals * window, signals[1] * slope]))
    voltage, current, faded = spectra[:, 1 : int(_MAX_SHARE_OF_RATE * count)]
    frequency_hz = np.arange(1, len(voltage) + 1) * rate_hz / count

    box = np.ones(_COHERENCE_BINS)
    cross = np.abs(np.convolve(voltage * current.conj(), box, "same"))
    powers = [np.convolve(np.abs(channel) ** 2, box, "same") for channel in (voltage, current)]
    coherent = cross**2 > _MIN_COHERENCE * powers[0] * powers[1]
    coherent &= cross > _MIN_POWER_SHARE * cross.max()
    # Noise alone is coherent here and there, but not for long.
    kept = np.convolve(coherent, box, "same") > _COHERENCE_BINS / 2
    if np.count_nonzero(kept) < _COHERENCE_BINS:
        return None
    frequency_hz = frequency_hz[kept]
    return _Bins(
        frequency_hz, voltage[kept], current[kept], faded[kept] / (2 * np.pi * frequency_hz)
    )


class _Bands:
    def __init__(self, bins: _Bins, noise_ratio: float) -> None:
        self._bins = bins
        self._noise_ratio = noise_ratio
        self._log_hz = np.log(bins.frequency_hz)
        edges = np.linspace(self._log_hz[0], self._log_hz[-1], BANDS, endpoint=False)
        self._starts = np.unique(np.searchsorted(self._log_hz, edges))
        self._sizes = np.diff(self._starts, append=len(self._log_hz))

    def estimate(self) -> tuple[Spectrum, float]:
        """Return the bands that were measured well enough, and the residual's typical power."""
        voltage, current = self._bins.voltage, self._bins.current
        centres, impedance = self._first_guess()
        for _ in range(2):
            log_curve = self._log_curve(centres, impedance)
            curve = np.exp(log_curve)
            residual = voltage - curve * current
            share = self._noise_ratio + np.abs(curve) ** 2
            power = np.abs(residual) ** 2 / share + _TINY
            typical = self._pooled(power)
            noise = self._spread(np.maximum(self._typical(power), typical))
            clean_current = current + residual * curve.conj() / share
            weight = np.minimum(1, _OUTLIER_POWER * noise / power) ** 2
            reference = weight * clean_current.conj()
            energy = self._sum(curve * current * reference) + _TINY
            correction = self._sum(residual * reference) / energy
            say = weight * np.abs(clean_current) ** 2 + _TINY
            centres = self._sum(say * self._log_hz) / self._sum(say)
            mean_log = self._sum(say * log_curve) / self._sum(say)
            impedance = np.exp(mean_log + correction / np.maximum(1, np.abs(correction)))

        variance = self._sum(noise * share * np.abs(reference) ** 2) / 2
        variance += np.abs(self._sum(curve * self._bins.faded * reference)) ** 2
        # Interference is the same on both channels, so unlike noise it does not average out.
        foreign = weight * (power - _NOISE_MARGIN * typical) * share / np.abs(curve)
        variance += np.maximum(self._sum(foreign), 0) ** 2
        error = np.sqrt(variance) / np.abs(energy)
        # Where it prevails, power flows out of the track.
        passive = np.cos(np.angle(impedance)) > -3 * error
        kept = (error < _MAX_BAND_ERROR) & passive
        return Spectrum(np.exp(centres[kept]), impedance[kept], error[kept]), typical

    def _first_guess(self) -> tuple[Float64s, Complex128s]:
        voltage, current = self._bins.voltage, self._bins.current
        power = np.abs(voltage) ** 2 / self._noise_ratio + np.abs(current) ** 2 + _TINY
        # A tone gets no more say than the chirp's own bins.
        weight = np.minimum(1, self._spread(self._typical(power)) / power)
        energy = weight * np.abs(current) ** 2 + _TINY
        centres = self._sum(energy * self._log_hz) / self._sum(energy)
        return centres, self._sum(weight * voltage * current.conj()) / self._sum(energy) + _TINY

    def _log_curve(self, centres: Float64s, impedance: Complex128s) -> Complex128s:
        """Join the bands by straight lines in log-log, which continue past the outer ones."""
        # Each band against the last, which unwraps the phase.
        logs = np.log(impedance / np.concatenate(([1.0], impedance[:-1]))).cumsum()
        centres, logs = (
            np.concatenate([2 * row[:1] - row[:2][-1], row, 2 * row[-1:] - row[-2:][0]])
            for row in (centres, logs)
        )
        return np.asarray(np.interp(self._log_hz, centres, logs))

    def _pooled(self, power: Float64s) -> float:
        """Return the usual residual power. Each band's own estimate absorbs one bin's worth."""
        sizes = self._spread(self._sizes.astype(np.float64))
        wide = sizes >= min(3, sizes.max())
        return float(median((power * sizes / np.maximum(sizes - 1, 1))[wide]) / np.log(2))

    def _typical(self, power: Float64s) -> Float64s:
        return np.asarray(_MEAN_OVER_GEOMETRIC * np.exp(self._sum(np.log(power)) / self._sizes))

    def _sum(self, values: _Values) -> _Values:
        return np.add.reduceat(values, self._starts)

    def _spread(self, per_band: Float64s) -> Float64s:
        return np.repeat(per_band, self._sizes)
