# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Designs each band's two least-squares filters for the spectrum of one frame.

Spectra are in an FFT's order, and frequencies count from a zone's centre. The gentle filters come
first, then the sharp ones.
"""

from libc.math cimport fabs, log, rint
from libc.stdlib cimport free, malloc

import numpy as np

cdef enum:
    # The columns of the table of bands.
    ZONE, CENTRE, LOW, HIGH, LIMIT, COLUMNS

cdef enum:
    # A bin belongs to the peak that it reaches in this many steps uphill, about 6 Hz.
    CLIMB = 16
    MAX_TAPS = 129

# A filter is designed as if every bin held this share of the limit, or of the band's own peak if
# that is more. This keeps it tame.
cdef double FLOOR = 0.003
# The side lobes of a burst of 0.15 s or more lie under both of these, relative to its peak.
cdef double SKIRT_HZ = 2.2, SKIRT_TOP = 0.3
# The sharp filter spares less, since what it spares may be a weak neighbour.
cdef double SHARP_SKIRT = 0.4
cdef double NEIGHBOURHOOD_HZ = 10
# How far the supply's harmonics may lie from their places: as a share, and at the most.
cdef double MAINS_HZ = 50, DRIFT_SHARE = 0.012, MAX_DRIFT_HZ = 6


cdef struct Zone:
    const double* power
    const double* bins_hz
    Py_ssize_t count
    double highest
    # The peak that was last placed, since the next bin mostly climbs to the same one.
    Py_ssize_t peak
    double peak_hz


def mean_power(const float complex[:, :, ::1] spectra):
    """Return the power in each bin of each zone, as a mean over the middle axis."""
    cdef Py_ssize_t zone, piece, k, count = spectra.shape[2]
    result = np.zeros((spectra.shape[0], count))
    cdef double[:, ::1] power = result
    cdef const float* parts
    cdef double* row
    cdef float share = 1.0 / spectra.shape[1]
    with nogil:
        for zone in range(spectra.shape[0] if count else 0):
            for piece in range(spectra.shape[1]):
                parts, row = <const float*>&spectra[zone, piece, 0], &power[zone, 0]
                for k in range(count):
                    row[k] += (parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1]) * share
    return result


cdef inline Py_ssize_t around(const Zone* zone, Py_ssize_t k) noexcept nogil:
    return k + zone.count if k < 0 else k - zone.count if k >= zone.count else k


cdef double source_hz(Zone* zone, Py_ssize_t start) noexcept nogil:
    """Give a bin the frequency of its peak, so that a band's edge never splits a tone."""
    cdef Py_ssize_t k = start, _
    cdef double left, middle, right
    for _ in range(CLIMB + 1):
        left, middle = zone.power[around(zone, k - 1)], zone.power[k]
        right = zone.power[around(zone, k + 1)]
        if middle >= left and middle >= right:
            if k != zone.peak:
                left = log((left + 1e-30) / (middle + 1e-30))
                right = log((right + 1e-30) / (middle + 1e-30))
                zone.peak, zone.peak_hz = k, zone.bins_hz[k] + zone.bins_hz[1] * (
                    (left - right) / (2 * min(left + right, -1e-12))
                )
            return zone.peak_hz
        k = around(zone, k + 1 if right > left else k - 1)
    return zone.bins_hz[start]


cdef inline bint is_supply(double frequency_hz) noexcept nogil:
    cdef double harmonic_hz = MAINS_HZ * rint(frequency_hz / MAINS_HZ)
    return fabs(frequency_hz - harmonic_hz) <= min(1 + DRIFT_SHARE * fabs(harmonic_hz), MAX_DRIFT_HZ)


cdef void mark_bins(
    Zone* zone, const double* band, double* gentle, double* sharp, double* ignored
) noexcept nogil:
    """Write 1 where each filter is to pass, and where the gentle one may do as it likes."""
    cdef double reach_hz = max(NEIGHBOURHOOD_HZ, (CLIMB + 1) * zone.bins_hz[1]), bin_hz, from_hz
    cdef Py_ssize_t k
    cdef bint is_free
    for k in range(zone.count):
        gentle[k] = sharp[k] = ignored[k] = 0
        bin_hz = zone.bins_hz[k]
        if band[LOW] - reach_hz <= bin_hz <= band[HIGH] + reach_hz:
            from_hz = source_hz(zone, k)
            sharp[k] = band[LOW] <= from_hz <= band[HIGH]
            is_free = not sharp[k] and not is_supply(from_hz + band[CENTRE])
            gentle[k] = sharp[k] or is_free and band[LOW] <= bin_hz <= band[HIGH]
            ignored[k] = is_free and not gentle[k] and (
                band[LOW] - NEIGHBOURHOOD_HZ <= bin_hz <= band[HIGH] + NEIGHBOURHOOD_HZ
            )


cdef Py_ssize_t highest_wanted(const Zone* zone, const double* wanted) noexcept nogil:
    cdef Py_ssize_t k, best = 0
    cdef double most = 0
    for k in range(zone.count):
        if zone.power[k] * wanted[k] > most:
            best, most = k, zone.power[k]
    return best


