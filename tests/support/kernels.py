"""Inputs for the kernels' tests."""

import numpy as np


def white(*shape, dtype=np.float32, seed=0):
    """Return seeded Gaussian noise, real or complex."""
    real, imag = np.random.default_rng([seed, *shape]).standard_normal((2, *shape))
    return (real + 1j * imag if np.dtype(dtype).kind == "c" else real).astype(dtype)
