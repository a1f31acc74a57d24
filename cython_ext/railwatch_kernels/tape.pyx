"""The recent part of a signal. Every analyser asks it several things for each batch."""

from cpython.buffer cimport PyBUF_STRIDES, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport ceil, fabs
from libc.string cimport memcpy

import numpy as np

cdef object ndarray = np.ndarray, allocate = np.empty


cdef class Tape:
    """Indices count samples from the start of the run, and time runs along the last axis.

    `empty` gives the type and the rows, as `np.empty((2, 0), np.complex64)` does. Sample zero
    tells of the time `delay_s` before the run's start, as a filter's first output does.
    """

    cdef readonly object values
    cdef readonly Py_ssize_t held
    cdef public Py_ssize_t first
    cdef readonly double rate_hz, delay_s

    def __init__(self, empty, double rate_hz=1.0, double delay_s=0.0):
        self.hold(empty)
        self.first, self.rate_hz, self.delay_s = 0, rate_hz, delay_s

    @property
    def end(self):
        """The index of the next sample."""
        return self.first + self.held

    @property
    def end_s(self):
        """The time of the next sample."""
        return (self.first + self.held) / self.rate_hz - self.delay_s

    def time_s(self, index):
        """Return the time that a sample tells of."""
        return index / self.rate_hz - self.delay_s

    def index(self, time_s):
        """Return where a time lies among the samples."""
        return (time_s + self.delay_s) * self.rate_hz

    def between(self, Py_ssize_t start, Py_ssize_t end):
        """Return a view of as many of the samples from `start` up to `end` as there are."""
        return self.values[..., max(start - self.first, 0) : max(end - self.first, 0)]

    def cut(self, double start_s, double end_s):
        """Return the first sample's index, and a view of as much of this stretch as there is."""
        cdef Py_ssize_t start = max(self.index_from(start_s), self.first)
        cdef Py_ssize_t end = max(self.index_from(end_s), start)
        return start, self.values[..., start - self.first : end - self.first]

    def extend(self, values, keep_from_s=None):
        """Append a copy of these samples, after forgetting the older ones before a time."""
        if keep_from_s is not None:
            self.forget_before(int(self.index(keep_from_s)))
        self.hold(joined(self.values, values))

    cpdef forget_before(self, Py_ssize_t index):
        """Drop the samples before an index, as far as there are any."""
        cdef Py_ssize_t count = min(index - self.first, self.held)
        if count > 0:
            kept = self.values[..., count:]
            # A short view would keep the whole of a long batch alive.
            is_wasteful = isinstance(kept.base, ndarray) and kept.base.nbytes > 4 * kept.nbytes
            self.values = kept.copy() if is_wasteful else kept
            self.first, self.held = self.first + count, self.held - count

    def state(self):
        """Return a snapshot that later batches leave untouched."""
        return {"values": self.values.copy(), "first": self.first}

    def restore(self, state):
        """Continue from the snapshot of a tape that was built with the same arguments."""
        self.hold(np.array(state["values"]))
        self.first = state["first"]

    def reset(self):
        """Start again at sample zero."""
        self.hold(self.values[..., :0].copy())
        self.first = 0

    cdef hold(self, values):
        self.held, self.values = values.shape[values.ndim - 1], values

    cdef Py_ssize_t index_from(self, double time_s) except? -1:
        cdef double index = ceil((time_s + self.delay_s) * self.rate_hz)
        if not fabs(index) < 2.0**62:
            raise ValueError(f"expected a time within the run, but got {time_s} s")
        return <Py_ssize_t>index


cdef object joined(old, new):
    """Return `np.concatenate` along the last axis, in half of its time where rows are unbroken."""
    cdef Py_buffer first, second, both
    cdef Py_ssize_t row, last
    cdef char* target
    if type(new) is not ndarray or new.dtype is not (dtype := old.dtype) or dtype.hasobject:
        return np.concatenate((old, new), axis=-1)
    PyObject_GetBuffer(old, &first, PyBUF_STRIDES)
    try:
        PyObject_GetBuffer(new, &second, PyBUF_STRIDES)
    except BaseException:
        PyBuffer_Release(&first)
        raise
    try:
        last = first.ndim - 1
        if not (
            1 <= first.ndim == second.ndim <= 2
            and first.strides[last] == second.strides[last] == first.itemsize
            and (last == 0 or first.shape[0] == second.shape[0])
        ):
            return np.concatenate((old, new), axis=-1)
        count = first.shape[last] + second.shape[last]
        result = allocate((first.shape[0], count), dtype) if last else allocate(count, dtype)
        PyObject_GetBuffer(result, &both, PyBUF_WRITABLE)
        target = <char*>both.buf
        for row in range(first.shape[0] if last else 1):
            target = copy_row(copy_row(target, &first, row), &second, row)
        PyBuffer_Release(&both)
        return result
    finally:
        PyBuffer_Release(&first)
        PyBuffer_Release(&second)


cdef inline char* copy_row(char* target, const Py_buffer* source, Py_ssize_t row) noexcept:
    cdef Py_ssize_t size = source.shape[source.ndim - 1] * source.itemsize
    memcpy(target, <char*>source.buf + row * source.strides[0], size)
    return target + size
