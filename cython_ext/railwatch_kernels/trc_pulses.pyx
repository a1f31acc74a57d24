# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Measures a tonal circuit's pulses and pauses, and the crests of its waveform.

The cells are what `fold` returns: a row for each period, with the pulse in its first half.
"""

from libc.math cimport INFINITY, M_PI, atan2, cos, frexp, ldexp, sin, sqrt

import numpy as np

from railwatch_kernels.simd cimport block_moments, span_of

cdef object empty = np.empty
cdef object float32 = np.dtype(np.float32)

cdef enum:
    PERIODS = 8
    CELLS = 32
    ALL_CELLS = PERIODS * CELLS
    # The cells that stay clear of the edges at any usual duty cycle.
    PULSE = 3
    PULSE_CELLS = 10
    PAUSE = 20
    PAUSE_CELLS = 8
    # A crest is sustained if more than half of this many blocks reach it.
    GROUP = 8


cdef struct Floor:
    # What runs on through the pauses, and its turn in radians a period.
    double complex value
    double turn


cdef inline double power(double complex value) noexcept nogil:
    return value.real * value.real + value.imag * value.imag


cdef inline double size(double complex value) noexcept nogil:
    return sqrt(power(value))


cdef inline double angle(double complex value) noexcept nogil:
    return atan2(value.imag, value.real)


cdef inline double complex unit(double radians) noexcept nogil:
    return cos(radians) + 1j * sin(radians)


cdef inline double time_of(double cell) noexcept nogil:
    """Return the periods from the middle of the window."""
    return (cell + 0.5) / CELLS - PERIODS // 2


cdef inline double complex mean(const double complex* cells, Py_ssize_t count) noexcept nogil:
    cdef double complex total = 0
    cdef Py_ssize_t i
    for i in range(count):
        total = total + cells[i]
    return total * (1.0 / count)


cdef void row_means(
    const double complex* cells, Py_ssize_t count, double complex* means
) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(PERIODS):
        means[row] = mean(cells + row * CELLS, count)


cdef double complex step_between(const double complex* means) noexcept nogil:
    """Return a vector whose angle is the turn from one period to the next."""
    cdef double complex total = 0
    cdef Py_ssize_t row
    for row in range(1, PERIODS):
        total = total + means[row] * means[row - 1].conjugate()
    return total


cdef void turn_back(
    const double complex* cells, double phase, double turn, double complex* result
) noexcept nogil:
    cdef double complex factor = unit(-phase - turn * time_of(0)), step = unit(-turn / CELLS)
    cdef Py_ssize_t i
    for i in range(ALL_CELLS):
        result[i], factor = cells[i] * factor, factor * step


cdef inline void sort(double* values, Py_ssize_t count) noexcept nogil:
    """Without branches, which the processor could not predict."""
    cdef Py_ssize_t i, j
    cdef double low, high
    for i in range(1, count):
        for j in range(i, 0, -1):
            low, high = values[j - 1], values[j]
            values[j - 1], values[j] = min(low, high), max(high, low)


cdef Floor steady_floor(const double complex* cells, const double complex* pauses) noexcept nogil:
    """Return zero for what comes and goes, as extra pulses do even if every pause has one."""
    cdef double complex stilled[ALL_CELLS]
    cdef double complex shape[CELLS]
    cdef double turn = angle(step_between(pauses)), scatter = 0, astray = 0, along
    cdef Py_ssize_t row, cell
    turn_back(cells, 0, turn, stilled)
    for cell in range(CELLS):
        shape[cell] = 0
        for row in range(PERIODS):
            shape[cell] = shape[cell] + stilled[row * CELLS + cell]
        shape[cell] = shape[cell] * (1.0 / PERIODS)
    cdef double complex floor = mean(shape + PAUSE, PAUSE_CELLS)
    cdef double complex swing = mean(shape + PULSE, PULSE_CELLS) - floor
    for row in range(PERIODS):
        scatter += power(mean(stilled + row * CELLS + PAUSE, PAUSE_CELLS) - floor) / PERIODS
    # Over a true floor, every cell lies on the line from the floor to the pulse's top.
    for cell in range(CELLS):
        along = ((shape[cell] - floor) * swing.conjugate()).real / (power(swing) + 1e-30)
        astray = max(astray, power(shape[cell] - floor - swing * min(max(along, 0.0), 1.3)))
    if (
        scatter < 0.08 * power(floor) + 0.002 * power(swing)
        and scatter < 0.25 * power(floor)
        and size(mean(shape + PAUSE, PAUSE_CELLS // 2) - floor) < 0.3 * size(floor)
        and sqrt(astray) < 0.15 * size(swing) + 0.3 * size(floor)
    ):
        return Floor(floor, turn)
    return Floor(0, 0)


cdef Floor align_pulses(
    const double complex* cells, Floor floor, double complex* keyed, double* heights
) noexcept nogil:
    """Take the floor away and turn the pulses onto the real axis. Return the floor as they see it."""
    cdef double complex pulses[PERIODS]
    cdef double complex value = floor.value * unit(floor.turn * time_of(0)), total = 0
    cdef double complex step = unit(floor.turn / CELLS)
    cdef double energy = 0
    cdef Py_ssize_t i
    for i in range(ALL_CELLS):
        keyed[i], value = cells[i] - value, value * step
    row_means(keyed + PULSE, PULSE_CELLS, pulses)
    for i in range(PERIODS):
        heights[i] = size(pulses[i])
        energy += power(pulses[i])
    step = step_between(pulses)
    # The turn can't be measured unless two pulses in a row are left.
    cdef double turn = angle(step) if size(step) > 0.3 * energy else 0
    for i in range(PERIODS):
        total = total + pulses[i] * unit(-turn * time_of(i * CELLS + PULSE + (PULSE_CELLS - 1) / 2.0))
    turn_back(keyed, angle(total), turn, keyed)
    return Floor(floor.value * unit(-angle(total)), floor.turn - turn)


cdef double intact_shape(
    const double complex* keyed, const double* heights, double* shape
) noexcept nogil:
    """Average the periods whose pulse is intact, and return those pulses' height."""
    cdef double ranked[PERIODS]
    cdef double top = 0
    cdef Py_ssize_t row, cell, intact = 0
    for row in range(PERIODS):
        ranked[row] = heights[row]
    sort(ranked, PERIODS)
    cdef double highest = ranked[PERIODS - 1], third = ranked[PERIODS - 3]
    cdef double least = 0.75 * (third if third > 0.6 * highest else highest)
    for cell in range(CELLS):
        shape[cell] = 0
    for row in range(PERIODS):
        if heights[row] >= least:
            intact += 1
            top += heights[row]
            for cell in range(CELLS):
                shape[cell] += keyed[row * CELLS + cell].real
    for cell in range(CELLS):
        shape[cell] /= intact
    return top / intact + 1e-12


