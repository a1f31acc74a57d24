# distutils: define_macros=CYTHON_CCOMPLEX=0
"""Fits one ALSN cycle to a carrier's complex baseband. Levels are peak values.

Edges are the rise and the fall of each pulse in turn: in seconds, or as places among the samples.
"""

cimport cython
from cpython.sequence cimport PySequence_GetItem as item_at
from libc.math cimport INFINITY, atan2, ceil, cos, fabs, floor, rint, sin, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memset

cdef enum:
    MAX_PULSES = 3
    MAX_EDGES = 2 * MAX_PULSES
    MAX_PATTERNS = 6
    MAX_FITS = 3

include "alsn_fit.pxi"
include "alsn_evidence.pxi"

cdef double MIN_TRUSTED_S = 0.45
# However clean the signal, a second of evidence counts no more than this, in nats.
cdef double MAX_GAIN = 600
# How far an outlier erases the evidence, and how far from its place an edge is looked for.
cdef double REACH_S = 0.04
# Edges that move less than this need no new fit.
cdef double SETTLED_S = 0.025
# Below this many amperes nothing is a code.
cdef double MIN_LEVEL = 1e-3
# Beside something this many times stronger, a pulse may be only its skirt.
cdef double MAX_OUTLIER = 6


cdef struct Shape:
    # The fields of a `Background`.
    double knot_s, stiffness, least_level, max_turn_rad_s


cdef struct Fit:
    Model model
    float complex* cleaned
    float* evidence
    # Where its samples start in the row, and that sample's time.
    Py_ssize_t start
    double origin_s, noise, worst, background
    double levels[MAX_PULSES]


cdef int copy_edges(edges, double* copied) except -1:
    cdef Py_ssize_t index, count = len(edges)
    if not 2 <= count <= MAX_EDGES or count % 2:
        raise ValueError("expected the edges of one to three pulses")
    for index in range(count):
        copied[index] = edges[index]
        if not fabs(copied[index] - copied[0]) < 1e3:
            raise ValueError("expected edges near each other")
    return count


cdef double level_of(const Fit* fit, double like) noexcept nogil:
    """Pick the code's level from pulses of which some may be absent or struck by interference."""
    cdef const double* levels = &fit.levels[0]
    cdef double nearest = levels[0]
    cdef Py_ssize_t pulse
    for pulse in range(1, fit.model.pulses):
        if fabs(levels[pulse] - like) < fabs(nearest - like):
            nearest = levels[pulse]
    if 0.75 * like < nearest < 1.5 * like:
        return nearest
    if fit.model.pulses == 3 and 0.75 * levels[1] < levels[2] < 1.33 * levels[1]:
        return max(levels[1], min(levels[0], 1.2 * levels[1]))
    return levels[0]


