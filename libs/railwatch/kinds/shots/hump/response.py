"""A step response in time, from an admittance at fixed frequencies.

The admittance's real and imaginary parts are each written as a sum of first-order terms with fixed
poles, whose step responses are exponentials. That is one matrix product for any instant of the
step, and it needs no causality, which tabled rail impedances lack.
"""

from functools import cache

import numpy as np

from railwatch.arrays import Complex128s, Float64s
from railwatch_kernels.line_fit import step_terms

FREQUENCY_HZ = np.geomspace(0.05, 1e6, 64)
_POLES_RAD_S = 2 * np.pi * np.geomspace(0.1, 5e5, 30)
_RIDGE = 1e-7


def step_response(admittance: Complex128s, time_s: Float64s) -> Float64s:
    """Return amperes per volt at these times from the step, for each row of admittances."""
    return response_from(admittance, terms_at(time_s))


def terms_at(time_s: Float64s) -> Float64s:
    """Return each term's step response at these times, which serves any admittance."""
    return step_terms(_POLES_RAD_S, np.ascontiguousarray(time_s, np.float64))


def response_from(admittance: Complex128s, terms: Float64s) -> Float64s:
    """Return `step_response`, given the terms at its times."""
    parts = np.ascontiguousarray(admittance).view(np.float64)
    return np.asarray(parts.dot(_projection()).dot(terms))


@cache
def _projection() -> Float64s:
    """Return what turns real and imaginary parts, in turn, into the sizes of the terms."""
    ratio = 2 * np.pi * FREQUENCY_HZ / _POLES_RAD_S[:, None]
    # The first even term is a constant, for what responds at once.
    even = np.vstack([np.ones(len(FREQUENCY_HZ)), 1 / (1 + ratio**2)])
    odd = -ratio / (1 + ratio**2)
    projection = np.zeros((2 * len(FREQUENCY_HZ), len(even) + len(odd)))
    projection[::2, : len(even)] = _least_squares(even)
    projection[1::2, len(even) :] = _least_squares(odd)
    return projection


def _least_squares(terms: Float64s) -> Float64s:
    return np.asarray(np.linalg.solve(terms @ terms.T + _RIDGE * np.eye(len(terms)), terms).T)
