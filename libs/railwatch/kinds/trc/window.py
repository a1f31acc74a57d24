"""Measures one window of eight keying periods. Nothing is carried from one to the next.

The spectrum shows the neighbours' carriers and steady tones. Their lines are taken out of the
complex baseband, and what remains is folded into one row for each keying period.
"""

import math
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np
from scipy.fft import next_fast_len

from railwatch.arrays import Complex64s, Float32s, Float64s
from railwatch.dsp import Downconverter, Lowpass, decimation_factor
from railwatch.dsp.wavelets import filter_pair
from railwatch.kinds.trc.settings import CARRIERS_HZ, KEYINGS_HZ
from railwatch.kinds.trc.spectrum import HALF_BAND_HZ, MAINS_HZ, least_rate_hz, spectrum_of
from railwatch_kernels.trc_features import describe, keyed_levels, lopsidedness
from railwatch_kernels.trc_folding import fold
from railwatch_kernels.trc_pulses import crests, measure_pulses
from railwatch_kernels.trc_spectrum import separate, survey

PERIODS = 8
HOP_PERIODS = 6
# The paper's three come first. All are ratios, so neither scale nor sampling rate matters.
FEATURES = (
    "pulse_count",
    "packet_energy",
    "kurtosis",
    "slow_packets",
    "keying_packets",
    "fast_packets",
    "weakest_pulse",
    "highest_pause",
    "lowest_pause",
    "pause_spread",
    "pause_rebound",
    "pulse_ripple",
    "phase_scatter",
    "quadrature",
    "stray_total",
    "stray_in_band",
    "stray_line",
    "stray_tone_in_band",
    "neighbours",
    "neighbour_leak",
    "noise",
    "noise_near",
    "sustained_crest",
    "crest_excess",
)
PAPER_FEATURES = 3

# Eight whole periods lie within this many, whatever the keying's phase and drift.
_SPAN_PERIODS = 9.3
_LOWPASS = Lowpass(70.0, HALF_BAND_HZ, 66.0)
_BASEBAND_HZ = 320.0
_WAVELET = filter_pair("fk18", np.dtype(np.float32))
# Holds a cycle of the lowest carrier, and so little of the mains' cycle that hum drops out.
_CREST_BLOCK_S = 0.0025
# Crests this far above the sustained ones are cut out before the rest is measured.
_BLANKING = 1.8
# A pulse's height is twice the RMS, and more at a short duty cycle.
_CREST_OVER_RMS = 2.6
# Ratios below this are noise; it keeps their logarithms from telling noise from silence.
FEATURE_FLOOR = 0.03
_DOUBTFUL_TONE = 0.08
_MAINS_REACH_HZ, _PASSBAND_HZ = 8.0, 50.0
_SQRT2 = math.sqrt(2)

# When the periods start, their rate, and what `measure_pulses` makes of them.
_Folded = tuple[float, float, tuple[Any, ...]]


class Reading(msgspec.Struct, frozen=True, gc=False):
    """What one window holds. Voltages are RMS, and times count from the window's first sample."""

    start_s: float
    period_s: float
    carrier_hz: float
    # Over whole periods, of the keyed part of the intact pulses; and that part's mean.
    keyed_v: float
    keyed_mean_v: float
    # Each pulse's height, as a share of an intact one's.
    pulses: list[float]
    pause_v: float
    # What runs on through the pauses, with its phase and frequency relative to the pulses'.
    floor_v: complex
    floor_offset_hz: float
    # The most that neighbours' sidebands could add at the carrier before they were taken out.
    leak_v: float
    # All that is neither this circuit, a neighbour nor hum, and its strongest frequency.
    stray_v: float
    stray_hz: float
    # The strongest harmonic of the mains in the receiver's passband, and its frequency.
    harmonic: tuple[float, float]
    # The other circuits' carriers, by their nominal frequency.
    neighbours_v: dict[float, float]
    # How much the two first sidebands differ. Keying makes them equal, and a beat leaves them so.
    lopsided_v: float
    # How the periods differ from an intact one.
    deviation_v: float
    # The highest crest, and the share by which it tops the sustained ones.
    crest_v: float
    crest_excess: float
    entropy: float
    # The first PAPER_FEATURES of FEATURES, and the logarithms of all: the classifier's inputs.
    paper_ratios: tuple[float, float, float]
    features: Float64s
    # A row for each of the reader's `carriers_hz`, as the `survey` kernel writes it.
    carriers: Float64s

    @property
    def level_with_floor_v(self) -> float:
        """The level if the floor is the circuit's own carrier, poorly switched off."""
        cross = 2 * self.keyed_mean_v * self.floor_v.real
        return math.sqrt(max(0.0, self.keyed_v**2 + cross + abs(self.floor_v) ** 2))


