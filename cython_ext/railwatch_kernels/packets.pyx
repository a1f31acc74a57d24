"""The undecimated wavelet packet tree, in frequency order.

`filters` holds the scaling and the wavelet filter as two rows. The children of an odd node swap
them, because that node's band lies mirrored.
"""

from cython cimport floating
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from railwatch_kernels.simd cimport (
    SLACK, Sums, cache_aligned, flush_subnormals, round_up, set_float_mode, sum_doubles, sum_floats
)

cdef enum:
    # The tree is walked depth first over this many samples at a time, to stay in the cache.
    CHUNK_SAMPLES = 2048
    # Keeps every offset within 32 bits.
    MAX_REACH = 1 << 26


cdef struct Tree:
    const void* filters
    int32_t* offsets
    # The chunk of input, then a pair of children for each level but the last.
    void* nodes
    void* output
    Py_ssize_t length, levels, node_pitch, output_pitch, count


cdef inline void weighted_sums(Sums* job, const floating* input) noexcept nogil:
    job.input = input
    if floating is float:
        sum_floats(job)
    else:
        sum_doubles(job)


cdef void descend(
    const Tree* tree, const floating* parent, Py_ssize_t level, Py_ssize_t node
) noexcept nogil:
    """Split `node` of `level`, and then its children."""
    cdef bint last = level + 1 == tree.levels
    cdef Py_ssize_t pitch = tree.output_pitch if last else tree.node_pitch
    cdef floating* children = (
        <floating*>tree.output + 2 * node * pitch if last
        else <floating*>tree.nodes + (2 * level + 1) * pitch
    )
    cdef Sums job
    job.weights = tree.filters
    job.offsets = tree.offsets + level * tree.length
    job.rows = 2
    job.terms = tree.length
    # The deeper levels reach further back than the chunk, so a child starts that much earlier.
    job.count = tree.count + (tree.length - 1) * ((1 << tree.levels) - (2 << level))
    job.output = children + pitch if node & 1 else children
    job.output_pitch = -pitch if node & 1 else pitch
    weighted_sums(&job, parent)
    if not last:
        descend(tree, children, level + 1, 2 * node)
        descend(tree, children + pitch, level + 1, 2 * node + 1)


cdef void walk(
    Tree* tree, const floating* history, Py_ssize_t reach, const floating* samples,
    floating* output, Py_ssize_t chunk,
) noexcept nogil:
    cdef floating* root = <floating*>tree.nodes
    cdef Py_ssize_t level, tap, old, start = 0
    cdef uint64_t mode = flush_subnormals()
    for level in range(tree.levels):
        for tap in range(tree.length):
            tree.offsets[level * tree.length + tap] = (tree.length - 1 - tap) << level
    while start < tree.output_pitch:
        tree.count = min(chunk, tree.output_pitch - start)
        tree.output = output + start
        old = max(reach - start, 0)
        memcpy(root, history + reach - old, old * sizeof(floating))
        memcpy(
            root + old, samples + start + old - reach, (reach - old + tree.count) * sizeof(floating)
        )
        descend(tree, root, 0, 0)
        start += chunk
    set_float_mode(mode)


def decompose(
    const floating[:, ::1] filters,
    const floating[::1] history,
    const floating[::1] samples,
    floating[:, ::1] output,
):
    """Fill `output`, a row for each node of the last level. `history` precedes `samples`."""
    cdef Py_ssize_t nodes = output.shape[0], reach = history.shape[0], count = samples.shape[0]
    cdef Tree tree
    tree.length = filters.shape[1]
    if filters.shape[0] != 2 or tree.length < 2 or nodes < 2 or nodes & (nodes - 1):
        raise ValueError("expected two filters, and a power of two of nodes")
    if reach != (tree.length - 1) * (nodes - 1) or reach > MAX_REACH or output.shape[1] != count:
        raise ValueError("the history or the output does not fit the tree")
    if count == 0:
        return
    cdef Py_ssize_t chunk = min(count, round_up(4 * reach, CHUNK_SAMPLES))
    tree.filters = &filters[0, 0]
    tree.levels = (<object>nodes).bit_length() - 1
    tree.node_pitch = round_up(reach + chunk + SLACK, SLACK)
    tree.output_pitch = count
    cdef void* memory = calloc((2 * tree.levels - 1) * tree.node_pitch + SLACK, sizeof(floating))
    tree.offsets = <int32_t*>calloc(tree.levels * tree.length, sizeof(int32_t))
    try:
        if memory == NULL or tree.offsets == NULL:
            raise MemoryError
        tree.nodes = cache_aligned(memory)
        with nogil:
            walk(&tree, &history[0], reach, &samples[0], &output[0, 0], chunk)
    finally:
        free(memory)
        free(tree.offsets)


def merge(
    const floating[:, ::1] filters,
    const floating[:, ::1] children,
    Py_ssize_t dilation,
    floating[:, ::1] parents,
):
    """Undo one level of a periodic tree, whose taps lie `dilation` samples apart."""
    cdef Py_ssize_t length = filters.shape[1], count = parents.shape[1]
    if filters.shape[0] != 2 or length < 2 or not 0 < dilation <= MAX_REACH // length:
        raise ValueError("expected two filters, and a dilation within the tree's reach")
    if children.shape[0] != 2 * parents.shape[0] or children.shape[1] != count or count == 0:
        raise ValueError("expected two children as long as each parent")
    cdef Py_ssize_t reach = min((length - 1) * dilation, count - 1)
    cdef Py_ssize_t chunk = min(count, round_up(reach + 1, CHUNK_SAMPLES))
    cdef Py_ssize_t pitch = chunk + reach + SLACK
    cdef floating* pair = <floating*>calloc(2 * pitch, sizeof(floating))
    cdef int32_t* offsets = <int32_t*>calloc(2 * length, sizeof(int32_t))
    cdef Py_ssize_t node, side, tap, start
    cdef uint64_t mode
    cdef Sums job = Sums(&filters[0, 0], offsets, NULL, NULL, 1, 2 * length, 0, 0)
    try:
        if pair == NULL or offsets == NULL:
            raise MemoryError
        with nogil:
            mode = flush_subnormals()
            for tap in range(length):
                offsets[tap] = tap * dilation % count
                offsets[length + tap] = pitch + offsets[tap]
            for node in range(parents.shape[0]):
                start = 0
                while start < count:
                    job.count = min(chunk, count - start)
                    job.output = &parents[node, start]
                    for side in range(2):
                        copy_around(
                            pair + side * pitch, &children[2 * node + (side ^ (node & 1)), 0],
                            count, start, job.count + reach,
                        )
                    weighted_sums(&job, pair)
                    start += chunk
            set_float_mode(mode)
    finally:
        free(pair)
        free(offsets)


cdef void copy_around(
    floating* target, const floating* ring, Py_ssize_t period, Py_ssize_t start, Py_ssize_t count
) noexcept nogil:
    """Copy from a periodic signal, passing its end at most once."""
    cdef Py_ssize_t before_end = min(count, period - start)
    memcpy(target, ring + start, before_end * sizeof(floating))
    memcpy(target + before_end, ring, (count - before_end) * sizeof(floating))
