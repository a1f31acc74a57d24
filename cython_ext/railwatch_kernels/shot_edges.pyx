"""What the locators ask of every half second: where a chirp sounds, and where a step rises."""

from libc.math cimport sqrtf

import numpy as np

cdef object empty = np.empty


def novel_bins(const float complex[:, :, ::1] spectra, double quantile, double loud, double silence):
    """Return each frame's strongest bin among those that stand out, or -1.

    The axes are two channels, frames and bins. A level is the product of the channels' sizes. It
    stands out above `loud` times its bin's quantile, plus `silence` times the highest of all.
    """
    cdef Py_ssize_t frame, column, frames = spectra.shape[1], bins = spectra.shape[2]
    if spectra.shape[0] != 2 or frames == 0 or bins == 0:
        raise ValueError("expected the spectra of two channels")
    result = np.full(frames, -1, np.intp)
    cdef Py_ssize_t[::1] strongest = result
    cdef double[:, ::1] levels = empty((frames + 1, bins))
    cdef double* tops = &levels[frames, 0]
    cdef double level, floor = 0
    cdef Py_ssize_t rank = <Py_ssize_t>(quantile * (frames - 1))
    with nogil:
        multiply_sizes(<const float*>&spectra[0, 0, 0], frames * bins, &levels[0, 0])
        for column in range(bins):
            tops[column] = 0
        for frame in range(frames):
            for column in range(bins):
                tops[column] = max(levels[frame, column], tops[column])
        for column in range(bins):
            floor = max(floor, silence * tops[column])
        for column in range(bins):
            # Counting spares a sort, and most bins fail at their highest level already.
            if count_under(&levels[0, column], frames, bins, (tops[column] - floor) / loud) <= rank:
                continue
            for frame in range(frames):
                level = levels[frame, column]
                if (strongest[frame] < 0 or level > levels[frame, strongest[frame]]) and (
                    count_under(&levels[0, column], frames, bins, (level - floor) / loud) > rank
                ):
                    strongest[frame] = column
    return result


cdef void multiply_sizes(const float* pairs, Py_ssize_t count, double* levels) noexcept nogil:
    """The second channel follows the first. Single precision would overflow in the product."""
    cdef const float* others = pairs + 2 * count
    cdef Py_ssize_t i
    for i in range(count):
        levels[i] = <double>size_of(pairs + 2 * i) * size_of(others + 2 * i)


cdef inline float size_of(const float* pair) noexcept nogil:
    return sqrtf(pair[0] * pair[0] + pair[1] * pair[1])


cdef inline Py_ssize_t count_under(
    const double* values, Py_ssize_t count, Py_ssize_t pitch, double bar
) noexcept nogil:
    cdef Py_ssize_t index, under = 0
    if bar > 0:
        for index in range(count):
            under += values[index * pitch] < bar
    return under


def step_changes(const float[::1] samples, Py_ssize_t window):
    """Return, between each two samples, the mean of the `window` after less that of those before."""
    cdef Py_ssize_t index, count = samples.shape[0]
    if count < 2 or window < 1:
        raise ValueError("expected two samples or more, and a window")
    result = empty(count - 1)
    cdef double[::1] changes = result
    cdef double before = 0, after = 0
    with nogil:
        for index in range(min(window, count)):
            after += samples[index]
        for index in range(count - 1):
            before += <double>samples[index] - (samples[index - window] if index >= window else 0)
            after += (samples[index + window] if index + window < count else 0) - <double>samples[index]
            changes[index] = after / min(count - 1 - index, window) - before / min(index + 1, window)
    return result