def carriers_within(rate_hz: float, own_hz: float | None) -> tuple[float, ...]:
    """Return the carriers that this rate can hold, with `own_hz` for the standard one near it."""
    own = () if own_hz is None else (own_hz,)
    others = [hz for hz in CARRIERS_HZ if own_hz is None or abs(hz - own_hz) >= 10]
    return tuple(sorted(hz for hz in (*own, *others) if least_rate_hz(hz) <= rate_hz))


def keyings_with(own_hz: float | None) -> tuple[float, ...]:
    """Return the keying rates, with `own_hz` for the standard one near it."""
    own = () if own_hz is None else (own_hz,)
    return tuple(sorted([*own, *(hz for hz in KEYINGS_HZ if not own or abs(hz - own[0]) >= 1)]))


class WindowReader:
    """Reads windows of `length` samples for one carrier and keying rate."""

    def __init__(self, rate_hz: float, carrier_hz: float, keying_hz: float) -> None:
        self.rate_hz, self.carrier_hz, self.keying_hz = rate_hz, carrier_hz, keying_hz
        self.carriers_hz = np.array(carriers_within(rate_hz, carrier_hz))
        self.keyings_hz = np.array(keyings_with(keying_hz))
        self._nominal_hz: list[float] = self.carriers_hz.tolist()
        self._own_row = self._nominal_hz.index(carrier_hz)
        factor = decimation_factor(rate_hz, _BASEBAND_HZ)
        self._mixer = mixer = Downconverter(rate_hz, [carrier_hz], factor, _LOWPASS)
        self._gains = _gains(rate_hz, carrier_hz, factor)
        span_s = _SPAN_PERIODS / keying_hz + 2 * mixer.delay_s
        self.length: int = next_fast_len(math.ceil(span_s * rate_hz), real=True)
        self.hop = round(HOP_PERIODS / keying_hz * rate_hz)
        self._middle_s = self.length / 2 / rate_hz
        self._first_s = mixer.warmup / mixer.output_rate_hz - mixer.delay_s - self._middle_s
        self._crest_block = math.ceil(_CREST_BLOCK_S * rate_hz)

    def read(self, samples: Float32s) -> Reading:
        """Measure one window."""
        crest, sustained, _ = all_crests = crests(samples, self._crest_block)
        values, sizes, bin_hz = spectrum_of(samples, self.rate_hz)
        carriers = survey(sizes, bin_hz, self.carriers_hz, self.keyings_hz)
        keyed_v = keyed_levels(carriers)
        # Two circuits' pulses may overlap for a moment, and that is no spike.
        is_overlap = len(keyed_v) > 1 and crest < _CREST_OVER_RMS * sum(keyed_v.values())
        if crest > _BLANKING * sustained and not is_overlap:
            samples = _without_spikes(samples, self._crest_block, sustained)
            values, sizes, bin_hz = spectrum_of(samples, self.rate_hz)
            carriers = survey(sizes, bin_hz, self.carriers_hz, self.keyings_hz)
            keyed_v = keyed_levels(carriers)
        own_row, mixer = self._own_row, self._mixer
        lines, tones, foreign = separate(values, sizes, bin_hz, carriers, own_row, self.keying_hz)
        stray, _, _, line_hz, tone, _, leak, _, _ = foreign
        carrier_hz = carriers.item(own_row, 0)
        mixer.reset()
        baseband = mixer.process(samples)[0, mixer.warmup :]
        folded = self._fold(baseband, lines, carrier_hz)
        if tone > _DOUBTFUL_TONE * carriers.item(own_row, 1):
            # Extra pulses of another phase pass for tones, and taking those out mars the pulses.
            other = self._fold(baseband, lines[: len(lines) - tones], carrier_hz)
            folded = min(folded, other, key=_roughness)
        start_s, keying_hz, measured = folded
        pulses, _, (_, rms, mean, pause, _), (floor, slip), _ = measured
        features, ratios, entropy = describe(_WAVELET, measured, foreign, all_crests, FEATURE_FLOOR)
        keyed_v.pop(own_row, None)
        return Reading(
            start_s=self._middle_s + start_s,
            period_s=1 / keying_hz,
            carrier_hz=carrier_hz,
            keyed_v=rms / _SQRT2,
            keyed_mean_v=mean / _SQRT2,
            pulses=pulses,
            pause_v=pause / _SQRT2,
            floor_v=floor / _SQRT2,
            floor_offset_hz=slip * keying_hz,
            leak_v=leak / _SQRT2,
            stray_v=stray / _SQRT2,
            stray_hz=line_hz,
            harmonic=_strongest_harmonic(lines[-tones:], carrier_hz) if tones else (0.0, 0.0),
            neighbours_v={self._nominal_hz[row]: level_v for row, level_v in keyed_v.items()},
            lopsided_v=lopsidedness(sizes, carrier_hz / bin_hz, keying_hz / bin_hz) / _SQRT2,
            deviation_v=ratios[1] * rms / _SQRT2,
            crest_v=crest,
            crest_excess=0.0 if is_overlap else (crest - sustained) / (sustained + 1e-12),
            entropy=entropy,
            paper_ratios=ratios,
            features=features,
            carriers=carriers,
        )

    def _fold(self, baseband: Complex64s, lines: Float64s, carrier_hz: float) -> _Folded:
        cells, start_s, keying_hz = fold(
            baseband,
            self._first_s,
            1 / self._mixer.output_rate_hz,
            self.carrier_hz,
            self.carrier_hz * self._middle_s,
            lines,
            self._gains,
            carrier_hz,
            self.keying_hz,
        )
        return start_s, keying_hz, measure_pulses(cells)


