"""A step response in time, from an admittance at fixed frequencies.

The admittance's real and imaginary parts are each written as a sum of first-order terms with fixed
poles, whose step responses are exponentials. That is one matrix product for any instant of the
step, and it needs no causality, which tabled rail impedances lack.
"""

from functools import cache

import numpy as np

from railwatch.arrays import Complex128s, Float64s

FREQUENCY_HZ = np.geomspace(0.05, 1e6, 64)
_POLES_RAD_S = 2 * np.pi * np.geomspace(0.1, 5e5, 30)
_RIDGE = 1e-7


def step_response(admittance: Complex128s, time_s: Float64s) -> Float64s:
    """Return amperes per volt at these times from the step, for each row of admittances."""
    to_even, to_odd = _projections()
    even, odd = admittance.real @ to_even, admittance.imag @ to_odd
    decay = np.exp(np.maximum(_POLES_RAD_S[:, None] * -np.abs(time_s), -50.0)) / 2
    settled = even.sum(axis=-1, keepdims=True) * np.heaviside(time_s, 0.5)
    return np.asarray(settled - (even[..., :-1] @ decay) * np.sign(time_s) - odd @ decay)


@cache
def _projections() -> tuple[Float64s, Float64s]:
    ratio = 2 * np.pi * FREQUENCY_HZ / _POLES_RAD_S[:, None]
    # The last even term is a constant, for what responds at once.
    even = np.vstack([1 / (1 + ratio**2), np.ones(len(FREQUENCY_HZ))])
    odd = -ratio / (1 + ratio**2)
    return _least_squares(even), _least_squares(odd)


def _least_squares(terms: Float64s) -> Float64s:
    return np.asarray(np.linalg.solve(terms @ terms.T + _RIDGE * np.eye(len(terms)), terms).T)
