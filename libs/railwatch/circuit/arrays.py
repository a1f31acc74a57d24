"""The array types of the circuit model."""

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Complex128s, Float64s

# One number, or an array that broadcasts against the other arguments.
Value = complex | Float64s | Complex128s


def as_complex(value: npt.ArrayLike) -> Complex128s:
    """Return a value as a complex array, of no dimensions for a single number."""
    return np.asarray(value, dtype=np.complex128)
