"""Measures one window of eight keying periods. Nothing is carried from one to the next.

The spectrum shows the neighbours' carriers and steady tones. Their lines are taken out of the
complex baseband, and what remains is folded into one row for each keying period.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy.fft import next_fast_len

from railwatch.arrays import Float32s, Float64s
from railwatch.dsp import Downconverter, Lowpass, decimation_factor, modwpt
from railwatch.kinds.trc.settings import CARRIERS_HZ, KEYINGS_HZ
from railwatch.kinds.trc.spectrum import HALF_BAND_HZ, MAINS_HZ, least_rate_hz, spectrum_of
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
_WAVELET, _PACKET_LEVEL = "fk18", 3
# Holds a cycle of the lowest carrier, and so little of the mains' cycle that hum drops out.
_CREST_BLOCK_S = 0.0025
# Crests this far above the sustained ones are cut out before the rest is measured.
_BLANKING = 1.8
# A pulse's height is twice the RMS, and more at a short duty cycle.
_CREST_OVER_RMS = 2.6
# A square keying has first sidebands of 2/π of its line, and the others fall off with distance.
_LEAST_SIDEBAND, _LINE_OVER_SIDEBAND, _SKIRT = 0.3, 1.9, 0.8
# Ratios below this are noise; it keeps their logarithms from telling noise from silence.
FEATURE_FLOOR = 0.03
_DOUBTFUL_TONE = 0.08
_MAINS_REACH_HZ, _PASSBAND_HZ = 8.0, 50.0
_SQRT2 = math.sqrt(2)


class Reading(NamedTuple):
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
    ratios: Float64s
    # A row for each of the reader's `carriers_hz`, as the `survey` kernel writes it.
    carriers: Float64s

    @property
    def level_with_floor_v(self) -> float:
        """The level if the floor is the circuit's own carrier, poorly switched off."""
        cross = 2 * self.keyed_mean_v * self.floor_v.real
        return math.sqrt(max(0.0, self.keyed_v**2 + cross + abs(self.floor_v) ** 2))

    @property
    def features(self) -> Float64s:
        """The classifier's inputs, in the order of FEATURES."""
        return np.log(self.ratios + FEATURE_FLOOR)


class _Folded(NamedTuple):
    """What the kernels `fold` and `measure_pulses` return."""

    start_s: float
    keying_hz: float
    pulses: list[float]
    deviation: Float32s
    levels: tuple[float, float, float, float, float]
    floor: tuple[complex, float]
    shape: list[float]

    def roughness(self) -> float:
        """Add up the ripple, the scatter in phase and the quadrature of the pulses' tops."""
        return sum(self.shape[-3:])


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
        crest, sustained, kurtosis = crests(samples, self._crest_block)
        values, sizes, bin_hz = spectrum_of(samples, self.rate_hz)
        carriers = survey(sizes, bin_hz, self.carriers_hz, self.keyings_hz)
        keyed_v = _keyed_levels_v(carriers)
        # Two circuits' pulses may overlap for a moment, and that is no spike.
        is_overlap = len(keyed_v) > 1 and crest < _CREST_OVER_RMS * sum(keyed_v.values())
        if crest > _BLANKING * sustained and not is_overlap:
            samples = _without_spikes(samples, self._crest_block, sustained)
            values, sizes, bin_hz = spectrum_of(samples, self.rate_hz)
            carriers = survey(sizes, bin_hz, self.carriers_hz, self.keyings_hz)
            keyed_v = _keyed_levels_v(carriers)
        lines, tones, foreign = separate(
            values, sizes, bin_hz, carriers, self._own_row, self.keying_hz
        )
        stray, stray_near, line, line_hz, tone, neighbours, leak, *noises = foreign
        carrier_hz = float(carriers[self._own_row, 0])
        self._mixer.reset()
        baseband = self._mixer.process(samples)[0, self._mixer.warmup :]
        folded = self._fold(baseband, lines, carrier_hz)
        if tone > _DOUBTFUL_TONE * carriers[self._own_row, 1]:
            # Extra pulses of another phase pass for tones, and taking those out mars the pulses.
            other = self._fold(baseband, lines[: len(lines) - tones], carrier_hz)
            folded = min(folded, other, key=_Folded.roughness)
        start_s, keying_hz, pulses, deviation, levels, (floor, slip), shape = folded
        top, rms, mean, pause, count = levels
        excess = (crest - sustained) / (sustained + 1e-12)
        packets = _packet_energies(deviation)
        # A floor that is part of the circuit's own signal belongs to the scale.
        scale = rms + abs(floor)
        peak = top + abs(floor)
        ratios = [
            *(count, math.sqrt(sum(packets)), kurtosis),
            *map(math.sqrt, (packets[0], packets[1], sum(packets[2:]))),
            *shape,
            *(part / scale for part in (stray, stray_near, line, tone, neighbours, leak, *noises)),
            *(sustained / peak, excess),
        ]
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
            harmonic=_strongest_harmonic(lines[len(lines) - tones :], carrier_hz),
            neighbours_v={self._nominal_hz[r]: v for r, v in keyed_v.items() if r != self._own_row},
            lopsided_v=_lopsidedness(sizes, carrier_hz / bin_hz, keying_hz / bin_hz),
            deviation_v=math.sqrt(sum(packets)) * rms / _SQRT2,
            crest_v=crest,
            crest_excess=0.0 if is_overlap else excess,
            entropy=_entropy([1.0, *packets, (stray / scale) ** 2]),
            ratios=np.array(ratios),
            carriers=carriers,
        )

    def _fold(
        self, baseband: npt.NDArray[np.complex64], lines: Float64s, carrier_hz: float
    ) -> _Folded:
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
        return _Folded(start_s, keying_hz, *measure_pulses(cells))


