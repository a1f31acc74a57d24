# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Finishes a Fourier transform whose four polyphase parts were transformed side by side."""

from libc.math cimport sqrtf

import numpy as np

cdef extern from "spectra.h" nogil:
    void join_four "rw_join_four"(
        const float* parts, const float* twiddles, Py_ssize_t pitch, Py_ssize_t k,
        Py_ssize_t quarter, float* bins,
    )

cdef object empty = np.empty
cdef object FLOAT32 = np.dtype(np.float32), COMPLEX64 = np.dtype(np.complex64)


def join_quarters(const float[:, ::1] parts, const float[:, ::1] twiddles):
    """Return the real signal's bins up to half of the rate, and their sizes.

    Column p of `parts` is the transform of every fourth sample from p on, in FFTPACK's order. The
    rows of `twiddles` are the cosine and the sine of 2π p k / length, for p from 1 to 3.
    """
    cdef Py_ssize_t k = 1, quarter = parts.shape[0], pitch = quarter // 2 + 1
    if quarter < 1 or parts.shape[1] != 4 or twiddles.shape[0] != 6 or twiddles.shape[1] != pitch:
        raise ValueError("expected four columns, and six twiddles for each of their bins")
    values, sizes = empty(2 * quarter + 1, COMPLEX64), empty(2 * quarter + 1, FLOAT32)
    cdef float complex[::1] bins = values
    cdef float[::1] magnitudes = sizes
    with nogil:
        join_one(parts, twiddles, 0, &bins[0])
        while 2 * (k + 3) < quarter:
            join_four(&parts[2 * k - 1, 0], &twiddles[0, k], pitch, k, quarter, <float*>&bins[0])
            k += 4
        for k in range(k, pitch):
            join_one(parts, twiddles, k, &bins[0])
        measure(<const float*>&bins[0], &magnitudes[0], 2 * quarter + 1)
    return values, sizes


cdef void join_one(
    const float[:, ::1] parts, const float[:, ::1] twiddles, Py_ssize_t k, float complex* bins
) noexcept nogil:
    """The first bin has no imaginary part, and nor has the last of an even length."""
    cdef Py_ssize_t part, quarter = parts.shape[0]
    cdef double complex[4] turned
    cdef double complex even, odd
    for part in range(4):
        turned[part].real = parts[max(2 * k - 1, 0), part]
        turned[part].imag = parts[2 * k, part] if 0 < 2 * k < quarter else 0
        if part:
            turned[part] *= twiddles[2 * part - 2, k] - 1j * twiddles[2 * part - 1, k]
    even, odd = turned[0] + turned[2], turned[1] + turned[3]
    put(bins + k, even + odd)
    put(bins + 2 * quarter - k, (even - odd).conjugate())
    even, odd = turned[0] - turned[2], 1j * (turned[3] - turned[1])
    put(bins + quarter + k, even + odd)
    put(bins + quarter - k, (even - odd).conjugate())


cdef inline void put(float complex* place, double complex value) noexcept nogil:
    place[0].real, place[0].imag = value.real, value.imag


cdef void measure(const float* pairs, float* sizes, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        sizes[k] = sqrtf(pairs[2 * k] * pairs[2 * k] + pairs[2 * k + 1] * pairs[2 * k + 1])
