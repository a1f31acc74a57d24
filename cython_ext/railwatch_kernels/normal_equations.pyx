"""The small systems of a least-squares step, where a call to LAPACK costs more than its work."""

cimport cython
from libc.math cimport log, sqrt

import numpy as np

cdef object empty = np.empty, zeros = np.zeros
cdef object INTP = np.dtype(np.intp)


@cython.final
cdef class NormalEquations:
    """A system that is the identity plus a square, for a step that has room `down` and `up`.

    An unknown with no room on its downhill side is held, and stays at zero.
    """

    cdef const double[:, ::1] curvature
    cdef const double[::1] downhill, down, up
    # Cholesky's factor for the `count` unknowns in `free`, and a last row of work space.
    cdef double[:, ::1] factor
    cdef Py_ssize_t[::1] free
    cdef Py_ssize_t size, count

    def __init__(self, curvature, downhill, down, up):
        self.curvature, self.downhill, self.down, self.up = curvature, downhill, down, up
        self.size = self.downhill.shape[0]
        if not self.size == self.curvature.shape[0] == self.curvature.shape[1] or not (
            self.size == self.down.shape[0] == self.up.shape[0]
        ):
            raise ValueError("expected a square matrix, with a value and its room for each row")
        self.factor, self.free = empty((self.size + 1, self.size)), empty(self.size, INTP)
        self.hold_at_bounds()
        self.decompose(0, 0)

    def solve(self, const double[::1] wanted):
        """Solve for another right-hand side, with the last step's damping and held unknowns."""
        if wanted.shape[0] != self.size:
            raise ValueError("expected a value for each row")
        solution = zeros(self.size)
        self.substitute(wanted, solution)
        return solution

    def step(self, double damping, double restraint):
        """Return the step within the room. The diagonal gains `damping` of itself, and `restraint`."""
        cdef double[::1] step, rest
        cdef Py_ssize_t place, row, column, count = 0
        self.hold_at_bounds()
        self.decompose(damping, restraint)
        step = result = self.solve(self.downhill)
        for place in range(self.count):
            row = self.free[place]
            if self.down[row] <= step[row] <= self.up[row]:
                self.free[count], step[row] = row, 0
                count += 1
            else:
                step[row] = self.down[row] if step[row] < self.down[row] else self.up[row]
        if count < self.count:
            # The others must follow only as far as these can go.
            self.count = count
            self.decompose(damping, restraint)
        rest = empty(self.size)
        for row in range(self.size):
            rest[row] = self.downhill[row]
        for row in range(self.size):
            if step[row]:
                for column in range(self.size):
                    rest[column] -= self.curvature[row, column] * step[row]
        self.substitute(rest, step)
        return result

    cdef void hold_at_bounds(self) noexcept:
        cdef Py_ssize_t row
        self.count = 0
        for row in range(self.size):
            if not (self.down[row] >= 0 if self.downhill[row] < 0 else self.up[row] <= 0):
                self.free[self.count] = row
                self.count += 1

    cdef void decompose(self, double damping, double restraint) noexcept:
        cdef Py_ssize_t row, column, term, count = self.count
        cdef double* pivots
        cdef double* below
        cdef double share
        for column in range(count):
            for row in range(column, count):
                self.factor[column, row] = self.curvature[self.free[column], self.free[row]]
            self.factor[column, column] += damping * self.factor[column, column] + restraint
        for column in range(count):
            pivots = &self.factor[column, 0]
            # No pivot is under 1, but for rounding.
            pivots[column] = share = sqrt(pivots[column]) if pivots[column] > 1 else 1.0
            for row in range(column + 1, count):
                pivots[row] /= share
            for row in range(column + 1, count):
                below, share = &self.factor[row, 0], pivots[row]
                for term in range(row, count):
                    below[term] -= share * pivots[term]

    cdef void substitute(self, const double[::1] wanted, double[::1] solution) noexcept:
        """Write the free unknowns, and leave the others as they are."""
        cdef Py_ssize_t row, column
        cdef double total
        for row in range(self.count):
            self.factor[self.size, row] = wanted[self.free[row]]
        for column in range(self.count):
            total = self.factor[self.size, column] / self.factor[column, column]
            self.factor[self.size, column] = total
            for row in range(column + 1, self.count):
                self.factor[self.size, row] -= total * self.factor[column, row]
        for row in range(self.count - 1, -1, -1):
            total = self.factor[self.size, row]
            for column in range(row + 1, self.count):
                total -= self.factor[row, column] * solution[self.free[column]]
            solution[self.free[row]] = total / self.factor[row, row]

    def log_volume(self):
        """Return the logarithm of the determinant, with the last step's damping and held unknowns."""
        cdef double total = 0
        cdef Py_ssize_t row
        for row in range(self.count):
            total += 2 * log(self.factor[row, row])
        return total