cdef Py_ssize_t count_pulses(const double* envelope, double top) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    cdef bint high = False
    for i in range(ALL_CELLS):
        if envelope[i] > 0.5 * top:
            count += not high
            high = True
        elif envelope[i] < 0.3 * top:
            high = False
    return count


cdef double rebound(const double* envelope) noexcept nogil:
    """Return the mean period's largest rise, going from either side of the pulse into the pause."""
    cdef double shape[CELLS]
    cdef double after = INFINITY, before = INFINITY, rise = 0, ahead, behind
    cdef Py_ssize_t row, cell
    for cell in range(CELLS):
        shape[cell] = 0
        for row in range(PERIODS):
            shape[cell] += envelope[row * CELLS + cell] / PERIODS
    for cell in range(14):
        ahead, behind = shape[PULSE + PULSE_CELLS + cell], shape[(CELLS + PULSE - 1 - cell) % CELLS]
        after, before = min(after, ahead), min(before, behind)
        rise = max(rise, ahead - after, behind - before)
    return rise


cdef void describe_pauses(const double* envelope, double* figures) noexcept nogil:
    """Write the highest and the lowest pause, how far pauses differ, and their rebound."""
    cdef double highest = 0, lowest = INFINITY, spread = 0, high, low
    cdef Py_ssize_t row, cell
    for row in range(PERIODS):
        high = 0
        for cell in range(PAUSE, PAUSE + PAUSE_CELLS):
            high = max(high, envelope[row * CELLS + cell])
        highest, lowest = max(highest, high), min(lowest, high)
    for cell in range(PAUSE - 2, PAUSE + PAUSE_CELLS + 2):
        high, low = 0, INFINITY
        for row in range(PERIODS):
            high, low = max(high, envelope[row * CELLS + cell]), min(low, envelope[row * CELLS + cell])
        spread = max(spread, high - low)
    figures[0], figures[1], figures[2], figures[3] = highest, lowest, spread, rebound(envelope)


