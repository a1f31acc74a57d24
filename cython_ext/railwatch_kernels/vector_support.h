/* Small helpers that need no choice of instruction set. */
#ifndef RW_VECTOR_SUPPORT_H
#define RW_VECTOR_SUPPORT_H

#include <stddef.h>
#include <stdint.h>

#if !defined(__GNUC__)
#error "the kernels use vector extensions: build them with GCC or Clang"
#endif

/* output[r][i] = sum over k of weights[r][k] * input[offsets[k] + i], for i below count.
 * The input must be readable for RW_SLACK elements past the last one that counts. */
typedef struct {
    const void *weights;
    const int32_t *offsets;
    const void *input;
    void *output;
    ptrdiff_t rows, terms, count, output_pitch;
} rw_sums;

#define RW_SLACK 16

/* Subnormal numbers cost some processors a hundred cycles each, and a fading signal is full of
 * them. The kernels treat them as zero, and give the caller's mode back when they finish. */
#if defined(__x86_64__)
#include <xmmintrin.h>
#define RW_FLUSH_BITS 0x8040u
static inline uint64_t rw_float_mode(void) { return _mm_getcsr(); }
static inline void rw_set_float_mode(uint64_t mode) { _mm_setcsr((unsigned)mode); }
#elif defined(__aarch64__)
#define RW_FLUSH_BITS (1u << 24)
static inline uint64_t rw_float_mode(void)
{
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}
static inline void rw_set_float_mode(uint64_t mode)
{
    __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
}
#else
#define RW_FLUSH_BITS 0u
static inline uint64_t rw_float_mode(void) { return 0; }
static inline void rw_set_float_mode(uint64_t mode) { (void)mode; }
#endif

static inline uint64_t rw_flush_subnormals(void)
{
    const uint64_t mode = rw_float_mode();
    rw_set_float_mode(mode | RW_FLUSH_BITS);
    return mode;
}

typedef float rw_quad __attribute__((vector_size(16), aligned(4), may_alias));
#if defined(__clang__)
#define RW_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
typedef int32_t rw_quad_index __attribute__((vector_size(16)));
#define RW_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (rw_quad_index){__VA_ARGS__})
#endif

/* Each gives b where either is not a number. */
#if defined(__x86_64__)
#define rw_lesser(a, b) ((rw_quad)_mm_min_ps((__m128)(a), (__m128)(b)))
#define rw_greater(a, b) ((rw_quad)_mm_max_ps((__m128)(a), (__m128)(b)))
#else
static inline rw_quad rw_lesser(rw_quad a, rw_quad b)
{
    for (int lane = 0; lane < 4; lane++)
        a[lane] = a[lane] < b[lane] ? a[lane] : b[lane];
    return a;
}
#define rw_greater(a, b) (-rw_lesser(-(a), -(b)))
#endif

