"""The extremes of short stretches, and the runs of a mask, where NumPy's cost is all overhead."""

from libc.stdint cimport int32_t

from railwatch_kernels.simd cimport span_of

import numpy as np


def extremes(const float[::1] samples, Py_ssize_t step):
    """Return the lows and the highs of whole steps. Both are NaN unless a step is finite."""
    cdef Py_ssize_t index, count = _count_steps(samples.shape[0], step)
    found = np.empty((2, count), np.float32)
    cdef float[:, ::1] rows = found
    for index in range(count):
        span_of(&samples[index * step], step, &rows[0, index], &rows[1, index])
    return found[0], found[1]


def most_at_an_extreme(const float[::1] samples, Py_ssize_t step):
    """Return the most samples of any whole step that equal its lowest, or its highest."""
    cdef Py_ssize_t first, index, count = _count_steps(samples.shape[0], step)
    cdef float low, high
    cdef int32_t at_low, at_high, most = 0
    for first in range(count):
        span_of(&samples[first * step], step, &low, &high)
        at_low = at_high = 0
        for index in range(first * step, (first + 1) * step):
            at_low += samples[index] == low
            at_high += samples[index] == high
        most = max(most, at_low, at_high)
    return most


def are_within(const float[:, ::1] samples, double bound):
    """Return whether every sample is a number of less than this size."""
    cdef float low = 0, high = 0
    if samples.shape[0] and samples.shape[1]:
        span_of(&samples[0, 0], samples.shape[0] * samples.shape[1], &low, &high)
    return -<float>bound < low and high < <float>bound


def runs(const unsigned char[:] mask):
    """Return the start and the end of each run of true values."""
    cdef Py_ssize_t index, start = 0
    found = []
    for index in range(mask.shape[0] + 1):
        if index == mask.shape[0] or not mask[index]:
            if index > start:
                found.append([start, index])
            start = index + 1
    return found


cdef Py_ssize_t _count_steps(Py_ssize_t size, Py_ssize_t step) except -1:
    if step < 1:
        raise ValueError("expected a step of one sample or more")
    return size // step
