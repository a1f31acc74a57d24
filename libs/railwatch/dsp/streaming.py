"""What the streaming filters have in common."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

from railwatch.errors import InputError
from railwatch_kernels.fir import Cascade


def as_batch(samples: npt.ArrayLike, dtype: np.dtype[Any]) -> npt.NDArray[Any]:
    """Return the samples as a kernel takes them, without a copy if they already are."""
    batch = np.asarray(samples)
    if batch.ndim != 1:
        raise InputError(f"expected one row of samples, but got the shape {batch.shape}")
    if batch.dtype != dtype and not np.can_cast(batch.dtype, dtype, "same_kind"):
        raise InputError(f"expected samples that convert to {dtype}, but got {batch.dtype}")
    return as_contiguous(batch, dtype)


def as_contiguous(array: npt.NDArray[Any], dtype: np.dtype[Any]) -> npt.NDArray[Any]:
    """Like `np.require`, in a tenth of its time."""
    flags = array.flags
    if array.dtype == dtype and flags.c_contiguous and flags.aligned:
        return array
    return array.astype(dtype, order="C")


def restore_history(history: npt.NDArray[np.float32], state: Mapping[str, Any]) -> None:
    """Copy a snapshot's samples into a filter's history."""
    if np.shape(state["history"]) != history.shape:
        raise InputError("the saved state is from a filter with other settings")
    history[:] = state["history"]


class StreamingFilter:
    """The life cycle of a chain of FIR filters."""

    def __init__(self, cascade: Cascade) -> None:
        self._cascade = cascade
        self._input_type = cascade.input_type

    def state(self) -> dict[str, Any]:
        """Return a snapshot that later batches leave untouched."""
        return {"history": self._cascade.history.copy(), "position": self._cascade.position}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Continue from the snapshot of a filter that was built with the same arguments."""
        restore_history(self._cascade.history, state)
        self._cascade.seek(state["position"])

    def reset(self) -> None:
        """Start again at sample zero, with silence before it."""
        self._cascade.reset()
