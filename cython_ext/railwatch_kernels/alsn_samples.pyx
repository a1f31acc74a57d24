"""The ALSN analyser's loops over every sample: the cab's relay, and taking the code away."""

from libc.math cimport ceil, cos, fabs, sin, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

import numpy as np


def switch_relay(
    const float complex[::1] baseband, double[::1] memory, double decay, double sensitivity,
    double gain_share, double release_share, double widening,
):
    """Return the samples at which a relay behind a gain control changes over.

    `memory` holds the decaying peak and the relay's position.
    The relay picks up above both `sensitivity` and `gain_share` of the peak. The baseband first
    passes the taps -widening, 1 + 2 * widening, -widening, which use up a sample at each end.
    """
    if memory.shape[0] != 2:
        raise ValueError("expected two numbers of memory")
    cdef double peak = memory[0], real, imag, magnitude, threshold
    cdef bint picked = memory[1] != 0
    cdef Py_ssize_t index, count = 0
    cdef Py_ssize_t* changes = <Py_ssize_t*>malloc((baseband.shape[0] + 1) * sizeof(Py_ssize_t))
    if changes == NULL:
        raise MemoryError
    with nogil:
        for index in range(1, baseband.shape[0] - 1):
            real, imag = baseband[index].real, baseband[index].imag
            real += widening * (2 * real - baseband[index - 1].real - baseband[index + 1].real)
            imag += widening * (2 * imag - baseband[index - 1].imag - baseband[index + 1].imag)
            magnitude = sqrt(real * real + imag * imag)
            peak = max(peak * decay, magnitude)
            threshold = max(sensitivity, gain_share * peak)
            if magnitude < release_share * threshold if picked else magnitude > threshold:
                picked = not picked
                changes[count] = index
                count += 1
    memory[0], memory[1] = peak, picked
    try:
        return [changes[index] for index in range(count)]
    finally:
        free(changes)


def subtract_pulses(
    float[::1] samples, edges, double zero, double rate, amplitudes, phases, double carrier,
    double turn,
):
    """Take away a cycle's pulses. Times are seconds from the sample `zero`, and `rate` is in hertz.

    Each pulse is `carrier` + `turn` radians a second, and leads the carrier by its phase midway.
    """
    cdef double rise, fall, phase
    if not len(edges) == 2 * len(amplitudes) == 2 * len(phases):
        raise ValueError("expected two edges, an amplitude and a phase for each pulse")
    pulses = iter(edges)
    for rise, fall, amplitude, phase in zip(pulses, pulses, amplitudes, phases):
        subtract_pulse(
            samples, zero + rise * rate, zero + fall * rate, amplitude,
            phase + carrier * (rise + fall) / 2, (carrier + turn) / rate,
        )


cdef subtract_pulse(
    float[::1] samples, double rise, double fall, double amplitude, double phase, double turn
):
    """Take away a tone that has `phase` midway between its edges and gains `turn` a sample."""
    if not (fabs(rise) < 1e9 and fabs(fall) < 1e9):
        raise ValueError("expected edges near the samples")
    cdef Py_ssize_t index, first = max(0, <Py_ssize_t>ceil(rise - 1))
    cdef Py_ssize_t last = min(samples.shape[0], <Py_ssize_t>ceil(fall + 1))
    cdef double angle = phase + turn * (first - 0.5 * (rise + fall))
    cdef double now = amplitude * cos(angle), before = amplitude * cos(angle - turn)
    cdef double twice_cosine = 2 * cos(turn)
    with nogil:
        for index in range(first, last):
            samples[index] -= now * min(1.0, 0.5 + 0.5 * min(index - rise, fall - index))
            now, before = twice_cosine * now - before, now


def peak_power(const float[::1] samples, Py_ssize_t width):
    """Return the largest variance of `width` samples in a row."""
    cdef double total = 0, squares = 0, largest = 0, value
    cdef Py_ssize_t index
    if width < 1:
        raise ValueError("expected a width of one sample or more")
    with nogil:
        for index in range(samples.shape[0]):
            value = samples[index]
            total += value
            squares += value * value
            if index >= width:
                value = samples[index - width]
                total -= value
                squares -= value * value
            if index >= width - 1:
                largest = max(largest, squares * width - total * total)
    return largest / width / width


def packet_power(
    const float[:, :] packets, Py_ssize_t frame, const int64_t[::1] lags, Py_ssize_t smoothed
):
    """Return each row's power, frame by frame, averaged over the `smoothed` frames after its lag.

    The rows go round in a circle, as a periodic transform's do.
    """
    if frame < 1 or smoothed < 1 or packets.shape[1] < frame or lags.shape[0] != packets.shape[0]:
        raise ValueError("expected a frame or more, and a lag for each row")
    cdef Py_ssize_t row, index, step, place, frames = packets.shape[1] // frame
    result = np.empty((packets.shape[0] + 1, frames))
    cdef double[:, ::1] power = result
    cdef double* energy = &power[packets.shape[0], 0]
    cdef double total
    with nogil:
        for row in range(packets.shape[0]):
            place = (-(lags[row] % frames) - 1 + 2 * frames) % frames
            for index in range(frames):
                total = 0
                for step in range(index * frame, (index + 1) * frame):
                    total += packets[row, step] * packets[row, step]
                energy[place] = total
                place = place + 1 if place + 1 < frames else 0
            for index in range(frames):
                total, place = 0, index
                for step in range(smoothed):
                    total += energy[place]
                    place = place + 1 if place + 1 < frames else 0
                power[row, index] = total / (smoothed * frame)
    return result[: packets.shape[0]]
