"""Low-pass filters for decimation, split into the cheapest chain of stages."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError

MIN_ATTENUATION_DB = 20.0
# Rounding in float32 leaves a floor a little below this.
MAX_ATTENUATION_DB = 130.0
MAX_TAPS = 1 << 20
MAX_FACTOR = 1 << 16
_SMALL_PRIMES = (2, 3, 5, 7)
# Kaiser's formulas are fits, and miss by a decibel or two.
_DESIGN_MARGIN_DB = 2.0
# What it costs to bring one sample of one plane into a stage, in multiply-adds.
_HANDLING_COST = 8.0


@dataclass(frozen=True)
class Lowpass:
    """A linear-phase filter that is flat to `passband_hz` and down from `stopband_hz` on."""

    passband_hz: float
    stopband_hz: float
    attenuation_db: float = 80.0

    def __post_init__(self) -> None:
        if not 0 <= self.passband_hz < self.stopband_hz < math.inf:
            raise InputError(
                f"expected a stopband above the passband, but got {self.stopband_hz:g} Hz "
                f"and {self.passband_hz:g} Hz"
            )
        if not MIN_ATTENUATION_DB <= self.attenuation_db <= MAX_ATTENUATION_DB:
            raise InputError(
                f"expected an attenuation of {MIN_ATTENUATION_DB:g} to {MAX_ATTENUATION_DB:g} dB, "
                f"but got {self.attenuation_db:g}"
            )


class FilterStage(NamedTuple):
    """One filter of a chain, and the decimation after it."""

    taps: Float64s
    step: int
    # A shared stage passes every carrier where it lies; the others are moved onto each carrier.
    shared: bool


class _Outline(NamedTuple):
    """A stage before it is designed."""

    passband_hz: float
    stopband_hz: float
    rate_hz: float
    step: int
    shared: bool = False


def decimation_factor(rate_hz: float, min_output_hz: float) -> int:
    """Return the largest factor that keeps this output rate and splits well into stages."""
    check_rate(rate_hz)
    check_rate(min_output_hz)
    largest = max(int(min(rate_hz / min_output_hz, MAX_FACTOR)), 1)
    return next(factor for factor in range(largest, 0, -1) if _has_only_small_primes(factor))


def check_rate(rate_hz: float) -> None:
    """Raise InputError unless this can be a sampling rate."""
    if not 0 < rate_hz < math.inf:
        raise InputError(f"expected a sampling rate above zero, but got {rate_hz:g} Hz")


def _has_only_small_primes(number: int) -> bool:
    for prime in _SMALL_PRIMES:
        while number % prime == 0:
            number //= prime
    return number == 1


@lru_cache(maxsize=256)
def design_stages(
    rate_hz: float, carriers_hz: tuple[float, ...], factor: int, lowpass: Lowpass
) -> tuple[FilterStage, ...]:
    """Return the cheapest chain that acts as `lowpass` around each carrier, or around zero."""
    if lowpass.stopband_hz > rate_hz / 2:
        raise InputError(
            f"a stopband from {lowpass.stopband_hz:g} Hz needs a sampling rate of at least "
            f"{2 * lowpass.stopband_hz:g} Hz, but got {rate_hz:g} Hz"
        )
    chain = min(
        _possible_chains(rate_hz, carriers_hz, factor, lowpass),
        key=lambda chain: _cost(chain, len(carriers_hz), lowpass.attenuation_db),
    )
    return tuple(
        FilterStage(_kaiser_lowpass(stage, lowpass.attenuation_db), stage.step, stage.shared)
        for stage in chain
    )


def equivalent_taps(stages: tuple[FilterStage, ...]) -> Float64s:
    """Return the one filter at the input rate that does the work of a chain."""
    taps, spacing = np.ones(1), 1
    for stage in stages:
        combined = np.zeros(len(taps) + (len(stage.taps) - 1) * spacing)
        for index, tap in enumerate(stage.taps):
            combined[index * spacing : index * spacing + len(taps)] += tap * taps
        taps, spacing = combined, spacing * stage.step
    return taps


def _possible_chains(
    rate_hz: float, carriers_hz: tuple[float, ...], factor: int, lowpass: Lowpass
) -> Iterator[list[_Outline]]:
    """Yield every chain of a shared stage, a coarse one and the sharp one; two are optional."""
    top_hz = max(map(abs, carriers_hz), default=0.0) + lowpass.stopband_hz
    for shared_step in _divisors(factor):
        for coarse_step in _divisors(factor // shared_step):
            shared_hz = rate_hz / shared_step
            coarse_hz = shared_hz / coarse_step
            # An early stage need only stop what would fold into the sharp filter's band.
            early = [
                _Outline(top_hz, shared_hz - top_hz, rate_hz, shared_step, bool(carriers_hz)),
                _Outline(
                    lowpass.passband_hz, coarse_hz - lowpass.stopband_hz, shared_hz, coarse_step
                ),
            ]
            sharp_step = factor // shared_step // coarse_step
            sharp = _Outline(lowpass.passband_hz, lowpass.stopband_hz, coarse_hz, sharp_step)
            chain = [*(stage for stage in early if stage.step > 1), sharp]
            if all(stage.passband_hz < stage.stopband_hz <= stage.rate_hz / 2 for stage in chain):
                yield chain


def _divisors(number: int) -> list[int]:
    small = [divisor for divisor in range(1, math.isqrt(number) + 1) if number % divisor == 0]
    return sorted({*small, *(number // divisor for divisor in small)})


def _cost(chain: list[_Outline], carriers: int, attenuation_db: float) -> float:
    """Estimate the multiply-adds for each input sample."""
    cost, samples, planes = 0.0, 1.0, 1
    for stage in chain:
        cost += _HANDLING_COST * planes * samples
        samples /= stage.step
        if stage.shared or not carriers:
            # A lone row uses each load once, and runs at about half the speed.
            products = 2
        else:
            products, planes = 2 * carriers * min(planes, 2), 2 * carriers
        cost += products * samples * _kaiser_length(stage, attenuation_db)
    return cost


def _kaiser_length(stage: _Outline, attenuation_db: float) -> int:
    """Kaiser's (1974) estimate, made odd so that the delay is a whole number of samples."""
    width = (stage.stopband_hz - stage.passband_hz) / stage.rate_hz
    return math.ceil((attenuation_db - 7.95) / (14.36 * width) + 1) | 1


