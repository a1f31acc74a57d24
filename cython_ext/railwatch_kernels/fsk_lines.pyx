"""Fits a frequency-shift signal to the lines of a spectrum.

A carrier that is shifted to and fro has a line at each multiple n of the keying rate, of a size and
a phase that follow from the shift. A traction harmonic spoils one line, and the others outvote it.
"""

from libc.math cimport M_PI, atan2, cos, fabs, lround, sin, sqrt

cdef enum:
    MOST_BINS = 256
    MOST_PEAKS = 12
    # Lines are numbered from -ORDER to ORDER.
    ORDER = 7
    LINES = 15

ctypedef double complex Phasor

cdef struct Band:
    # The phasors tell of the window's middle. Bin `half` is the band's centre.
    Phasor[MOST_BINS] bins
    double[MOST_BINS] sizes
    int half
    double bin_hz, noise

cdef struct System:
    double shift_hz, least_keying_hz, most_keying_hz
    # The strongest lines are those from ±inner to ±outer.
    int inner, outer

cdef struct Fit:
    double centre_hz, keying_hz, shift_hz, size

cdef struct Lines:
    Phasor[LINES] phasors
    double[LINES] hz, shares
    bint[LINES] heard

cdef struct Vote:
    # Each line with the carrier's and the keying's phase taken out.
    Phasor[LINES] bare
    bint[LINES] agrees
    int count

# In noise, one bin in 15,000 is this many times the mean.
cdef double ABOVE_NOISE = 3.5
cdef double WEAKEST_SHARE = 0.02
# How far a line may be from its model, as a share of itself: as a rule, and for a first look.
cdef double STRICT = 0.03, LOOSE = 0.35
# A carrier that is keyed on and off has lines of the same sizes, and reaches 0.75.
cdef double LEAST_COHERENCE = 0.87


cdef inline double size_of(Phasor value) noexcept nogil:
    return sqrt(value.real * value.real + value.imag * value.imag)


cdef inline double sinc(double x) noexcept nogil:
    return sin(M_PI * x) / (M_PI * x) if fabs(x) > 1e-9 else 1


cdef inline double line_share(double index, int n) noexcept nogil:
    """The size of line n, with time counted from the middle of an upward shift."""
    cdef int order = n if n > 0 else -n
    return (-1 if n < 0 and order & 1 else 1) * sinc((index - order) / 2) * index / (index + order)


cdef void load(const float complex* spectrum, Py_ssize_t length, Band* band) noexcept nogil:
    cdef int k, count, bins = 2 * band.half + 1
    cdef double total, limit = 1e300
    cdef bint is_noise
    for k in range(bins):
        band.bins[k] = spectrum[k - band.half + (length if k < band.half else 0)]
        band.bins[k] = -band.bins[k] if (k - band.half) & 1 else band.bins[k]
        band.sizes[k] = size_of(band.bins[k])
    for _ in range(6):
        total, count = 0, 0
        # Under a Hann window, neighbouring bins say much the same.
        for k in range(0, bins, 2):
            is_noise = band.sizes[k] <= limit
            total, count = total + is_noise * band.sizes[k], count + is_noise
        band.noise = 1.1 * total / count if count else 0
        limit = 1.8 * band.noise


cdef inline double peak_offset(const Band* band, int k) noexcept nogil:
    cdef double below = band.sizes[k - 1], above = band.sizes[k + 1]
    return 2 * (above - below) / (below + 2 * band.sizes[k] + above + 1e-30)


cdef bint read_line(const Band* band, double hz, Phasor* phasor, double* found_hz) noexcept nogil:
    cdef double place = hz / band.bin_hz + band.half
    if not 1 <= place <= 2 * band.half - 1:
        return False
    cdef int k = lround(place)
    cdef double offset = min(max(peak_offset(band, k), -0.7), 0.7)
    phasor[0] = band.bins[k] * ((1 - offset * offset) / sinc(offset))
    found_hz[0] = (k + offset - band.half) * band.bin_hz
    return True


