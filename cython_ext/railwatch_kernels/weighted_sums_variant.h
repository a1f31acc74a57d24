/* One variant of the weighted sums. weighted_sums.h includes it once for each instruction set
 * and precision, after defining:
 *
 *   REAL, VECTOR_BYTES   the element type and the width of a register
 *   ACCUMULATORS         how many registers a tile may fill with running sums
 *   MULTIPLY_ADD(a,b,c)  a * b + c on whole registers
 *   TARGET               the function attribute that enables the instructions
 *   NAMED(name)          that name, made unique to the variant
 */

#define LANES ((ptrdiff_t)(VECTOR_BYTES / sizeof(REAL)))
#define VECTOR NAMED(vector)
#define INLINE static inline __attribute__((always_inline)) TARGET

typedef REAL VECTOR __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(REAL)), may_alias));

/* `rows` by `width` registers of outputs. Both are constants once inlined, so the loops over them
 * unroll and the sums stay in registers. */
INLINE void NAMED(tile)(const rw_sums *job, const REAL *weights, const REAL *input, REAL *output,
                        ptrdiff_t output_pitch, const int rows, const int width)
{
    const ptrdiff_t terms = job->terms;
    const int32_t *offsets = job->offsets;
    for (ptrdiff_t first = 0; first < terms; first += RW_RUN_TERMS) {
        const ptrdiff_t last = first + RW_RUN_TERMS < terms ? first + RW_RUN_TERMS : terms;
        VECTOR sums[RW_TILE_ROWS][RW_TILE_WIDTH];
        RW_UNROLLED(r, rows) RW_UNROLLED(v, width) sums[r][v] = (VECTOR){0};
        for (ptrdiff_t k = first; k < last; k++) {
            const VECTOR *source = (const VECTOR *)(input + offsets[k]);
            VECTOR samples[RW_TILE_WIDTH];
            RW_UNROLLED(v, width) {
                samples[v] = source[v];
                RW_KEEP_IN_REGISTER(samples[v]);
            }
            RW_UNROLLED(r, rows) {
                /* Subtracting a vector of zeros spreads the scalar over the lanes. */
                const VECTOR weight = weights[r * terms + k] - (VECTOR){0};
                RW_UNROLLED(v, width) sums[r][v] = MULTIPLY_ADD(weight, samples[v], sums[r][v]);
            }
        }
        RW_UNROLLED(r, rows) RW_UNROLLED(v, width) {
            VECTOR *target = (VECTOR *)(output + r * output_pitch) + v;
            if (first)
                sums[r][v] += *target;
            *target = sums[r][v];
        }
    }
}

/* All outputs of `rows` rows: the widest tiles first, then narrower ones for what is left. */
INLINE void NAMED(strip)(const rw_sums *job, ptrdiff_t row, const int rows)
{
    const int fitting = ACCUMULATORS / rows;
    const int widest = fitting < RW_TILE_WIDTH ? fitting : RW_TILE_WIDTH;
    const REAL *weights = (const REAL *)job->weights + row * job->terms;
    const REAL *input = (const REAL *)job->input;
    const ptrdiff_t pitch = job->output_pitch, count = job->count;
    REAL *output = (REAL *)job->output + row * pitch;
    ptrdiff_t at = 0;

    for (; at + widest * LANES <= count; at += widest * LANES)
        NAMED(tile)(job, weights, input + at, output + at, pitch, rows, widest);
    if (widest > 4 && at + 4 * LANES <= count) {
        NAMED(tile)(job, weights, input + at, output + at, pitch, rows, 4);
        at += 4 * LANES;
    }
    for (; at < count; at += 2 * LANES) {
        const ptrdiff_t wanted = count - at < 2 * LANES ? count - at : 2 * LANES;
        REAL spare[RW_TILE_ROWS][2 * LANES];
        if (wanted > LANES)
            NAMED(tile)(job, weights, input + at, spare[0], 2 * LANES, rows, 2);
        else
            NAMED(tile)(job, weights, input + at, spare[0], 2 * LANES, rows, 1);
        for (int r = 0; r < rows; r++)
            memcpy(output + r * pitch + at, spare[r], (size_t)wanted * sizeof(REAL));
    }
}

static TARGET void NAMED(weighted_sums)(const rw_sums *job)
{
    ptrdiff_t row = 0;
    for (; row + RW_TILE_ROWS <= job->rows; row += RW_TILE_ROWS)
        NAMED(strip)(job, row, RW_TILE_ROWS);
    for (; row + 2 <= job->rows; row += 2)
        NAMED(strip)(job, row, 2);
    if (row < job->rows)
        NAMED(strip)(job, row, 1);
}

#undef LANES
#undef VECTOR
#undef INLINE
#undef REAL
#undef MULTIPLY_ADD
#undef NAMED
