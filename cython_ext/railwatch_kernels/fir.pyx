"""Streaming banks of decimating FIR filters: the core of mixing, decimation and correlation.

A signal is a set of real planes; a complex one has two. A stage splits each plane into its
polyphase components, which turns a decimating filter into weighted sums of contiguous samples.
"""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport M_PI, cos, sin
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memmove, memset

from railwatch_kernels.simd cimport (
    SLACK, Sums, cache_aligned, flush_subnormals, round_up, set_float_mode, split_phases, sum_floats
)

import numpy as np

cdef object empty = np.empty, ndarray = np.ndarray

cdef enum:
    # A stage works through about this many samples at a time, to stay in the first-level cache.
    CHUNK_SAMPLES = 2048
    # The widest tile of outputs, so that whole chunks need no narrower one.
    CHUNK_MULTIPLE = 128
    # The oscillator takes a fresh sine and cosine this often, and a table in between.
    ANCHOR_SPACING = 128
    # Keeps every offset within 32 bits.
    MAX_SPAN = 1 << 23
    MAX_STAGES = 4

cdef double RADIANS_PER_UNIT = 2 * M_PI / 2.0**64


cdef struct Planes:
    # Sample i of plane p is data[p * pitch + i * stride].
    const float* data
    Py_ssize_t pitch, stride, count


