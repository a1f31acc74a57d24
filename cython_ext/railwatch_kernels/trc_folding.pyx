# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Cleans a tonal circuit's complex baseband, and folds it into a row for each keying period.

Times count from the middle of the window.
"""

from libc.math cimport M_PI, atan2, cos, fabs, floor, sin
from libc.stdlib cimport free, malloc

import numpy as np

cdef object empty = np.empty
cdef object complex128 = np.dtype(np.complex128)

cdef enum:
    PERIODS = 8
    CELLS = 32
    # A tone is made this many samples at a time, which the compiler turns into vector code.
    LANES = 16

cdef double MAX_DRIFT = 0.03


cdef struct Trace:
    double complex* samples
    Py_ssize_t count
    double first_s, step_s


cdef struct Keying:
    # A vector at twice the keying's phase, and the first harmonic of the power.
    double complex doubled, power


cdef inline double complex turned(double turns) noexcept nogil:
    return cos(2 * M_PI * turns) + 1j * sin(2 * M_PI * turns)


cdef inline double angle(double complex value) noexcept nogil:
    return atan2(value.imag, value.real)


cdef void add_tone(
    float* real, float* imag, const Trace* trace, double complex amplitude, double frequency_hz
) noexcept nogil:
    """The planes must have room for a whole last set of lanes."""
    cdef float cosines[LANES]
    cdef float sines[LANES]
    cdef float anchor_real, anchor_imag
    cdef double complex step = turned(frequency_hz * trace.step_s), stride = 1
    cdef double complex anchor = amplitude * turned(frequency_hz * trace.first_s)
    cdef Py_ssize_t start = 0, i
    for i in range(LANES):
        cosines[i], sines[i] = stride.real, stride.imag
        stride = stride * step
    while start < trace.count:
        anchor_real, anchor_imag = anchor.real, anchor.imag
        for i in range(LANES):
            real[start + i] += anchor_real * cosines[i] - anchor_imag * sines[i]
        for i in range(LANES):
            imag[start + i] += anchor_real * sines[i] + anchor_imag * cosines[i]
        anchor, start = anchor * stride, start + LANES


cdef inline double gain_at(const double* gains, Py_ssize_t count, double offset_hz) noexcept nogil:
    if not fabs(offset_hz) < count - 1:
        return gains[count - 1]
    cdef Py_ssize_t below = <Py_ssize_t>fabs(offset_hz)
    return gains[below] + (fabs(offset_hz) - below) * (gains[below + 1] - gains[below])


cdef Keying keying_of(
    const Trace* trace, Py_ssize_t start, Py_ssize_t count, double keying_hz
) noexcept nogil:
    """Measure the keying in a Hann-windowed stretch.

    The two first sidebands resist noise but can't tell pulse from pause. The power can, and it
    resists extra pulses of another phase.
    """
    cdef double complex turn = turned(keying_hz * (trace.first_s + start * trace.step_s))
    cdef double complex step = turned(keying_hz * trace.step_s)
    cdef double complex taper = turned(0.5 / count), taper_step = turned(1.0 / count)
    cdef double complex sample, cosines = 0, sines = 0, power = 0
    cdef double weight
    cdef Py_ssize_t i
    for i in range(start, start + count):
        sample, weight = trace.samples[i], 0.5 - 0.5 * taper.real
        cosines = cosines + sample * (weight * turn.real)
        sines = sines + sample * (weight * turn.imag)
        power = power + turn * (weight * (sample.real * sample.real + sample.imag * sample.imag))
        turn, taper = turn * step, taper * taper_step
    cdef double complex sidebands = (cosines - 1j * sines) * (cosines + 1j * sines).conjugate()
    power, weight = power.conjugate(), count / (2 * M_PI * (abs(power) + 1e-60))
    return Keying(sidebands + power * power * weight, power)


cdef double measured_rate_hz(const Trace* trace, double nominal_hz) noexcept nogil:
    """Compare the keying's phase early and late, unless pulses are missing in either."""
    cdef Py_ssize_t part = 2 * trace.count // 3, apart = trace.count - part
    cdef double complex before = keying_of(trace, 0, part, nominal_hz).doubled
    cdef double complex after = keying_of(trace, apart, part, nominal_hz).doubled
    if not min(abs(before), abs(after)) > 0.3 * max(abs(before), abs(after)):
        return nominal_hz
    cdef double drift_hz = angle(after * before.conjugate()) / (4 * M_PI * apart * trace.step_s)
    return nominal_hz + min(max(drift_hz, -MAX_DRIFT * nominal_hz), MAX_DRIFT * nominal_hz)


