"""Chooses the widest vector instructions that this processor runs."""


cdef extern from "weighted_sums.h" nogil:
    ctypedef struct Variant "rw_variant":
        const char* name
        void (*sum_floats)(const Sums*) noexcept nogil
        void (*sum_doubles)(const Sums*) noexcept nogil

    const Variant* variants "rw_variants"
    int usable_variants "rw_usable_variants"()


cdef int chosen = usable_variants() - 1


cdef void sum_floats(const Sums* job) noexcept nogil:
    variants[chosen].sum_floats(job)


cdef void sum_doubles(const Sums* job) noexcept nogil:
    variants[chosen].sum_doubles(job)


def available():
    """Return the instruction sets that this processor runs, the fastest last."""
    return [variants[index].name.decode() for index in range(usable_variants())]


def active():
    """Return the instruction set in use."""
    return variants[chosen].name.decode()


def select(name):
    """Use another instruction set in the whole process, to test or time it."""
    global chosen
    names = available()
    if name not in names:
        raise ValueError(f"this processor runs {', '.join(names)}, but not {name}")
    chosen = names.index(name)
