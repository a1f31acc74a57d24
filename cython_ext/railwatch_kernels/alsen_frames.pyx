"""The ALS-EN analyser's loop over every sample: is there a frame that starts here?"""

from libc.math cimport atan2, cos, fabs, sin, sqrt
from libc.stdlib cimport free, malloc

cdef enum:
    STEPS = 8
    # A frame's symbols, after the one that its first step is taken from.
    SYMBOLS = 9

ctypedef double complex Phasor

cdef struct Frame:
    int high, low
    double size, turn, error

cdef Phasor[4] QUARTERS = [1, 1j, -1, -1j]
cdef int[4] HIGH_BIT = [0, 0, 1, 1]
cdef int[4] LOW_BIT = [0, 1, 1, 0]
# The filter and the sampling move this share of a symbol into each of its neighbours.
cdef double SMEAR = 0.038
# A symbol with less than this share of the frame's mean power is missing.
cdef double LEAST_POWER = 0.2
# The code holds each word's complement, so a carrier that is a quarter of the baud off reads as
# other words. It shows between a symbol's halves, which then differ by 0.41 of their sum or more.
cdef double MOST_SPLIT = 0.3


cdef inline double power(Phasor value) noexcept nogil:
    return value.real * value.real + value.imag * value.imag


cdef inline double angle(Phasor value) noexcept nogil:
    return atan2(value.imag, value.real)


cdef inline Phasor spin(double radians) noexcept nogil:
    return cos(radians) + 1j * sin(radians)


cdef inline Phasor sum_to(const Phasor* sums, double place) noexcept nogil:
    cdef Py_ssize_t whole = <Py_ssize_t>place
    return sums[whole] + (sums[whole + 1] - sums[whole]) * (place - whole)


cdef inline int nearest_quarter(Phasor step) noexcept nogil:
    if fabs(step.real) >= fabs(step.imag):
        return 0 if step.real >= 0 else 2
    return 1 if step.imag > 0 else 3


cdef inline int word_of(const signed char* words, int bits, bint is_headless) noexcept nogil:
    if not is_headless:
        return words[bits]
    return max(words[bits], words[bits | 0x80])


cdef bint read_frame(
    const Phasor* sums, double start, double length, const signed char* words, Frame* frame
) noexcept nogil:
    """Decide each step by itself, and accept only two exact words: nothing is corrected."""
    cdef Phasor[SYMBOLS] symbols, steps, sent
    cdef Phasor fourth = 0, square, back
    cdef double total = 0
    cdef int k, quarter, high = 0, low = 0
    for k in range(SYMBOLS):
        symbols[k] = sum_to(sums, start + k * length) - sum_to(sums, start + (k - 1) * length)
        total += power(symbols[k]) if k else 0
    cdef double least = LEAST_POWER * total / STEPS
    for k in range(1, SYMBOLS):
        if not power(symbols[k]) > least:
            return False
    # The first frame after silence has no first step. Its other seven still tell the words apart.
    cdef int first = 0 if power(symbols[0]) > least else 1
    for k in range(first + 1, SYMBOLS):
        steps[k] = symbols[k] * symbols[k - 1].conjugate()
        square = steps[k] * steps[k] * (1 / power(steps[k]))
        fourth += square * square
    frame.turn = angle(fourth) / 4
    back = spin(-frame.turn)
    sent[first] = 1
    for k in range(first + 1, SYMBOLS):
        quarter = nearest_quarter(steps[k] * back)
        high, low = 2 * high + HIGH_BIT[quarter], 2 * low + LOW_BIT[quarter]
        sent[k] = sent[k - 1] * QUARTERS[quarter]
    frame.high, frame.low = word_of(words, high, first), word_of(words, low, first)
    if frame.high < 0 or frame.low < 0:
        return False
    fit_frame(symbols, sent, first, frame)
    frame.size /= length
    cdef double halves = split(sums, start, length, frame.turn)
    if halves > MOST_SPLIT:
        frame.error = max(frame.error, halves)
    return True


