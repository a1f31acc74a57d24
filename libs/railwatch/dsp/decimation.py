"""Decimation, with or without mixing carriers down to complex baseband."""

import math
import numbers
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float64s
from railwatch.dsp.design import (
    MAX_FACTOR,
    MAX_TAPS,
    FilterStage,
    Lowpass,
    check_rate,
    design_stages,
    equivalent_taps,
)
from railwatch.dsp.streaming import StreamingFilter, as_batch
from railwatch.errors import InputError
from railwatch_kernels.fir import Cascade, Oscillators, Stage

# The oscillators count phase in these parts of a revolution.
_PHASE_UNITS = 1 << 64


class _Plan:
    """All that channels with the same settings can share."""

    def __init__(
        self, rate_hz: float, carriers_hz: tuple[float, ...], stages: tuple[FilterStage, ...]
    ) -> None:
        self.stages = stages
        self.kernels: list[Stage] = []
        self.span = 0
        spacing, is_complex = 1, False
        for stage in stages:
            if stage.shared or not carriers_hz:
                weights = stage.taps[None, None, None, ::-1]
            else:
                cycles_per_tap = np.array(carriers_hz) * spacing / rate_hz
                # The first band-pass filter also takes back the turn of a shared stage's delay.
                first_tap = 0 if is_complex else self.span / 2 / spacing
                cycles = np.outer(cycles_per_tap, first_tap + np.arange(len(stage.taps)))
                weights = _band_pass_weights(stage.taps, cycles, is_complex)
                is_complex = True
            self.kernels.append(Stage(weights, stage.step))
            self.span += (len(stage.taps) - 1) * spacing
            spacing *= stage.step
        turns = [Fraction(carrier_hz) * spacing / Fraction(rate_hz) for carrier_hz in carriers_hz]
        increments = [round(turn * _PHASE_UNITS) % _PHASE_UNITS for turn in turns]
        self.oscillators = Oscillators(increments) if carriers_hz else None

    @cached_property
    def taps(self) -> Float64s:
        taps = equivalent_taps(self.stages)
        taps.flags.writeable = False
        return taps


def _band_pass_weights(taps: Float64s, cycles: Float64s, complex_input: bool) -> Float64s:
    """Move a low-pass filter onto each carrier, so that mixing can wait for the lowest rate."""
    moved = (taps * np.exp(2j * np.pi * cycles))[:, ::-1]
    real, imag = moved.real, moved.imag
    if complex_input:
        return np.array([[real, -imag], [imag, real]]).transpose(2, 0, 1, 3)
    # A real tone has half of its amplitude at the negative frequency.
    return np.stack([2 * real, 2 * imag], axis=1).reshape(1, -1, 1, len(taps))


@lru_cache(maxsize=256)
def _shared_plan(
    rate_hz: float, carriers_hz: tuple[float, ...], factor: int, lowpass: Lowpass | bytes
) -> _Plan:
    if isinstance(lowpass, Lowpass):
        return _Plan(rate_hz, carriers_hz, design_stages(rate_hz, carriers_hz, factor, lowpass))
    return _Plan(rate_hz, carriers_hz, (FilterStage(np.frombuffer(lowpass), factor, False),))


def _as_key(lowpass: Lowpass | npt.ArrayLike) -> Lowpass | bytes:
    if isinstance(lowpass, Lowpass):
        return lowpass
    taps = as_batch(lowpass, np.dtype(np.float64))
    if not 0 < len(taps) <= MAX_TAPS or not np.isfinite(taps).all():
        raise InputError(f"expected 1 to {MAX_TAPS} taps, all finite")
    return taps.tobytes()


class _Decimating(StreamingFilter):
    """Output k comes with input sample k * factor, and tells of the time `delay_s` before it."""

    def __init__(
        self,
        rate_hz: float,
        carriers_hz: tuple[float, ...],
        factor: int,
        lowpass: Lowpass | npt.ArrayLike,
    ) -> None:
        check_rate(rate_hz)
        if not isinstance(factor, numbers.Integral) or not 1 <= factor <= MAX_FACTOR:
            raise InputError(f"expected a whole factor from 1 to {MAX_FACTOR}, but got {factor}")
        for carrier_hz in carriers_hz:
            if not abs(carrier_hz) <= rate_hz / 2:
                raise InputError(
                    f"a carrier of {carrier_hz:g} Hz needs a sampling rate above "
                    f"{2 * abs(carrier_hz):g} Hz, but got {rate_hz:g} Hz"
                )
        self.factor = int(factor)
        plan = _shared_plan(float(rate_hz), carriers_hz, self.factor, _as_key(lowpass))
        self._plan: _Plan = plan
        pairs = range(2 * len(carriers_hz)) if carriers_hz else None
        super().__init__(Cascade(plan.kernels, pairs, plan.oscillators))
        self.output_rate_hz: float = rate_hz / self.factor
        # For taps of the caller's own, this holds if they are symmetric.
        self.delay_s: float = plan.span / 2 / rate_hz
        # How many outputs reach back before the first sample.
        self.warmup: int = math.ceil(plan.span / self.factor)

    @property
    def taps(self) -> Float64s:
        """The single low-pass filter at the input rate that the stages amount to."""
        return self._plan.taps


class Decimator(_Decimating):
    """Filters a real signal and keeps every `factor`-th sample."""

    def __init__(self, rate_hz: float, factor: int, lowpass: Lowpass | npt.ArrayLike) -> None:
        super().__init__(rate_hz, (), factor, lowpass)

    def process(self, samples: npt.ArrayLike) -> npt.NDArray[np.float32]:
        """Return the outputs that these samples complete."""
        return self._cascade.process(samples, as_batch).ravel()


class Downconverter(_Decimating):
    """Brings the band around each carrier of a real signal to complex baseband.

    A cos(2π f t + φ) comes out as A exp(jφ), with t counted from the first sample.
    """

    def __init__(
        self,
        rate_hz: float,
        carriers_hz: Sequence[float],
        factor: int,
        lowpass: Lowpass | npt.ArrayLike,
    ) -> None:
        if len(carriers_hz) == 0:
            raise InputError("expected at least one carrier")
        super().__init__(rate_hz, tuple(map(float, carriers_hz)), factor, lowpass)

    def process(self, samples: npt.ArrayLike) -> npt.NDArray[np.complex64]:
        """Return the outputs that these samples complete, a row for each carrier."""
        return self._cascade.process(samples, as_batch)
