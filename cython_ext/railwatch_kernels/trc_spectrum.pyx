# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Sorts the spectrum of a tonal circuit: its own lines, its neighbours', hum, and the rest.

A spectrum is Hann-windowed and scaled so that a tone's bin reads its amplitude; `sizes` holds its
magnitudes. A survey has a row for each carrier, with the columns named below.
"""

from libc.math cimport INFINITY, M_PI, ceil, fabs, fabsf, floor, sin, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np

from railwatch_kernels.simd cimport energy_of, highest_of

cdef object empty = np.empty

cdef enum:
    # The carrier line's frequency and amplitude, the keying rate, and then the amplitude of the
    # weaker first sideband at each keying rate on offer.
    FREQUENCY, LINE, KEYING, SIDEBAND

cdef enum:
    MAX_KEYINGS = 4
    # The noise floor is read at this many places on each side of a carrier.
    RING = 12
    MAX_ORDER = 40
    MAX_TONES = 5
    # Lines further than this from the carrier don't pass the baseband filter.
    BAND_HZ = 115
    MIRROR_HZ = 130
    NEAR_NEIGHBOUR_HZ = 170
    # Another standard carrier this close is in the receiver's own passband.
    ADJACENT_HZ = 30
    # Cab codes and the strongest hum lie below this.
    LOWEST_STRAY_HZ = 200
    MAINS_HZ = 50
    # This many bins hold a gap between lines, whatever the keying.
    VALLEY_BINS = 12

cdef double CARRIER_REACH_HZ = 3.5
# A track filter favours the sidebands of a neighbour that face its passband: the first by at least
# this much, and none by more than that.
cdef double LEAST_TILT = 1.06, MOST_TILT = 4


cdef struct Bins:
    const float complex* values
    const float* sizes
    Py_ssize_t count
    double hz


cdef struct Masks:
    # What each bin may hold: from our own keying, and from hum or a steady carrier.
    float* own
    float* hum
    # Our own with the neighbours' single lines, and all three with the neighbours' whole skirts.
    float* comb
    float* total


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef inline Py_ssize_t nearest(const Bins* bins, double place) noexcept nogil:
    """Return the nearest bin that has a bin on either side."""
    return <Py_ssize_t>min(place + 0.5, bins.count - 2) if place > 1 else 1


cdef inline bint is_peak(const Bins* bins, Py_ssize_t k) noexcept nogil:
    return bins.sizes[k] > bins.sizes[k - 1] and bins.sizes[k] >= bins.sizes[k + 1]


cdef inline double offset_of(const Bins* bins, Py_ssize_t k) noexcept nogil:
    """Return how far from a bin its line lies, from the bins on either side."""
    cdef double low = bins.sizes[k - 1], middle = bins.sizes[k], high = bins.sizes[k + 1]
    return clip(2 * (high - low) / (low + 2 * middle + high + 1e-30), -0.9, 0.9)


cdef inline double hann_gain(double offset) noexcept nogil:
    return sin(M_PI * offset) / (M_PI * offset * (1 - offset * offset)) if offset else 1.0


cdef inline double complex phasor(const Bins* bins, Py_ssize_t k, double offset) noexcept nogil:
    """Return a line's complex amplitude at the middle of the window."""
    cdef double scale = (-1.0 if k & 1 else 1.0) / hann_gain(offset)
    return scale * bins.values[k].real + 1j * (scale * bins.values[k].imag)


cdef double size_at(const Bins* bins, double place) noexcept nogil:
    cdef Py_ssize_t k = nearest(bins, place)
    return bins.sizes[k] / hann_gain(clip(place - k, -0.5, 0.5))


