"""The ALSN analyser's kernels in plain NumPy and SciPy."""

import cmath
import math
from functools import lru_cache
from operator import sub

import numpy as np
from scipy import linalg, ndimage
from scipy.interpolate import BSpline

from railwatch_kernels import alsn_cycles, alsn_samples

ROUNDS = 7


@lru_cache(maxsize=256)
def _splines(count, segments):
    places = (np.arange(count) + 0.5) * segments / count
    return BSpline.design_matrix(places, np.arange(-3.0, segments + 4), 3).toarray()


@lru_cache(maxsize=256)
def _penalty(splines, pulses, stiffness):
    steps = np.diff(np.eye(splines, splines + pulses), axis=0)
    return stiffness * steps.T @ steps + 1e-6 * np.eye(splines + pulses)


def _power(values):
    return values.real**2 + values.imag**2


def _smooth_step(distance):
    x = distance.clip(-1, 1)
    return 0.5 + x * (0.75 - 0.25 * x * x)


def fit_pulses(values, first, edges, origin, rate, ramp, segments, stiffness, turn, max_turn):
    edges, index = (np.reshape(edges, (-1, 2)) - origin) * rate, np.arange(len(values))
    owner = np.searchsorted((edges[:-1, 1] + edges[1:, 0]) / 2, index)
    distances = (index - edges[owner].T) / ramp
    shape = np.subtract(*_smooth_step(distances))
    near_edge = (0.25 * np.maximum(0, 1 - (np.abs(distances).min(axis=0) / 2) ** 2) ** 2) ** 2
    from_centre = index - edges.mean(axis=1)[owner]
    splines = _splines(len(values), segments)
    knots = splines.shape[1]
    design = np.zeros((len(values), knots + len(edges)), complex)
    design[:, :knots] = splines
    design[index, knots + owner] = pulse = shape * np.exp(1j * turn * from_centre)
    trusted = index >= first
    weight, earlier, middle = trusted * 1.0, np.inf, (len(values) - first) // 2
    for attempt in range(ROUNDS):
        weighted = design.conj().T * weight
        normal = weighted @ design + _penalty(knots, len(edges), stiffness)
        lower = linalg.lapack.zpotrf(normal, lower=True)[0]
        whitened = linalg.blas.ztrsv(lower, weighted @ values, lower=True)
        solution = linalg.blas.ztrsv(lower, whitened, lower=True, trans=2)
        amplitudes, cleaned = solution[knots:], values - splines @ solution[:knots]
        expected, powers = amplitudes[owner] * pulse, _power(amplitudes)
        misfit = _power(cleaned - expected)
        least = max(1e-30, 0.015**2 * powers.max())
        noise = max(np.partition(misfit[first:], middle)[middle] / np.log(2), least)
        if attempt == ROUNDS - 1 or (attempt and (noise <= least or noise > 0.85 * earlier)):
            break
        weight = trusted * noise / (noise + near_edge * powers[owner] + 0.25 * misfit)
        earlier = noise
        if max_turn > 0:
            lever = weight * from_centre
            slope = lever @ (cleaned * expected.conj()).imag
            turn += slope / ((lever * from_centre) @ _power(expected) + 1e-30)
            turn = min(max(turn, -max_turn), max_turn)
            design[index, knots + owner] = pulse = shape * np.exp(1j * turn * from_centre)
    worst = misfit.max(initial=0, where=trusted & (near_edge < 0.02))
    background = max(abs(values.item(n) - cleaned.item(n)) for n in (first, len(values) // 2, -1))
    figures = map(float, (noise, turn, _power(whitened[knots:]).sum(), worst, background))
    return cleaned.astype(np.complex64), amplitudes.tolist(), *figures


def roughness(values, lag):
    powers = _power(values[: -2 * lag] - 2 * values[lag:-lag] + values[2 * lag :])
    return float(np.partition(powers, len(powers) // 4)[len(powers) // 4])


def weigh_evidence(cleaned, first, low, high, threshold, ceiling, reach):
    magnitudes, level = np.abs(cleaned[first:]), low
    if high > low:
        level = ndimage.maximum_filter1d(magnitudes, 4 * reach + 1).clip(low, high)
    evidence = np.zeros(len(cleaned), np.float32)
    evidence[first:] = (2 * (magnitudes / level - threshold)).clip(-1, 1)
    if (struck := magnitudes > ceiling).any():
        evidence[first:][ndimage.maximum_filter1d(struck, 2 * reach + 1)] = 0
    return evidence


@lru_cache(maxsize=256)
def _bends(penalties, least):
    """What it costs to move one edge by a row's offset and the next by a column's."""
    penalties = np.frombuffer(penalties, np.float32)
    offsets = np.arange(2 * len(penalties) - 1)
    change = offsets - offsets[:, None]
    allowed = (change >= least) & (np.abs(change) < len(penalties))
    return np.where(allowed, penalties.take(np.abs(change), mode="clip"), np.float32(np.inf))


def align_patterns(evidence, gain, start, patterns, penalties, shortest, lead, tail, origin, rate):
    sums = np.zeros((2, len(evidence) + 1), np.float32)
    sums[:, 1:] = np.maximum(np.float32(gain) * np.array([evidence, -evidence]), 0).cumsum(axis=1)
    offsets, key = np.arange(1 - len(penalties), len(penalties)), penalties.tobytes()
    totals, aligned = [], []
    for pattern in patterns:
        places = start + np.add.outer(pattern, offsets)
        against = sums.take(places, axis=1, mode="clip")
        best, steps = against[0, 0] - sums[0].take(places[0] - lead, mode="clip"), []
        for edge in range(1, len(pattern)):
            bends = _bends(key, shortest - (pattern[edge] - pattern[edge - 1]))
            steps.append((best - against[edge % 2, edge - 1])[:, None] + bends)
            best = steps[-1].min(axis=0) + against[edge % 2, edge]
        best += sums[0].take(places[-1] + tail, mode="clip") - against[0, -1]
        path = [best.argmin()]
        for costs in reversed(steps):
            path.append(costs[:, path[-1]].argmin())
        totals.append(float(best[path[0]]))
        aligned.append(places[range(len(path)), path[::-1]].tolist())
    kind = totals.index(min(totals))
    return totals, kind, [origin + (edge - 0.5) / rate for edge in aligned[kind]]


def tally_evidence(evidence, edges, origin, rate):
    stretch = np.searchsorted(
        [(s - origin) * rate for s in edges], np.arange(len(evidence)), "right"
    )
    pulse, pause = (
        (np.bincount(stretch, np.maximum(side, 0), len(edges) + 1) / rate).tolist()
        for side in (evidence, -evidence)
    )
    agreement = [
        (a - b) * (-1) ** (n + 1) for n, (a, b) in enumerate(zip(pulse, pause, strict=True))
    ]
    return pulse, pause, agreement, sum(pulse[::2]), sum(pause[1::2])


def measure_edges(cleaned, edges, origin, rate, amplitudes, turn, reach, span):
    edges = np.subtract(edges, origin) * rate
    rows, index = np.arange(len(edges)), np.arange(len(cleaned))
    pulses, signs = np.repeat(amplitudes, 2), 1 - 2 * (rows[:, None] % 2)
    direction = pulses * np.exp(0.5j * turn * (edges - edges[rows ^ 1])) / (_power(pulses) + 1e-30)

    def rising(places):
        return signs * ((np.interp(places, index, cleaned) * direction.conj()[:, None]).real - 0.5)

    places = np.floor(edges)[:, None] + np.arange(-reach, reach + 2)
    heights = rising(places)
    crosses = (heights[:, :-1] <= 0) & (heights[:, 1:] > 0)
    crossings = places[:, :-1] - heights[:, :-1] / np.where(crosses, np.diff(heights), 1)
    nearest = np.where(crosses, np.abs(crossings - edges[:, None]), np.inf).argmin(axis=1)
    found = np.where(crosses.any(axis=1), crossings[rows, nearest], edges)
    return (origin + found / rate).tolist(), np.diff(rising(np.add.outer(found, (-span, span))))[
        :, 0
    ].tolist()


class _Fit:
    def __init__(self, rules, row, first, edges_s, shape, turn_rad_s):
        self.rules, rate_hz = rules, rules.rate_hz
        start, end = (
            math.ceil((time_s + rules.delay_s) * rate_hz) - first
            for time_s in (edges_s[0] - rules.flank_s, edges_s[-1] + rules.flank_s)
        )
        self.span = max(start, 0), min(end, len(row))
        values = row[self.span[0] : end]
        self.origin_s = (first + self.span[0]) / rate_hz - rules.delay_s
        self.trusted = max(0, math.ceil((rules.warm_up_s - self.origin_s) * rate_hz))
        self.cleaned, self.pulses, power, self.turn, explained, worst, self.background = fit_pulses(
            values,
            self.trusted,
            edges_s,
            self.origin_s,
            rate_hz,
            rules.ramp_s * rate_hz,
            math.ceil(len(values) / rate_hz / shape.knot_s),
            shape.stiffness,
            turn_rad_s / rate_hz,
            shape.max_turn_rad_s / rate_hz,
        )
        self.levels = list(map(abs, self.pulses))
        self.explained = explained / power * rules.bandwidth_hz / rate_hz
        self.noise, self.worst = math.sqrt(power), math.sqrt(worst)

    def level(self, like):
        levels = self.levels
        if 0.75 * like < (nearest := min(levels, key=lambda level: abs(level - like))) < 1.5 * like:
            return nearest
        if len(levels) == 3 and 0.75 * levels[1] < levels[2] < 1.33 * levels[1]:
            return max(levels[1], min(levels[0], 1.2 * levels[1]))
        return levels[0]

    def gain(self, level):
        return min(600.0, self.rules.bandwidth_hz * (level / self.noise) ** 2)

    def evidence(self, low, high, top):
        threshold, ceiling = 0.5 + min(0.2, (self.noise / low) ** 2), 1.4 * top + 2.5 * self.noise
        reach = self.rules.reach
        return weigh_evidence(self.cleaned, self.trusted, low, high, threshold, ceiling, reach)

    def fields(self, evidence, kind, edges_s, level, margin):
        rules, clock = self.rules, (self.origin_s, self.rules.rate_hz)
        span = rules.edge_span_s * rules.rate_hz
        return (
            *(self.span, self.origin_s, kind, edges_s),
            *measure_edges(
                self.cleaned, edges_s, *clock, self.pulses, self.turn, rules.reach, span
            ),
            *(self.levels, list(map(cmath.phase, self.pulses)), self.turn * rules.rate_hz, level),
            *(self.noise, self.worst, self.background, self.explained, self.gain(level), margin),
            *tally_evidence(evidence, edges_s, *clock),
        )


class CycleFitter:
    def __init__(self, *, patterns, penalties, shortest_s, lead_s, tail_s, **rules):
        vars(self).update(rules)
        self.reach = round(0.04 * self.rate_hz)
        self.aligner = (
            [[round(edge_s * self.rate_hz) for edge_s in pattern] for pattern in patterns],
            np.float32(penalties),
            *(round(time_s * self.rate_hz) for time_s in (shortest_s, lead_s, tail_s)),
        )

    def settle(self, row, first, edges_s, shape, turn_rad_s, like):
        for fits_left in reversed(range(3)):
            if not (fit := self._fit(row, first, edges_s, shape, turn_rad_s)):
                return None
            if (level := fit.level(like)) < max(1e-3, fit.worst / 6):
                return None
            evidence = fit.evidence(level, level, min(max(fit.levels), 1.3 * level))
            start = round((edges_s[0] - fit.origin_s) * self.rate_hz + 0.5)
            gain, clock = fit.gain(level) / self.rate_hz, (fit.origin_s, self.rate_hz)
            costs, kind, moved_s = align_patterns(evidence, gain, start, *self.aligner, *clock)
            if len(moved_s) == len(edges_s) and (
                max(map(abs, map(sub, moved_s, edges_s))) < 0.025 * (1 if fits_left else 3)
            ):
                if level < shape.least_level * fit.noise:
                    return None
                margin = min(costs[: kind - kind % 2], default=math.inf) - costs[kind]
                return fit.fields(evidence, kind, moved_s, level, margin)
            edges_s = moved_s
        return None

    def hold(self, row, first, edges_s, shape, turn_rad_s, like, kind, low, high):
        if not (fit := self._fit(row, first, edges_s, shape, turn_rad_s)):
            return None
        level = min(max(fit.level(like), low), high)
        return fit.fields(fit.evidence(low, high, high), kind, edges_s, level, 0.0)

    def _fit(self, row, first, edges_s, shape, turn_rad_s):
        end_s = (first + len(row)) / self.rate_hz - self.delay_s
        from_s = max(edges_s[0] - self.flank_s, self.warm_up_s)
        trusted_s = min(edges_s[-1] + self.flank_s, end_s) - from_s
        if edges_s[0] > -0.1 and edges_s[-1] < end_s and trusted_s > 0.45:
            return _Fit(self, row, first, edges_s, shape, turn_rad_s)
        return None


def time_pulses(edges, levels, nominal):
    durations = list(map(sub, edges[1:], edges))
    energy = sum([s * level * level for s, level in zip(durations[::2], levels, strict=True)])
    return durations, max(map(abs, map(sub, durations, nominal))), energy / sum(durations[::2])


def _switch_relay(baseband, memory, decay, sensitivity, gain_share, release_share, widening):
    if len(baseband) < 3:
        return []
    baseband = np.convolve(baseband, (-widening, 1 + 2 * widening, -widening), "valid")
    magnitudes, fading = np.abs(baseband), decay ** np.arange(1, len(baseband) + 1)
    peaks = fading * np.maximum(np.maximum.accumulate(magnitudes / fading), memory[0])
    thresholds = np.maximum(sensitivity, gain_share * peaks)
    above = magnitudes > thresholds
    decided = np.flatnonzero(above | (magnitudes < release_share * thresholds))
    picked = np.concatenate(([memory[1] != 0], above[decided]))
    memory[:] = peaks[-1], picked[-1]
    return (decided[picked[1:] != picked[:-1]] + 1).tolist()


def _close_group(cab, changes_s, now_s):
    if not changes_s or len(changes_s) % 2 or now_s < changes_s[-1] + cab.long_s:
        return []
    first_s, *rest_s = map(sub, changes_s[1:], changes_s)
    is_sound = first_s >= (cab.first_s if rest_s else cab.lone_s) and all(
        cab.least_interval_s <= interval_s <= cab.most_interval_s and pulse_s >= cab.later_s
        for interval_s, pulse_s in zip(rest_s[::2], rest_s[1::2], strict=True)
    )
    group = changes_s[0], changes_s[-1] + cab.long_s, is_sound * len(changes_s) // 2
    changes_s.clear()
    return [group]


def count_pulses(baseband, first, until_s, memory, changes_s, cab):
    groups = []
    for change in _switch_relay(baseband, memory, *cab[2:7]):
        time_s = (first + change) / cab.rate_hz - cab.delay_s
        groups += _close_group(cab, changes_s, time_s)
        if len(changes_s) > 20:
            changes_s[1:4] = changes_s[:1]
        changes_s.append(time_s)
    return groups + _close_group(cab, changes_s, until_s)


def subtract_pulses(samples, edges, zero, rate, amplitudes, phases, carrier, turn):
    for pulse, (amplitude, phase) in enumerate(zip(amplitudes, phases, strict=True)):
        rise, fall = zero + edges[2 * pulse] * rate, zero + edges[2 * pulse + 1] * rate
        index = np.arange(
            max(0, np.ceil(rise - 1)), min(len(samples), np.ceil(fall + 1)), dtype=int
        )
        gate = np.minimum(1, 0.5 + 0.5 * np.minimum(index - rise, fall - index))
        phase += carrier * (edges[2 * pulse] + edges[2 * pulse + 1]) / 2
        angles = phase + (carrier + turn) / rate * (index - (rise + fall) / 2)
        samples[index] -= amplitude * gate * np.cos(angles)


def packet_power(packets, frame, lags, smoothed):
    frames = packets.shape[1] // frame
    kept = packets[:, : frames * frame]
    energy = np.square(kept).reshape(len(kept), frames, frame) @ np.ones(frame, np.float32)
    places = (lags[:, None] + np.arange(frames + smoothed)) % frames
    sums = np.take_along_axis(energy, places, axis=1).cumsum(axis=1, dtype=np.float64)
    return (sums[:, smoothed:] - sums[:, :frames]) / (smoothed * frame)


def floors_and_excess(power, factor):
    floors = np.partition(power, power.shape[1] // 4, axis=1)[:, power.shape[1] // 4]
    return floors.tolist(), np.maximum(power - factor * floors[:, None], 0).sum(axis=0)


def quiet_peak(values, rate_hz, edges_s, margin_s):
    time_s = np.arange(len(values)) / rate_hz
    before, after = np.searchsorted(edges_s, [time_s - margin_s, time_s + margin_s])
    sizes = np.abs(values[(before == after) & (before % 2 == 0)])
    return len(sizes), float(sizes.max(initial=0))


def peak_power(samples, width):
    sums = np.zeros((2, len(samples) + 1))
    np.cumsum([samples, samples * samples], axis=1, dtype=float, out=sums[:, 1:])
    mean, square = (sums[:, width:] - sums[:, :-width]) / width
    return float((square - mean * mean).max(initial=0))


REFERENCES = {
    alsn_cycles.CycleFitter: CycleFitter,
    alsn_cycles.roughness: roughness,
    alsn_cycles.time_pulses: time_pulses,
    alsn_samples.count_pulses: count_pulses,
    alsn_samples.subtract_pulses: subtract_pulses,
    alsn_samples.packet_power: packet_power,
    alsn_samples.floors_and_excess: floors_and_excess,
    alsn_samples.quiet_peak: quiet_peak,
    alsn_samples.peak_power: peak_power,
}
