# Fits flat pulses and a cubic spline of background together, giving outliers little weight.

cdef enum:
    MAX_SEGMENTS = 20
    MAX_UNKNOWNS = MAX_SEGMENTS + 3 + MAX_PULSES
    MAX_ROUNDS = 7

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
    # The stiffness penalises steps between the spline's coefficients. The noise is a power, and
    # `explained` the energy that the pulses explain and the background could not.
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
    cdef double place, x, rise, fall, near, pace = segments / <double>model.count, per_ramp = 1 / ramp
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
        rise, fall = (index - edges[2 * owner]) * per_ramp, (index - edges[2 * owner + 1]) * per_ramp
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


cdef Py_ssize_t add_stretch(Model* model, Py_ssize_t index, double complex* normal) noexcept nogil:
    """Add the samples from here that share a segment and a pulse, and return the next one."""
    cdef const Sample* sample = model.samples + index
    cdef const Sample* end = model.samples + model.count
    cdef Py_ssize_t row, column, segment = sample.segment, owner = sample.owner
    cdef double complex[4] by_value, by_pulse
    cdef double[4][4] among
    cdef double complex pulse_by_value = 0
    cdef double share, energy = 0
    for row in range(4):
        by_value[row] = by_pulse[row] = 0
        for column in range(4):
            among[row][column] = 0
    while sample < end and sample.segment == segment and sample.owner == owner:
        for row in range(4):
            share = sample.weight * sample.spline[row]
            by_value[row] += scaled(sample.value, share)
            by_pulse[row] += scaled(sample.pulse, share)
            for column in range(row + 1):
                among[row][column] += share * sample.spline[column]
        pulse_by_value += scaled(sample.pulse.conjugate(), sample.weight) * sample.value
        energy += sample.weight * sample.shape * sample.shape
        sample += 1
    owner += model.splines
    model.solution[owner] += pulse_by_value
    normal[owner * MAX_UNKNOWNS + owner] += energy
    for row in range(4):
        model.solution[segment + row] += by_value[row]
        normal[owner * MAX_UNKNOWNS + segment + row] += by_pulse[row].conjugate()
        for column in range(row + 1):
            normal[(segment + row) * MAX_UNKNOWNS + segment + column] += among[row][column]
    return sample - model.samples


cdef void solve(Model* model) noexcept nogil:
    """Weighted least squares for the spline and the amplitudes, by Cholesky's method."""
    cdef double complex normal[MAX_UNKNOWNS][MAX_UNKNOWNS]
    cdef double complex* right = model.solution
    cdef double complex total
    cdef Py_ssize_t row, column, inner, index = model.first, size = model.splines + model.pulses
    for row in range(size):
        right[row] = 0
        for column in range(row):
            normal[row][column] = 0
        normal[row][row] = RIDGE
    for row in range(1, model.splines):
        normal[row][row] += model.stiffness
        normal[row - 1][row - 1] += model.stiffness
        normal[row][row - 1] -= model.stiffness
    while index < model.count:
        index = add_stretch(model, index, &normal[0][0])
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
    """The carrier's turn for each sample is refined too, unless `max_turn` is zero."""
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
