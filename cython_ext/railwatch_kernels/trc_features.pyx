# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Sums up a tonal circuit's window: its keyed carriers, its sidebands and the classifier's inputs."""

cimport cython
from libc.math cimport M_PI, fabs, log, rint, sqrt

import numpy as np

from railwatch_kernels.packets import decompose
from railwatch_kernels.simd cimport energy_of

cdef object empty = np.empty
cdef object float32 = np.dtype(np.float32)

cdef enum:
    # The columns of a survey.
    FREQUENCY, LINE, KEYING, SIDEBAND

cdef enum:
    MAX_CARRIERS = 16
    NODES = 8
    FEATURES = 24

# A square keying has first sidebands of 2/π of its line, and the others fall off with distance.
cdef double LEAST_SIDEBAND = 0.3, LINE_OVER_SIDEBAND = 1.9, SKIRT = 0.8


def keyed_levels(const double[:, ::1] carriers):
    """Return the RMS of each row of a survey that is keyed, and no sideband of a stronger one."""
    cdef Py_ssize_t count = carriers.shape[0], row, other, column
    cdef double sidebands[MAX_CARRIERS]
    cdef double line
    if count > MAX_CARRIERS or carriers.shape[1] <= SIDEBAND:
        raise ValueError(f"expected a survey of up to {MAX_CARRIERS} carriers")
    for row in range(count):
        sidebands[row] = 0
        for column in range(SIDEBAND, carriers.shape[1]):
            sidebands[row] = max(sidebands[row], carriers[row, column])
        if not LEAST_SIDEBAND * carriers[row, LINE] < sidebands[row] < carriers[row, LINE]:
            sidebands[row] = 0
    levels = {}
    for row in range(count):
        line = carriers[row, LINE] if sidebands[row] else 0
        for other in range(count):
            if sidebands[other] and carriers[other, LINE] > line and (
                line * fabs(carriers[row, FREQUENCY] - carriers[other, FREQUENCY])
                < SKIRT * carriers[other, LINE] * carriers[other, KEYING]
            ):
                line = 0
        if line:
            # A square keying's RMS equals its line. Another's sideband there swells the line alone.
            levels[row] = min(line, LINE_OVER_SIDEBAND * sidebands[row])
    return levels


def smooth_survey(
    const double[:, ::1] carriers, double share, double[::1] lines, double[:, ::1] sidebands
):
    """Move the remembered lines and first sidebands a share of the way to a survey's."""
    cdef Py_ssize_t row, column
    if not carriers.shape[0] == lines.shape[0] == sidebands.shape[0] or (
        carriers.shape[1] != SIDEBAND + sidebands.shape[1]
    ):
        raise ValueError("expected a survey, and a line and sidebands for each of its rows")
    for row in range(lines.shape[0]):
        lines[row] += share * (carriers[row, LINE] - lines[row])
        for column in range(sidebands.shape[1]):
            sidebands[row, column] += share * (carriers[row, SIDEBAND + column] - sidebands[row, column])


@cython.boundscheck(True)
def keyed_strengths(
    const double[::1] lines, const double[:, ::1] sidebands, list rows, list columns, double weight
):
    """Return the strength, first sideband and row of these carriers, and the best of the keyings.

    A line counts for no more than `weight` times its sideband.
    """
    cdef Py_ssize_t row, column, best
    cdef double line
    strengths = []
    for row in rows:
        best = columns[0]
        for column in columns:
            if sidebands[row, column] > sidebands[row, best]:
                best = column
        line = min(lines[row], weight * sidebands[row, best])
        # Either may be swollen by another signal's line; a square keying makes them alike.
        strengths.append(((line + M_PI / 2 * sidebands[row, best]) / 2, sidebands[row, best], row, best))
    return strengths


cdef double line_at(const float[::1] sizes, double place) noexcept:
    cdef Py_ssize_t k, middle = <Py_ssize_t>rint(place) if 0 < place < sizes.shape[0] else 0
    cdef double power = 0
    for k in range(max(middle - 2, 0), min(middle + 3, sizes.shape[0])):
        power += <double>sizes[k] * sizes[k]
    # A Hann window spreads a line's power over one and a half bins.
    return sqrt(power / 1.5)


def lopsidedness(const float[::1] sizes, double carrier_bin, double keying_bins):
    """Return the amplitude by which the two first sidebands differ."""
    return fabs(line_at(sizes, carrier_bin + keying_bins) - line_at(sizes, carrier_bin - keying_bins))


cdef void node_powers(const float[:, ::1] packets, double* powers) noexcept:
    """The real and the imaginary part lie end to end, so a mean over both counts twice."""
    cdef Py_ssize_t node, count = packets.shape[1]
    for node in range(NODES):
        powers[node] = energy_of(&packets[node, 0], count, 1) * 2.0 / count


cdef double entropy(const double* energies, Py_ssize_t count) noexcept:
    """Shannon's: 0 if one part has all the energy, and 1 if it is spread evenly."""
    cdef double total = 0, spread = 0
    cdef Py_ssize_t i
    for i in range(count):
        total += energies[i]
    for i in range(count):
        if energies[i] > 0:
            spread += energies[i] * log(total / energies[i])
    return spread / total / log(count)


def describe(filters, tuple pulses, tuple foreign, tuple crests, double floor_ratio):
    """Return the logarithms of the ratios plus `floor_ratio`, the first three ratios, and entropy.

    `filters` are a wavelet's two. The tuples are what `measure_pulses` and `crests` return, and
    the amplitudes of `separate`.
    """
    cdef double top, rms, count, crest, sustained, kurtosis, stray, fast = 0
    cdef double ratios[FEATURES]
    cdef double energies[NODES + 2]
    cdef double* powers = energies + 1
    cdef Py_ssize_t i
    _, deviation, (top, rms, _, _, count), (floor, _), shape = pulses
    crest, sustained, kurtosis = crests
    if len(shape) != 8 or len(foreign) != 9:
        raise ValueError("expected the figures of the other kernels")
    packets = empty((NODES, len(deviation)), float32)
    history = deviation[len(deviation) - (NODES - 1) * (filters.shape[1] - 1) :]
    decompose_floats(filters, history, deviation, packets)
    node_powers(packets, powers)
    for i in range(2, NODES):
        fast += powers[i]
    # A floor that is part of the circuit's own signal belongs to the scale.
    cdef double own_floor = abs(floor)
    ratios[0], ratios[1], ratios[2] = count, sqrt(powers[0] + powers[1] + fast), kurtosis
    ratios[3], ratios[4], ratios[5] = sqrt(powers[0]), sqrt(powers[1]), sqrt(fast)
    for i in range(8):
        ratios[6 + i] = shape[i]
        # The fourth of the amplitudes is a frequency.
        ratios[14 + i] = <double>foreign[i + (i >= 3)] / (rms + own_floor)
    ratios[22], ratios[23] = sustained / (top + own_floor), (crest - sustained) / (sustained + 1e-12)
    energies[0], energies[NODES + 1] = 1, ratios[14] * ratios[14]
    result = empty(FEATURES)
    cdef double[::1] features = result
    for i in range(FEATURES):
        features[i] = log(ratios[i] + floor_ratio)
    return result, (ratios[0], ratios[1], ratios[2]), entropy(energies, NODES + 2)


# Choosing the precision at each call would take as long as the transform.
cdef object decompose_floats = decompose["float"]