@lru_cache(maxsize=256)
def _gains(rate_hz: float, carrier_hz: float, factor: int) -> Float64s:
    """Return the baseband filter's gain at each whole hertz from the carrier."""
    taps = Downconverter(rate_hz, [carrier_hz], factor, _LOWPASS).taps
    response = np.abs(np.fft.rfft(taps, round(rate_hz)))
    return np.ascontiguousarray(response[: int(HALF_BAND_HZ) + 1])


def _keyed_levels_v(carriers: Float64s) -> dict[int, float]:
    """Return the RMS of each row of a survey that is keyed, and no sideband of a stronger one."""
    keyed = [
        (line, row, frequency_hz, keying_hz, max(sidebands))
        for row, (frequency_hz, line, keying_hz, *sidebands) in enumerate(carriers.tolist())
        if _LEAST_SIDEBAND * line < max(sidebands) < line
    ]
    return {
        # A square keying's RMS equals its line. Another's sideband on that line swells it alone.
        row: min(line, _LINE_OVER_SIDEBAND * sideband)
        for line, row, frequency_hz, _, sideband in keyed
        if not any(
            line * abs(frequency_hz - other_hz) < _SKIRT * other * keying_hz
            for other, _, other_hz, keying_hz, _ in keyed
            if other > line
        )
    }


def _without_spikes(samples: Float32s, block: int, sustained: float) -> Float32s:
    blanked = samples.copy()
    blocks = blanked[: len(blanked) // block * block].reshape(-1, block)
    means = np.r_[0, blocks.mean(axis=1), 0]
    means[[0, -1]] = means[[2, -3]]
    # A spike shifts its own block's mean, but not that of the blocks on both sides.
    baseline = np.sort([means[:-2], means[1:-1], means[2:]], axis=0)[1, :, None]
    np.copyto(blocks, baseline, where=np.abs(blocks - baseline) > 1.2 * sustained)
    return blanked


def _lopsidedness(sizes: Float32s, carrier_bin: float, keying_bins: float) -> float:
    lower, upper = (
        math.hypot(*sizes[place - 2 : place + 3].tolist())
        for place in (round(carrier_bin - keying_bins), round(carrier_bin + keying_bins))
    )
    # A Hann window spreads a line's power over one and a half bins.
    return abs(upper - lower) / math.sqrt(1.5) / _SQRT2


def _strongest_harmonic(tones: Float64s, carrier_hz: float) -> tuple[float, float]:
    near = [
        (math.hypot(real, imaginary) / _SQRT2, tone_hz)
        for tone_hz, real, imaginary in tones.tolist()
        if abs(tone_hz - carrier_hz) < _PASSBAND_HZ
        and abs(math.remainder(tone_hz, MAINS_HZ)) < _MAINS_REACH_HZ
    ]
    return max(near, default=(0.0, 0.0))


def _packet_energies(deviation: Float32s) -> list[float]:
    """Return each node's power. The real and the imaginary part lie end to end."""
    packets = modwpt(deviation, _WAVELET, _PACKET_LEVEL)
    energies: list[float] = (np.vecdot(packets, packets) * (2 / len(deviation))).tolist()
    return energies


def _entropy(energies: list[float]) -> float:
    """Shannon's: 0 if one part has all the energy, and 1 if it is spread evenly."""
    total = sum(energies)
    spread = sum([energy * math.log(total / energy) for energy in energies if energy > 0])
    return spread / total / math.log(len(energies))
