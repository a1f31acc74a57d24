# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Runs each band's two filters over a frame, and finds the levels that their outputs hold."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy

import numpy as np

from railwatch_kernels.simd cimport SLACK, Sums, sum_doubles


def convolve(
    const double complex[:, ::1] frame, const Py_ssize_t[::1] zones, const double complex[:, :, ::1] taps
):
    """Return the outputs for which each band's two filters lie wholly within its zone's row."""
    cdef Py_ssize_t length = taps.shape[2], count = frame.shape[1] - length + 1
    cdef Py_ssize_t pitch = frame.shape[1] + SLACK, band, which, i
    if taps.shape[0] != 2 or taps.shape[1] != zones.shape[0] or not 0 < length <= frame.shape[1]:
        raise ValueError("expected two filters for each band, no longer than the frame")
    for band in range(zones.shape[0]):
        if not 0 <= zones[band] < frame.shape[0]:
            raise ValueError("expected each band in one of the zones")
    result = np.empty((2, zones.shape[0], count), np.complex128)
    cdef double complex[:, :, ::1] currents = result
    # Real and imaginary parts lie in planes of their own, in the input and in the output.
    cdef double[::1] planes = np.zeros(2 * pitch)
    cdef double[:, ::1] weights = np.empty((4, 2 * length)), outputs = np.empty((4, count))
    cdef int32_t[::1] offsets = np.empty(2 * length, np.int32)
    cdef Sums job = Sums(
        &weights[0, 0], &offsets[0], &planes[0], &outputs[0, 0], 4, 2 * length, count, count
    )
    cdef double complex tap
    with nogil:
        for i in range(length):
            offsets[i], offsets[length + i] = length - 1 - i, pitch + length - 1 - i
        for band in range(zones.shape[0]):
            for i in range(frame.shape[1]):
                planes[i], planes[pitch + i] = frame[zones[band], i].real, frame[zones[band], i].imag
            for which in range(2):
                for i in range(length):
                    tap = taps[which, band, i]
                    weights[2 * which, i], weights[2 * which, length + i] = tap.real, -tap.imag
                    weights[2 * which + 1, i], weights[2 * which + 1, length + i] = tap.imag, tap.real
            sum_doubles(&job)
            for which in range(2):
                for i in range(count):
                    currents[which, band, i].real = outputs[2 * which, i]
                    currents[which, band, i].imag = outputs[2 * which + 1, i]
    return result


cdef void slide_minimum(double* values, Py_ssize_t count, Py_ssize_t length) noexcept nogil:
    """Replace each value by the least of `length` from it on, as far as there are that many."""
    cdef Py_ssize_t covered = 1, step, i
    cdef double own, later
    while covered < length:
        step = min(covered, length - covered)
        covered += step
        for i in range(count - covered + 1):
            own, later = values[i], values[i + step]
            values[i] = own if own < later else later


def sharpen(const double[:, :, ::1] magnitudes, Py_ssize_t reach):
    """Move each sample to the nearer of the lowest and highest values within `reach`.

    A blurred edge becomes a step where it passes half its height. That is the true edge, for a
    burst at twenty times the limit as for one just over it.
    """
    cdef Py_ssize_t count = magnitudes.shape[2], padded = count + 2 * reach, which, band, i
    if reach < 0 or count == 0:
        raise ValueError("expected samples, and a reach that is not negative")
    result = np.empty_like(magnitudes)
    cdef double[:, :, ::1] envelopes = result
    cdef double[::1] room = np.empty(2 * padded)
    cdef double* low = &room[0]
    # The highest values, negated.
    cdef double* high = low + padded
    cdef const double* row
    cdef double* out
    cdef double least, most
    with nogil:
        for which in range(magnitudes.shape[0]):
            for band in range(magnitudes.shape[1]):
                row, out = &magnitudes[which, band, 0], &envelopes[which, band, 0]
                memcpy(low + reach, row, count * sizeof(double))
                for i in range(reach):
                    low[i], low[reach + count + i] = row[0], row[count - 1]
                for i in range(padded):
                    high[i] = -low[i]
                slide_minimum(low, padded, 2 * reach + 1)
                slide_minimum(high, padded, 2 * reach + 1)
                for i in range(count):
                    least, most = low[i], -high[i]
                    out[i] = most if 2 * row[i] >= least + most else least
    return result


def held(const double[:, :, ::1] envelopes, Py_ssize_t length, Py_ssize_t first, Py_ssize_t end):
    """Return the most that both of a band's envelopes keep for `length`, from `first` to `end` on."""
    cdef Py_ssize_t count, band, i
    end = min(end, envelopes.shape[2] - length + 1)
    if envelopes.shape[0] != 2 or length < 1 or not 0 <= first < end:
        raise ValueError("expected two envelopes for each band, and a stretch within them")
    count = end - first + length - 1
    cdef double[::1] lower = np.empty(count)
    cdef double gentle, sharp, most
    levels = []
    for band in range(envelopes.shape[1]):
        for i in range(count):
            gentle, sharp = envelopes[0, band, first + i], envelopes[1, band, first + i]
            lower[i] = gentle if gentle < sharp else sharp
        slide_minimum(&lower[0], count, length)
        most = -INFINITY
        for i in range(end - first):
            most = max(most, lower[i])
        levels.append(most)
    return levels
