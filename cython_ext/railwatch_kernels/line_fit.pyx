# distutils: define_macros=CYTHON_CCOMPLEX=0
"""The inner loops of reading a shot: the impedance at the feed, and what a chirp or a step shows of it.

A section is a uniform line up to some place, a fault there, and the rest of the line with its load.
A point holds the logarithm of the ballast, the place as a share of the length, the fault's own
measure, the logarithm of the load and a delay; then the rails' departure along each direction.
"""

cimport cython
from libc.math cimport M_PI, copysign, cos, exp, fabs, sin, sqrt
from libc.string cimport memcpy

import numpy as np

cdef object empty = np.empty
cdef object COMPLEX128 = np.dtype(np.complex128)

FAULTS = ("none", "shunt", "last_shunt", "leak", "open", "resistive_gap", "earthed_gap")

cdef enum:
    NONE, SHUNT, LAST_SHUNT, LEAK, OPEN, RESISTIVE_GAP, EARTHED_GAP

cdef enum:
    BALLAST, POSITION, FAULT, LOAD, DELAY, OWN

cdef double OPEN_OHM = 1e9
# In time constants. What is left after this many is far below rounding.
cdef double DIED_AWAY = 50


cdef struct Stretches:
    # One frequency's waves, and what a round trip leaves of them before and after the fault.
    double complex wave_ohm, propagation_per_km, echo_before, echo_after


cdef inline double complex over(double complex above, double complex below) noexcept nogil:
    return above * below.conjugate() * (1 / (below.real * below.real + below.imag * below.imag))


cdef inline double complex root_of(double complex value) noexcept nogil:
    cdef double size = sqrt(value.real * value.real + value.imag * value.imag)
    cdef double larger = sqrt((size + fabs(value.real)) / 2), smaller = value.imag / (2 * larger)
    if value.real >= 0:
        return larger + 1j * smaller
    return fabs(smaller) + 1j * copysign(larger, value.imag)


cdef inline double complex echo_over(double complex per_km, double length_km) noexcept nogil:
    cdef double angle = -2 * per_km.imag * length_km
    return (cos(angle) + 1j * sin(angle)) * exp(-2 * per_km.real * length_km)


cdef inline Stretches stretches_of(
    double complex series, double complex leakage, double before_km, double after_km
) noexcept nogil:
    cdef double complex per_km = root_of(series * leakage)
    return Stretches(
        over(series, per_km), per_km, echo_over(per_km, before_km), echo_over(per_km, after_km)
    )


cdef inline double complex seen_through(
    double complex wave_ohm, double complex echo, double complex load_ohm
) noexcept nogil:
    cdef double complex forward = load_ohm + wave_ohm, back = (load_ohm - wave_ohm) * echo
    return wave_ohm * over(forward + back, forward - back)