cdef double noise_floor(const Bins* bins, double carrier_hz) noexcept nogil:
    """Return a little less than the median, at distances that avoid the keying's lines."""
    cdef float ring[2 * RING]
    cdef float found = 0
    cdef Py_ssize_t i, j
    cdef int lower
    for i in range(2 * RING):
        ring[i] = bins.sizes[
            nearest(bins, (carrier_hz + (1 if i & 1 else -1) * (31 + 5.3 * (i // 2))) / bins.hz)
        ]
    # By counting, since the processor could not predict a sort's branches.
    for i in range(2 * RING):
        lower = 0
        for j in range(2 * RING):
            lower += ring[j] < ring[i]
        found = max(ring[i] * (lower <= RING - 2), found)
    return found


cdef double measured_keying(const Bins* bins, double centre, double nominal_hz) noexcept nogil:
    cdef Py_ssize_t low = nearest(bins, centre - nominal_hz / bins.hz)
    cdef Py_ssize_t high = nearest(bins, centre + nominal_hz / bins.hz)
    cdef double apart = high + offset_of(bins, high) - low - offset_of(bins, low)
    return clip(apart * bins.hz / 2, 0.97 * nominal_hz, 1.03 * nominal_hz)


cdef void survey_carrier(
    const Bins* bins, double nominal_hz, const double* keyings_hz, Py_ssize_t keyings, double* row
) noexcept nogil:
    """Of the peaks near the nominal frequency, take the one that looks most like a keyed carrier."""
    cdef double reach_hz = max(CARRIER_REACH_HZ, 0.002 * nominal_hz), best = -1
    cdef double centre, line, low, high, score, least = noise_floor(bins, nominal_hz)
    cdef double sidebands[MAX_KEYINGS]
    cdef Py_ssize_t k, i, strongest
    cdef Py_ssize_t first = nearest(bins, (nominal_hz - reach_hz) / bins.hz)
    row[FREQUENCY], row[LINE], row[KEYING] = nominal_hz, 0, keyings_hz[0]
    for i in range(keyings):
        row[SIDEBAND + i] = 0
    for k in range(first, nearest(bins, (nominal_hz + reach_hz) / bins.hz) + 1):
        if not is_peak(bins, k):
            continue
        centre = k + offset_of(bins, k)
        line = bins.sizes[k] / hann_gain(centre - k)
        strongest = 0
        for i in range(keyings):
            low = size_at(bins, centre - keyings_hz[i] / bins.hz)
            high = size_at(bins, centre + keyings_hz[i] / bins.hz)
            sidebands[i] = min(low, high)
            # A higher line on one side and little on the other: the peak is itself a sideband.
            if max(low, high) > 1.3 * line and sidebands[i] < 0.45 * line:
                sidebands[i] = 0
            if not (sidebands[i] > 3 * least and line > 6 * least):
                sidebands[i] = 0
            if sidebands[i] > sidebands[strongest]:
                strongest = i
        score = min(line, 8 * sidebands[strongest]) + 0.1 * line
        if score > best:
            best = score
            row[FREQUENCY], row[LINE] = centre * bins.hz, line
            row[KEYING] = measured_keying(bins, centre, keyings_hz[strongest])
            memcpy(row + SIDEBAND, sidebands, keyings * sizeof(double))


def survey(
    const float[::1] sizes, double bin_hz, const double[::1] carriers_hz, const double[::1] keyings_hz
):
    """Look for a keyed carrier near each frequency. Sidebands that are lost in noise read zero."""
    cdef Py_ssize_t index, keyings = keyings_hz.shape[0]
    if sizes.shape[0] < 3 or not bin_hz > 0 or not 1 <= keyings <= MAX_KEYINGS:
        raise ValueError(f"expected a spectrum, and 1 to {MAX_KEYINGS} keying rates")
    cdef Bins bins = Bins(NULL, &sizes[0], sizes.shape[0], bin_hz)
    result = empty((carriers_hz.shape[0], SIDEBAND + keyings))
    cdef double[:, ::1] table = result
    with nogil:
        for index in range(table.shape[0]):
            survey_carrier(&bins, carriers_hz[index], &keyings_hz[0], keyings, &table[index, 0])
    return result


cdef void add_skirt(
    const Bins* bins, float* mask, double carrier_hz, double line, double keying_hz
) noexcept nogil:
    """Add the most that the sidebands of a keyed carrier can reach."""
    cdef float centre = carrier_hz / bins.hz, height = line * keying_hz / bins.hz
    cdef float least = keying_hz / 1.3 / bins.hz, distance
    cdef int k
    for k in range(<int>bins.count):
        distance = fabsf(k - centre)
        mask[k] += height / (distance if distance > least else least)


cdef void mask_own(const Bins* bins, float* mask, const double* own, double keying_hz) noexcept nogil:
    """However the pulses are distorted, their spectrum is symmetric about the carrier."""
    cdef Py_ssize_t k, opposite, twice = <Py_ssize_t>(2 * own[FREQUENCY] / bins.hz)
    cdef double distance_hz, most
    add_skirt(bins, mask, own[FREQUENCY], 1.5 * own[LINE], keying_hz)
    for k in range(
        nearest(bins, (own[FREQUENCY] - MIRROR_HZ) / bins.hz) - 1,
        nearest(bins, (own[FREQUENCY] + MIRROR_HZ) / bins.hz) + 2,
    ):
        distance_hz = fabs(k * bins.hz - own[FREQUENCY])
        if distance_hz < CARRIER_REACH_HZ:
            mask[k] = INFINITY
        elif distance_hz < MIRROR_HZ:
            opposite = min(max(twice - k, 0), bins.count - 2)
            most = 1.3 * max(bins.sizes[opposite], bins.sizes[opposite + 1]) + 0.02 * own[LINE]
            mask[k] = min(mask[k], most)


cdef void mask_hum(const Bins* bins, float* mask) noexcept nogil:
    """Hum is led by its low harmonics: a higher one may be as strong as they are."""
    cdef double strongest = 0, harmonic_hz = MAINS_HZ, reach_hz
    cdef double[4] leaders_hz = [50, 100, 150, 300]
    cdef Py_ssize_t k, i
    for i in range(4):
        k = nearest(bins, leaders_hz[i] / bins.hz)
        strongest = max(strongest, bins.sizes[k - 1], bins.sizes[k], bins.sizes[k + 1])
    while harmonic_hz < (bins.count + 2) * bins.hz + 6:
        # A little over two bins, so that rounding never decides where a round rate puts the edge.
        reach_hz = 2.001 * bins.hz + min(0.004 * harmonic_hz, 6)
        for k in range(
            max(<Py_ssize_t>ceil((harmonic_hz - reach_hz) / bins.hz), 0),
            min(<Py_ssize_t>floor((harmonic_hz + reach_hz) / bins.hz) + 1, bins.count),
        ):
            mask[k] = 1.2 * strongest * min(1.0, 1000 / harmonic_hz)
        harmonic_hz += MAINS_HZ


cdef void mask_carrier(const Bins* bins, float* mask, double carrier_hz) noexcept nogil:
    """A line on another circuit's frequency is that circuit's, even if its keying is not seen."""
    cdef Py_ssize_t k, centre = nearest(bins, carrier_hz / bins.hz)
    for k in range(max(centre - 3, 0), min(centre + 4, bins.count)):
        mask[k] = INFINITY


cdef inline double* put_line(double* line, double frequency_hz, double complex value) noexcept nogil:
    line[0], line[1], line[2] = frequency_hz, value.real, value.imag
    return line + 3


cdef inline double complex limited(double complex value, double most) noexcept nogil:
    return value * (most / abs(value)) if abs(value) > most else value


cdef inline double complex mirrored(double complex value, double complex carrier) noexcept nogil:
    """Return the sideband that lies opposite this one, given the carrier line."""
    return value.conjugate() * carrier * carrier * (1 / (abs(carrier) ** 2 + 1e-60))


cdef double complex foreign_part(
    const Bins* bins, Py_ssize_t k, double offset, const double* own, double keying_hz
) noexcept nogil:
    """Return a line, less any odd sideband of our own that falls on it."""
    cdef double complex value = phasor(bins, k, offset)
    cdef double centre = own[FREQUENCY] / bins.hz, opposite = 2 * centre - k - offset
    cdef double step = (own[KEYING] if fabs(own[KEYING] - keying_hz) < 1 else keying_hz) / bins.hz
    cdef double order = 2 * floor(fabs(k + offset - centre) / step / 2) + 1
    if not fabs(fabs(k + offset - centre) - order * step) < 0.6:
        return value
    k = nearest(bins, opposite)
    cdef double complex sideband = phasor(bins, k, clip(opposite - k, -0.5, 0.5))
    sideband = mirrored(sideband, phasor(bins, nearest(bins, centre), 0))
    return value - limited(sideband, 0.7 * own[LINE] / order)


cdef double* neighbour_lines(
    const Bins* bins,
    const double* other,
    const double* own,
    double keying_hz,
    Masks* masks,
    double* line,
) noexcept nogil:
    """List a neighbour's lines in our band.

    Those that face us mirror those that face away, unless a filter has made them stronger.
    """
    cdef double centre = other[FREQUENCY] / bins.hz, expected, offset, place, most
    cdef double step = (1 if other[FREQUENCY] > own[FREQUENCY] else -1) * other[KEYING] / bins.hz
    cdef Py_ssize_t order, side, k = nearest(bins, centre)
    cdef double complex value, carrier = foreign_part(bins, k, offset_of(bins, k), own, keying_hz)
    cdef bint tilted = size_at(bins, centre - step) > LEAST_TILT * size_at(bins, centre + step)
    for order in range(-MAX_ORDER, MAX_ORDER + 1):
        expected = centre + fabs(order) * step
        k = nearest(bins, expected)
        place = (centre + order * step) * bins.hz
        if not (fabs(place - own[FREQUENCY]) < BAND_HZ and fabs(expected - k) <= 0.5):
            continue
        offset = clip(offset_of(bins, k), expected - k - 0.4, expected - k + 0.4)
        value = foreign_part(bins, k, offset, own, keying_hz)
        most = other[LINE] * (0.8 / fabs(order) if order else 1.2)
        value = limited(value, most)
        place = k + offset
        if order < 0:
            value, place = mirrored(value, carrier), 2 * centre - place
        k = nearest(bins, place)
        if tilted and order < 0 and order & 1 and bins.sizes[k] > masks.own[k]:
            value = foreign_part(bins, k, clip(place - k, -0.5, 0.5), own, keying_hz)
            value = limited(value, MOST_TILT * most)
            for side in range(k - 1, k + 2):
                masks.total[side] += 1.3 * abs(value)
        line = put_line(line, place * bins.hz, value)
        for side in range(k - 1, k + 2):
            masks.comb[side] += 1.3 * abs(value)
    return line


cdef bint is_neighbour(
    const Bins* bins, const double* other, Py_ssize_t columns, double own_hz, const float* own_mask
) noexcept nogil:
    cdef Py_ssize_t column, k = nearest(bins, other[FREQUENCY] / bins.hz)
    cdef double distance_hz = fabs(other[FREQUENCY] - own_hz)
    # Close by, our own sidebands would make a steady tone look keyed.
    cdef double least = (0.2 if distance_hz > ADJACENT_HZ else 0.4) * other[LINE]
    if distance_hz >= 10 and bins.sizes[k] > own_mask[k]:
        for column in range(SIDEBAND, columns):
            if other[column] > least:
                return True
    return False


cdef double* steady_tones(
    const Bins* bins, Masks* masks, double own_hz, double* line, double* strongest
) noexcept nogil:
    """List the highest peaks in our band that no keyed carrier explains."""
    cdef Py_ssize_t first = nearest(bins, (own_hz - BAND_HZ) / bins.hz)
    cdef Py_ssize_t last = nearest(bins, (own_hz + BAND_HZ) / bins.hz), k, best, _
    cdef float excess
    for _ in range(MAX_TONES):
        best, excess = 0, 0
        for k in range(first, last + 1):
            if bins.sizes[k] - masks.comb[k] > excess and is_peak(bins, k):
                best, excess = k, bins.sizes[k] - masks.comb[k]
        if not best:
            break
        masks.comb[best] = INFINITY
        strongest[0] = max(strongest[0], excess - masks.hum[best])
        line = put_line(
            line, (best + offset_of(bins, best)) * bins.hz, phasor(bins, best, offset_of(bins, best))
        )
    return line


cdef double stray_amplitude(const float* excess, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    # A Hann window spreads a line's power over one and a half bins.
    return sqrt(energy_of(excess + first, end - first, 1) / 1.5)


cdef double valleys(const Bins* bins, double low_hz, double high_hz) noexcept nogil:
    """Add up what lies between the lines: noise fills the gaps, and keyed carriers leave them."""
    cdef Py_ssize_t k, start = nearest(bins, max(low_hz, <double>LOWEST_STRAY_HZ) / bins.hz)
    cdef Py_ssize_t end = nearest(bins, high_hz / bins.hz)
    cdef float least, pair
    cdef double total = 0
    while start + VALLEY_BINS <= end:
        least = INFINITY
        for k in range(VALLEY_BINS // 2):
            pair = bins.sizes[start + 2 * k] + bins.sizes[start + 2 * k + 1]
            least = pair if pair < least else least
        total, start = total + <double>least * least, start + VALLEY_BINS
    return sqrt(total * VALLEY_BINS / 2)


cdef Py_ssize_t keep_excess(const Bins* bins, float* mask) noexcept nogil:
    """Overwrite the mask with the bins that rise above it, and return the highest."""
    cdef Py_ssize_t k
    cdef float size, most
    for k in range(min(<Py_ssize_t>ceil(LOWEST_STRAY_HZ / bins.hz), bins.count)):
        mask[k] = INFINITY
    for k in range(bins.count):
        size = bins.sizes[k]
        mask[k] = size if size > mask[k] else <float>0
    most = highest_of(mask, bins.count)
    for k in range(bins.count if most else 0):
        if mask[k] == most:
            return k
    return 0


def separate(
    const float complex[::1] values,
    const float[::1] sizes,
    double bin_hz,
    const double[:, ::1] carriers,
    Py_ssize_t own_row,
    double keying_hz,
):
    """Return the foreign lines near our carrier, as rows of frequency, real and imaginary part.

    Then comes how many of them, at the end, are steady tones. Last come these amplitudes: all that
    is stray; its part in our band; its highest line, and that line's frequency; the highest tone
    in our band beyond hum; the neighbours' carrier lines; the most that their sidebands add at our
    carrier; and the noise between the lines, in all and near our carrier.
    """
    cdef Py_ssize_t count = sizes.shape[0], columns = carriers.shape[1], row, k
    if not 3 <= count < 1 << 24 or values.shape[0] != count or not 0.01 < bin_hz < 100:
        raise ValueError("expected a spectrum and its magnitudes")
    if not 0 <= own_row < carriers.shape[0] or columns <= SIDEBAND:
        raise ValueError("expected a survey, and one of its rows")
    cdef Bins bins = Bins(&values[0], &sizes[0], count, bin_hz)
    cdef const double* own = &carriers[own_row, 0]
    cdef const double* other
    cdef double own_hz = carriers[own_row, FREQUENCY], distance_hz
    if not 0 < own_hz < 1e6:
        raise ValueError("expected a carrier above zero")
    cdef double neighbours = 0, leak = 0, tone = 0, stray, near, highest, noise, noise_near
    result = empty((carriers.shape[0] * (2 * MAX_ORDER + 1) + MAX_TONES, 3))
    cdef double[:, ::1] lines = result
    cdef double* line = &lines[0, 0]
    cdef double* first_tone
    cdef float* memory = <float*>malloc(4 * count * sizeof(float))
    if memory == NULL:
        raise MemoryError
    cdef Masks masks = Masks(memory, memory + count, memory + 2 * count, memory + 3 * count)
    with nogil:
        for k in range(2 * count):
            memory[k] = 0
        mask_own(&bins, masks.own, own, keying_hz)
        mask_hum(&bins, masks.hum)
        for row in range(carriers.shape[0]):
            if fabs(carriers[row, FREQUENCY] - own_hz) > ADJACENT_HZ:
                mask_carrier(&bins, masks.hum, carriers[row, FREQUENCY])
        memcpy(masks.comb, masks.own, count * sizeof(float))
        for k in range(count):
            masks.total[k] = masks.own[k] + masks.hum[k]
        for row in range(carriers.shape[0]):
            other = &carriers[row, 0]
            distance_hz = fabs(other[FREQUENCY] - own_hz)
            if distance_hz > ADJACENT_HZ:
                neighbours += other[LINE]
            if is_neighbour(&bins, other, columns, own_hz, masks.own):
                add_skirt(&bins, masks.total, other[FREQUENCY], other[LINE], other[KEYING])
                leak += other[LINE] * other[KEYING] / distance_hz
                if distance_hz < NEAR_NEIGHBOUR_HZ:
                    line = neighbour_lines(&bins, other, own, keying_hz, &masks, line)
        first_tone = line
        line = steady_tones(&bins, &masks, own_hz, line, &tone)
        k = keep_excess(&bins, masks.total)
        highest = masks.total[k]
        stray = stray_amplitude(masks.total, 0, count)
        near = stray_amplitude(
            masks.total,
            nearest(&bins, (own_hz - BAND_HZ) / bin_hz),
            nearest(&bins, (own_hz + BAND_HZ) / bin_hz) + 1,
        )
        free(memory)
        noise = valleys(&bins, 0, count * bin_hz)
        noise_near = valleys(&bins, own_hz - NEAR_NEIGHBOUR_HZ, own_hz + NEAR_NEIGHBOUR_HZ)
    figures = stray, near, highest, k * bin_hz, tone, neighbours, leak, noise, noise_near
    return result[: (line - &lines[0, 0]) // 3], (line - first_tone) // 3, figures
