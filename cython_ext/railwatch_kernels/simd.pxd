from libc.stdint cimport int32_t, uint64_t


cdef extern from "vector_support.h" nogil:
    ctypedef struct Sums "rw_sums":
        const void* weights
        const int32_t* offsets
        const void* input
        void* output
        Py_ssize_t rows, terms, count, output_pitch

    enum: SLACK "RW_SLACK"

    uint64_t flush_subnormals "rw_flush_subnormals"()
    void set_float_mode "rw_set_float_mode"(uint64_t mode)
    float energy_of "rw_energy"(const float* values, Py_ssize_t count, float scale)
    float highest_of "rw_highest"(const float* values, Py_ssize_t count)
    void span_of "rw_span"(const float* values, Py_ssize_t count, float* low, float* high)
    void block_moments "rw_block_moments"(
        const float* values, Py_ssize_t blocks, Py_ssize_t size, float scale, double* peaks,
        double* moments,
    )
    void split_phases "rw_split_phases"(
        const float* samples, Py_ssize_t step, Py_ssize_t count, float* phases, Py_ssize_t pitch
    )


cdef void sum_floats(const Sums* job) noexcept nogil
cdef void sum_doubles(const Sums* job) noexcept nogil


cdef inline Py_ssize_t round_up(Py_ssize_t value, Py_ssize_t multiple) noexcept nogil:
    return (value + multiple - 1) // multiple * multiple


cdef inline void* cache_aligned(void* memory) noexcept nogil:
    """Skip to the next cache line, which is at most SLACK floats away."""
    return <void*>((<size_t>memory + 63) & ~<size_t>63)