cdef double pulse_turns(const Trace* trace, double keying_hz) noexcept nogil:
    """Return when a pulse has its middle, in periods."""
    cdef Keying whole = keying_of(trace, 0, trace.count, keying_hz)
    cdef double turns = angle(whole.doubled) / (4 * M_PI)
    if (whole.power * turned(-turns)).real < 0:
        turns += 0.5
    return -turns


cdef void resample(
    const Trace* trace, double start_s, double step_s, double complex* cells
) noexcept nogil:
    """Interpolate by Catmull and Rom's cubic."""
    cdef double place, x
    cdef const double complex* near
    cdef Py_ssize_t cell
    for cell in range(PERIODS * CELLS):
        place = (start_s + (cell + 0.5) * step_s - trace.first_s) / trace.step_s
        place = min(place, trace.count - 3) if place > 1 else 1
        near, x = trace.samples + <Py_ssize_t>place - 1, place - <Py_ssize_t>place
        cells[cell] = (
            near[0] * (0.5 * x * (x * (2 - x) - 1))
            + near[1] * (1 + 0.5 * x * x * (3 * x - 5))
            + near[2] * (0.5 * x * (1 + x * (4 - 3 * x)))
            + near[3] * (0.5 * x * x * (x - 1))
        )


def fold(
    const float complex[::1] baseband,
    double first_s,
    double step_s,
    double mixer_hz,
    double mixer_turns,
    const double[:, ::1] lines,
    const double[::1] gains,
    double carrier_hz,
    double keying_hz,
):
    """Return 8 periods of 32 cells, the time at which they start, and the keying's true rate.

    `lines` are taken out first, as `gains` (one for each hertz from the mixer) passed them.
    `mixer_turns` is the mixer's phase at time zero. A pulse fills the first half of each row.
    """
    cdef Py_ssize_t count = baseband.shape[0], pitch = count + LANES, i
    if count < 8 or lines.shape[1] != 3 or gains.shape[0] == 0:
        raise ValueError("expected a baseband of 8 samples or more, lines, and gains")
    result = empty((PERIODS, CELLS), complex128)
    cdef double complex[:, ::1] cells = result
    cdef Trace trace = Trace(NULL, count, first_s, step_s)
    trace.samples = <double complex*>malloc(count * sizeof(double complex) + 2 * pitch * sizeof(float))
    if trace.samples == NULL:
        raise MemoryError
    cdef float* real = <float*>(trace.samples + count)
    cdef float* imag = real + pitch
    cdef double complex mixer = turned(mixer_turns), amplitude, turn, step
    cdef double offset_hz, rate_hz, turns, start_s
    with nogil:
        for i in range(pitch):
            real[i] = baseband[i].real if i < count else 0
            imag[i] = baseband[i].imag if i < count else 0
        for i in range(lines.shape[0]):
            offset_hz = lines[i, 0] - mixer_hz
            amplitude = (lines[i, 1] + 1j * lines[i, 2]) * mixer.conjugate()
            amplitude = amplitude * -gain_at(&gains[0], gains.shape[0], offset_hz)
            add_tone(real, imag, &trace, amplitude, offset_hz)
        turn = mixer * turned((mixer_hz - carrier_hz) * first_s)
        step = turned((mixer_hz - carrier_hz) * step_s)
        for i in range(count):
            trace.samples[i].real, trace.samples[i].imag = real[i], imag[i]
            trace.samples[i], turn = trace.samples[i] * turn, turn * step
        rate_hz = measured_rate_hz(&trace, keying_hz)
        turns = pulse_turns(&trace, keying_hz) - 0.25
        start_s = (turns - floor(turns + 0.5) - PERIODS // 2) / rate_hz
        resample(&trace, start_s, 1 / (CELLS * rate_hz), &cells[0, 0])
        free(trace.samples)
    return result, start_s, rate_hz
