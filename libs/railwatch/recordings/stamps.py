"""Finds the sampling step and the missing rows in a column of time stamps, in one pass.

Stamps are rounded, sometimes so coarsely that they repeat, and may jitter. So only the rows where
the stamp changes are used, and a long interval is a gap only if the stamps after it stay late.
"""

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float64s, Indices
from railwatch.errors import InputError
from railwatch.recordings.fillers import without_marks
from railwatch.recordings.recording import Block, as_samples

_SCAN_CHANGES = 1 << 14
# The usual longest interval is found afresh this often, as %g loses digits while time grows.
_WINDOW_CHANGES = 256
_USUAL_QUANTILE = 0.9
_GAP_RATIO = 1.4
_SETTLE_CHANGES = 9
_MIN_REGULAR_SKIPS = 8
# Stamps are uneven when they stray from a line by this many intervals and this share of the time.
_UNEVEN_INTERVALS = 3.0
_UNEVEN_SHARE = 0.01
_MAX_BACKWARD_SHARE = 0.01
_MIN_PART_SHARE = 0.02
_MAX_MISSING = 1e13
_FINEST_TOLERANCE = 2e-7
_AUDIO_RATES_HZ = (11025.0, 22050.0, 44100.0, 88200.0)


class UnevenStampsError(InputError):
    """The stamps are not those of evenly sampled data."""


@dataclass(frozen=True)
class Axis:
    """What the stamps say, in their own unit."""

    first: float
    step: float
    # How far off the step may be, as a share of it.
    tolerance: float
    # Before each of these rows, that many samples are missing.
    gap_rows: Indices
    gap_samples: Indices
    backward_steps: int

    def rate_hz(self, unit_s: float) -> float:
        """Return the roundest rate that the stamps allow."""
        step_s = self.step * unit_s
        candidates = list(_AUDIO_RATES_HZ)
        for digits in range(8):
            candidates += [float(f"{1 / step_s:.{digits}e}"), 1 / float(f"{step_s:.{digits}e}")]
        return next(rate for rate in candidates if abs(rate * step_s - 1) <= self.tolerance)

    def warnings(self) -> list[str]:
        """Describe the breaks."""
        warnings = []
        if gaps := len(self.gap_rows) - self.backward_steps:
            missing = int(self.gap_samples.sum()) - self.backward_steps
            warnings.append(f"The file skips {missing} sample(s) in {gaps} place(s).")
        if self.backward_steps:
            warnings.append(
                f"The time steps back in {self.backward_steps} place(s). "
                "Each is read as a gap of one sample."
            )
        return warnings


class StampScanner:
    """Takes a column piece by piece with `add`, then gives its `axis`."""

    def __init__(self) -> None:
        self._count = 0
        self._first = math.nan
        # The rows where the stamp changed and that are not scanned yet, with their stamps.
        self._rows: Float64s = np.empty(0)
        self._stamps: Float64s = np.empty(0)
        # For each scan, the rows and the time of its unbroken intervals, and its usual interval.
        self._stretches: list[tuple[float, float, float]] = []
        # For each break, the row after it, and the rows and the time that enclose it.
        self._breaks: list[Float64s] = []
        self._wander = 0.0
        self._uneven = False

    def add(self, stamps: Float64s) -> None:
        """Take the next rows' stamps; NaN where a row has none."""
        known = np.flatnonzero(np.abs(stamps) < np.finfo(np.float32).max)
        rows, values = known + self._count, stamps[known]
        self._count += len(stamps)
        if math.isnan(self._first) and len(values):
            self._first = float(values[0])
        changed = np.diff(values, prepend=self._stamps[-1] if len(self._stamps) else math.nan) != 0
        self._rows = np.concatenate([self._rows, rows[changed]])
        self._stamps = np.concatenate([self._stamps, values[changed]])
        while len(self._rows) > 2 * _SCAN_CHANGES:
            self._scan(_SCAN_CHANGES)

    def is_even(self) -> bool:
        """Whether `axis` will give one."""
        try:
            copy.deepcopy(self).axis()
        except UnevenStampsError:
            return False
        return True

    def axis(self) -> Axis:
        """Finish. Raises UnevenStampsError unless the stamps rise evenly between gaps."""
        if len(self._rows) < 2:
            raise UnevenStampsError("does not advance")
        self._scan(len(self._rows) - 1)
        rows, spans, usual = np.array(self._stretches).T
        step = float(spans.sum() / rows.sum())
        after, around_rows, around_spans = np.concatenate(self._breaks, axis=1)
        backward = around_spans < 0
        if not step > np.finfo(np.float32).tiny or backward.sum() > 1 + (
            _MAX_BACKWARD_SHARE * self._count
        ):
            raise UnevenStampsError("does not rise from row to row")
        if self._uneven or np.any(_is_uneven(np.abs(spans - rows * step), usual, spans)):
            raise UnevenStampsError("is not evenly spaced")
        missing = np.maximum(1, np.round(around_spans / step - around_rows))
        if missing.sum() > _MAX_MISSING:
            raise UnevenStampsError("jumps too far")
        error = 1.5 * self._wander * math.sqrt(1 + len(after)) / float(spans.sum())
        return Axis(
            self._first,
            step,
            max(error, _FINEST_TOLERANCE),
            after.astype(np.int64),
            missing.astype(np.int64),
            int(backward.sum()),
        )

    def _scan(self, count: int) -> None:
        rows, stamps = self._rows[: count + 1], self._stamps[: count + 1]
        self._rows, self._stamps = self._rows[count:], self._stamps[count:]
        lengths, spans = np.diff(rows), np.diff(stamps)
        repeating = bool(np.mean(lengths > 1) > 1 - _USUAL_QUANTILE)
        usual = _usual_interval(spans)
        breaks = _find_breaks(rows, stamps, usual)
        whole = np.ones(count, dtype=np.bool_)
        whole[breaks] = False
        around = np.array([rows[breaks + 1], lengths[breaks], spans[breaks]])
        if repeating and count > 2 * len(breaks) + 1:
            # The first stamp of a run may have lost some of its rows.
            joined = np.append(whole, False)[breaks + 1]
            following = breaks[joined] + 1
            around[1:, joined] += lengths[following], spans[following]
            whole[following] = False
            whole[0] &= bool(self._stretches)
        self._breaks.append(around)
        lengths, spans = lengths[whole], spans[whole]
        if not len(spans):
            raise UnevenStampsError("is not evenly spaced")
        strays = np.cumsum(spans - lengths * spans.sum() / lengths.sum())
        low, high = np.quantile(strays, [0.01, 0.99])
        self._wander = max(self._wander, float(high - low))
        self._uneven |= bool(_is_uneven(high - low, usual.max(), spans.sum()))
        self._stretches.append((lengths.sum(), spans.sum(), usual.max()))


