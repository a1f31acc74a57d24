"""Correlation with a bank of templates."""

import numbers
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import numpy.typing as npt

from railwatch.dsp.design import MAX_FACTOR, MAX_TAPS
from railwatch.dsp.streaming import StreamingFilter, as_batch
from railwatch.errors import InputError
from railwatch_kernels.fir import Cascade, Stage

# Channels with the same templates share one copy, for as long as any of them lives.
_stages: WeakValueDictionary[tuple[bytes, tuple[int, ...], int], Stage] = WeakValueDictionary()


class Correlator(StreamingFilter):
    """Slides real or complex templates, one a row, along a signal.

    Output m of a row is the sum of the conjugate template times the window that ends at sample
    m * step. It is float32 if both are real, and complex64 otherwise.
    """

    def __init__(
        self, templates: npt.ArrayLike, *, complex_input: bool = False, step: int = 1
    ) -> None:
        if not isinstance(step, numbers.Integral) or not 1 <= step <= MAX_FACTOR:
            raise InputError(f"expected a whole step from 1 to {MAX_FACTOR}, but got {step}")
        bank = _as_bank(templates)
        self.length: int = bank.shape[1]
        weights, pairs = _as_real_weights(bank, complex_input)
        key = weights.tobytes(), weights.shape, step
        stage = _stages.get(key) or _stages.setdefault(key, Stage(weights, step))
        super().__init__(Cascade([stage], pairs))

    def process(self, samples: npt.ArrayLike) -> npt.NDArray[Any]:
        """Return the outputs that these samples complete, a row for each template."""
        return self._cascade.process(samples, as_batch)


def correlate(samples: npt.ArrayLike, templates: npt.ArrayLike) -> npt.NDArray[Any]:
    """Return each template's correlation at every lag where it lies wholly within the samples."""
    correlator = Correlator(templates, complex_input=np.iscomplexobj(samples))
    batch = as_batch(samples, correlator._input_type)
    kept = correlator.length - 1
    if len(batch) <= kept:
        raise InputError(f"a template of {kept + 1} samples is longer than the {len(batch)} given")
    planes = batch[:kept].view(np.float32).reshape(kept, batch.itemsize // 4).T
    correlator.restore({"history": planes.ravel(), "position": 0})
    return correlator.process(batch[kept:])


def _as_bank(templates: npt.ArrayLike) -> npt.NDArray[Any]:
    try:
        bank = np.atleast_2d(templates)
    except ValueError as error:
        raise InputError("expected templates of one length: pad them on the left") from error
    if bank.ndim != 2 or bank.size == 0 or bank.shape[1] > MAX_TAPS:
        raise InputError(
            f"expected rows of 1 to {MAX_TAPS} samples as templates, but got the shape {bank.shape}"
        )
    if bank.dtype.kind not in "biufc" or not np.isfinite(bank).all():
        raise InputError("expected templates of finite numbers")
    return bank


def _as_real_weights(
    bank: npt.NDArray[Any], complex_input: bool
) -> tuple[npt.NDArray[Any], npt.NDArray[np.intp] | None]:
    """Return a stage's weights, and the planes that pair up into each complex output."""
    count, length = bank.shape
    bank = bank.astype(np.complex64 if np.iscomplexobj(bank) else np.float32, copy=False)
    pairs = np.arange(2 * count).reshape(2, count).T
    if not np.iscomplexobj(bank):
        if complex_input:
            return np.array([bank, bank])[:, :, None], pairs
        return bank[None, :, None], None
    real, imag = bank.real, bank.imag
    blocks = np.array([[real, imag], [-imag, real]] if complex_input else [[real], [-imag]])
    return blocks.transpose(0, 2, 1, 3).reshape(1, 2 * count, -1, length), pairs
