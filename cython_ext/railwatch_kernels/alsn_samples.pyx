"""The ALSN analyser's loops over every sample: the cab's relay, and the code's residue."""

from libc.math cimport INFINITY, ceil, cos, fabs, sin, sqrt
from libc.stdint cimport int64_t

import numpy as np


cdef struct Receiver:
    # The fields of a `Receiver`, in its order.
    double rate_hz, delay_s, decay, sensitivity, gain_share, release_share, widening
    double long_s, lone_s, first_s, later_s, least_interval_s, most_interval_s


def count_pulses(
    const float complex[::1] baseband, Py_ssize_t first, double until_s, double[::1] memory,
    list changes_s, receiver,
):
    """Run a cab's relay, and return the start, the end and the pulses of each group that ends.

    A spoilt group has no pulses. `memory` holds the gain control's peak and the relay's position,
    and `changes_s` when it changed over in the group under way. The baseband, from sample `first`
    on, passes the taps -widening, 1 + 2 * widening, -widening, which use up a sample at each end.
    """
    if memory.shape[0] != 2:
        raise ValueError("expected two numbers of memory")
    cdef Receiver cab
    (
        cab.rate_hz, cab.delay_s, cab.decay, cab.sensitivity, cab.gain_share, cab.release_share,
        cab.widening, cab.long_s, cab.lone_s, cab.first_s, cab.later_s, cab.least_interval_s,
        cab.most_interval_s,
    ) = receiver
    cdef double peak = memory[0], real, imag, magnitude, threshold, time_s
    cdef bint picked = memory[1] != 0
    cdef Py_ssize_t index
    groups = []
    for index in range(1, baseband.shape[0] - 1):
        real, imag = baseband[index].real, baseband[index].imag
        real += cab.widening * (2 * real - baseband[index - 1].real - baseband[index + 1].real)
        imag += cab.widening * (2 * imag - baseband[index - 1].imag - baseband[index + 1].imag)
        magnitude = sqrt(real * real + imag * imag)
        peak = max(peak * cab.decay, magnitude)
        threshold = max(cab.sensitivity, cab.gain_share * peak)
        if magnitude < cab.release_share * threshold if picked else magnitude > threshold:
            picked, time_s = not picked, (first + index) / cab.rate_hz - cab.delay_s
            close_group(&cab, changes_s, time_s, groups)
            # A relay that chatters on has long since spoilt its group.
            if len(changes_s) > 20:
                del changes_s[2:4]
                changes_s[1] = changes_s[0]
            changes_s.append(time_s)
    close_group(&cab, changes_s, until_s, groups)
    memory[0], memory[1] = peak, picked
    return groups


cdef close_group(const Receiver* cab, list changes_s, double now_s, list groups):
    """End the group if a long interval has passed."""
    cdef Py_ssize_t rise, count = len(changes_s)
    if not count or count % 2 or now_s < <double>changes_s[count - 1] + cab.long_s:
        return
    cdef double interval_s, pulse_s = <double>changes_s[1] - <double>changes_s[0]
    cdef bint is_sound = pulse_s >= (cab.first_s if count > 2 else cab.lone_s)
    for rise in range(2, count, 2):
        interval_s = <double>changes_s[rise] - <double>changes_s[rise - 1]
        pulse_s = <double>changes_s[rise + 1] - <double>changes_s[rise]
        if not cab.least_interval_s <= interval_s <= cab.most_interval_s or pulse_s < cab.later_s:
            is_sound = False
    groups.append((changes_s[0], <double>changes_s[count - 1] + cab.long_s, is_sound * count // 2))
    del changes_s[:]


def subtract_pulses(
    float[::1] samples, edges, double zero, double rate, amplitudes, phases, double carrier,
    double turn,
):
    """Take away a cycle's pulses. Times are seconds from the sample `zero`, and `rate` is in hertz.

    Each pulse is `carrier` + `turn` radians a second, and leads the carrier by its phase midway.
    """
    cdef double rise, fall, phase
    cdef Py_ssize_t pulse
    if not len(edges) == 2 * len(amplitudes) == 2 * len(phases):
        raise ValueError("expected two edges, an amplitude and a phase for each pulse")
    for pulse in range(len(amplitudes)):
        rise, fall, phase = edges[2 * pulse], edges[2 * pulse + 1], phases[pulse]
        subtract_pulse(
            samples, zero + rise * rate, zero + fall * rate, amplitudes[pulse],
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
    cdef double total = 0, squares = 0, largest = 0, new, old
    cdef Py_ssize_t index
    if width < 1:
        raise ValueError("expected a width of one sample or more")
    with nogil:
        for index in range(samples.shape[0]):
            new, old = samples[index], samples[index - width] if index >= width else 0
            total, squares = total + (new - old), squares + (new * new - old * old)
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


def floors_and_excess(const double[:, ::1] power, double factor):
    """Return each row's lower quartile, and each column's sum of what tops `factor` times those."""
    cdef Py_ssize_t row, column, place, frames = power.shape[1], rank = frames // 4
    if frames == 0:
        raise ValueError("expected a frame or more")
    result = np.zeros(frames)
    cdef double[::1] excess = result, lowest = np.empty(rank + 1)
    cdef double value
    floors = []
    for row in range(power.shape[0]):
        lowest[:] = INFINITY
        for column in range(frames):
            value, place = power[row, column], rank
            if value < lowest[rank]:
                while place and lowest[place - 1] > value:
                    lowest[place] = lowest[place - 1]
                    place -= 1
                lowest[place] = value
        floors.append(lowest[rank])
        for column in range(frames):
            excess[column] += max(power[row, column] - factor * lowest[rank], 0.0)
    return floors, result


def quiet_peak(const float complex[:] values, double rate_hz, edges_s, double margin_s):
    """Return how many samples lie in pauses, clear of these sorted edges, and their largest size."""
    cdef Py_ssize_t index, passed = 0, count = 0, edges = len(edges_s)
    cdef double time_s, peak = 0, ahead_s = edges_s[0] if edges else INFINITY
    for index in range(values.shape[0]):
        time_s = index / rate_hz
        while ahead_s < time_s - margin_s:
            passed += 1
            ahead_s = edges_s[passed] if passed < edges else INFINITY
        if passed % 2 == 0 and not ahead_s < time_s + margin_s:
            count += 1
            peak = max(peak, (<double>values[index].real) ** 2 + (<double>values[index].imag) ** 2)
    return count, sqrt(peak)
