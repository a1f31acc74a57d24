"""The tonal analyser's kernels in plain NumPy."""

import math

import numpy as np
from scipy.fft import rfft

from railwatch.kinds.trc.spectrum import transform as trc_transform
from railwatch.learning.anfis import Anfis
from railwatch.learning.network import Network
from railwatch_kernels import inference, trc_features, trc_folding, trc_pulses, trc_spectrum
from tests.support.references import modwpt

PERIODS, CELLS = 8, 32
# Columns of a survey.
FREQUENCY, LINE, KEYING, SIDEBAND = range(4)


def _floats(*values):
    return tuple(map(float, values))


def _clip(values, low, high):
    """Quicker than np.clip on short arrays."""
    return np.minimum(np.maximum(values, low), high)


def _hann_gain(offset_bins):
    return np.sinc(offset_bins) / (1 - offset_bins**2)


def _offset(size, bins):
    """How far from each bin its line lies, from the bins on either side."""
    low, middle, high = size[bins - 1], size[bins], size[bins + 1]
    return _clip(2 * (high - low) / (low + 2 * middle + high + 1e-30), -0.9, 0.9)


def _nearest(size, place):
    return _clip(np.floor(place + 0.5).astype(int), 1, len(size) - 2)


def _phasor(spectrum, bins, offset):
    """A line's complex amplitude at the middle of the window."""
    return spectrum[bins] * (1 - 2 * (bins & 1)) / _hann_gain(offset)


def _is_peak(size, bins):
    return (size[bins] > size[bins - 1]) & (size[bins] >= size[bins + 1])


_RING_HZ = np.outer([-1, 1], 31 + 5.3 * np.arange(12)).ravel()
_SIDES = np.array([[-1], [1]])


def survey(size, bin_hz, carriers_hz, keyings_hz):
    """Works on all carriers at once: arrays are shaped (side, keying, carrier, candidate bin)."""
    reach_hz = np.maximum(3.5, 0.002 * carriers_hz)
    first, last = _nearest(size, (carriers_hz + _SIDES * reach_hz) / bin_hz)
    bins = np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])
    peaks, offset = _is_peak(size, bins), _offset(size, bins)
    line = size[bins] / _hann_gain(offset)
    places = bins + offset + (_SIDES * keyings_hz / bin_hz)[:, :, None, None]
    side_bins = _nearest(size, places)
    sides = _size_at(size, places)
    sideband = sides.min(axis=0)
    sideband[(sides.max(axis=0) > 1.3 * line) & (sideband < 0.45 * line)] = 0
    floor = np.sort(size[_nearest(size, (carriers_hz[:, None] + _RING_HZ) / bin_hz)])[:, 10:11]
    sideband *= (sideband > 3 * floor) & (line > 6 * floor)
    scores = np.where(peaks, np.minimum(line, 8 * sideband.max(axis=0)) + 0.1 * line, -1)
    best = np.arange(len(bins)), scores.argmax(axis=1)
    line, sideband = line[best], sideband[:, *best]
    keying = sideband.argmax(axis=0)
    pair = side_bins[:, keying, *best]
    low, high = pair + _offset(size, pair)
    table = np.empty((len(bins), SIDEBAND + len(keyings_hz)))
    table[:, FREQUENCY], table[:, LINE] = (bins + offset)[best] * bin_hz, line
    nominal_hz = keyings_hz[keying]
    table[:, KEYING] = _clip((high - low) * bin_hz / 2, 0.97 * nominal_hz, 1.03 * nominal_hz)
    table[:, SIDEBAND:] = sideband.T
    empty = ~peaks[best]
    table[empty] = 0
    table[empty, FREQUENCY], table[empty, KEYING] = carriers_hz[empty], keyings_hz[0]
    return table


def _skirt(distance_hz, line, keying_hz):
    """The most that the sidebands of a keyed carrier can reach."""
    return line * keying_hz / np.maximum(np.abs(distance_hz), keying_hz / 1.3)


def _own_mask(size, bin_hz, own, keying_hz):
    bins = np.arange(len(size))
    distance_hz = bins * bin_hz - own[FREQUENCY]
    mask = 1.5 * _skirt(distance_hz, own[LINE], keying_hz)
    near = np.flatnonzero(np.abs(distance_hz) < 130)
    opposite = _clip(int(2 * own[FREQUENCY] / bin_hz) - near, 0, len(size) - 2)
    mirrored = 1.3 * np.maximum(size[opposite], size[opposite + 1]) + 0.02 * own[LINE]
    mask[near] = np.minimum(mask[near], mirrored)
    mask[np.abs(distance_hz) < 3.5] = np.inf
    return mask


