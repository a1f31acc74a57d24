# Weighs each sample as pulse or pause, and moves a code's edges to where that evidence is.

cdef extern from "alsn_moves.h" nogil:
    void cheapest_moves "rw_cheapest_moves"(
        const float* before, const float* bends, float* best, Py_ssize_t first, Py_ssize_t end
    )

cdef enum:
    MAX_SLACK = 48
    # Offsets are worked through in blocks, which stay in vector registers.
    BLOCK = 12
    MAX_OFFSETS = 2 * MAX_SLACK + BLOCK


cdef struct Costs:
    # Running sums of the evidence against a pause, and against a pulse.
    float* against[2]
    const float* penalties
    Py_ssize_t count, slack, shortest, lead, tail


cdef struct Levels:
    # A pulse's level is the largest magnitude nearby, held between `low` and `high`. `threshold`
    # is a share of it, and nothing is said near a magnitude over `ceiling`.
    double low, high, threshold, ceiling


cdef void weigh_evidence(
    const Model* model, const float complex* cleaned, Levels levels, Py_ssize_t reach, float* evidence
) noexcept nogil:
    """Write from -1 (a pause) to 1 (a pulse) for each sample, and 0 where nothing can be said."""
    cdef Py_ssize_t index, near, first = model.first, count = model.count
    cdef double* magnitudes = model.scratch
    cdef double level
    memset(evidence, 0, first * sizeof(float))
    for index in range(first, count):
        magnitudes[index] = sqrt(power(pair(cleaned[index].real, cleaned[index].imag)))
    for index in range(first, count):
        level = levels.low
        if levels.high > levels.low:
            for near in range(max(first, index - 2 * reach), min(count, index + 2 * reach + 1)):
                level = max(level, magnitudes[near])
        evidence[index] = clip(
            2 * (magnitudes[index] / min(level, levels.high) - levels.threshold), -1, 1
        )
    for index in range(first, count):
        if magnitudes[index] > levels.ceiling:
            for near in range(max(first, index - reach), min(count, index + reach + 1)):
                evidence[near] = 0


cdef void sum_evidence(Costs* costs, const float* evidence, float gain) noexcept nogil:
    cdef Py_ssize_t index
    cdef float cost, for_pulse = 0, for_pause = 0
    costs.against[0][0] = costs.against[1][0] = 0
    for index in range(costs.count):
        cost = gain * evidence[index]
        for_pulse, for_pause = for_pulse + (cost if cost > 0 else 0), for_pause - (cost if cost < 0 else 0)
        costs.against[0][index + 1], costs.against[1][index + 1] = for_pulse, for_pause


cdef inline float summed(const Costs* costs, Py_ssize_t is_pulse, Py_ssize_t end) noexcept nogil:
    return costs.against[is_pulse][0 if end < 0 else min(end, costs.count)]


cdef float align_one(const Costs* costs, Py_ssize_t* edges, Py_ssize_t count) noexcept nogil:
    """Move the edges to where they cost least, by dynamic programming, and return that cost.

    It is the evidence against them, from `lead` before to `tail` after, plus `penalties[n]` for each
    pulse or pause that is n samples off. No edge moves further than the penalties reach.
    """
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


cdef tuple tally_evidence(
    const float* evidence, Py_ssize_t count, const double* places, Py_ssize_t edges, double rate
):
    """Return the seconds of evidence for a pulse and for a pause in each stretch between edges.

    Then come each one's lead for what it should be, and all that speaks against pauses and pulses.
    """
    cdef double pulse, pause, worth = 1 / rate, stray = 0, missing = 0
    cdef Py_ssize_t stretch, index = 0
    pulses, pauses, agreements = [], [], []
    for stretch in range(edges + 1):
        pulse = pause = 0
        while index < count and (stretch == edges or index < places[stretch]):
            if evidence[index] > 0:
                pulse += worth * evidence[index]
            else:
                pause -= worth * evidence[index]
            index += 1
        if stretch & 1:
            missing += pause
        else:
            stray += pulse
        pulses.append(pulse)
        pauses.append(pause)
        agreements.append(pulse - pause if stretch & 1 else pause - pulse)
    return pulses, pauses, agreements, stray, missing


cdef inline double along(
    const float complex* cleaned, Py_ssize_t count, double place, double complex direction
) noexcept nogil:
    """Interpolate the signal, and project it on a pulse's phase."""
    place = min(place, count - 1) if place > 0 else 0
    cdef Py_ssize_t index = min(<Py_ssize_t>place, count - 2)
    cdef double later = place - index, earlier = 1 - later
    return (
        (earlier * cleaned[index].real + later * cleaned[index + 1].real) * direction.real
        + (earlier * cleaned[index].imag + later * cleaned[index + 1].imag) * direction.imag
    )


cdef void measure_edges(
    const Model* model, const float complex* cleaned, const double* places, Py_ssize_t reach,
    double span, double* found, double* steepness,
) noexcept nogil:
    """Move each edge to the nearest half-amplitude crossing within `reach`, if there is one.

    An edge's steepness is the share of its pulse that it climbs within ±`span`.
    """
    cdef Py_ssize_t edge, step, count = model.count
    cdef double sign, angle, place, early, late, crossing, nearest
    cdef double complex pulse, direction
    for edge in range(2 * model.pulses):
        sign, pulse = -1 if edge & 1 else 1, model.solution[model.splines + edge // 2]
        angle = model.turn * 0.5 * (places[edge] - places[edge ^ 1])
        direction = scaled(pulse * pair(cos(angle), sin(angle)), 1 / (power(pulse) + 1e-30))
        found[edge], nearest, place = places[edge], INFINITY, floor(places[edge]) - reach
        late = sign * (along(cleaned, count, place, direction) - 0.5)
        for step in range(2 * reach + 1):
            early, late = late, sign * (along(cleaned, count, place + 1, direction) - 0.5)
            if early <= 0 < late:
                crossing = place - early / (late - early)
                if fabs(crossing - places[edge]) < nearest:
                    found[edge], nearest = crossing, fabs(crossing - places[edge])
            place += 1
        steepness[edge] = sign * (
            along(cleaned, count, found[edge] + span, direction)
            - along(cleaned, count, found[edge] - span, direction)
        )
