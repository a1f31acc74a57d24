"""Prepares samples for a general compressor, and undoes that.

Neighbouring samples differ little, so their differences' higher bytes are nearly all alike. Words
are little-endian, of 2 or 4 bytes. Plane n holds byte n of each word's difference from the last.
"""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize
from libc.stdint cimport int16_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

import numpy as np

cdef object empty = np.empty, FLOAT32 = np.dtype(np.float32)

cdef extern from *:
    """
    #if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
    #error "the planes are written for little-endian processors"
    #endif
    """

ctypedef fused Word:
    uint16_t
    uint32_t


def exact_codes(const float[::1] samples, float step, int16_t[::1] codes):
    """Fill `codes`, and return whether `codes * step` gives back every sample."""
    cdef Py_ssize_t index, count = samples.shape[0]
    cdef float quotient
    cdef int16_t code
    cdef int misses = 0
    cdef uint32_t bits
    # Added to a small number, it leaves the nearest integer in the lowest bits, with no branch.
    cdef float rounding = 12582912.0
    if codes.shape[0] != count:
        raise ValueError("expected a code for each sample")
    for index in range(count):
        quotient = samples[index] / step + rounding
        memcpy(&bits, &quotient, 4)
        code = <int16_t>bits
        codes[index] = code
        misses |= <float>code * step != samples[index]
    return not misses


def scaled(const int16_t[:, ::1] codes, steps):
    """Return each row of codes times its step, in single precision."""
    cdef Py_ssize_t row, index
    cdef float step
    if len(steps) != codes.shape[0]:
        raise ValueError("expected a step for each row")
    result = empty((codes.shape[0], codes.shape[1]), FLOAT32)
    cdef float[:, ::1] samples = result
    for row in range(codes.shape[0]):
        step = steps[row]
        for index in range(codes.shape[1]):
            samples[row, index] = codes[row, index] * step
    return result


def split(const uint8_t[::1] words, int width):
    """Return the planes of these words."""
    cdef Py_ssize_t count = _count(words.shape[0], width)
    planes = PyByteArray_FromStringAndSize(NULL, words.shape[0])
    if count and width == 2:
        _split(&words[0], <uint8_t*>PyByteArray_AS_STRING(planes), count, <uint16_t>0)
    elif count:
        _split(&words[0], <uint8_t*>PyByteArray_AS_STRING(planes), count, <uint32_t>0)
    return planes


def join(const uint8_t[::1] planes, int width):
    """Return the words of these planes."""
    cdef Py_ssize_t count = _count(planes.shape[0], width)
    words = PyByteArray_FromStringAndSize(NULL, planes.shape[0])
    if count and width == 2:
        _join(&planes[0], <uint8_t*>PyByteArray_AS_STRING(words), count, <uint16_t>0)
    elif count:
        _join(&planes[0], <uint8_t*>PyByteArray_AS_STRING(words), count, <uint32_t>0)
    return words


cdef Py_ssize_t _count(Py_ssize_t size, int width) except -1:
    if width not in (2, 4) or size % width:
        raise ValueError("expected whole words of 2 or 4 bytes")
    return size // width


cdef void _split(const uint8_t* words, uint8_t* planes, Py_ssize_t count, Word word) noexcept:
    cdef Py_ssize_t index, plane, width = sizeof(Word)
    cdef Word before
    for plane in range(width):
        planes[plane * count] = words[plane]
        for index in range(1, count):
            memcpy(&before, words + (index - 1) * width, sizeof(Word))
            memcpy(&word, words + index * width, sizeof(Word))
            planes[plane * count + index] = <uint8_t>(<Word>(word - before) >> (8 * plane))


cdef void _join(const uint8_t* planes, uint8_t* words, Py_ssize_t count, Word word) noexcept:
    cdef Py_ssize_t index, plane, width = sizeof(Word)
    for index in range(count):
        for plane in range(width):
            word += <Word>(<Word>planes[plane * count + index] << (8 * plane))
        memcpy(words + index * width, &word, sizeof(Word))
