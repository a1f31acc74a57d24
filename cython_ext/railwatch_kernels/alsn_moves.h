/* The inner loop of aligning a code's edges, which compilers leave scalar by themselves. */
#ifndef RW_ALSN_MOVES_H
#define RW_ALSN_MOVES_H

#include "vector_support.h"

/* best[i] = the least of before[k] + bends[i - k] for k from `first` up to `end`, for i below 12. */
static inline void rw_cheapest_moves(const float *before, const float *bends, float *best,
                                     ptrdiff_t first, ptrdiff_t end)
{
    rw_quad low = (rw_quad){0} + __builtin_inff(), middle = low, high = low;
    for (ptrdiff_t k = first; k < end; k++) {
        const rw_quad *row = (const rw_quad *)(bends - k);
        low = rw_lesser(row[0] + before[k], low);
        middle = rw_lesser(row[1] + before[k], middle);
        high = rw_lesser(row[2] + before[k], high);
    }
    ((rw_quad *)best)[0] = low, ((rw_quad *)best)[1] = middle, ((rw_quad *)best)[2] = high;
}

#endif