@cython.final
cdef class CycleFitter:
    """Knows the codes and the baseband's filter. It holds no signal, so channels can share it.

    Its methods take one carrier's samples, the index of the first, a guess at the edges, a
    `Background`, the carrier's offset and the level of a neighbouring cycle, or zero. They return
    the fields of a `Fit`, or None. `patterns` holds two of each code, the least permissive first.
    """

    cdef double rate_hz, delay_s, flank_s, warm_up_s, ramp_s, edge_span_s, bandwidth_hz
    cdef Py_ssize_t patterns[MAX_PATTERNS][MAX_EDGES]
    cdef Py_ssize_t[MAX_PATTERNS] edge_counts
    cdef Py_ssize_t kinds, reach
    cdef float[MAX_SLACK + 1] penalties
    cdef Costs costs

    def __init__(
        self, *, rate_hz, delay_s, flank_s, warm_up_s, ramp_s, edge_span_s, bandwidth_hz, patterns,
        penalties, shortest_s, lead_s, tail_s,
    ):
        cdef double[MAX_EDGES] edges_s
        if not (0 < len(patterns) <= MAX_PATTERNS and 0 < len(penalties) <= MAX_SLACK + 1):
            raise ValueError("expected 1 to 6 patterns, and 1 to 49 penalties")
        times_s = flank_s, warm_up_s, ramp_s, edge_span_s, shortest_s, lead_s, tail_s
        if not (1 < rate_hz < 1e3 and all([0 < time_s < 10 for time_s in times_s])):
            raise ValueError("expected a baseband's rate, and times of a few seconds at most")
        self.rate_hz, self.delay_s, self.bandwidth_hz = rate_hz, delay_s, bandwidth_hz
        self.flank_s, self.warm_up_s, self.ramp_s, self.edge_span_s = times_s[:4]
        self.kinds, self.reach = len(patterns), round(REACH_S * rate_hz)
        for kind in range(self.kinds):
            self.edge_counts[kind] = copy_edges(patterns[kind], edges_s)
            for edge in range(self.edge_counts[kind]):
                self.patterns[kind][edge] = round((edges_s[edge] - edges_s[0]) * rate_hz)
        for off, penalty in enumerate(penalties):
            self.penalties[off] = penalty
        self.costs.penalties, self.costs.slack = self.penalties, len(penalties) - 1
        self.costs.shortest = round(shortest_s * rate_hz)
        self.costs.lead, self.costs.tail = round(lead_s * rate_hz), round(tail_s * rate_hz)

    def settle(
        self, const float complex[::1] row, Py_ssize_t first, edges, background, double turn_rad_s,
        double like,
    ):
        """Fit the background to the edges and the edges to what is left, until they agree."""
        cdef double[MAX_EDGES] edges_s, moved_s
        cdef Py_ssize_t edge, fits_left, kind, count = copy_edges(edges, edges_s)
        cdef double level, highest, margin, moved
        cdef Shape shape
        cdef Fit fit
        shape.knot_s, shape.stiffness, shape.least_level, shape.max_turn_rad_s = background
        fit.model.samples = NULL
        try:
            for fits_left in range(MAX_FITS - 1, -1, -1):
                if not self.fit(&fit, row, first, edges_s, count, shape, turn_rad_s):
                    return None
                level, highest = level_of(&fit, like), 0
                if not level >= max(MIN_LEVEL, fit.worst / MAX_OUTLIER):
                    return None
                for edge in range(count // 2):
                    highest = max(highest, fit.levels[edge])
                self.weigh(&fit, level, level, min(highest, 1.3 * level))
                kind = self.align(&fit, level, edges_s[0], moved_s, &margin)
                moved = 0 if self.edge_counts[kind] == count else INFINITY
                for edge in range(min(count, self.edge_counts[kind])):
                    moved = max(moved, fabs(moved_s[edge] - edges_s[edge]))
                if moved < SETTLED_S * (1 if fits_left else 3):
                    if level < shape.least_level * fit.noise:
                        return None
                    return self.fields(&fit, kind, moved_s, level, margin)
                edges_s, count = moved_s, self.edge_counts[kind]
            return None
        finally:
            free(fit.model.samples)

    def hold(
        self, const float complex[::1] row, Py_ssize_t first, edges, background, double turn_rad_s,
        double like, Py_ssize_t kind, double low, double high,
    ):
        """Fit a cycle of this kind with its edges held, and its level between `low` and `high`."""
        cdef double[MAX_EDGES] edges_s
        cdef Py_ssize_t count = copy_edges(edges, edges_s)
        cdef Shape shape
        cdef Fit fit
        if not 0 < low <= high:
            raise ValueError("expected levels above zero")
        shape.knot_s, shape.stiffness, shape.least_level, shape.max_turn_rad_s = background
        fit.model.samples = NULL
        try:
            if not self.fit(&fit, row, first, edges_s, count, shape, turn_rad_s):
                return None
            self.weigh(&fit, low, high, high)
            return self.fields(&fit, kind, edges_s, clip(level_of(&fit, like), low, high), 0)
        finally:
            free(fit.model.samples)

    cdef int fit(
        self, Fit* fit, const float complex[::1] row, Py_ssize_t first, const double* edges_s,
        Py_ssize_t count, Shape shape, double turn_rad_s,
    ) except -1:
        """Return whether enough of this cycle lies within the samples."""
        cdef double rate = self.rate_hz, end_s = (first + row.shape[0]) / rate - self.delay_s
        cdef double from_s = edges_s[0] - self.flank_s, to_s = edges_s[count - 1] + self.flank_s
        cdef double trusted_s = min(to_s, end_s) - max(from_s, self.warm_up_s)
        if not (edges_s[0] > -0.1 and edges_s[count - 1] < end_s and trusted_s > MIN_TRUSTED_S):
            return False
        cdef Model* model = &fit.model
        cdef double[MAX_EDGES] places
        cdef Py_ssize_t index, start = max(<Py_ssize_t>ceil((from_s + self.delay_s) * rate), first)
        fit.start, fit.origin_s = start - first, start / rate - self.delay_s
        model.count = min(<Py_ssize_t>ceil((to_s + self.delay_s) * rate), first + row.shape[0]) - start
        model.first = max(0, <Py_ssize_t>ceil((self.warm_up_s - fit.origin_s) * rate))
        cdef double segments = ceil(model.count / rate / shape.knot_s)
        if not max(model.first, 1) < model.count or not 1 <= segments <= MAX_SEGMENTS:
            raise ValueError("expected samples that are still held, and 1 to 20 segments")
        model.pulses, model.splines = count // 2, <Py_ssize_t>segments + 3
        model.stiffness, model.turn = shape.stiffness, turn_rad_s / rate
        free(model.samples)
        # Then come the scratch, the cleaned samples, the evidence and its two running sums.
        model.samples = <Sample*>malloc((model.count + 1) * (sizeof(Sample) + 4 * sizeof(double)))
        if model.samples == NULL:
            raise MemoryError
        model.scratch = <double*>(model.samples + model.count)
        fit.cleaned = <float complex*>(model.scratch + model.count)
        fit.evidence = <float*>(fit.cleaned + model.count)
        with nogil:
            for index in range(count):
                places[index] = (edges_s[index] - fit.origin_s) * rate
            lay_out(model, &row[fit.start], places, self.ramp_s * rate)
            refine(model, shape.max_turn_rad_s / rate)
            sum_up(fit)
        return True

    cdef double gain(self, const Fit* fit, double level) noexcept nogil:
        return min(MAX_GAIN, self.bandwidth_hz * (level / fit.noise) ** 2)

    cdef void weigh(self, Fit* fit, double low, double high, double top) noexcept nogil:
        # Noise raises a pause's magnitude more than a pulse's.
        cdef double threshold = 0.5 + min(0.2, (fit.noise / low) ** 2)
        cdef Levels levels = Levels(low, high, threshold, 1.4 * top + 2.5 * fit.noise)
        weigh_evidence(&fit.model, fit.cleaned, levels, self.reach, fit.evidence)

    cdef Py_ssize_t align(
        self, const Fit* fit, double level, double start_s, double* moved_s, double* margin
    ) noexcept nogil:
        """Return the cheapest pattern, with its edges and its lead over each less permissive one."""
        cdef Costs costs = self.costs
        cdef Py_ssize_t[MAX_EDGES] edges
        cdef float[MAX_PATTERNS] totals
        cdef Py_ssize_t kind, edge, best = 0
        cdef Py_ssize_t start = <Py_ssize_t>rint((start_s - fit.origin_s) * self.rate_hz + 0.5)
        costs.count = fit.model.count
        costs.against[0] = fit.evidence + costs.count
        costs.against[1] = costs.against[0] + costs.count + 1
        sum_evidence(&costs, fit.evidence, self.gain(fit, level) / self.rate_hz)
        for kind in range(self.kinds):
            for edge in range(self.edge_counts[kind]):
                edges[edge] = start + self.patterns[kind][edge]
            totals[kind] = align_one(&costs, edges, self.edge_counts[kind])
            if not kind or totals[kind] < totals[best]:
                best = kind
                for edge in range(self.edge_counts[kind]):
                    moved_s[edge] = fit.origin_s + (edges[edge] - 0.5) / self.rate_hz
        margin[0] = INFINITY
        for kind in range(best - best % 2):
            margin[0] = min(margin[0], <double>totals[kind] - totals[best])
        return best

    cdef tuple fields(
        self, const Fit* fit, Py_ssize_t kind, const double* edges_s, double level, double margin
    ):
        cdef const Model* model = &fit.model
        cdef const double complex* pulses = model.solution + model.splines
        cdef double[MAX_EDGES] places, found, steepness
        cdef Py_ssize_t i, count = 2 * model.pulses
        cdef double rate = self.rate_hz
        for i in range(count):
            places[i] = (edges_s[i] - fit.origin_s) * rate
        measure_edges(model, fit.cleaned, places, self.reach, self.edge_span_s * rate, found, steepness)
        return (
            (fit.start, fit.start + model.count), fit.origin_s, kind,
            [edges_s[i] for i in range(count)],
            [fit.origin_s + found[i] / rate for i in range(count)],
            [steepness[i] for i in range(count)],
            [fit.levels[i] for i in range(model.pulses)],
            [atan2(pulses[i].imag, pulses[i].real) for i in range(model.pulses)],
            model.turn * rate, level, fit.noise, fit.worst, fit.background,
            model.explained / model.noise * self.bandwidth_hz / rate, self.gain(fit, level), margin,
        ) + tally_evidence(fit.evidence, model.count, places, count, rate)


cdef void sum_up(Fit* fit) noexcept nogil:
    cdef const Model* model = &fit.model
    cdef const Sample* sample
    cdef double worst = 0, background = 0
    cdef Py_ssize_t index
    for index in range(model.count):
        sample = model.samples + index
        fit.cleaned[index].real, fit.cleaned[index].imag = sample.cleaned.real, sample.cleaned.imag
        if index >= model.first and sample.near_edge < 0.02:
            worst = max(worst, sample.misfit)
        if index == model.first or index == model.count // 2 or index == model.count - 1:
            background = max(background, power(sample.value - sample.cleaned))
    for index in range(model.pulses):
        fit.levels[index] = sqrt(power(model.solution[model.splines + index]))
    fit.noise, fit.worst, fit.background = sqrt(model.noise), sqrt(worst), sqrt(background)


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