cdef void fit_frame(
    const Phasor* symbols, const Phasor* sent, int first, Frame* frame
) noexcept nogil:
    """Fit the carrier's size and turn to the symbols, and measure what is left."""
    cdef Phasor[SYMBOLS] bare
    cdef Phasor shaped, mean = 0, back = spin(-frame.turn), turned = 1
    cdef double middle = (first + STEPS) / 2.0, slope = 0, spread = 0, left = 0
    cdef int k, count = SYMBOLS - first
    for k in range(first, SYMBOLS):
        shaped = (1 - 2 * SMEAR) * sent[k]
        # The neighbours outside the frame are not known; on average they bring nothing.
        shaped += SMEAR * ((sent[k - 1] if k > first else 0) + (sent[k + 1] if k < STEPS else 0))
        bare[k] = symbols[k] * turned * shaped.conjugate() * (1 / power(shaped))
        mean += bare[k] * (1.0 / count)
        turned *= back
    for k in range(first, SYMBOLS):
        slope += (k - middle) * angle(bare[k] * mean.conjugate())
        spread += (k - middle) * (k - middle)
    slope /= spread
    frame.turn += slope
    back, turned, mean = spin(-slope), 1, 0
    for k in range(first, SYMBOLS):
        bare[k] *= turned
        mean += bare[k] * (1.0 / count)
        turned *= back
    for k in range(first, SYMBOLS):
        left += power(bare[k] - mean) / count
    frame.size = sqrt(power(mean))
    frame.error = sqrt(left) / frame.size


cdef double split(const Phasor* sums, double start, double length, double turn) noexcept nogil:
    """Return how much the symbols' halves differ, as a share of the symbols."""
    cdef Phasor middle, early, late, back = spin(-turn / 2)
    cdef double differences = 0, wholes = 0
    cdef int k
    for k in range(STEPS):
        middle = sum_to(sums, start + (k + 0.5) * length)
        early = middle - sum_to(sums, start + k * length)
        late = (sum_to(sums, start + (k + 1) * length) - middle) * back
        differences, wholes = differences + power(late - early), wholes + power(late + early)
    return sqrt(differences / wholes)


def find_frames(
    const float complex[::1] baseband, Py_ssize_t first, Py_ssize_t count, double symbol_length,
    const signed char[::1] words, double most_error,
):
    """Return the frames that fit best at one of `count` samples from `first` on.

    Each is its start, its two words, its peak amplitude, its turn in radians a symbol, and its
    RMS error over that amplitude. `words` gives each byte's word, or -1. The baseband must reach
    two symbols before those samples, and ten after.
    """
    cdef Py_ssize_t held = baseband.shape[0], reach, index, other, tried
    if words.shape[0] != 256 or not 4 <= symbol_length <= held or not 0 <= count <= held:
        raise ValueError("expected 256 words, and symbols of four samples or more")
    if not 2 * symbol_length <= first <= held - count - 10 * symbol_length:
        raise ValueError("expected two symbols before the first start, and ten after the last")
    reach = <Py_ssize_t>(0.75 * symbol_length)
    tried = count + 2 * reach
    cdef Phasor* sums = <Phasor*>malloc((held + 1) * sizeof(Phasor))
    cdef Frame* frames = <Frame*>malloc(tried * sizeof(Frame))
    cdef double before, after, offset, best
    try:
        if sums == NULL or frames == NULL:
            raise MemoryError
        with nogil:
            sums[0] = 0
            for index in range(held):
                sums[index + 1] = sums[index] + baseband[index]
            for index in range(tried):
                if not read_frame(
                    sums, first - reach + index, symbol_length, &words[0], &frames[index]
                ):
                    frames[index].size, frames[index].error = 0, 1
        found = []
        for index in range(reach, reach + count):
            if not frames[index].error <= most_error:
                continue
            # A symbol that is cut at the wrong place mixes with the next, and shrinks.
            best = frames[index].size
            for other in range(index - reach, index + reach + 1):
                if frames[other].size > best or (frames[other].size == best and other < index):
                    break
            else:
                before, after = frames[index - 1].size, frames[index + 1].size
                offset = (after - before) / (2 * (2 * best - before - after))
                offset = offset if before and after else 0
                # The sum from a place on begins half a sample before that sample's time.
                found.append((
                    first - reach + index - 0.5 + offset,
                    frames[index].high, frames[index].low,
                    best + offset * (after - before) / 4, frames[index].turn, frames[index].error,
                ))
        return found
    finally:
        free(sums)
        free(frames)