cdef int find_peaks(const Band* band, double least, double* peaks_hz) noexcept nogil:
    cdef double[MOST_PEAKS] heights
    cdef int k, place, other, count = 0
    for k in range(1, 2 * band.half):
        if band.sizes[k] > least and band.sizes[k - 1] < band.sizes[k] >= band.sizes[k + 1]:
            place = min(count, MOST_PEAKS - 1)
            if count == MOST_PEAKS:
                for other in range(count):
                    place = other if heights[other] < heights[place] else place
                if heights[place] > band.sizes[k]:
                    continue
            count = min(count + 1, MOST_PEAKS)
            heights[place] = band.sizes[k]
            peaks_hz[place] = (k + peak_offset(band, k) - band.half) * band.bin_hz
    return count


cdef inline bint is_main(const System* system, int n) noexcept nogil:
    return system.inner <= (n if n > 0 else -n) <= system.outer


cdef inline bint is_pair(const System* system, int low, int high) noexcept nogil:
    """Two main lines that fix the others: mirror images, or the carrier and one beside it."""
    return is_main(system, low) and is_main(system, high) and (low == -high or low * high == 0)


cdef Fit best_guess(
    const Band* band, const System* system, const double* peaks_hz, int peaks, double reach_hz,
    double least,
) noexcept nogil:
    """Take each two peaks for a pair. The size is as much as every main line bears out."""
    cdef Fit best = Fit(0, 0, system.shift_hz, 0), guess = best
    cdef Phasor phasor
    cdef double line_hz, found_hz, size
    cdef int low, high, one, other, n
    for low in range(-system.outer, 1):
        for high in range(max(low + 1, 0), system.outer + 1):
            for one in range(peaks * is_pair(system, low, high)):
                for other in range(peaks):
                    guess.keying_hz = (peaks_hz[other] - peaks_hz[one]) / (high - low)
                    guess.centre_hz = peaks_hz[one] - low * guess.keying_hz
                    if fabs(guess.centre_hz) > reach_hz or not (
                        system.least_keying_hz <= guess.keying_hz <= system.most_keying_hz
                    ):
                        continue
                    guess.size = 1e300
                    for n in range(-system.outer, system.outer + 1):
                        if is_main(system, n) and guess.size > best.size:
                            phasor, line_hz = 0, guess.centre_hz + n * guess.keying_hz
                            read_line(band, line_hz, &phasor, &found_hz)
                            size = size_of(phasor) if size_of(phasor) > least else 0
                            size /= fabs(line_share(guess.shift_hz / guess.keying_hz, n)) + 1e-9
                            guess.size = min(guess.size, size)
                    best = guess if guess.size > best.size else best
    return best


cdef void set_shares(Lines* lines, const Fit* fit) noexcept nogil:
    cdef int k
    for k in range(LINES):
        lines.shares[k] = line_share(fit.shift_hz / fit.keying_hz, k - ORDER)


cdef Vote vote(const Lines* lines, const System* system, double noise, double slack) noexcept nogil:
    """Let each pair of main lines predict the rest, and keep the one that most lines agree with."""
    cdef Vote best, trial
    cdef Phasor first, second, step, turned
    cdef double turn, size, miss, misses, fewest_misses = 0
    cdef int low, high, root, k
    best.count = -1
    for low in range(-system.outer, 1):
        for high in range(max(low + 1, 0), system.outer + 1):
            for root in range((high - low) * is_pair(system, low, high)):
                first = lines.phasors[ORDER + low] * (1 / lines.shares[ORDER + low])
                second = lines.phasors[ORDER + high] * (1 / lines.shares[ORDER + high])
                step, size = second * first.conjugate(), (size_of(first) + size_of(second)) / 2
                turn = (atan2(step.imag, step.real) + 2 * M_PI * root) / (high - low)
                step, turn = cos(turn) - 1j * sin(turn), turn * (ORDER + low)
                turned = first.conjugate() * (cos(turn) + 1j * sin(turn)) * (1 / size_of(first))
                trial.count, misses = 0, 0
                for k in range(LINES):
                    trial.bare[k] = lines.phasors[k] * turned
                    turned *= step
                    miss = size_of(trial.bare[k] - size * lines.shares[k])
                    miss /= max(slack * size * fabs(lines.shares[k]), 0.002 * size) + 2.5 * noise
                    trial.agrees[k] = lines.heard[k] and miss <= 1
                    trial.count += trial.agrees[k]
                    misses += min(miss, 1) * lines.heard[k]
                if trial.count > best.count or trial.count == best.count and misses < fewest_misses:
                    best, fewest_misses = trial, misses
    return best


