"""Rounds a row's figures exactly as Python does, without its detour through decimal digits."""

from libc.math cimport fabs, floor, log10, rint

cdef enum:
    MOST_PLACES = 15

cdef double[MOST_PLACES + 1] POWERS = [10.0**places for places in range(MOST_PLACES + 1)]


cpdef double to_places(double value, int places) except? -1:
    """Return `round(value, places)`."""
    cdef double scaled
    if 0 <= places <= MOST_PLACES:
        scaled = value * POWERS[places]
        # Near a tie the product's own rounding could decide.
        if fabs(scaled) < 1e9 and fabs(scaled - rint(scaled)) < 0.499:
            return rint(scaled) / POWERS[places]
    return round(value, places)


def to_digits(double value, int digits):
    """Return the value to this many significant digits."""
    if 0 < digits < 9 and 1e-300 < fabs(value) < 1e300:
        return to_places(value, digits - 1 - <int>floor(log10(fabs(value))))
    return float(f"{value:.{digits}g}")