def _is_uneven(stray: Float64s, usual: Float64s, span: Float64s) -> npt.NDArray[np.bool_]:
    return (stray > _UNEVEN_INTERVALS * usual) & (stray > _UNEVEN_SHARE * span)


def _usual_interval(spans: Float64s) -> Float64s:
    """Return, for each interval, the longest one that rounding and jitter make around it."""
    windows = np.array_split(np.abs(spans), max(1, len(spans) // _WINDOW_CHANGES))
    own = np.array([np.sort(part)[int(_USUAL_QUANTILE * (len(part) - 1))] for part in windows])
    # Digits are lost abruptly, far from zero: an interval just past that point is no gap.
    beside = np.pad(own, 1, mode="edge")
    widest = np.maximum(own, np.maximum(beside[:-2], beside[2:]))
    return np.repeat(widest, [len(part) for part in windows])


def _find_breaks(rows: Float64s, stamps: Float64s, usual: Float64s) -> Indices:
    """Return the intervals at which the stamps jump and stay shifted."""
    lengths, spans = np.diff(rows), np.diff(stamps)
    odd = (spans > _GAP_RATIO * usual) | (spans < -usual)
    if odd.any():
        odd[_rounding_skips(spans, float(np.median(usual[odd])))] = False
    suspects = np.flatnonzero(odd)
    if not len(suspects):
        return suspects
    step = spans[~odd].sum() / lengths[~odd].sum()
    lateness = stamps - stamps[0] - (rows - rows[0]) * step
    reach = np.arange(_SETTLE_CHANGES)
    before = np.median(lateness.take(suspects[:, None] - reach, mode="clip"), axis=1)
    after = np.median(lateness.take(suspects[:, None] + 1 + reach, mode="clip"), axis=1)
    lasting: npt.NDArray[np.bool_] = (after - before) * np.sign(spans[suspects]) > 0.6 * abs(step)
    return suspects[lasting]


def _rounding_skips(spans: Float64s, usual: float) -> Indices:
    """At 990 Hz, millisecond stamps skip one now and then, but as regularly as clockwork."""
    doubles = np.flatnonzero(np.isclose(spans, 2 * usual, rtol=0.01, atol=0))
    is_last_digit = abs(math.log10(usual) - round(math.log10(usual))) < 0.005
    if is_last_digit and len(doubles) >= _MIN_REGULAR_SKIPS:
        spacing = np.diff(doubles)
        if np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.8:
            return doubles
    return doubles[:0]


def rows_at_step(pieces: Iterable[Float64s], step: float) -> range | None:
    """Return the longest part of a recording of several rates whose stamps are `step` apart."""
    best, start, count, last = range(0), 0, 0, math.nan
    for stamps in filter(len, pieces):
        # Interval n leads from row n - 1 to row n.
        breaks = count + np.flatnonzero(~(np.abs(np.diff(stamps, prepend=last) / step - 1) < 0.15))
        count, last = count + len(stamps), stamps[-1]
        edges = np.concatenate([[start], breaks, [count]])
        longest = int(np.diff(edges).argmax())
        best, start = max(best, range(*edges[longest : longest + 2]), key=len), int(edges[-2])
    return best if len(best) >= max(_WINDOW_CHANGES, _MIN_PART_SHARE * count) else None


def within(pieces: Iterable[Float64s], part: range | None) -> Iterator[Float64s]:
    """Yield only these rows, or all of them."""
    seen = 0
    for piece in pieces:
        yield piece if part is None else piece[max(0, part.start - seen) : max(0, part.stop - seen)]
        seen += len(piece)


def part_warning(part: range, rate_hz: float) -> str:
    """Say that a file has several rates."""
    return (
        f"The time stamps show more than one rate. Only the part at {rate_hz:g} Hz was read: "
        f"rows {part.start + 1} to {part.stop}."
    )


def place_rows(pieces: Iterable[npt.ArrayLike], axis: Axis | None) -> Iterator[Block]:
    """Turn pieces shaped (channels, rows) into blocks whose `first_sample` jumps over the gaps."""
    gap_rows = axis.gap_rows if axis else np.empty(0, dtype=np.int64)
    shifts = np.cumsum([0, *(axis.gap_samples if axis else ())])
    row = 0
    for piece in map(without_marks, map(as_samples, pieces)):
        end = row + piece.shape[1]
        low, high = np.searchsorted(gap_rows, [row, end - 1], side="right")
        starts = [row, *gap_rows[low:high].tolist()]
        for number, (start, stop) in enumerate(zip(starts, [*starts[1:], end], strict=True)):
            if stop > start:
                yield Block(start + int(shifts[low + number]), piece[:, start - row : stop - row])
        row = end
