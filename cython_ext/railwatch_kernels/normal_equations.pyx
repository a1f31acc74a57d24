"""The small systems of a least-squares step, where a call to LAPACK costs more than its work."""

import numpy as np

from libc.math cimport sqrt


def solve_free(
    const double[:, ::1] curvature, const double[::1] downhill, const unsigned char[::1] held
):
    """Solve a system that is the identity plus a square. The held unknowns stay at zero."""
    cdef Py_ssize_t size = downhill.shape[0], count = 0, row, column, term
    if not curvature.shape[0] == curvature.shape[1] == held.shape[0] == size:
        raise ValueError("expected a square matrix, with a value and a flag for each row")
    solution = np.zeros(size)
    cdef double[::1] step = solution
    cdef double[:, ::1] factor = np.empty((size + 1, size))
    cdef Py_ssize_t[::1] free = np.empty(size, np.intp)
    cdef double total
    with nogil:
        for row in range(size):
            if not held[row]:
                free[count] = row
                count += 1
        # The right-hand side rides along as a last row, which does the forward substitution.
        for column in range(count):
            for row in range(column, count):
                factor[column, row] = curvature[free[column], free[row]]
            factor[size, column] = downhill[free[column]]
        for column in range(count):
            # No pivot is under 1, but for rounding.
            total = sqrt(factor[column, column]) if factor[column, column] > 1 else 1.0
            factor[column, column] = total
            for row in range(column + 1, count):
                factor[column, row] /= total
            factor[size, column] /= total
            for row in range(column + 1, count):
                total = factor[column, row]
                for term in range(row, count):
                    factor[row, term] -= total * factor[column, term]
                factor[size, row] -= total * factor[size, column]
        for row in range(count - 1, -1, -1):
            total = factor[size, row]
            for column in range(row + 1, count):
                total -= factor[row, column] * step[free[column]]
            step[free[row]] = total / factor[row, row]
    return solution