def _kaiser_beta(attenuation_db: float) -> float:
    if attenuation_db > 50:
        return 0.1102 * (attenuation_db - 8.7)
    return 0.5842 * math.pow(attenuation_db - 21, 0.4) + 0.07886 * (attenuation_db - 21)


def _kaiser_lowpass(stage: _Outline, attenuation_db: float) -> Float64s:
    """Design a windowed sinc, and tighten it until its measured response meets the outline."""
    tolerance = 10 ** (-attenuation_db / 20)
    design_db = attenuation_db + _DESIGN_MARGIN_DB
    twice_cutoff = (stage.passband_hz + stage.stopband_hz) / stage.rate_hz
    while (length := _kaiser_length(stage, design_db)) <= MAX_TAPS:
        sinc = np.sinc(twice_cutoff * (np.arange(length) - length // 2))
        taps: Float64s = sinc * np.kaiser(length, _kaiser_beta(design_db))
        taps /= taps.sum()
        if _stopband_gain(taps, stage.stopband_hz / stage.rate_hz) <= tolerance:
            taps.flags.writeable = False
            return taps
        design_db += 1
    raise InputError(f"the filter needs over {MAX_TAPS} taps: widen its transition band")


def _stopband_gain(taps: Float64s, stopband: float) -> float:
    size = 16 << len(taps).bit_length()
    beyond = np.abs(np.fft.rfft(taps, size))[math.ceil(stopband * size) :]
    at_edge = abs(taps @ np.exp(-2j * np.pi * stopband * np.arange(len(taps))))
    return float(max(beyond.max(), at_edge))