@cython.final
cdef class FaultedLine:
    """One kind of fault on one section, at fixed frequencies.

    Row 0 of `series_ohm_km` and of `capacitances` belongs to the rails as believed, and the others
    to the directions. `leakage_s_km` is what one unit of capacitance adds, and `earth_ohm_km` the
    rails' mutual impedance through the earth.
    """

    cdef int fault
    cdef double length_km
    cdef const double complex[:, ::1] series
    cdef const double[::1] capacitances
    cdef const double complex[::1] leakage, earth

    def __init__(
        self, str fault, double length_km, series_ohm_km, capacitances, leakage_s_km, earth_ohm_km
    ):
        self.fault, self.length_km = FAULTS.index(fault), length_km
        self.series, self.capacitances = series_ohm_km, capacitances
        self.leakage, self.earth = leakage_s_km, earth_ohm_km
        if not 0 < self.series.shape[0] == self.capacitances.shape[0] or not (
            0 < self.series.shape[1] == self.leakage.shape[0] == self.earth.shape[0]
        ):
            raise ValueError("expected a row for each direction, and a column for each frequency")

    def impedance(self, const double[::1] point):
        """Return the impedance at the feed, as one row."""
        return self.nudged(point, None, 0)

    def nudged(self, const double[::1] point, const double[::1] spread, double step):
        """Return the impedance, then a row for each unknown moved by `step` of its spread."""
        cdef Py_ssize_t band, row, count = self.leakage.shape[0]
        cdef double complex[:, ::1] rows
        cdef double[OWN] moved
        cdef double complex series, leakage, base, by_series, by_leakage
        cdef double capacitance = self.capacitance_at(point)
        if spread is not None and spread.shape[0] != point.shape[0]:
            raise ValueError("expected a spread for each unknown")
        rows = result = empty((1 if spread is None else 1 + point.shape[0], count), COMPLEX128)
        self.series_at(point, &rows[0, 0])
        for band in range(count):
            series, leakage = rows[0, band], self.leakage[band] * capacitance
            base = rows[0, band] = self.at_feed(band, series, leakage, 1, &point[0])
            if spread is None:
                continue
            for row in range(DELAY):
                memcpy(moved, &point[0], sizeof(moved))
                moved[row] += step * spread[row]
                rows[1 + row, band] = self.at_feed(band, series, leakage, 1, moved)
            rows[1 + DELAY, band] = base
            # The impedance is analytic in the line's two constants, so one difference for each
            # gives the slopes along every direction.
            by_series = self.at_feed(band, series * (1 + step), leakage, 1, &point[0]) - base
            by_leakage = self.at_feed(band, series, leakage, 1 + step, &point[0]) - base
            by_series = over(by_series, series)
            by_leakage = over(by_leakage, leakage + exp(-point[BALLAST])) * self.leakage[band]
            for row in range(1, self.series.shape[0]):
                rows[OWN + row, band] = (
                    base + by_series * self.series[row, band] + by_leakage * self.capacitances[row]
                )
        return result

    def on_grid(
        self, const double[::1] log_ballasts, const double[::1] positions, const double[::1] faults,
        const double[::1] log_loads,
    ):
        """Return the impedance with the rails as believed, a row for each of the combinations."""
        cdef Py_ssize_t band, ballast, position, fault, load, count = self.leakage.shape[0]
        shape = log_ballasts.shape[0], positions.shape[0], faults.shape[0], log_loads.shape[0]
        result = empty((*shape, count), COMPLEX128)
        cdef double complex[:, :, :, :, ::1] grid = result
        cdef const double[::1] loads_ohm = np.exp(log_loads)
        cdef double complex series, leakage, fault_ohm
        cdef double before_km
        cdef Stretches line
        for ballast in range(grid.shape[0]):
            for position in range(grid.shape[1]):
                before_km = positions[position] * self.length_km
                for band in range(count):
                    series = self.series[0, band]
                    leakage = self.leakage[band] * self.capacitances[0] + exp(-log_ballasts[ballast])
                    line = stretches_of(series, leakage, before_km, self.length_km - before_km)
                    for fault in range(grid.shape[2]):
                        fault_ohm = self.fault_ohm(band, series, leakage, before_km, faults[fault])
                        for load in range(grid.shape[3]):
                            grid[ballast, position, fault, load, band] = seen_through(
                                line.wave_ohm,
                                line.echo_before,
                                self.at_fault(&line, fault_ohm, loads_ohm[load]),
                            )
        return result.reshape(-1, count)

    def waves(self, const double[::1] point):
        """Return three rows: the wave impedance, the propagation per km, and what the fault shows."""
        cdef double capacitance = self.capacitance_at(point)
        cdef double before_km = point[POSITION] * self.length_km
        result = empty((3, self.leakage.shape[0]), COMPLEX128)
        cdef double complex[:, ::1] rows = result
        cdef double complex series, leakage, fault_ohm
        cdef Stretches line
        cdef Py_ssize_t band
        self.series_at(point, &rows[0, 0])
        for band in range(rows.shape[1]):
            series, leakage = rows[0, band], self.leakage[band] * capacitance + exp(-point[BALLAST])
            line = stretches_of(series, leakage, before_km, self.length_km - before_km)
            fault_ohm = self.fault_ohm(band, series, leakage, before_km, point[FAULT])
            rows[0, band], rows[1, band] = line.wave_ohm, line.propagation_per_km
            rows[2, band] = self.at_fault(&line, fault_ohm, exp(point[LOAD]))
        return result

    cdef double capacitance_at(self, const double[::1] point) except? -1:
        if point.shape[0] != OWN + self.series.shape[0] - 1:
            raise ValueError("expected the five unknowns, and one for each direction")
        cdef double capacitance = self.capacitances[0]
        cdef Py_ssize_t row
        for row in range(1, self.series.shape[0]):
            capacitance += point[OWN + row - 1] * self.capacitances[row]
        return capacitance

    cdef void series_at(self, const double[::1] point, double complex* series) noexcept:
        cdef double* parts = <double*>series
        cdef const double* direction
        cdef double share
        cdef Py_ssize_t row, part
        for part in range(self.series.shape[1]):
            series[part] = self.series[0, part]
        for row in range(1, self.series.shape[0]):
            direction, share = <const double*>&self.series[row, 0], point[OWN + row - 1]
            for part in range(2 * self.series.shape[1]):
                parts[part] += share * direction[part]

    cdef double complex at_feed(
        self, Py_ssize_t band, double complex series, double complex by_capacitance,
        double leakage_factor, const double* own,
    ) noexcept:
        cdef double complex leakage = (by_capacitance + exp(-own[BALLAST])) * leakage_factor
        cdef double before_km = own[POSITION] * self.length_km
        cdef Stretches line = stretches_of(series, leakage, before_km, self.length_km - before_km)
        cdef double complex fault_ohm = self.fault_ohm(band, series, leakage, before_km, own[FAULT])
        cdef double complex end_ohm = self.at_fault(&line, fault_ohm, exp(own[LOAD]))
        return seen_through(line.wave_ohm, line.echo_before, end_ohm)

    cdef inline double complex fault_ohm(
        self, Py_ssize_t band, double complex series, double complex leakage, double before_km,
        double measure,
    ) noexcept:
        """A shunt is measured in ohms; a leak, a gap and the earth's share by their logarithms."""
        if self.fault == LEAK or self.fault == RESISTIVE_GAP:
            return exp(measure)
        if self.fault != EARTHED_GAP:
            return measure
        # As in `railwatch.circuit.break_impedance`: two open lines that return through the earth.
        cdef Stretches common = stretches_of(
            series * 0.25 + self.earth[band],
            4 * exp(measure) * leakage.real,
            before_km,
            self.length_km - before_km,
        )
        return 4 * common.wave_ohm * (
            over(1 + common.echo_before, 1 - common.echo_before)
            + over(1 + common.echo_after, 1 - common.echo_after)
        )

    cdef inline double complex at_fault(
        self, const Stretches* line, double complex fault_ohm, double load_ohm
    ) noexcept:
        if self.fault == LAST_SHUNT:
            return fault_ohm
        if self.fault == OPEN:
            return OPEN_OHM
        cdef double complex beyond = seen_through(line.wave_ohm, line.echo_after, load_ohm)
        if self.fault == SHUNT or self.fault == LEAK:
            return over(fault_ohm * beyond, fault_ohm + beyond)
        return beyond if self.fault == NONE else fault_ohm + beyond