cdef double fit_size(const Lines* lines, const Vote* votes) noexcept nogil:
    cdef double product = 0, squares = 1e-30
    cdef int k
    for k in range(LINES):
        product += votes.agrees[k] * votes.bare[k].real * lines.shares[k]
        squares += votes.agrees[k] * lines.shares[k] * lines.shares[k]
    return product / squares


cdef double better_shift_hz(const Lines* lines, const Vote* votes, const Fit* fit) noexcept nogil:
    """One step of Gauss and Newton in the size and the shift. Without evidence it stays."""
    cdef double size = fit_size(lines, votes), index = fit.shift_hz / fit.keying_hz
    cdef double slope, squares = 1e-30, cross = 0, slopes = 1e-4, pull = 0
    cdef int k
    for k in range(LINES):
        if votes.agrees[k] and size > 0:
            slope = (line_share(index + 1e-4, k - ORDER) - lines.shares[k]) / 1e-4
            squares += lines.shares[k] * lines.shares[k]
            cross += lines.shares[k] * slope
            slopes += slope * slope
            pull += slope * (votes.bare[k].real / size - lines.shares[k])
    return fit.keying_hz * (index + min(max(pull / (slopes - cross * cross / squares), -0.3), 0.3))


cdef void fit_frequencies(const Lines* lines, const Vote* votes, Fit* fit) noexcept nogil:
    cdef double weight, total = 1e-30, n = 0, nn = 0, hz = 0, n_hz = 0
    cdef int k
    for k in range(LINES):
        weight = votes.agrees[k] * lines.shares[k] * lines.shares[k]
        total, n, nn = total + weight, n + weight * (k - ORDER), nn + weight * (k - ORDER) ** 2
        hz, n_hz = hz + weight * lines.hz[k], n_hz + weight * (k - ORDER) * lines.hz[k]
    if nn - n * n / total > 1e-3:
        fit.keying_hz = (n_hz - n * hz / total) / (nn - n * n / total)
        fit.centre_hz = (hz - n * fit.keying_hz) / total


cdef bint is_shifted(
    const Lines* lines, const Vote* votes, const System* system, double noise
) noexcept nogil:
    """The main lines must have a shifted carrier's phases, unless four others prove one."""
    cdef Phasor total = 0
    cdef int k, mains = 0, proofs = 0
    for k in range(LINES):
        proofs += votes.agrees[k] and size_of(votes.bare[k]) > 2 * ABOVE_NOISE * noise
        if is_main(system, k - ORDER):
            total += votes.bare[k] * ((1 if lines.shares[k] > 0 else -1) / size_of(votes.bare[k]))
            mains += 1
    return size_of(total) > LEAST_COHERENCE * mains or proofs > mains


cdef void level_mirrors(Lines* lines, const Vote* votes) noexcept nogil:
    """Give each line and its mirror image their mean size."""
    cdef double lower, upper
    cdef int n
    for n in range(1, ORDER + 1):
        lower, upper = size_of(lines.phasors[ORDER - n]), size_of(lines.phasors[ORDER + n])
        if votes.agrees[ORDER - n] and votes.agrees[ORDER + n] and lower * upper > 0:
            lines.phasors[ORDER - n] *= (lower + upper) / (2 * lower)
            lines.phasors[ORDER + n] *= (lower + upper) / (2 * upper)