cdef inline void copy_samples(
    float* target, const float* source, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    if stride == 1:
        memcpy(target, source, count * sizeof(float))
    else:
        for i in range(count):
            target[i] = source[i * stride]


cdef inline int64_t multiples_within(int64_t start, int64_t count, int64_t step) noexcept nogil:
    return (start + count + step - 1) // step - (start + step - 1) // step


@cython.final
cdef class Stage:
    """Filters that keep every `step`-th output. It holds no signal, so channels can share it.

    `weights` has the shape (groups, rows, planes, length), oldest sample first. Each group reads
    its own `planes` planes of the input and writes `rows` planes of the output.
    """

    cdef Py_ssize_t groups, rows, planes, length, step, output_planes, history_size
    cdef const float[:, :, :, ::1] weights
    cdef const int32_t[::1] offsets
    cdef object __weakref__
    cdef Py_ssize_t chunk, phase_pitch, plane_size, window_size

    def __cinit__(self, weights, Py_ssize_t step):
        cdef int32_t[::1] offsets
        cdef Py_ssize_t plane, tap
        weights = np.array(weights, dtype=np.float32, order="C")
        self.groups, self.rows, self.planes, self.length = weights.shape
        if weights.size == 0 or self.planes > 2 or self.length > MAX_SPAN:
            raise ValueError(f"cannot filter with weights of shape {weights.shape}")
        if not 1 <= step <= MAX_SPAN // CHUNK_MULTIPLE:
            raise ValueError(f"cannot decimate by {step} in one stage")
        self.weights = weights
        self.step = step
        self.output_planes = self.groups * self.rows
        self.history_size = self.groups * self.planes * (self.length - 1)
        self.chunk = round_up(max(CHUNK_SAMPLES // step, 1), CHUNK_MULTIPLE)
        # An odd number of cache lines keeps the phases from competing for the same cache sets.
        self.phase_pitch = round_up(self.chunk + self.length // step, 2 * SLACK) + SLACK
        self.plane_size = self.phase_pitch * (round_up(step, 4) if step > 1 else 1)
        self.window_size = self.phase_pitch * step + SLACK if step > 1 else 0
        offsets = empty(self.planes * self.length, np.int32)
        for plane in range(self.planes):
            for tap in range(self.length):
                offsets[plane * self.length + tap] = (
                    plane * self.plane_size + tap % step * self.phase_pitch + tap // step
                )
        self.offsets = offsets

    cdef Py_ssize_t scratch_size(self) noexcept nogil:
        return self.planes * self.plane_size + self.window_size

    cdef void run(
        self, Planes signal, int64_t position, float* history, float* scratch,
        float* output, Py_ssize_t output_pitch,
    ) noexcept nogil:
        """Filter `signal`, which starts at sample `position`, and bring `history` up to date."""
        cdef Py_ssize_t total = multiples_within(position, signal.count, self.step)
        cdef Py_ssize_t start = (self.step - position % self.step) % self.step
        cdef Py_ssize_t group, plane, done
        cdef Sums job
        job.offsets = &self.offsets[0]
        job.input = scratch
        job.rows = self.rows
        job.terms = self.planes * self.length
        job.output_pitch = output_pitch
        for group in range(self.groups):
            job.weights = &self.weights[group, 0, 0, 0]
            done = 0
            while done < total:
                job.count = min(self.chunk, total - done)
                job.output = output + group * self.rows * output_pitch + done
                for plane in range(self.planes):
                    self.lay_out(
                        signal, history, group * self.planes + plane, start + done * self.step,
                        job.count, scratch + plane * self.plane_size,
                        scratch + self.planes * self.plane_size,
                    )
                sum_floats(&job)
                done += job.count
        for plane in range(self.groups * self.planes):
            self.remember(signal, history, plane)

    cdef void lay_out(
        self, Planes signal, const float* history, Py_ssize_t plane, Py_ssize_t start,
        Py_ssize_t outputs, float* phases, float* window,
    ) noexcept nogil:
        """Arrange what `outputs` outputs need, from `start` samples into the history."""
        cdef Py_ssize_t kept = self.length - 1
        cdef Py_ssize_t size = (outputs - 1) * self.step + self.length
        cdef Py_ssize_t old = max(kept - start, 0)
        cdef Py_ssize_t columns = round_up(outputs, SLACK) + kept // self.step
        cdef const float* new = (
            signal.data + plane * signal.pitch + (start + old - kept) * signal.stride
        )
        cdef Py_ssize_t padded = round_up(columns, 4) * self.step + 3
        if self.step == 1:
            window = phases
        elif old == 0 and signal.stride == 1 and start - kept + padded <= signal.count:
            split_phases(new, self.step, columns, phases, self.phase_pitch)
            return
        memcpy(window, history + (plane + 1) * kept - old, old * sizeof(float))
        copy_samples(window + old, new, signal.stride, size - old)
        memset(window + size, 0, (padded - size) * sizeof(float))
        if self.step > 1:
            split_phases(window, self.step, columns, phases, self.phase_pitch)

    cdef void remember(self, Planes signal, float* history, Py_ssize_t plane) noexcept nogil:
        cdef Py_ssize_t kept = self.length - 1
        cdef Py_ssize_t new = min(kept, signal.count)
        history += plane * kept
        memmove(history, history + new, (kept - new) * sizeof(float))
        copy_samples(
            history + kept - new,
            signal.data + plane * signal.pitch + (signal.count - new) * signal.stride,
            signal.stride,
            new,
        )


@cython.final
cdef class Oscillators:
    """Turns complex output k of each carrier back by k * increment / 2**64 of a revolution.

    The phase is integer arithmetic on the output's index, so it never drifts.
    """

    cdef const uint64_t[::1] increments
    cdef const float[:, :, ::1] table

    def __cinit__(self, increments):
        increments = np.array(increments, dtype=np.uint64)
        self.increments = increments
        phases = increments[:, None] * np.arange(ANCHOR_SPACING, dtype=np.uint64)
        angles = -RADIANS_PER_UNIT * phases
        self.table = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)

    cdef void mix(
        self, Py_ssize_t carrier, int64_t index, const float* real, const float* imag,
        Py_ssize_t count, float* output,
    ) noexcept nogil:
        cdef Py_ssize_t i, within, run
        cdef const float* cosines
        cdef const float* sines
        cdef double angle
        cdef float anchor_real, anchor_imag, turn_real, turn_imag
        while count > 0:
            within = index % ANCHOR_SPACING
            run = min(count, ANCHOR_SPACING - within)
            angle = -RADIANS_PER_UNIT * (self.increments[carrier] * <uint64_t>(index - within))
            anchor_real, anchor_imag = <float>cos(angle), <float>sin(angle)
            cosines, sines = &self.table[carrier, 0, within], &self.table[carrier, 1, within]
            for i in range(run):
                turn_real = anchor_real * cosines[i] - anchor_imag * sines[i]
                turn_imag = anchor_real * sines[i] + anchor_imag * cosines[i]
                output[2 * i], output[2 * i + 1] = (
                    real[i] * turn_real - imag[i] * turn_imag,
                    real[i] * turn_imag + imag[i] * turn_real,
                )
            real += run
            imag += run
            output += 2 * run
            index += run
            count -= run


@cython.final
cdef class Cascade:
    """One channel's run through a chain of stages. Not for two threads at once.

    `pairs` names the real and the imaginary plane of each complex output row; without it the last
    stage's planes are the output. `history` and `position` are all that it carries.
    """

    cdef readonly object history, input_type
    cdef readonly int64_t position
    cdef tuple stages
    # Borrowed from `stages`, because a tuple cannot be read without the GIL.
    cdef void* chain[MAX_STAGES]
    cdef float[::1] memory
    cdef const Py_ssize_t[:, ::1] pairs
    cdef Oscillators oscillators
    cdef Py_ssize_t depth, factor, input_planes, output_rows, scratch_size
    cdef bint complex_output, mixing
    cdef object output_type

    def __cinit__(self, stages, pairs=None, Oscillators oscillators=None):
        cdef Stage stage
        self.stages = tuple(stages)
        self.depth = len(self.stages)
        if not 1 <= self.depth <= MAX_STAGES or None in self.stages:
            raise ValueError(f"expected 1 to {MAX_STAGES} stages")
        stage = self.stages[0]
        self.input_planes = planes = stage.groups * stage.planes
        self.factor = 1
        kept = 0
        for index, stage in enumerate(self.stages):
            if stage.groups * stage.planes != planes or self.input_planes > 2:
                raise ValueError(f"stage {index} does not fit its input")
            self.chain[index] = <void*>stage
            self.scratch_size = max(self.scratch_size, stage.scratch_size())
            self.factor = <object>self.factor * stage.step
            kept += stage.history_size
            planes = stage.output_planes
        self.memory = self.history = np.zeros(kept, dtype=np.float32)
        self.output_rows = planes
        self.complex_output = pairs is not None
        if self.complex_output:
            self.pairs = pairs = np.array(pairs, dtype=np.intp, order="C").reshape(-1, 2)
            self.output_rows = len(pairs)
            named = pairs.ravel().tolist()
            if min(named) < 0 or max(named) >= planes:
                raise ValueError("a pair names a plane that the last stage does not write")
        self.oscillators = oscillators
        self.mixing = oscillators is not None
        if self.mixing and (pairs is None or oscillators.increments.shape[0] != len(pairs)):
            raise ValueError("expected one oscillator for each pair of planes")
        self.input_type = np.dtype(np.complex64 if self.input_planes == 2 else np.float32)
        self.output_type = np.dtype(np.complex64 if self.complex_output else np.float32)

    def reset(self):
        """Start again at sample zero, with silence before it."""
        self.memory[:], self.position = 0, 0

    def seek(self, int64_t position):
        """Say how many samples came before the next one."""
        if not 0 <= position < (<int64_t>1) << 62:
            raise ValueError(f"cannot continue from sample {position}")
        self.position = position

    def process(self, samples, convert=None):
        """Take a contiguous 1-D array of `input_type`, and return the outputs that it completes.

        Anything else is first given to `convert`, with that type.
        """
        cdef Py_buffer source, target
        cdef Planes signal
        cdef Py_ssize_t outputs
        cdef bint done
        if convert is not None and not (
            type(samples) is ndarray and samples.dtype is self.input_type
            and samples.ndim == 1 and samples.flags.carray
        ):
            samples = convert(samples, self.input_type)
        # The plain buffer protocol: typed memoryviews would add a fifth to a short batch's time.
        PyObject_GetBuffer(samples, &source, PyBUF_C_CONTIGUOUS)
        try:
            if source.ndim != 1 or samples.dtype != self.input_type:
                raise ValueError(f"expected a one-dimensional array of {self.input_type}")
            signal = Planes(<const float*>source.buf, 1, self.input_planes, source.shape[0])
            outputs = multiples_within(self.position, signal.count, self.factor)
            result = empty((self.output_rows, outputs), self.output_type)
            PyObject_GetBuffer(result, &target, PyBUF_WRITABLE)
            with nogil:
                done = self.run(signal, <float*>target.buf)
            PyBuffer_Release(&target)
        finally:
            PyBuffer_Release(&source)
        if not done:
            raise MemoryError
        return result

    cdef bint run(self, Planes signal, float* result) noexcept nogil:
        cdef void* memory = malloc(self.work_size(signal.count) * sizeof(float))
        if memory == NULL:
            return False
        cdef float* scratch = <float*>cache_aligned(memory)
        cdef float* output = scratch + self.scratch_size
        cdef float* history = &self.memory[0]
        cdef int64_t position = self.position
        cdef Py_ssize_t index, count
        cdef uint64_t mode = flush_subnormals()
        self.position += signal.count
        for index in range(self.depth):
            if index == self.depth - 1 and not self.complex_output:
                output = result
            count = multiples_within(position, signal.count, (<Stage>self.chain[index]).step)
            (<Stage>self.chain[index]).run(signal, position, history, scratch, output, count)
            signal = Planes(output, count, 1, count)
            position = multiples_within(0, position, (<Stage>self.chain[index]).step)
            history += (<Stage>self.chain[index]).history_size
            output += (<Stage>self.chain[index]).output_planes * count
        if self.complex_output:
            self.join_pairs(signal, position, result)
        set_float_mode(mode)
        free(memory)
        return True

    cdef Py_ssize_t work_size(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t index, size = SLACK + self.scratch_size
        for index in range(self.depth if self.complex_output else self.depth - 1):
            count = multiples_within(0, count, (<Stage>self.chain[index]).step)
            size += (<Stage>self.chain[index]).output_planes * count
        return size

    cdef void join_pairs(self, Planes signal, int64_t position, float* output) noexcept nogil:
        cdef Py_ssize_t row, i
        cdef const float* real
        cdef const float* imag
        for row in range(self.output_rows):
            real = signal.data + self.pairs[row, 0] * signal.pitch
            imag = signal.data + self.pairs[row, 1] * signal.pitch
            if self.mixing:
                self.oscillators.mix(row, position, real, imag, signal.count, output)
            else:
                for i in range(signal.count):
                    output[2 * i], output[2 * i + 1] = real[i], imag[i]
            output += 2 * signal.count
