"""Random signals with known distortions, for training. Each is one window long.

The ranges here define the classes: what is drawn as sound is learned as sound.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float32s, Float64s
from railwatch.kinds.trc.settings import CARRIERS_HZ, KEYINGS_HZ, TRC3_CARRIERS_HZ, TRC4_CARRIERS_HZ
from railwatch.kinds.trc.spectrum import least_rate_hz

_RATES_HZ = (2000, 4000, 4000, 8000, 8000, 8000, 11025, 12000, 16000, 16000, 22050)
_FAST_RATES_HZ = (44100, 48000, 96000)
# Longer than any window, so that each period that it shows has its own draw.
_MAX_PERIODS = 16


@dataclass(frozen=True)
class Circuit:
    """What a signal is nominally."""

    rate_hz: float
    carrier_hz: float
    keying_hz: float

    @classmethod
    def draw(cls, random: np.random.Generator) -> "Circuit":
        """Pick any carrier and keying rate, and a sampling rate that holds them."""
        carrier_hz = float(random.choice(CARRIERS_HZ))
        rates = _FAST_RATES_HZ if random.random() < 0.04 else _RATES_HZ
        rate_hz = random.choice([rate for rate in rates if rate >= least_rate_hz(carrier_hz)])
        return cls(float(rate_hz), carrier_hz, float(random.choice(KEYINGS_HZ)))


class Synthesiser:
    """Draws one signal, whose own level is 1 V."""

    def __init__(self, circuit: Circuit, length: int, random: np.random.Generator) -> None:
        self._circuit, self._random = circuit, random
        self._time_s = (np.arange(length) - length / 2) / circuit.rate_hz
        self._carrier_hz = self._drifted_carrier(circuit.carrier_hz)
        self._keying_hz = self._drifted_keying(circuit.keying_hz)
        self._start = random.random()
        self._duty, self._edge = self._keying_shape()
        self._phase = random.random()
        self._peak = math.sqrt(2 / self._duty)

    def signal(
        self, distortions: Collection[str], cover: float = 1.0, beat: bool = False
    ) -> Float32s:
        """Return the signal. Interference fills the first or last `cover` of it."""
        random = self._random
        heights = self._lost_heights() if "pulses_lost" in distortions else self._sound_heights()
        total = self._own(heights) + self._neighbours() + self._hum() + self._noise()
        if beat:
            total += self._beat()
        if "extra_pulses" in distortions:
            total += self._extra_pulses()
        if "interference" in distortions:
            place = np.linspace(0, 1, len(total))[:: random.choice([-1, 1])]
            # Noise in the band would hide a fault of the pulses.
            noisy = not {"pulses_lost", "extra_pulses"} & set(distortions)
            total += self._interference(noisy) * (place <= cover)
        if "spikes" in distortions:
            total += self._spikes(total)
        return total.astype(np.float32)

    def _between(self, low: float, high: float) -> float:
        """Draw evenly on a logarithmic scale."""
        return float(low * (high / low) ** self._random.random())

    def _sometimes(self, chance: float, low: float, high: float, usual: float = 0.0) -> float:
        return self._random.uniform(low, high) if self._random.random() < chance else usual

    def _drifted_carrier(self, nominal_hz: float) -> float:
        reach_hz = max(2.0, 0.001 * nominal_hz)
        return nominal_hz + self._sometimes(0.6, -reach_hz, reach_hz)

    def _drifted_keying(self, nominal_hz: float) -> float:
        return nominal_hz * (1 + self._sometimes(0.6, -0.02, 0.02))

    def _keying_shape(self) -> tuple[float, float]:
        """Return the duty cycle, and an edge's length as a share of the period."""
        return self._sometimes(0.5, 0.4, 0.6, 0.5), self._sometimes(0.6, 0.0, 0.18) + 1e-6

    def _tone(self, frequency_hz: float, phase: float | Float64s | None = None) -> Float64s:
        turns = frequency_hz * self._time_s + (self._random.random() if phase is None else phase)
        # The sine of a single-precision angle is many times faster.
        return np.sin((2 * np.pi * (turns - np.floor(turns))).astype(np.float32)).astype(float)

    def _periods(self, shift: float = 0.0) -> tuple[npt.NDArray[np.intp], Float64s]:
        """Return each sample's period, and its distance in periods from that period's middle."""
        turns = self._keying_hz * self._time_s + self._start + _MAX_PERIODS / 2 - shift
        whole = np.floor(turns)
        return whole.astype(np.intp), turns - whole - 0.5

    def _seen(self) -> npt.NDArray[np.intp]:
        """Return the periods whose pulse and pause lie within the eight that are judged."""
        return np.arange(_MAX_PERIODS // 2 - 3, _MAX_PERIODS // 2 + 3) + round(self._start)

    def _chosen(self, most: int) -> npt.NDArray[np.bool_]:
        """Mark one to `most` of every eight periods: scattered, or in a row."""
        count = self._random.integers(1, most + 1)
        marks = np.arange(8) < count
        if self._random.random() < 0.7:
            marks = self._random.permutation(marks)
        first_marked = int(np.argmax(marks))
        return np.roll(np.tile(marks, 2), self._random.choice(self._seen()) - first_marked)

    def _sound_heights(self) -> Float64s:
        slope = self._sometimes(0.3, -0.025, 0.025) * (np.arange(_MAX_PERIODS) - _MAX_PERIODS / 2)
        scatter = self._sometimes(0.3, 0, 0.04) * self._random.normal(size=_MAX_PERIODS)
        return np.asarray(1 + slope + scatter)

    def _lost_heights(self) -> Float64s:
        left = self._sometimes(0.6, 0.0, 0.55) * self._random.uniform(0.7, 1, _MAX_PERIODS)
        return np.where(self._chosen(6), left, self._sound_heights())

    def _own(self, heights: Float64s) -> Float64s:
        period, place = self._periods()
        floor = self._sometimes(0.25, 0.0, 0.2)
        envelope = floor + (1 - floor) * _gate(place, self._duty, self._edge) * heights[period]
        return self._peak * envelope * self._tone(self._carrier_hz, self._phase)

    def _neighbours(self) -> Float64s:
        own_hz, random = self._circuit.carrier_hz, self._random
        family = TRC3_CARRIERS_HZ if own_hz in TRC3_CARRIERS_HZ else TRC4_CARRIERS_HZ
        free = [
            hz
            for hz in (CARRIERS_HZ if random.random() < 0.2 else family)
            if least_rate_hz(hz) <= self._circuit.rate_hz
        ]
        total, taken = np.zeros_like(self._time_s), own_hz
        for _ in range(random.choice(3, p=[0.3, 0.45, 0.25])):
            # 565 Hz stands in for 580 Hz, so the two are not drawn together.
            free = [hz for hz in free if abs(hz - taken) > 20]
            if not free:
                break
            taken = random.choice(free)
            duty, edge = self._keying_shape()
            turns = self._drifted_keying(random.choice(KEYINGS_HZ)) * self._time_s + random.random()
            # One in ten is not keyed.
            duty = 2.0 if random.random() < 0.1 else duty
            peak = np.sqrt(2 / min(duty, 1)) * self._between(0.1, 1.5)
            envelope = peak * _gate(turns - np.floor(turns) - 0.5, duty, edge)
            total += envelope * self._neighbours_train() * self._tone(self._drifted_carrier(taken))
        return total

    def _neighbours_train(self) -> Float64s | float:
        if self._random.random() > 0.1:
            return 1.0
        since_s = self._random.choice([-1, 1]) * self._time_s - self._random.uniform(-0.4, 0.4)
        return np.asarray(np.clip(0.5 + since_s / self._between(0.005, 1.0), 0.05, 1))

    def _hum(self) -> Float64s:
        random = self._random
        total = np.full_like(self._time_s, self._sometimes(0.2, -1, 1))
        if random.random() < 0.3:
            return total
        mains_hz, first = 50 + self._sometimes(0.7, -0.15, 0.15), self._between(0.05, 4.0)
        decay = random.uniform(1.0, 2.0)
        orders = [1, *range(3, random.choice([3, 8, 20]), 2), *random.integers(2, 18, 1)]
        for order in orders:
            size = first if order == 1 else first * order**-decay * random.uniform(0.3, 1)
            total += size * self._tone(order * mains_hz)
        return total

    def _noise(self) -> Float64s:
        white = self._random.standard_normal(len(self._time_s), dtype=np.float32)
        return white * np.float64(self._between(0.003, 0.22))

    def _beat(self) -> Float64s:
        offset_hz = self._random.uniform(-0.5, 0.5)
        return self._between(0.05, 0.7) * self._tone(self._carrier_hz + offset_hz)

    def _extra_pulses(self) -> Float64s:
        random, pause = self._random, 1 - self._duty
        period, place = self._periods(shift=0.5)
        marks = self._chosen(8)
        width = pause * random.uniform(0.25, 0.7 if marks.all() else 1.0)
        if random.random() < 0.2 and marks.sum() <= 12:
            width = pause
        slack = max(0.0, (pause - width) / 2 - 0.06)
        centres = self._sometimes(0.5, 0.0, slack) * random.uniform(-1, 1, _MAX_PERIODS)
        heights = marks * random.uniform(0.45, 1.0)
        phase = self._phase + (random.random(_MAX_PERIODS)[period] if random.random() < 0.3 else 0)
        envelope = heights[period] * _gate(place - centres[period], width, min(self._edge, 0.06))
        return self._peak * envelope * self._tone(self._carrier_hz, phase)

    def _interference(self, noisy: bool) -> Float64s:
        random, top_hz = self._random, min(0.47 * self._circuit.rate_hz, 7500)
        kind = random.choice(["near", "far", "band", "white"], p=[0.35, 0.25, 0.25, 0.15])
        if kind == "white" and noisy:
            return self._band_noise(0, top_hz) * self._between(0.45, 1.2)
        if kind == "band" and noisy:
            width_hz = self._between(30, 600)
            centre_hz = self._carrier_hz + random.uniform(-1, 1) * min(width_hz, 150)
            low_hz = min(max(210, centre_hz - width_hz / 2), top_hz - width_hz)
            return self._band_noise(low_hz, low_hz + width_hz) * self._between(0.3, 1.0)
        wobble = 1 + self._sometimes(0.3, 0, 0.5) * self._tone(random.uniform(0.3, 3))
        tones = [self._tone(self._free_frequency(kind == "near", top_hz)) for _ in range(3)]
        count = random.choice([1, 1, 2, 3])
        size = math.sqrt(2) * self._between(0.25, 1.2)
        return np.asarray(size * wobble * np.sum(tones[:count], axis=0))

    def _free_frequency(self, near: bool, top_hz: float) -> float:
        """Draw a frequency that is no harmonic of the mains, and no neighbour's."""
        while True:
            offset_hz = self._random.choice([-1, 1]) * self._random.uniform(5, 110)
            if self._random.random() < 0.1:
                offset_hz = self._keying_hz * round(offset_hz / 2 / self._keying_hz)
            found_hz = self._carrier_hz + offset_hz if near else self._between(220, top_hz)
            others = [hz for hz in CARRIERS_HZ if abs(hz - self._circuit.carrier_hz) > 20]
            apart = min(abs(found_hz - hz) for hz in others) > 25
            off_mains = abs((found_hz + 25) % 50 - 25) > 2.5 + min(0.004 * found_hz, 6)
            if apart and off_mains and abs(found_hz - self._carrier_hz) >= 5:
                return found_hz

    def _band_noise(self, low_hz: float, high_hz: float) -> Float64s:
        count = len(self._time_s)
        first, last = (round(hz * count / self._circuit.rate_hz) for hz in (low_hz, high_hz))
        spectrum = np.zeros(count // 2 + 1, complex)
        spectrum[first:last] = self._random.normal(size=2 * (last - first)).view(complex)
        noise = np.fft.irfft(spectrum, count)
        return np.asarray(noise / noise.std())

    def _spikes(self, under: Float64s) -> Float64s:
        """A spike is nearly twice as high, or more, as the crests that it lies on."""
        random, total, shape = self._random, np.zeros_like(under), self._spike_shape()
        block = int(self._circuit.rate_hz / 400)
        crest = np.ptp(under[: len(under) // block * block].reshape(-1, block), axis=1).max() / 2
        height = crest * self._between(1.8, 10)
        # A lone spike that falls against the signal may not stand out from it.
        count = max(int(self._between(1, 25)), 12 if height < 3.2 * crest else 1)
        for start in random.integers(int(0.97 * len(total)) - len(shape), size=count):
            size = height * random.uniform(1, 1.3) * random.choice([-1, 1])
            total[start : start + len(shape)] += size * shape
        return total

    def _spike_shape(self) -> Float64s:
        rate_hz, kind = self._circuit.rate_hz, self._random.integers(4)
        width = self._between(1e-4, 3e-3 if kind == 3 else 1e-3) * rate_hz
        index = np.arange(int(5 * width) + 2)
        if kind == 0:
            return np.ones(self._random.integers(1, 2 + int(rate_hz / 3000)))
        if kind == 1:
            return np.exp(-index / width)
        if kind == 2:
            return np.exp(-(((index - len(index) // 2) / (0.5 * width)) ** 2))
        ring_hz = self._between(500, min(4000, 0.4 * rate_hz))
        if self._random.random() < 0.4:
            # The track filter rings at the carrier.
            ring_hz = self._carrier_hz
        return np.asarray(np.exp(-index / width) * np.cos(2 * np.pi * ring_hz / rate_hz * index))


def _gate(place: Float64s, width: float, edge: float) -> Float64s:
    ramp = np.clip((width / 2 - np.abs(place)) / edge + 0.5, 0, 1)
    return ramp * ramp * (3 - 2 * ramp)