static inline float rw_sum_of_lanes(rw_quad lanes)
{
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

/* A compiler may not reorder a sum of floats by itself, so these spell out the lanes. */
static inline float rw_total(const float *values, ptrdiff_t count)
{
    rw_quad lanes = {0};
    ptrdiff_t i = 0;
    for (; i + 4 <= count; i += 4)
        lanes += *(const rw_quad *)(values + i);
    float total = rw_sum_of_lanes(lanes);
    for (; i < count; i++)
        total += values[i];
    return total;
}

/* The sum of the squares of values[i] * scale. */
static inline float rw_energy(const float *values, ptrdiff_t count, float scale)
{
    rw_quad even = {0}, odd = {0};
    ptrdiff_t i = 0;
    for (; i + 8 <= count; i += 8) {
        const rw_quad a = *(const rw_quad *)(values + i) * scale;
        const rw_quad b = *(const rw_quad *)(values + i + 4) * scale;
        even += a * a, odd += b * b;
    }
    float total = rw_sum_of_lanes(even + odd);
    for (; i < count; i++)
        total += values[i] * scale * (values[i] * scale);
    return total;
}

static inline float rw_highest_lane(rw_quad lanes)
{
    lanes = rw_greater(lanes, RW_SHUFFLE(lanes, lanes, 2, 3, 0, 1));
    return rw_greater(lanes, RW_SHUFFLE(lanes, lanes, 1, 0, 3, 2))[0];
}

/* The highest of some values, and at least zero. */
static inline float rw_highest(const float *values, ptrdiff_t count)
{
    rw_quad lanes = {0};
    ptrdiff_t i = 0;
    for (; i + 4 <= count; i += 4)
        lanes = rw_greater(*(const rw_quad *)(values + i), lanes);
    float highest = rw_highest_lane(lanes);
    for (; i < count; i++)
        highest = values[i] > highest ? values[i] : highest;
    return highest;
}

/* The lowest and the highest of one value or more. Both are NaN unless all are finite. */
static inline void rw_span(const float *values, ptrdiff_t count, float *low, float *high)
{
    rw_quad lows = values[0] - (rw_quad){0}, highs = lows, zeros = {0};
    ptrdiff_t i = 0;
    for (; i + 8 <= count; i += 8) {
        const rw_quad a = *(const rw_quad *)(values + i), b = *(const rw_quad *)(values + i + 4);
        lows = rw_lesser(rw_lesser(a, b), lows), highs = rw_greater(rw_greater(a, b), highs);
        zeros += a * 0 + b * 0;
    }
    for (; i < count; i++) {
        const rw_quad a = values[i] - (rw_quad){0};
        lows = rw_lesser(a, lows), highs = rw_greater(a, highs), zeros += a * 0;
    }
    const float zero = rw_sum_of_lanes(zeros);
    *low = zero - rw_highest_lane(-lows), *high = zero + rw_highest_lane(highs);
}

/* Takes `blocks` blocks, each about its own mean and times `scale`. Writes each one's highest
 * square, and adds to the sums of the second and the fourth powers. */
static inline void rw_block_moments(const float *values, ptrdiff_t blocks, ptrdiff_t size,
                                    float scale, double *peaks, double moments[2])
{
    rw_quad seconds = {0}, fourths = {0};
    for (ptrdiff_t block = 0; block < blocks; block++, values += size) {
        const float mean = rw_total(values, size) / (float)size;
        rw_quad highest = {0};
        for (ptrdiff_t i = 0; i < size; i += 4) {
            rw_quad apart = {0};
            if (i + 4 <= size)
                apart = *(const rw_quad *)(values + i) - mean;
            else
                for (int lane = 0; i + lane < size; lane++)
                    apart[lane] = values[i + lane] - mean;
            const rw_quad squares = apart * scale * (apart * scale);
            highest = rw_greater(squares, highest);
            seconds += squares, fourths += squares * squares;
        }
        peaks[block] = rw_highest_lane(highest);
    }
    moments[0] += rw_sum_of_lanes(seconds), moments[1] += rw_sum_of_lanes(fourths);
}

/* Turns four rows, `pitch` floats apart, into four columns. */
static inline void rw_columns(const float *rows, ptrdiff_t pitch, rw_quad columns[4])
{
    const rw_quad a = *(const rw_quad *)rows, b = *(const rw_quad *)(rows + pitch);
    const rw_quad c = *(const rw_quad *)(rows + 2 * pitch);
    const rw_quad d = *(const rw_quad *)(rows + 3 * pitch);
    const rw_quad ab_low = RW_SHUFFLE(a, b, 0, 4, 1, 5), ab_high = RW_SHUFFLE(a, b, 2, 6, 3, 7);
    const rw_quad cd_low = RW_SHUFFLE(c, d, 0, 4, 1, 5), cd_high = RW_SHUFFLE(c, d, 2, 6, 3, 7);
    columns[0] = RW_SHUFFLE(ab_low, cd_low, 0, 1, 4, 5);
    columns[1] = RW_SHUFFLE(ab_low, cd_low, 2, 3, 6, 7);
    columns[2] = RW_SHUFFLE(ab_high, cd_high, 0, 1, 4, 5);
    columns[3] = RW_SHUFFLE(ab_high, cd_high, 2, 3, 6, 7);
}

/* phases[p * pitch + i] = samples[i * step + p], in blocks of four by four: both `step` and
 * `count` are rounded up to whole blocks, and the buffers must allow for that. */
static inline void rw_split_phases(const float *samples, ptrdiff_t step, ptrdiff_t count,
                                   float *phases, ptrdiff_t pitch)
{
    for (ptrdiff_t p = 0; p < step; p += 4) {
        const float *from = samples + p;
        float *to = phases + p * pitch;
        if (p + 1 == step) {
            for (ptrdiff_t i = 0; i < count; i++)
                to[i] = from[i * step];
            return;
        }
        for (ptrdiff_t i = 0; i < count; i += 4, from += 4 * step, to += 4) {
            rw_quad columns[4];
            rw_columns(from, step, columns);
            for (int phase = 0; phase < 4; phase++)
                *(rw_quad *)(to + phase * pitch) = columns[phase];
        }
    }
}

#endif
