"""The inner loops that read one ALSN cycle from complex baseband. Times are in samples.

`edges` are the rise and the fall of each pulse in turn, in seconds by the `origin` and `rate` given.
 The samples before `first` are not trusted:
the filters are still warming up there.
"""

from cpython.sequence cimport PySequence_GetItem as item_at
from libc.math cimport INFINITY, cos, fabs, floor, sin, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

import numpy as np

cdef object empty = np.empty, zeros = np.zeros
cdef object FLOAT32 = np.dtype(np.float32), COMPLEX64 = np.dtype(np.complex64)

cdef extern from "alsn_moves.h" nogil:
    void cheapest_moves "rw_cheapest_moves"(
        const float* before, const float* bends, float* best, Py_ssize_t first, Py_ssize_t end
    )

cdef enum:
    MAX_PULSES = 3
    MAX_EDGES = 2 * MAX_PULSES
    MAX_SEGMENTS = 20
    MAX_UNKNOWNS = MAX_SEGMENTS + 3 + MAX_PULSES
    MAX_ROUNDS = 7
    MAX_SLACK = 48
    # Offsets are worked through in blocks, which stay in vector registers.
    BLOCK = 12
    MAX_OFFSETS = 2 * MAX_SLACK + BLOCK

# A real edge differs from the modelled one by about this share of its pulse.
cdef double EDGE_DOUBT = 0.25
# No fit is taken to be better than this share of its largest pulse.
cdef double LEAST_MISFIT = 0.015
cdef double MEDIAN_OF_POWER = 0.6931471805599453
cdef double RIDGE = 1e-6


cdef struct Sample:
    double spline[4]
    double shape, near_edge, from_centre, weight, misfit
    double complex value, pulse, cleaned
    Py_ssize_t segment, owner


cdef struct Model:
    Sample* samples
    double* scratch
    Py_ssize_t count, first, splines, pulses
    double stiffness, turn, noise, explained
    double complex solution[MAX_UNKNOWNS]


