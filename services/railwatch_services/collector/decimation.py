"""Lowers a channel's rate before it is sent, without hiding any fault of the data."""

import dataclasses

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from railwatch.analysis.clipping import clipped_windows
from railwatch.analysis.kind import Samples
from railwatch.analysis.messages import Batch

# Flat up to 0.4 of the new rate, and 80 dB down from 0.6, whose alias is the band's edge.
_HALF_LENGTH = 14
_KAISER_BETA = 8.2


class Decimator:
    """Keeps every `factor`-th sample of one stream behind a linear-phase low-pass filter.

    Output sample k is centred on input sample k * factor, so nothing is delayed. It exists only
    where the whole filter lies on real samples: a gap widens a little, and is never filled.
    """

    def __init__(self, factor: int, alternating: bool) -> None:
        self._factor, self._alternating = factor, alternating
        self._reach = _HALF_LENGTH * factor
        offsets = np.arange(-self._reach, self._reach + 1)
        taps = np.sinc(offsets / factor) * np.kaiser(len(offsets), _KAISER_BETA)
        self._taps = (taps / taps.sum()).astype(np.float32)
        self._held: Samples | None = None
        self._next_input = 0
        self._next_output = 0

    def process(self, batch: Batch) -> Batch | None:
        """Return the batch at the lower rate, or None while too few samples have come."""
        samples = batch.samples
        if self._held is not None and batch.first_sample == self._next_input:
            samples = np.concatenate((self._held, samples), axis=1)
        self._next_input = batch.first_sample + batch.samples.shape[1]
        first_input = self._next_input - samples.shape[1]
        first = -(-(first_input + self._reach) // self._factor)
        skipped = first * self._factor - self._reach - first_input
        output = self._filter(samples[:, skipped:], batch.full_scale)
        count = output.shape[1]
        self._held = samples[:, skipped + count * self._factor :] if count else samples
        if count == 0:
            if not batch.last:
                return None
            first = self._next_output
        self._next_output = first + count
        return dataclasses.replace(
            batch,
            first_sample=first,
            start_s=batch.start_s + (first * self._factor - batch.first_sample) / batch.rate_hz,
            rate_hz=batch.rate_hz / self._factor,
            samples=output,
        )

    def _filter(self, samples: Samples, full_scale: tuple[float, ...]) -> Samples:
        if samples.shape[1] < len(self._taps):
            return samples[:, :0]
        windows = sliding_window_view(samples, len(self._taps), axis=1)[:, :: self._factor]
        # A NaN spreads over the filter's length, and so is still reported.
        with np.errstate(invalid="ignore", over="ignore"):
            output: Samples = np.einsum("rnt,t->rn", windows, self._taps)
        for row, signal in enumerate(samples):
            ranges = full_scale[row : row + 1]
            if clipped_windows(signal.reshape(1, 1, -1), ranges, self._alternating)[0]:
                self._keep_flat_tops(windows[row], output[row], np.abs(signal).max())
        return output

    def _keep_flat_tops(self, windows: Samples, output: Samples, peak: np.float32) -> None:
        """Restore the clipping that the filter rounded off, so that the worker reports it."""
        nearest = windows[:, self._reach - self._factor // 2 :][:, : self._factor]
        np.clip(output, -peak, peak, out=output)
        output[(nearest == peak).any(axis=1)] = peak
        output[(nearest == -peak).any(axis=1)] = -peak
