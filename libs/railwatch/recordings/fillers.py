"""What recorders write where they have no samples. It becomes NaN, a fault of the data."""

from collections.abc import Iterable, Iterator

import numpy as np

from railwatch.arrays import Float32s
from railwatch.dsp.envelopes import runs

_NINES = [float("9" * digits + tail) for digits in range(3, 10) for tail in ("", ".9", ".99")]
_MARKS = np.array([*_NINES, 999.25, 32767, 32768, 65535, 2**31], np.float32)
# A mark lies this many times further out than any real value near it.
_STANDS_APART = 3.0

_SHORTEST_FILL = 12
_SHORTEST_FILL_S = 0.002
_FRAME = 48
_WINDOW = np.kaiser(_FRAME, 14) / np.linalg.norm(np.kaiser(_FRAME, 14))
_CONTEXT = 40 * _FRAME
# With noise of this many steps of the converter, a dozen equal samples are no accident.
_NOISY_STEPS = 1.5
# What rounding and the window leave of a signal that has no noise.
_CLEAN_SHARE = 3e-5
_NEAR_PEAK = 0.98


def without_marks(samples: Float32s) -> Float32s:
    """Replace marks such as -9999 for a missing value, unless the signal itself comes near them."""
    sizes = np.abs(samples)
    if not (sizes >= _MARKS.min()).any():
        return samples
    marked = np.isin(sizes, _MARKS)
    largest = np.where(marked | np.isnan(sizes), 0, sizes).max(axis=1, keepdims=True)
    return np.where(marked & (sizes > _STANDS_APART * largest), np.float32("nan"), samples)


def without_fills(
    blocks: Iterable[tuple[int, Float32s]], rate_hz: float
) -> Iterator[tuple[int, Float32s]]:
    """Replace stretches in which every channel stands exactly still, after a signal with noise.

    A signal that was computed, or is under the converter's last bit, may rest at zero by itself.
    """
    shortest = max(_SHORTEST_FILL, round(_SHORTEST_FILL_S * rate_hz))
    before: Float32s | None = None
    filling: Float32s | None = None
    for first, samples in blocks:
        before = samples[:, :0] if before is None else before
        joined, start = np.concatenate([before, samples], axis=1), before.shape[1]
        if filling is not None:
            resumes = np.append((samples != filling).any(axis=0), True).argmax()
            joined[:, start : start + resumes] = np.nan
            filling = filling if resumes == samples.shape[1] else None
        still = (joined[:, 1:] == joined[:, :-1]).all(axis=0)
        for low, high in runs(still) if still.any() else ():
            context = joined[:, max(0, low - _CONTEXT) : low]
            if high - low >= shortest and high >= start and _is_fill(context, joined[:, low]):
                filling = joined[:, low, None].copy() if high == len(still) else None
                joined[:, low : high + 1] = np.nan
        whole = ~np.isnan(joined).any(axis=0)
        before = (joined if whole.all() else joined[:, whole])[:, -_CONTEXT:]
        yield first, joined[:, start:]


def _is_fill(context: Float32s, value: Float32s) -> bool:
    context = context[:, np.isfinite(context).all(axis=0)]
    frames = context[:, context.shape[1] % _FRAME :].reshape(len(context), -1, _FRAME)
    if frames.shape[1] < 4:
        return False
    peaks = np.abs(context).max(axis=1)
    if np.any((np.abs(value) >= _NEAR_PEAK * peaks) & (value != 0)):
        return False  # The input is saturated, which is reported as clipping.
    # A tenth of white noise's bins lie below a tenth of its power.
    powers = np.abs(np.fft.rfft(frames * _WINDOW)) ** 2
    noises = np.sqrt(np.quantile(powers, 0.1, axis=(1, 2)) / 0.105)
    steps = [np.diff(np.unique(row)).min(initial=np.inf) for row in context]
    return bool(np.any(noises > np.maximum(_NOISY_STEPS * np.array(steps), _CLEAN_SHARE * peaks)))