def _limited(values, most):
    return values * np.minimum(1, most / (np.abs(values) + 1e-30))


def _mirrored(values, carrier):
    return values.conj() * carrier**2 / (abs(carrier) ** 2 + 1e-60)


def _foreign_part(spectrum, bin_hz, bins, offset, own, keying_hz):
    """Lines, less any odd sidebands of our own that fall on them."""
    centre = own[FREQUENCY] / bin_hz
    step = (own[KEYING] if abs(own[KEYING] - keying_hz) < 1 else keying_hz) / bin_hz
    distance, opposite = np.abs(bins + offset - centre), 2 * centre - bins - offset
    order = 2 * np.floor(distance / step / 2) + 1
    across = _nearest(spectrum, opposite)
    sidebands = _phasor(spectrum, across, _clip(opposite - across, -0.5, 0.5))
    sidebands = _mirrored(sidebands, complex(spectrum[_nearest(spectrum, centre)]))
    ours = _limited(sidebands, 0.7 * own[LINE] / order) * (np.abs(distance - order * step) < 0.6)
    return _phasor(spectrum, bins, offset) - ours


def _size_at(size, places):
    bins = _nearest(size, places)
    return size[bins] / _hann_gain(_clip(places - bins, -0.5, 0.5))


def _neighbour_lines(spectrum, size, bin_hz, neighbour, own, keying_hz, own_mask):
    """The neighbour's lines near our carrier, and which of them a filter has made stronger."""
    centre, step = neighbour[FREQUENCY] / bin_hz, neighbour[KEYING] / bin_hz
    step *= 1 if neighbour[FREQUENCY] > own[FREQUENCY] else -1
    orders = np.arange(-40, 41)
    expected = centre + np.abs(orders) * step
    bins = _nearest(size, expected)
    offset = _clip(_offset(size, bins), expected - bins - 0.4, expected - bins + 0.4)
    values = _foreign_part(spectrum, bin_hz, bins, offset, own, keying_hz)
    carrier = values[40]
    most = neighbour[LINE] * 0.8 / np.maximum(np.abs(orders), 0.8 / 1.2)
    values = _limited(values, most)
    values = np.where(orders < 0, _mirrored(values, carrier), values)
    places = np.where(orders < 0, 2 * centre - bins - offset, bins + offset)
    kept = np.abs((centre + orders * step) * bin_hz - own[FREQUENCY]) < 115
    kept &= np.abs(expected - bins) <= 0.5
    facing, away = _size_at(size, np.array([centre - step, centre + step]))
    lifted = np.zeros(len(orders), bool)
    if facing > 1.06 * away:
        bins = _nearest(size, places)
        lifted = (orders < 0) & (orders % 2 == 1) & (size[bins] > own_mask[bins])
        seen = _foreign_part(
            spectrum, bin_hz, bins, _clip(places - bins, -0.5, 0.5), own, keying_hz
        )
        values = np.where(lifted, _limited(seen, 4 * most), values)
    return places[kept] * bin_hz, values[kept], lifted[kept]


def _hum_mask(size, bin_hz):
    """Hum is led by its low harmonics: a higher one may be as strong as they are."""
    leaders = _nearest(size, np.array([50, 100, 150, 300]) / bin_hz)
    strongest = 1.2 * size[leaders[:, None] + np.arange(-1, 2)].max()
    frequency_hz = np.arange(len(size)) * bin_hz
    harmonic_hz = 50 * np.floor(frequency_hz / 50 + 0.5)
    reach_hz = 2.001 * bin_hz + np.minimum(0.004 * harmonic_hz, 6)
    near = (np.abs(frequency_hz - harmonic_hz) <= reach_hz) & (harmonic_hz > 0)
    return near * strongest * 1000 / np.maximum(harmonic_hz, 1000)