cdef bint refine(const Band* band, const System* system, Fit* fit) noexcept nogil:
    cdef Lines lines, freed
    cdef Fit free = fit[0]
    cdef int k, mains = 0
    set_shares(&lines, fit)
    for k in range(LINES):
        lines.phasors[k], lines.hz[k] = 0, 0
        lines.heard[k] = fabs(lines.shares[k]) > WEAKEST_SHARE and read_line(
            band, fit.centre_hz + (k - ORDER) * fit.keying_hz, &lines.phasors[k], &lines.hz[k]
        )
    cdef Vote votes = vote(&lines, system, band.noise, STRICT)
    cdef Vote rough = vote(&lines, system, band.noise, LOOSE)
    if not is_shifted(&lines, &rough, system, band.noise):
        return False
    # A receiver's filter tilts the lines and seems to change the shift. That must win a line more.
    freed = lines
    level_mirrors(&freed, &rough)
    for _ in range(2):
        free.shift_hz = better_shift_hz(&freed, &rough, &free)
        set_shares(&freed, &free)
    cdef Vote other = vote(&freed, system, band.noise, STRICT)
    if other.count > votes.count:
        lines, votes, fit[0] = freed, other, free
    for k in range(LINES):
        mains += votes.agrees[k] and is_main(system, k - ORDER)
    if mains < 2:
        lines, votes, fit[0] = freed, rough, free
    fit.size = fit_size(&lines, &votes)
    fit.shift_hz = better_shift_hz(&lines, &votes, fit)
    fit_frequencies(&lines, &votes, fit)
    return fit.size > 0


def fit_bands(
    const float complex[:, ::1] spectra, double bin_hz, double passband_hz, double reach_hz,
    double least, const double[:, ::1] systems, const unsigned char[:, ::1] allowed,
):
    """Return the strongest shifted carrier within `reach_hz` of each band's centre, if any.

    Each is its band, its system, its offset, keying rate and shift in Hz, its size and a bin's
    noise. The spectra are of Hann windows. A system is a row of its shift, its least and most
    keying rates, and its innermost and outermost main line. `allowed` is by band and system.
    """
    cdef Band band
    cdef System system, chosen
    cdef Fit guess, best
    cdef double[MOST_PEAKS] peaks_hz
    cdef double floor
    cdef Py_ssize_t row, number, winner
    cdef int peaks
    if not 2 <= passband_hz / bin_hz < min(MOST_BINS, spectra.shape[1]) // 2:
        raise ValueError(f"expected a passband within the spectrum, of under {MOST_BINS} bins")
    if (systems.shape[1], allowed.shape[0], allowed.shape[1]) != (5, len(spectra), len(systems)):
        raise ValueError("expected five numbers for each system, and a flag for each in each band")
    for number in range(systems.shape[0]):
        if not (systems[number, 1] > 0 and 0 <= systems[number, 3] <= systems[number, 4] <= ORDER):
            raise ValueError(f"expected keying rates above zero, and main lines up to {ORDER}")
    band.half, band.bin_hz, found = <int>(passband_hz / bin_hz), bin_hz, []
    for row in range(spectra.shape[0]):
        with nogil:
            load(&spectra[row, 0], spectra.shape[1], &band)
            floor, best.size, winner = max(least, ABOVE_NOISE * band.noise), 0, -1
            peaks = find_peaks(&band, floor, peaks_hz)
            for number in range(systems.shape[0] if peaks > 2 else 0):
                if allowed[row, number]:
                    system = System(
                        systems[number, 0], systems[number, 1], systems[number, 2],
                        <int>systems[number, 3], <int>systems[number, 4],
                    )
                    guess = best_guess(&band, &system, peaks_hz, peaks, reach_hz, floor)
                    if guess.size > best.size:
                        best, chosen, winner = guess, system, number
            if winner >= 0 and not refine(&band, &chosen, &best):
                winner = -1
        if winner >= 0:
            found.append(
                (row, winner, best.centre_hz, best.keying_hz, best.shift_hz, best.size, band.noise)
            )
    return found
