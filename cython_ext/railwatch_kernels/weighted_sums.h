/* The one inner loop under every kernel, compiled once for each instruction set.
 *
 * A register holds neighbouring outputs, and each output adds its terms in the same order. So a
 * result depends neither on where a batch starts nor on the width of the registers.
 */
#ifndef RW_WEIGHTED_SUMS_H
#define RW_WEIGHTED_SUMS_H

#include <string.h>

#include "vector_support.h"

#define RW_TILE_ROWS 4
#define RW_TILE_WIDTH 8
/* Long sums are added up in runs, so that rounding errors grow far more slowly than the length. */
#define RW_RUN_TERMS 256

#if defined(__clang__)
#define RW_UNROLLED(i, count) _Pragma("clang loop unroll(full)") for (int i = 0; i < count; i++)
#else
#define RW_UNROLLED(i, count) _Pragma("GCC unroll 8") for (int i = 0; i < count; i++)
#endif

#if defined(__x86_64__)
#include <immintrin.h>
/* Otherwise the compiler repeats an unaligned load for every row that uses it. */
#define RW_KEEP_IN_REGISTER(value) __asm__("" : "+v"(value))
#else
#define RW_KEEP_IN_REGISTER(value) (void)(value)
#endif

#if defined(__aarch64__)
#include <arm_neon.h>
#define RW_BASELINE_NAME "neon"
#define RW_BASELINE_FLOAT(a, b, c) vfmaq_f32(c, a, b)
#define RW_BASELINE_DOUBLE(a, b, c) vfmaq_f64(c, a, b)
#define ACCUMULATORS 16
#else
#if defined(__x86_64__)
#define RW_BASELINE_NAME "sse2"
#else
#define RW_BASELINE_NAME "portable"
#endif
#define RW_BASELINE_FLOAT(a, b, c) ((a) * (b) + (c))
#define RW_BASELINE_DOUBLE RW_BASELINE_FLOAT
#define ACCUMULATORS 8
#endif

#define TARGET
#define VECTOR_BYTES 16
#define REAL float
#define MULTIPLY_ADD RW_BASELINE_FLOAT
#define NAMED(name) rw_##name##_baseline_float
#include "weighted_sums_variant.h"
#define REAL double
#define MULTIPLY_ADD RW_BASELINE_DOUBLE
#define NAMED(name) rw_##name##_baseline_double
#include "weighted_sums_variant.h"
#undef TARGET
#undef VECTOR_BYTES
#undef ACCUMULATORS

#if defined(__x86_64__)
#define TARGET __attribute__((target("avx2,fma")))
#define VECTOR_BYTES 32
#define ACCUMULATORS 10
#define REAL float
#define MULTIPLY_ADD _mm256_fmadd_ps
#define NAMED(name) rw_##name##_avx2_float
#include "weighted_sums_variant.h"
#define REAL double
#define MULTIPLY_ADD _mm256_fmadd_pd
#define NAMED(name) rw_##name##_avx2_double
#include "weighted_sums_variant.h"
#undef TARGET
#undef VECTOR_BYTES
#undef ACCUMULATORS

#define TARGET __attribute__((target("avx512f")))
#define VECTOR_BYTES 64
#define ACCUMULATORS 16
#define REAL float
#define MULTIPLY_ADD _mm512_fmadd_ps
#define NAMED(name) rw_##name##_avx512_float
#include "weighted_sums_variant.h"
#define REAL double
#define MULTIPLY_ADD _mm512_fmadd_pd
#define NAMED(name) rw_##name##_avx512_double
#include "weighted_sums_variant.h"
#undef TARGET
#undef VECTOR_BYTES
#undef ACCUMULATORS
#endif

typedef struct {
    const char *name;
    void (*sum_floats)(const rw_sums *);
    void (*sum_doubles)(const rw_sums *);
} rw_variant;

/* From the slowest to the fastest; a processor that runs one runs all before it. */
static const rw_variant rw_variants[] = {
    {RW_BASELINE_NAME, rw_weighted_sums_baseline_float, rw_weighted_sums_baseline_double},
#if defined(__x86_64__)
    {"avx2", rw_weighted_sums_avx2_float, rw_weighted_sums_avx2_double},
    {"avx512", rw_weighted_sums_avx512_float, rw_weighted_sums_avx512_double},
#endif
};

/* How many of the variants this processor and its operating system can run. */
static inline int rw_usable_variants(void)
{
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") ? 3 : 2;
#endif
    return 1;
}

#endif