def _valleys(size, bin_hz, low_hz, high_hz):
    start, end = _nearest(size, np.array([max(low_hz, 200), high_hz]) / bin_hz)
    part = size[start : start + max(end - start, 0) // 12 * 12]
    least = np.minimum.reduceat(part[::2] + part[1::2], np.arange(0, len(part) // 2, 6))
    return np.sqrt(6 * np.square(least, dtype=float).sum())


def separate(spectrum, size, bin_hz, table, own_row, keying_hz):
    own, frequency_hz = table[own_row], np.arange(len(size)) * bin_hz
    own_mask, hum_mask = _own_mask(size, bin_hz, own, keying_hz), _hum_mask(size, bin_hz)
    others = table[np.abs(table[:, FREQUENCY] - own[FREQUENCY]) > 30]
    around = _nearest(size, others[:, FREQUENCY] / bin_hz)[:, None] + np.arange(-3, 4)
    hum_mask[_clip(around, 0, len(size) - 1)] = np.inf
    mask, comb = own_mask + hum_mask, own_mask.copy()
    lines, neighbours, leak = [np.empty((0, 3))], others[:, LINE].sum(), 0.0
    for other in table:
        distance_hz = abs(other[FREQUENCY] - own[FREQUENCY])
        place = _nearest(size, other[FREQUENCY] / bin_hz)
        least = (0.2 if distance_hz > 30 else 0.4) * other[LINE]
        if distance_hz < 10 or other[SIDEBAND:].max() <= least:
            continue
        if size[place] <= own_mask[place]:
            continue
        mask += _skirt(frequency_hz - other[FREQUENCY], other[LINE], other[KEYING])
        leak += other[LINE] * other[KEYING] / distance_hz
        if distance_hz < 170:
            found_hz, values, lifted = _neighbour_lines(
                spectrum, size, bin_hz, other, own, keying_hz, own_mask
            )
            lines.append(np.c_[found_hz, values.real, values.imag])
            around = _nearest(size, found_hz / bin_hz)[:, None] + np.arange(-1, 2)
            np.add.at(comb, around, 1.3 * np.abs(values)[:, None])
            if lifted.any():
                np.add.at(mask, around[lifted], 1.3 * np.abs(values[lifted])[:, None])

    first, last = _nearest(size, (own[FREQUENCY] + np.array([-115, 115])) / bin_hz)
    band = np.arange(first, last + 1)
    peaks = band[_is_peak(size, band) & (size[band] > comb[band])]
    tones = peaks[np.argsort(comb[peaks] - size[peaks], kind="stable")[:5]]
    offset = _offset(size, tones)
    values = _phasor(spectrum, tones, offset)
    lines.append(np.c_[(tones + offset) * bin_hz, values.real, values.imag])
    near_tone = (size - comb - hum_mask)[tones].max(initial=0)

    excess = np.where((frequency_hz >= 200) & (size > mask), size, 0).astype(float)
    strongest = np.argmax(excess)
    # A Hann window spreads a line's power over one and a half bins.
    stray, near = (np.sqrt(part @ part / 1.5) for part in (excess, excess[band]))
    figures = stray, near, excess[strongest], strongest * bin_hz, near_tone, neighbours, leak
    noise = _valleys(size, bin_hz, 0, len(size) * bin_hz)
    noise_near = _valleys(size, bin_hz, own[FREQUENCY] - 170, own[FREQUENCY] + 170)
    return np.concatenate(lines), len(tones), _floats(*figures, noise, noise_near)


def _keying(samples, time_s, keying_hz):
    """A vector at twice the keying's phase, and the first harmonic of the power."""
    tapered = samples * np.sin(np.pi * (np.arange(len(samples)) + 0.5) / len(samples)) ** 2
    turn = np.exp(2j * np.pi * keying_hz * time_s)
    upper, lower, power = (
        tapered @ turn.conj(),
        tapered @ turn,
        (tapered * samples.conj()) @ turn.conj(),
    )
    weight = len(samples) / (2 * np.pi * (abs(power) + 1e-60))
    return upper * lower.conj() + weight * power**2, power


def fold(baseband, first_s, step_s, mixer_hz, mixer_turns, lines, gains, carrier_hz, keying_hz):
    time_s = first_s + step_s * np.arange(len(baseband))
    offsets_hz = lines[:, 0] - mixer_hz
    passed = (lines[:, 1] + 1j * lines[:, 2]) * np.interp(
        np.abs(offsets_hz), np.arange(len(gains)), gains
    )
    others = np.exp(2j * np.pi * np.outer(time_s, offsets_hz)) @ passed
    own = baseband * np.exp(2j * np.pi * mixer_turns) - others
    own *= np.exp(-2j * np.pi * (carrier_hz - mixer_hz) * time_s)

    part = 2 * len(own) // 3
    (before, _), (after, _), (doubled, power) = (
        _keying(own[span], time_s[span], keying_hz)
        for span in (slice(part), slice(-part, None), slice(None))
    )
    rate_hz = keying_hz
    if min(abs(before), abs(after)) > 0.3 * max(abs(before), abs(after)):
        drift_hz = np.angle(after * before.conj()) / (4 * np.pi * (len(own) - part) * step_s)
        rate_hz += _clip(drift_hz, -0.03 * keying_hz, 0.03 * keying_hz)
    phase = np.angle(doubled) / 2
    if (power * np.exp(-1j * phase)).real < 0:
        phase += np.pi
    # A period starts a quarter before its pulse's middle.
    turns = -phase / (2 * np.pi) - 0.25
    start_s = (turns - np.floor(turns + 0.5) - PERIODS / 2) / rate_hz

    cell_s = start_s + (np.arange(PERIODS * CELLS) + 0.5) / (CELLS * rate_hz)
    place = _clip((cell_s - first_s) / step_s, 1, len(own) - 3)
    index = place.astype(int)
    a, b, c, d, x = own[index - 1], own[index], own[index + 1], own[index + 2], place - index
    cubic = b + x / 2 * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
    return cubic.reshape(PERIODS, CELLS), float(start_s), float(rate_hz)


_PULSE, _PAUSE = slice(3, 13), slice(20, 28)
_TIME = np.arange(PERIODS)[:, None] + (np.arange(CELLS) - 15.5) / CELLS - (PERIODS - 1) / 2


def _steady_floor(cells):
    """What runs on through the pauses, and its turn in a period; zero if it comes and goes."""
    pauses = cells[:, _PAUSE].mean(axis=1)
    turn = np.angle(pauses[1:] @ pauses[:-1].conj())
    stilled = cells * np.exp(-1j * turn * _TIME)
    shape = stilled.mean(axis=0)
    floor, swing = shape[_PAUSE].mean(), shape[_PULSE].mean() - shape[_PAUSE].mean()
    scatter = np.mean(np.abs(stilled[:, _PAUSE].mean(axis=1) - floor) ** 2)
    along = _clip(((shape - floor) * swing.conj()).real / (abs(swing) ** 2 + 1e-30), 0, 1.3)
    astray = np.abs(shape - floor - along * swing).max()
    tilt = abs(shape[20:24].mean() - floor)
    size = abs(floor)
    steady = scatter < min(0.25 * size**2, 0.08 * size**2 + 0.002 * abs(swing) ** 2)
    if steady and tilt < 0.3 * size and astray < 0.15 * abs(swing) + 0.3 * size:
        return floor, turn
    return 0j, 0.0


def _count_pulses(envelope, top):
    marks = (envelope > 0.5 * top).astype(int) - (envelope < 0.3 * top)
    marks = np.r_[-1, marks[marks != 0]]
    return np.count_nonzero(np.diff(marks) > 0)


def _rebound(shape):
    """The largest rise on the way from either side of the pulse to the middle of the pause."""
    sides = np.array([shape[13:27], np.roll(shape, -3)[:17:-1]])
    return (sides - np.minimum.accumulate(sides, axis=1)).max()


def measure_pulses(cells):
    pause = np.sqrt(np.mean(np.abs(cells[:, _PAUSE].mean(axis=1)) ** 2))
    floor, floor_turn = _steady_floor(cells)
    keyed = cells - floor * np.exp(1j * floor_turn * _TIME)
    pulses = keyed[:, _PULSE].mean(axis=1)
    heights = np.abs(pulses)
    step = pulses[1:] @ pulses[:-1].conj()
    turn = np.angle(step) if abs(step) > 0.3 * heights @ heights else 0.0
    phase = np.angle(pulses @ np.exp(-1j * turn * _TIME[:, _PULSE].mean(axis=1)))
    keyed *= np.exp(-1j * (phase + turn * _TIME))

    ranked = np.sort(heights)
    usual = ranked[-3] if ranked[-3] > 0.6 * ranked[-1] else ranked[-1]
    whole = heights >= 0.75 * usual
    top = heights[whole].mean() + 1e-12
    shape = keyed[whole].real.mean(axis=0)
    rms = np.sqrt(np.mean(shape**2)) + 1e-12
    deviation = (keyed - shape) / rms

    flat = keyed.ravel()
    smooth = np.abs(flat + np.roll(flat, 1) + np.roll(flat, -1)).reshape(PERIODS, CELLS) / 3
    bumps = smooth[:, _PAUSE].max(axis=1)
    ripples = np.sort(keyed[:, _PULSE].std(axis=1))
    shape_figures = np.array(
        [
            ranked[0],
            bumps.max(),
            bumps.min(),
            np.ptp(smooth[:, 18:30], axis=0).max(),
            _rebound(smooth.mean(axis=0)),
            ripples[2],
            keyed[:, _PULSE].imag.mean(axis=1).std(),
            np.sqrt(np.sort(np.mean(keyed[:, _PULSE].imag ** 2, axis=1))[3]),
        ]
    )
    return (
        (heights / top).tolist(),
        np.r_[deviation.real.ravel(), deviation.imag.ravel()].astype(np.float32),
        _floats(top, rms, shape.mean(), pause, _count_pulses(smooth.ravel(), top) / PERIODS),
        (complex(floor * np.exp(-1j * phase)), float(floor_turn - turn) / (2 * np.pi)),
        (shape_figures / top).tolist(),
    )


def crests(samples, block):
    groups = samples[: len(samples) // (8 * block) * 8 * block].reshape(-1, 8, block)
    power = np.square(groups - groups.mean(axis=2, keepdims=True))
    peaks = np.sqrt(np.sort(power.max(axis=2), axis=1))
    power = power.ravel().astype(float)
    kurtosis = power @ power / len(power) / (power.mean() ** 2 + 1e-60)
    return _floats(peaks.max(), peaks[:, 3].max(), kurtosis)


def keyed_levels(table):
    frequency_hz, line, keying_hz = table.T[:SIDEBAND]
    sideband = table[:, SIDEBAND:].max(axis=1)
    keyed = (0.3 * line < sideband) & (sideband < line)
    skirts = line[:, None] * np.abs(frequency_hz[:, None] - frequency_hz) < 0.8 * line * keying_hz
    keyed &= ~(skirts & keyed & (line > line[:, None])).any(axis=1)
    return {
        row: float(min(line[row], 1.9 * sideband[row])) for row in np.flatnonzero(keyed).tolist()
    }


def smooth_survey(table, share, lines, sidebands):
    lines += share * (table[:, 1] - lines)
    sidebands += share * (table[:, 3:] - sidebands)


def keyed_strengths(lines, sidebands, rows, columns, weight):
    lines, sidebands, strengths = lines.tolist(), sidebands.tolist(), []
    for row in rows:
        column = max(columns, key=sidebands[row].__getitem__)
        sideband = sidebands[row][column]
        line = min(lines[row], weight * sideband)
        strengths.append(((line + np.pi / 2 * sideband) / 2, sideband, row, column))
    return strengths


def transform(samples):
    values = rfft(samples, overwrite_x=True)
    return values, np.abs(values)


def lopsidedness(size, carrier_bin, keying_bins):
    places = round(carrier_bin - keying_bins), round(carrier_bin + keying_bins)
    lower, upper = (math.hypot(*size[place - 2 : place + 3].tolist()) for place in places)
    return abs(upper - lower) / math.sqrt(1.5)


def describe(filters, pulses, foreign, all_crests, floor_ratio):
    _, deviation, (top, rms, _, _, count), (floor, _), shape = pulses
    crest, sustained, kurtosis = all_crests
    packets = modwpt(deviation, "fk18", 3)
    powers = (np.vecdot(packets, packets) * (2 / len(deviation))).tolist()
    ratios = [
        *(count, math.sqrt(sum(powers)), kurtosis),
        *map(math.sqrt, (powers[0], powers[1], sum(powers[2:]))),
        *shape,
        *(part / (rms + abs(floor)) for part in foreign[:3] + foreign[4:]),
        *(sustained / (top + abs(floor)), (crest - sustained) / (sustained + 1e-12)),
    ]
    total = sum(energies := [1.0, *powers, ratios[14] ** 2])
    spread = sum(energy * math.log(total / energy) for energy in energies if energy > 0)
    entropy = spread / total / math.log(len(energies))
    return np.log(np.array(ratios) + floor_ratio), tuple(ratios[:3]), entropy


class Perceptron(Network):
    def predict(self, inputs):
        return super().predict(inputs).tolist()


class FuzzyRules(Anfis):
    def predict(self, rows):
        return super().predict(np.array(rows)).tolist()


REFERENCES = {
    inference.Perceptron: Perceptron,
    inference.FuzzyRules: FuzzyRules,
    trc_features.keyed_levels: keyed_levels,
    trc_features.lopsidedness: lopsidedness,
    trc_features.smooth_survey: smooth_survey,
    trc_features.keyed_strengths: keyed_strengths,
    trc_transform: transform,
    trc_features.describe: describe,
    trc_spectrum.survey: survey,
    trc_spectrum.separate: separate,
    trc_folding.fold: fold,
    trc_pulses.measure_pulses: measure_pulses,
    trc_pulses.crests: crests,
}