def log_misfits(
    const double complex[:, ::1] impedances, const double[::1] gains,
    const double complex[::1] measured, const double[::1] frequency_hz, double delay_s,
    const double[::1] errors,
):
    """Return how far each row's log magnitudes and phases lie from the measured ones, in errors.

    There is a gain for each row, or one for all.
    """
    cdef Py_ssize_t row, band, count = measured.shape[0]
    if not impedances.shape[1] == frequency_hz.shape[0] == errors.shape[0] == count or (
        gains.shape[0] != 1 and gains.shape[0] != impedances.shape[0]
    ):
        raise ValueError("expected a column for each band, and a gain for each row or for all")
    result = empty((impedances.shape[0], 2 * count))
    cdef double[:, ::1] misfits = result
    cdef double complex seen, misfit
    with nogil:
        for row in range(impedances.shape[0]):
            for band in range(count):
                seen = measured[band] * (1 + 1j * (2 * M_PI * frequency_hz[band] * delay_s))
                seen = seen * gains[row if gains.shape[0] > 1 else 0]
                # This equals the logarithm of the ratio to second order, and is far quicker.
                misfit = over(
                    impedances[row, band] - seen, (impedances[row, band] + seen) * (errors[band] / 2)
                )
                misfits[row, 2 * band], misfits[row, 2 * band + 1] = misfit.real, misfit.imag
    return result


def step_terms(const double[::1] poles_rad_s, const double[::1] time_s):
    """Return the step responses of a constant, then of each pole's even term, then of its odd one."""
    cdef Py_ssize_t pole, index, poles = poles_rad_s.shape[0]
    result = empty((1 + 2 * poles, time_s.shape[0]))
    cdef double[:, ::1] terms = result
    cdef double side, elapsed, decay
    with nogil:
        for index in range(time_s.shape[0]):
            side = (time_s[index] > 0) - <double>(time_s[index] < 0)
            terms[0, index] = (1 + side) / 2
            for pole in range(poles):
                elapsed = poles_rad_s[pole] * fabs(time_s[index])
                decay = 0 if elapsed > DIED_AWAY else exp(-elapsed) / 2
                terms[1 + pole, index] = terms[0, index] - side * decay
                terms[1 + poles + pole, index] = -decay
    return result