cdef inline double power(double complex z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag


cdef inline double complex pair(double real, double imag) noexcept nogil:
    cdef double complex z = 0
    z.real, z.imag = real, imag
    return z


cdef inline double complex scaled(double complex z, double factor) noexcept nogil:
    return pair(z.real * factor, z.imag * factor)


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return low if value < low else high if value > high else value


cdef inline double smooth_step(double distance) noexcept nogil:
    cdef double x = clip(distance, -1, 1)
    return 0.5 + x * (0.75 - 0.25 * x * x)


cdef void lay_out(
    Model* model, const float complex* values, const double* edges, double ramp
) noexcept nogil:
    """Give each sample its place in the background's spline and in the nearest pulse."""
    cdef Py_ssize_t index, owner = 0, segments = model.splines - 3
    cdef double place, x, rise, fall, near, pace = segments / <double>model.count
    cdef Sample* sample
    for index in range(model.count):
        sample = model.samples + index
        place = (index + 0.5) * pace
        sample.segment = <Py_ssize_t>place
        x = place - sample.segment
        sample.spline[0] = (1 - x) * (1 - x) * (1 - x) * (1.0 / 6)
        sample.spline[1] = (0.5 * x - 1) * x * x + 2.0 / 3
        sample.spline[3] = x * x * x * (1.0 / 6)
        sample.spline[2] = 1 - sample.spline[0] - sample.spline[1] - sample.spline[3]
        while owner + 1 < model.pulses and 2 * index > edges[2 * owner + 1] + edges[2 * owner + 2]:
            owner += 1
        rise, fall = (index - edges[2 * owner]) / ramp, (index - edges[2 * owner + 1]) / ramp
        near = min(fabs(rise), fabs(fall)) * 0.5
        near = max(0.0, 1 - near * near)
        sample.owner = owner
        sample.shape = smooth_step(rise) - smooth_step(fall)
        sample.near_edge = (EDGE_DOUBT * near * near) * (EDGE_DOUBT * near * near)
        sample.from_centre = index - 0.5 * (edges[2 * owner] + edges[2 * owner + 1])
        sample.weight = 1.0 if index >= model.first else 0.0
        sample.value = pair(values[index].real, values[index].imag)


cdef void turn_pulses(Model* model) noexcept nogil:
    """Let each pulse's phase advance by `turn` a sample, from zero at its centre."""
    cdef double complex phasor = 0, step = pair(cos(model.turn), sin(model.turn))
    cdef Py_ssize_t index, owner = -1
    cdef Sample* sample
    for index in range(model.count):
        sample = model.samples + index
        if sample.owner != owner:
            owner = sample.owner
            phasor = pair(cos(model.turn * sample.from_centre), sin(model.turn * sample.from_centre))
        sample.pulse = scaled(phasor, sample.shape)
        phasor = phasor * step


cdef struct SegmentSums:
    double normal[4][4]
    double complex right[4]


cdef inline void clear(SegmentSums* sums) noexcept nogil:
    memset(sums, 0, sizeof(SegmentSums))


cdef void solve(Model* model) noexcept nogil:
    """Weighted least squares for the spline and the amplitudes, by Cholesky's method."""
    cdef double complex normal[MAX_UNKNOWNS][MAX_UNKNOWNS]
    cdef double complex* right = model.solution
    cdef double complex total, weighted
    cdef double share
    cdef Py_ssize_t index, row, column, inner, pulse, size = model.splines + model.pulses
    cdef const Sample* sample
    cdef SegmentSums sums
    for row in range(size):
        right[row] = 0
        for column in range(row):
            normal[row][column] = 0
        normal[row][row] = RIDGE
    for row in range(1, model.splines):
        normal[row][row] += model.stiffness
        normal[row - 1][row - 1] += model.stiffness
        normal[row][row - 1] -= model.stiffness
    clear(&sums)
    for index in range(model.first, model.count):
        sample = model.samples + index
        for row in range(4):
            share = sample.weight * sample.spline[row]
            sums.right[row] += scaled(sample.value, share)
            for column in range(4):
                sums.normal[row][column] += share * sample.spline[column]
        if index + 1 == model.count or sample[1].segment != sample.segment:
            for row in range(4):
                right[sample.segment + row] += sums.right[row]
                for column in range(row + 1):
                    normal[sample.segment + row][sample.segment + column] += sums.normal[row][column]
            clear(&sums)
        if sample.shape > 0:
            pulse = model.splines + sample.owner
            weighted = scaled(sample.pulse.conjugate(), sample.weight)
            right[pulse] += weighted * sample.value
            normal[pulse][pulse] += sample.weight * sample.shape * sample.shape
            for column in range(4):
                normal[pulse][sample.segment + column] += scaled(weighted, sample.spline[column])
    for row in range(size):
        for column in range(row + 1):
            total = normal[row][column]
            for inner in range(column):
                total -= normal[row][inner] * normal[column][inner].conjugate()
            if column < row:
                normal[row][column] = scaled(total, normal[column][column].real)
            else:
                # The diagonal is kept as its inverse.
                normal[row][row] = 1 / sqrt(max(total.real, RIDGE))
        for inner in range(row):
            right[row] -= normal[row][inner] * right[inner]
        right[row] = scaled(right[row], normal[row][row].real)
    model.explained = 0
    for row in range(model.splines, size):
        model.explained += power(right[row])
    for row in range(size - 1, -1, -1):
        for inner in range(row + 1, size):
            right[row] -= normal[inner][row].conjugate() * right[inner]
        right[row] = scaled(right[row], normal[row][row].real)


cdef double select(double* values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Hoare's selection of the value that would stand at `rank` if they were sorted."""
    cdef Py_ssize_t low = 0, high = count - 1, left, right
    cdef double pivot
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return values[rank]


cdef double reweigh(Model* model) noexcept nogil:
    """Remove the background, distrust what the model misses, and return the noise's floor."""
    cdef const double complex* amplitudes = model.solution + model.splines
    cdef Py_ssize_t index, term, under = 0, trusted = model.count - model.first
    cdef double median, least = 1e-30
    cdef Sample* sample
    for index in range(model.count):
        sample = model.samples + index
        sample.cleaned = sample.value
        for term in range(4):
            sample.cleaned -= scaled(model.solution[sample.segment + term], sample.spline[term])
        sample.misfit = power(sample.cleaned - amplitudes[sample.owner] * sample.pulse)
        model.scratch[index] = sample.misfit
    for index in range(model.pulses):
        least = max(least, LEAST_MISFIT * LEAST_MISFIT * power(amplitudes[index]))
    # In a clean signal the median lies under the floor, and counting shows that sooner.
    for index in range(model.first, model.count):
        under += model.scratch[index] < 0.99 * MEDIAN_OF_POWER * least
    model.noise = least
    if under <= trusted // 2:
        median = select(model.scratch + model.first, trusted, trusted // 2)
        model.noise = max(median / MEDIAN_OF_POWER, least)
    for index in range(model.first, model.count):
        sample = model.samples + index
        sample.weight = model.noise / (
            model.noise + sample.near_edge * power(amplitudes[sample.owner]) + 0.25 * sample.misfit
        )
    return least


cdef double turn_correction(const Model* model) noexcept nogil:
    """One Gauss-Newton step for the carrier's offset."""
    cdef double slope = 0, curvature = 1e-30
    cdef double complex expected
    cdef const Sample* sample
    cdef Py_ssize_t index
    for index in range(model.first, model.count):
        sample = model.samples + index
        expected = model.solution[model.splines + sample.owner] * sample.pulse
        slope += sample.weight * sample.from_centre * (sample.cleaned * expected.conjugate()).imag
        curvature += sample.weight * sample.from_centre * sample.from_centre * power(expected)
    return slope / curvature


cdef void refine(Model* model, double max_turn) noexcept nogil:
    cdef double least, earlier = INFINITY
    cdef Py_ssize_t attempt
    turn_pulses(model)
    for attempt in range(MAX_ROUNDS):
        solve(model)
        least = reweigh(model)
        if attempt == MAX_ROUNDS - 1 or (
            attempt and (model.noise <= least or model.noise > 0.85 * earlier)
        ):
            return
        earlier = model.noise
        if max_turn > 0:
            model.turn = clip(model.turn + turn_correction(model), -max_turn, max_turn)
            turn_pulses(model)


cdef int copy_edges(edges, double* copied) except -1:
    cdef Py_ssize_t index, count = len(edges)
    if not 2 <= count <= MAX_EDGES or count % 2:
        raise ValueError("expected the edges of one to three pulses")
    for index in range(count):
        copied[index] = edges[index]
    return count


cdef int place_edges(edges, double origin, double rate, double* places) except -1:
    cdef Py_ssize_t index, count = copy_edges(edges, places)
    for index in range(count):
        places[index] = (places[index] - origin) * rate
        if not fabs(places[index]) < 1e6:
            raise ValueError("expected edges near the window")
    return count


def fit_pulses(
    const float complex[::1] values, Py_ssize_t first, edges, double origin, double rate, double ramp,
    Py_ssize_t segments, double stiffness, double turn, double max_turn,
):
    """Fit flat pulses and a cubic spline of background together, giving outliers little weight.

    `stiffness` penalises the steps between the spline's coefficients. The carrier's `turn` for
    each sample is refined unless `max_turn` is zero. Returns the values less the background, each
    pulse's amplitude at its centre, the noise's power, the turn, the energy that the pulses explain
    and the background could not, the largest misfit's power away from the edges, and the
    background's largest magnitude at the start, middle and end.
    """
    cdef double[MAX_EDGES] places
    cdef Model model
    model.pulses = place_edges(edges, origin, rate, places) // 2
    if not 0 <= first < values.shape[0] or not 1 <= segments <= MAX_SEGMENTS or ramp <= 0:
        raise ValueError("expected trusted samples, a ramp and 1 to 20 segments")
    model.count, model.first = values.shape[0], first
    model.splines, model.stiffness, model.turn = segments + 3, stiffness, turn
    result = empty(model.count, COMPLEX64)
    cdef float complex[::1] cleaned = result
    cdef double worst = 0, background = 0
    cdef Py_ssize_t index
    model.samples = <Sample*>malloc(model.count * (sizeof(Sample) + sizeof(double)))
    if model.samples == NULL:
        raise MemoryError
    model.scratch = <double*>(model.samples + model.count)
    with nogil:
        lay_out(&model, &values[0], places, ramp)
        refine(&model, max_turn)
        for index in range(model.count):
            cleaned[index] = <float complex>model.samples[index].cleaned
            if index >= first and model.samples[index].near_edge < 0.02:
                worst = max(worst, model.samples[index].misfit)
            if index == first or index == model.count // 2 or index == model.count - 1:
                background = max(background, power(model.samples[index].value - cleaned[index]))
        free(model.samples)
    amplitudes = [model.solution[model.splines + index] for index in range(model.pulses)]
    return result, amplitudes, model.noise, model.turn, model.explained, worst, sqrt(background)


def roughness(const float complex[::1] values, Py_ssize_t lag):
    """Return the lower quartile of the power of second differences over `lag` samples."""
    cdef Py_ssize_t index, count = values.shape[0] - 2 * lag
    if lag < 1 or count < 1:
        raise ValueError("expected more samples than twice the lag")
    cdef float complex bend
    cdef double quartile
    cdef double* powers = <double*>malloc(count * sizeof(double))
    if powers == NULL:
        raise MemoryError
    with nogil:
        for index in range(count):
            bend = (values[index] - values[index + lag]) + (values[index + 2 * lag] - values[index + lag])
            powers[index] = power(pair(bend.real, bend.imag))
        quartile = select(powers, count, count // 4)
        free(powers)
    return quartile


def weigh_evidence(
    const float complex[::1] cleaned, Py_ssize_t first, double low, double high,
    double threshold, double ceiling, Py_ssize_t reach,
):
    """Return from -1 (a pause) to 1 (a pulse) for each sample, and 0 where nothing can be said.

    A pulse's level is the largest magnitude within twice `reach`, held between `low` and `high`;
    `threshold` is a share of it. Nothing is said within `reach` of a magnitude over `ceiling`.
    """
    cdef Py_ssize_t count = cleaned.shape[0], index, near
    if not 0 <= first <= count or not 0 < low <= high or reach < 0:
        raise ValueError("expected trusted samples and levels above zero")
    result = zeros(count, FLOAT32)
    cdef float[::1] evidence = result
    cdef double level
    cdef double* magnitudes = <double*>malloc((count + 1) * sizeof(double))
    if magnitudes == NULL:
        raise MemoryError
    with nogil:
        for index in range(first, count):
            magnitudes[index] = sqrt(power(pair(cleaned[index].real, cleaned[index].imag)))
        for index in range(first, count):
            level = low
            if high > low:
                for near in range(max(first, index - 2 * reach), min(count, index + 2 * reach + 1)):
                    level = max(level, magnitudes[near])
            evidence[index] = clip(2 * (magnitudes[index] / min(level, high) - threshold), -1, 1)
        for index in range(first, count):
            if magnitudes[index] > ceiling:
                for near in range(max(first, index - reach), min(count, index + reach + 1)):
                    evidence[near] = 0
        free(magnitudes)
    return result


cdef struct Costs:
    # Running sums of the evidence against a pause, and against a pulse.
    float* against[2]
    const float* penalties
    Py_ssize_t count, slack, shortest, lead, tail


cdef inline float summed(const Costs* costs, Py_ssize_t is_pulse, Py_ssize_t end) noexcept nogil:
    return costs.against[is_pulse][0 if end < 0 else min(end, costs.count)]


cdef float align_one(const Costs* costs, Py_ssize_t* edges, Py_ssize_t count) noexcept nogil:
    """Move the edges to where they cost least, by dynamic programming, and return that cost."""
    cdef float before[MAX_EDGES][MAX_OFFSETS]
    cdef float[MAX_OFFSETS] best
    # The cost of moving one edge further than the last, endless where that is not allowed.
    cdef float[2 * MAX_OFFSETS] padded
    cdef float* bends = &padded[MAX_OFFSETS]
    cdef Py_ssize_t slack = costs.slack, width = 2 * slack + 1
    cdef Py_ssize_t edge, old, new, block, place, least, chosen = 0
    cdef float cost, start, total = INFINITY
    for new in range(slack + 1, slack + BLOCK):
        bends[new] = bends[-new] = INFINITY
    for new in range(width):
        place = edges[0] + new - slack
        best[new] = summed(costs, 0, place) - summed(costs, 0, place - costs.lead)
    for edge in range(1, count):
        least = max(-slack, costs.shortest - (edges[edge] - edges[edge - 1]))
        for old in range(width):
            before[edge][old] = best[old] - summed(costs, edge & 1, edges[edge - 1] + old - slack)
        for new in range(-slack, slack + 1):
            bends[new] = costs.penalties[max(new, -new)] if new >= least else INFINITY
        for block in range((width + BLOCK - 1) // BLOCK):
            new = block * BLOCK
            cheapest_moves(
                before[edge], bends + new, &best[new], max(0, new - slack),
                min(width, new + BLOCK + slack),
            )
        for new in range(width):
            best[new] += summed(costs, edge & 1, edges[edge] + new - slack)
    for new in range(width):
        place = edges[count - 1] + new - slack
        cost = best[new] + (summed(costs, 0, place + costs.tail) - summed(costs, 0, place))
        if cost < total:
            total, chosen = cost, new
    for edge in range(count - 1, 0, -1):
        least = max(-slack, costs.shortest - (edges[edge] - edges[edge - 1]))
        edges[edge] += chosen - slack
        new, start = chosen, INFINITY
        for old in range(max(0, new - slack), min(width, new - least + 1)):
            cost = before[edge][old] + costs.penalties[max(new - old, old - new)]
            if cost < start:
                start, chosen = cost, old
    edges[0] += chosen - slack
    return total


def align_patterns(
    const float[::1] evidence, double gain, Py_ssize_t start, const int64_t[:, ::1] patterns,
    const float[::1] penalties, Py_ssize_t shortest, Py_ssize_t lead, Py_ssize_t tail,
    double origin, double rate,
):
    """Stretch each pattern of edges over the evidence, at the least cost.

    Returns each pattern's cost, then the cheapest pattern and its edges. A row of `patterns` ends
    at its first negative number.

    A cost is `gain` times the evidence against the pattern, from `lead` before it to `tail` after
    it, plus `penalties[n]` for each pulse or pause that is n samples off. No edge moves further
    from its place after `start` than the penalties reach.
    """
    cdef Costs costs
    cdef Py_ssize_t index, row, count, kind = 0, kept = 0
    cdef Py_ssize_t[MAX_EDGES] edges
    cdef Py_ssize_t[MAX_EDGES] chosen
    cdef float cost, least = INFINITY, weight = gain
    if patterns.shape[1] > MAX_EDGES or not -1000000 < start < 1000000:
        raise ValueError("expected the edges of one to three pulses, near the window")
    costs.count, costs.slack = evidence.shape[0], penalties.shape[0] - 1
    if not 0 <= costs.slack <= MAX_SLACK or min(shortest, lead, tail) < 0:
        raise ValueError("expected 1 to 49 penalties, and lengths from zero up")
    costs.penalties, costs.shortest, costs.lead, costs.tail = &penalties[0], shortest, lead, tail
    costs.against[0] = <float*>malloc(2 * (costs.count + 1) * sizeof(float))
    if costs.against[0] == NULL:
        raise MemoryError
    costs.against[1] = costs.against[0] + costs.count + 1
    totals = []
    try:
        with nogil:
            costs.against[0][0] = costs.against[1][0] = 0
            for index in range(costs.count):
                cost = weight * evidence[index]
                costs.against[0][index + 1] = costs.against[0][index] + (cost if cost > 0 else 0)
                costs.against[1][index + 1] = costs.against[1][index] - (cost if cost < 0 else 0)
        for row in range(patterns.shape[0]):
            count = 0
            while count < patterns.shape[1] and 0 <= patterns[row, count] < 1000000:
                edges[count] = start + patterns[row, count]
                count += 1
            if count < 2:
                raise ValueError("expected the edges of one to three pulses")
            cost = align_one(&costs, edges, count)
            totals.append(cost)
            if cost < least or not row:
                least, kind, kept, chosen = cost, row, count, edges
    finally:
        free(costs.against[0])
    return totals, kind, [origin + (chosen[index] - 0.5) / rate for index in range(kept)]


def tally_evidence(const float[::1] evidence, edges, double origin, double rate):
    """Return the seconds of evidence for a pulse and for a pause in each stretch between edges.

    Then come the sums of what speaks against the pauses, and against the pulses.
    """
    cdef double[MAX_EDGES] places
    cdef double[MAX_EDGES + 1] pulse
    cdef double[MAX_EDGES + 1] pause
    cdef Py_ssize_t index, stretch = 0, count = place_edges(edges, origin, rate, places)
    cdef double worth = 1 / rate, stray = 0, missing = 0
    with nogil:
        for index in range(count + 1):
            pulse[index] = pause[index] = 0
        for index in range(evidence.shape[0]):
            while stretch < count and index >= places[stretch]:
                stretch += 1
            if evidence[index] > 0:
                pulse[stretch] += worth * evidence[index]
            else:
                pause[stretch] -= worth * evidence[index]
        for index in range(count + 1):
            if index & 1:
                missing += pause[index]
            else:
                stray += pulse[index]
    pulses = [pulse[index] for index in range(count + 1)]
    return pulses, [pause[index] for index in range(count + 1)], stray, missing


cdef inline double along(
    const float complex[::1] cleaned, double place, double complex direction
) noexcept nogil:
    """Interpolate the signal, and project it on a pulse's phase."""
    place = clip(place, 0, cleaned.shape[0] - 1)
    cdef Py_ssize_t index = min(<Py_ssize_t>place, cleaned.shape[0] - 2)
    cdef double later = place - index, earlier = 1 - later
    return (
        (earlier * cleaned[index].real + later * cleaned[index + 1].real) * direction.real
        + (earlier * cleaned[index].imag + later * cleaned[index + 1].imag) * direction.imag
    )


def measure_edges(
    const float complex[::1] cleaned, edges, double origin, double rate, amplitudes, double turn,
    Py_ssize_t reach, double span,
):
    """Move each edge to the nearest half-amplitude crossing within `reach`, if there is one.

    Also returns each edge's steepness: the share of its pulse that it climbs within ±`span`.
    """
    cdef double[MAX_EDGES] places
    cdef double[MAX_EDGES] found
    cdef double[MAX_EDGES] steepness
    cdef double complex[MAX_PULSES] pulses
    cdef Py_ssize_t edge, step, count = place_edges(edges, origin, rate, places)
    cdef double sign, angle, place, early, late, crossing, nearest
    cdef double complex direction
    if cleaned.shape[0] < 2 or 2 * len(amplitudes) != count or not span >= 0:
        raise ValueError("expected two samples or more, an amplitude for each pulse, and a span")
    for edge in range(count // 2):
        pulses[edge] = amplitudes[edge]
    with nogil:
        for edge in range(count):
            sign = -1 if edge & 1 else 1
            angle = turn * 0.5 * (places[edge] - places[edge ^ 1])
            direction = scaled(
                pulses[edge // 2] * pair(cos(angle), sin(angle)),
                1 / (power(pulses[edge // 2]) + 1e-30),
            )
            found[edge], nearest = places[edge], INFINITY
            for step in range(-reach, reach + 1):
                place = floor(places[edge]) + step
                early = sign * (along(cleaned, place, direction) - 0.5)
                late = sign * (along(cleaned, place + 1, direction) - 0.5)
                if early <= 0 < late:
                    crossing = place - early / (late - early)
                    if fabs(crossing - places[edge]) < nearest:
                        found[edge], nearest = crossing, fabs(crossing - places[edge])
            steepness[edge] = sign * (
                along(cleaned, found[edge] + span, direction)
                - along(cleaned, found[edge] - span, direction)
            )
    edges = [origin + found[edge] / rate for edge in range(count)]
    return edges, [steepness[edge] for edge in range(count)]


def time_pulses(edges, levels, nominal):
    """Return the durations between edges, their largest error, and the pulses' mean power."""
    cdef double[MAX_EDGES] places
    cdef Py_ssize_t edge, count = copy_edges(edges, places)
    cdef double duration, level, worst = 0, energy = 0, total = 0
    durations = []
    for edge in range(count - 1):
        duration = places[edge + 1] - places[edge]
        durations.append(duration)
        worst = max(worst, fabs(duration - <double>item_at(nominal, edge)))
        if not edge & 1:
            level = item_at(levels, edge // 2)
            energy += duration * level * level
            total += duration
    return durations, worst, energy / total if energy > 0 and total > 0 else 0.0
