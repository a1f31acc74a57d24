"""The array types of the circuit model."""

import numpy as np
import numpy.typing as npt

Real = npt.NDArray[np.float64]
Complex = npt.NDArray[np.complex128]
Mask = npt.NDArray[np.bool_]
# One number, or an array that broadcasts against the other arguments.
Value = complex | Real | Complex


def as_complex(value: npt.ArrayLike) -> Complex:
    """Return a value as a complex array, of no dimensions for a single number."""
    return np.asarray(value, dtype=np.complex128)
