/* The last pass of a real Fourier transform, four bins at a time. */
#ifndef RW_SPECTRA_H
#define RW_SPECTRA_H

#include "vector_support.h"

typedef struct { rw_quad real, imag; } rw_bins;

static inline void rw_put_upwards(float *bin, rw_quad real, rw_quad imag)
{
    ((rw_quad *)bin)[0] = RW_SHUFFLE(real, imag, 0, 4, 1, 5);
    ((rw_quad *)bin)[1] = RW_SHUFFLE(real, imag, 2, 6, 3, 7);
}

static inline void rw_put_downwards(float *bin, rw_quad real, rw_quad imag)
{
    ((rw_quad *)(bin - 6))[0] = RW_SHUFFLE(real, imag, 3, 7, 2, 6);
    ((rw_quad *)(bin - 6))[1] = RW_SHUFFLE(real, imag, 1, 5, 0, 4);
}

/* Joins the parts' bins k to k + 3. `parts` has a row of four real parts and one of four imaginary
 * parts for each, and `twiddles` rows `pitch` apart: a cosine and a sine for each part but the first.
 */
static inline void rw_join_four(const float *parts, const float *twiddles, ptrdiff_t pitch,
                                ptrdiff_t k, ptrdiff_t quarter, float *bins)
{
    rw_quad real[4], imag[4];
    rw_columns(parts, 8, real);
    rw_columns(parts + 4, 8, imag);
    for (int part = 1; part < 4; part++) {
        const rw_quad cosine = *(const rw_quad *)(twiddles + (2 * part - 2) * pitch);
        const rw_quad sine = *(const rw_quad *)(twiddles + (2 * part - 1) * pitch);
        const rw_quad turned = real[part] * cosine + imag[part] * sine;
        imag[part] = imag[part] * cosine - real[part] * sine;
        real[part] = turned;
    }
    rw_bins even = {real[0] + real[2], imag[0] + imag[2]};
    rw_bins odd = {real[1] + real[3], imag[1] + imag[3]};
    rw_put_upwards(bins + 2 * k, even.real + odd.real, even.imag + odd.imag);
    rw_put_downwards(bins + 2 * (2 * quarter - k), even.real - odd.real, odd.imag - even.imag);
    even = (rw_bins){real[0] - real[2], imag[0] - imag[2]};
    odd = (rw_bins){imag[1] - imag[3], real[3] - real[1]};
    rw_put_upwards(bins + 2 * (quarter + k), even.real + odd.real, even.imag + odd.imag);
    rw_put_downwards(bins + 2 * (quarter - k), even.real - odd.real, odd.imag - even.imag);
}

#endif