def _roughness(folded: _Folded) -> float:
    """Add up the ripple, the scatter in phase and the quadrature of the pulses' tops."""
    return float(sum(folded[2][-1][-3:]))


@lru_cache(maxsize=256)
def _gains(rate_hz: float, carrier_hz: float, factor: int) -> Float64s:
    """Return the baseband filter's gain at each whole hertz from the carrier."""
    taps = Downconverter(rate_hz, [carrier_hz], factor, _LOWPASS).taps
    response = np.abs(np.fft.rfft(taps, round(rate_hz)))
    return np.ascontiguousarray(response[: int(HALF_BAND_HZ) + 1])


def _without_spikes(samples: Float32s, block: int, sustained: float) -> Float32s:
    blanked = samples.copy()
    blocks = blanked[: len(blanked) // block * block].reshape(-1, block)
    means = np.r_[0, blocks.mean(axis=1), 0]
    means[[0, -1]] = means[[2, -3]]
    # A spike shifts its own block's mean, but not that of the blocks on both sides.
    baseline = np.sort([means[:-2], means[1:-1], means[2:]], axis=0)[1, :, None]
    np.copyto(blocks, baseline, where=np.abs(blocks - baseline) > 1.2 * sustained)
    return blanked


def _strongest_harmonic(tones: Float64s, carrier_hz: float) -> tuple[float, float]:
    near = [
        (math.hypot(real, imaginary) / _SQRT2, tone_hz)
        for tone_hz, real, imaginary in tones.tolist()
        if abs(tone_hz - carrier_hz) < _PASSBAND_HZ
        and abs(math.remainder(tone_hz, MAINS_HZ)) < _MAINS_REACH_HZ
    ]
    return max(near, default=(0.0, 0.0))
