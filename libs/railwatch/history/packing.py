"""Cells as bytes: whole multiples of a decimal step, as differences, compressed."""

import math
import struct

import numpy as np
import numpy.typing as npt
import zstandard

from railwatch.arrays import Float64s, Indices
from railwatch.history.cells import HIGH, LOW, MEAN, SECONDS, no_cells

# The step's power of ten, and which of the four planes are not all zero.
_HEAD = struct.Struct("<bB")
_FINEST_SHARE = 1e-5
_COARSEST_SHARE = 2e-2
_STEP_IN_NOISES = 3
# Differences of two codes, and their sign, must fit 32 bits.
_LARGEST_CODE = 2**29
_SAMPLED = 128


def pack(cells: Float64s) -> bytes:
    """Serialise cells that hold some data."""
    known = cells[SECONDS] > 0
    figures = cells[:SECONDS].compress(known, axis=1)
    power = _power(figures)
    low, mean, high = np.rint(figures * 10.0**-power).astype(np.int32)
    planes = [_changes(cells[SECONDS].astype(np.int32)), _changes(mean), mean - low, high - mean]
    used = [plane.any() for plane in planes]
    body = b"".join(_by_byte(plane) for plane, kept in zip(planes, used, strict=True) if kept)
    mask = sum(1 << index for index, kept in enumerate(used) if kept)
    return _HEAD.pack(power, mask) + zstandard.compress(body, 1)


def unpack(data: bytes, count: int) -> Float64s:
    """Read a chunk of this many cells."""
    power, mask = _HEAD.unpack_from(data)
    body = np.frombuffer(zstandard.decompress(data[_HEAD.size :]), np.uint8)
    cells = no_cells(count)
    cells[SECONDS] = np.cumsum(_from_bytes(body[: 4 * count]))
    known = cells[SECONDS] > 0
    stored = iter(body[4 * count :].reshape(-1, 4 * int(known.sum())))
    changes, below, above = (
        _from_bytes(next(stored)) if mask >> index & 1 else np.zeros(known.sum())
        for index in (1, 2, 3)
    )
    mean = np.cumsum(changes)
    # Dividing by a whole number gives the float nearest to the decimal; multiplying does not.
    for row, codes in ((LOW, mean - below), (MEAN, mean), (HIGH, mean + above)):
        cells[row][known] = codes / 10.0**-power if power < 0 else codes * 10.0**power
    return cells


def _power(figures: Float64s) -> int:
    """Choose a step of the order of the noise from cell to cell, and within 2 % of the usual size.

    Digits below the noise would take most of the space and say nothing. A quiet logger's readings
    stay as they came.
    """
    peak = float(np.abs(figures).max())
    if not peak:
        return 0
    mean = figures[MEAN]
    stride = max(1, len(mean) // _SAMPLED)
    sizes = np.abs(mean[::stride])
    size = _middle(sizes[sizes > 0]) or peak
    noise = _middle(np.abs(mean[1::stride] - mean[:-1:stride]))
    step = min(max(_STEP_IN_NOISES * noise, size * _FINEST_SHARE), size * _COARSEST_SHARE)
    return max(math.floor(math.log10(step)), math.ceil(math.log10(peak / _LARGEST_CODE)))


def _middle(values: Float64s) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0


def _changes(codes: npt.NDArray[np.int32]) -> npt.NDArray[np.int32]:
    changes = codes.copy()
    changes[1:] -= codes[:-1]
    return changes


def _by_byte(codes: npt.NDArray[np.int32]) -> bytes:
    """Move the sign to the lowest bit, and group bytes of like weight: the high ones are zero."""
    folded = (codes << 1) ^ (codes >> 31)
    return folded.astype("<u4").view(np.uint8).reshape(-1, 4).T.tobytes()


def _from_bytes(data: npt.NDArray[np.uint8]) -> Indices:
    folded = np.ascontiguousarray(data.reshape(4, -1).T).view("<u4")[:, 0].astype(np.int64)
    return (folded >> 1) ^ -(folded & 1)