cdef void weigh_filter(
    const Zone* zone, double skirt_share, double floor, const double* ignored, double* wanted,
    double* weights,
) noexcept nogil:
    """Leave out the side lobes of the band's own burst: to stop them would bend its edges."""
    cdef Py_ssize_t k, peak = highest_wanted(zone, wanted)
    cdef double skirt = zone.power[peak] * wanted[peak] * (skirt_share * SKIRT_HZ) ** 2
    cdef double peak_hz = zone.bins_hz[peak], nearest = (SKIRT_HZ / SKIRT_TOP) ** 2, apart, rest
    for k in range(zone.count):
        apart = (zone.bins_hz[k] - peak_hz) * (zone.bins_hz[k] - peak_hz)
        rest = zone.power[k] - (1 - wanted[k]) * skirt / (apart if apart > nearest else nearest)
        weights[k] = 0.5 * (rest + fabs(rest)) * (1 - ignored[k]) + floor
    for k in range(zone.count):
        wanted[k] *= weights[k]


def weigh(const double[:, ::1] power, const double[::1] bins_hz, const double[:, ::1] bands):
    """Return how much each bin's error counts, and the same only where a filter is to pass.

    A band is its zone's row and centre, its edges, and its limit. The result is shaped
    (weights and wanted weights, filters, bands, bins).
    """
    cdef Py_ssize_t count = bins_hz.shape[0], band, k
    if count < 3 or power.shape[1] != count or bands.shape[1] != COLUMNS:
        raise ValueError("expected spectra, their frequencies, and a table of bands")
    for band in range(bands.shape[0]):
        if not 0 <= bands[band, ZONE] < power.shape[0]:
            raise ValueError("expected each band in one of the zones")
    result = np.empty((2, 2, bands.shape[0], count))
    cdef double[:, :, :, ::1] out = result
    cdef double[:, ::1] ignored = np.zeros((2, count))
    cdef Zone zone = Zone(NULL, &bins_hz[0], count, 0, -1, 0)
    cdef double floor
    with nogil:
        for band in range(bands.shape[0]):
            zone.power, zone.highest = &power[<Py_ssize_t>bands[band, ZONE], 0], 0
            zone.peak = -1
            for k in range(count):
                if zone.power[k] > zone.highest:
                    zone.highest = zone.power[k]
            mark_bins(&zone, &bands[band, 0], &out[1, 0, band, 0], &out[1, 1, band, 0], &ignored[0, 0])
            k = highest_wanted(&zone, &out[1, 1, band, 0])
            floor = FLOOR * FLOOR * max(bands[band, LIMIT] ** 2, zone.power[k] * out[1, 1, band, k])
            # This keeps the equations solvable under any overload.
            floor += 1e-13 * zone.highest
            for k in range(2):
                weigh_filter(
                    &zone, SHARP_SKIRT if k else 1, floor, &ignored[k, 0], &out[1, k, band, 0],
                    &out[0, k, band, 0],
                )
    return result


cdef void solve_in_place(double* gram, double* vector, Py_ssize_t size) noexcept nogil:
    """Eliminate in the upper triangle. The matrix is positive definite, so no row need be swapped."""
    cdef Py_ssize_t i, j, k
    cdef double factor
    cdef double* row
    for i in range(size):
        row = gram + i * size
        for j in range(i + 1, size):
            factor = row[j] / row[i]
            for k in range(j, size):
                gram[j * size + k] -= factor * row[k]
            vector[j] -= factor * vector[i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= gram[i * size + k] * vector[k]
        vector[i] /= gram[i * size + i]


def solve(const double complex[:, :, :, :] lags, Py_ssize_t reach):
    """Return the taps that minimise the sum over bins of weight · |response − wanted|².

    `lags` is the real FFT of what `weigh` returns. The wanted response is real, so it is a sum of
    cosines and sines, and the equations are real too.
    """
    cdef Py_ssize_t size = 2 * reach + 1, which, band, i, j
    if not 0 < size <= MAX_TAPS or lags.shape[0] != 2 or lags.shape[3] < size:
        raise ValueError(f"expected up to {MAX_TAPS} taps, and as many lags")
    result = np.empty((lags.shape[1], lags.shape[2], size), np.complex128)
    cdef double complex[:, :, ::1] taps = result
    # The weights' sums against the cosine and the sine of each lag, from -reach on.
    cdef double cosine_sums[2 * MAX_TAPS]
    cdef double sine_sums[2 * MAX_TAPS]
    cdef double* cosines = cosine_sums + reach
    cdef double* sines = sine_sums + reach
    cdef double terms[MAX_TAPS]
    cdef double* gram = <double*>malloc(size * size * sizeof(double))
    if gram == NULL:
        raise MemoryError
    with nogil:
        for which in range(taps.shape[0]):
            for band in range(taps.shape[1]):
                for i in range(size):
                    cosines[i], sines[i] = lags[0, which, band, i].real, -lags[0, which, band, i].imag
                for i in range(1, reach + 1):
                    cosines[-i], sines[-i] = cosines[i], -sines[i]
                for i in range(reach + 1):
                    terms[i] = 2 * lags[1, which, band, i].real
                    for j in range(reach + 1):
                        gram[i * size + j] = cosines[i - j] + cosines[i + j]
                    for j in range(1, reach + 1):
                        gram[i * size + reach + j] = sines[j + i] + sines[j - i]
                for i in range(1, reach + 1):
                    terms[reach + i] = -2 * lags[1, which, band, i].imag
                    for j in range(1, reach + 1):
                        gram[(reach + i) * size + reach + j] = cosines[i - j] - cosines[i + j]
                solve_in_place(gram, terms, size)
                taps[which, band, reach] = terms[0]
                for i in range(1, reach + 1):
                    taps[which, band, reach + i] = 0.5 * (terms[i] + 1j * terms[reach + i])
                    taps[which, band, reach - i] = 0.5 * (terms[i] - 1j * terms[reach + i])
    free(gram)
    return result