cdef void describe_tops(const double complex* keyed, double* figures) noexcept nogil:
    """Write the ripple on a usual pulse, the pulses' scatter in phase, and their usual quadrature."""
    cdef double complex pulses[PERIODS]
    cdef double ripples[PERIODS]
    cdef double quadratures[PERIODS]
    cdef double scatter = 0
    cdef double complex value
    cdef Py_ssize_t row, cell
    row_means(keyed + PULSE, PULSE_CELLS, pulses)
    cdef double middle = mean(pulses, PERIODS).imag
    for row in range(PERIODS):
        ripples[row] = quadratures[row] = 0
        for cell in range(PULSE, PULSE + PULSE_CELLS):
            value = keyed[row * CELLS + cell]
            ripples[row] += power(value - pulses[row]) / PULSE_CELLS
            quadratures[row] += value.imag * value.imag / PULSE_CELLS
        scatter += (pulses[row].imag - middle) ** 2 / PERIODS
    sort(ripples, PERIODS)
    sort(quadratures, PERIODS)
    figures[0], figures[1], figures[2] = sqrt(ripples[2]), sqrt(scatter), sqrt(quadratures[3])


def measure_pulses(const double complex[:, ::1] cells):
    """Return five things. Amplitudes are peak values.

    - Each pulse's height as a share of an intact one's.
    - How the cells differ from the intact period, over its RMS: real parts, then imaginary ones.
    - An intact pulse's height, that period's RMS and mean, the pauses' RMS, and the pulse count.
    - The floor relative to the pulses' phase, and its turns a period against theirs.
    - Over an intact pulse's height: the weakest pulse, then the figures of `describe_pauses` and
      `describe_tops`.
    """
    if cells.shape[0] != PERIODS or cells.shape[1] != CELLS:
        raise ValueError(f"expected {PERIODS} periods of {CELLS} cells")
    cdef double complex keyed[ALL_CELLS]
    cdef double complex pauses[PERIODS]
    cdef double envelope[ALL_CELLS]
    cdef double heights[PERIODS]
    cdef double shape[CELLS]
    cdef double figures[8]
    cdef double top, pause = 0, energy = 0, average = 0, rms, count
    cdef Floor floor
    cdef Py_ssize_t i
    result = empty(2 * ALL_CELLS, float32)
    cdef float[::1] deviation = result
    with nogil:
        row_means(&cells[0, PAUSE], PAUSE_CELLS, pauses)
        floor = align_pulses(&cells[0, 0], steady_floor(&cells[0, 0], pauses), keyed, heights)
        top = intact_shape(keyed, heights, shape)
        for i in range(CELLS):
            energy += shape[i] * shape[i] / CELLS
            average += shape[i] / CELLS
        rms = sqrt(energy) + 1e-12
        for i in range(ALL_CELLS):
            deviation[i] = (keyed[i].real - shape[i % CELLS]) * (1 / rms)
            deviation[ALL_CELLS + i] = keyed[i].imag * (1 / rms)
            envelope[i] = (1.0 / 3) * size(
                keyed[(i + ALL_CELLS - 1) % ALL_CELLS] + keyed[i] + keyed[(i + 1) % ALL_CELLS]
            )
        figures[0] = INFINITY
        for i in range(PERIODS):
            pause += power(pauses[i]) / PERIODS
            figures[0] = min(figures[0], heights[i])
        describe_pauses(envelope, figures + 1)
        describe_tops(keyed, figures + 5)
        count = count_pulses(envelope, top)
    return (
        [heights[i] / top for i in range(PERIODS)],
        result,
        (top, rms, average, sqrt(pause), count / PERIODS),
        (floor.value, floor.turn / (2 * M_PI)),
        [figures[i] / top for i in range(8)],
    )


def crests(const float[::1] samples, Py_ssize_t block):
    """Return the highest crest, the highest sustained one, and the kurtosis.

    All are taken about the mean of each `block` samples, which leaves out an offset and most hum.
    """
    if not 0 < block <= samples.shape[0] // GROUP:
        raise ValueError(f"expected at least {GROUP} blocks")
    cdef Py_ssize_t i, above, group, groups = samples.shape[0] // (GROUP * block)
    cdef double peaks[GROUP]
    cdef double highest = 0, sustained = 0, count = groups * GROUP * block
    cdef double[2] moments = [0, 0]
    cdef float low, high
    cdef int exponent = 0
    with nogil:
        # Scaled by a power of two, since a fourth power can overflow single precision.
        span_of(&samples[0], samples.shape[0], &low, &high)
        frexp(max(<double>high - low, 1e-30), &exponent)
        for group in range(groups):
            block_moments(
                &samples[group * GROUP * block], GROUP, block, ldexp(1, -exponent), peaks, moments
            )
            above = 0
            for i in range(GROUP):
                highest, above = max(highest, peaks[i]), above + (peaks[i] > sustained)
            if above > GROUP // 2:
                sort(peaks, GROUP)
                sustained = peaks[GROUP // 2 - 1]
    cdef double variance = ldexp(moments[0] / count, 2 * exponent)
    kurtosis = ldexp(moments[1] / count, 4 * exponent) / (variance * variance + 1e-60)
    return ldexp(sqrt(highest), exponent), ldexp(sqrt(sustained), exponent), kurtosis
