"""Test signals, written apart from the simulator, with the truth beside them."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

DURATIONS_S = {
    ("green", "kpt5"): (0.35, 0.12, 0.22, 0.12, 0.22, 0.57),
    ("green", "kpt7"): (0.35, 0.12, 0.24, 0.12, 0.24, 0.79),
    ("yellow", "kpt5"): (0.38, 0.12, 0.38, 0.72),
    ("yellow", "kpt7"): (0.35, 0.12, 0.60, 0.79),
    ("red_yellow", "kpt5"): (0.23, 0.57),
    ("red_yellow", "kpt7"): (0.30, 0.63),
}
SIX_CODES = tuple(DURATIONS_S)
GREEN = ("green", "kpt5")
RANK = {"red_yellow": 1, "yellow": 2, "green": 3}


@dataclass(frozen=True)
class Sent:
    start_s: float
    code: str
    transmitter: str
    durations_s: tuple
    # False if a joint cuts it.
    whole: bool = True

    @property
    def end_s(self):
        return self.start_s + sum(self.durations_s)


def schedule(*parts, start_s=0.0, clock=1.0):
    """Each part is (code, cycles), (code, cycles, durations), or seconds of silence."""
    cycles = []
    for part in parts:
        if isinstance(part, int | float):
            start_s += part
            continue
        code, count, durations_s = (*part, DURATIONS_S[part[0]])[:3]
        for _ in range(count):
            cycles.append(Sent(start_s, *code, tuple(clock * s for s in durations_s)))
            start_s = cycles[-1].end_s
    return cycles


def lasting(code, duration_s, start_s=0.0, clock=1.0):
    count = int((duration_s - start_s) / sum(DURATIONS_S[code]) / clock) + 1
    return schedule((code, count), start_s=start_s, clock=clock)


def times(duration_s, rate_hz):
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def sine(time_s, frequency_hz, rms, phase=0.0):
    return np.sqrt(2) * rms * np.sin(2 * np.pi * frequency_hz * time_s + phase)


def keyed(cycles, time_s, carrier_hz, current_a, phase=0.0, edge_s=0.0, jumps=None):
    """The code. `edge_s` softens its edges; a generator in `jumps` gives each pulse a phase."""
    gate, phases = np.zeros(len(time_s)), np.full(len(time_s), float(phase))
    for cycle in cycles:
        edges_s = cycle.start_s + np.cumsum((0, *cycle.durations_s[:-1]))
        for rise, fall in np.searchsorted(time_s, edges_s - 1e-9).reshape(-1, 2):
            gate[rise:fall] = 1
            if jumps is not None:
                phases[rise:] = jumps.uniform(0, 2 * np.pi)
    if width := int(edge_s / time_s[1]) // 2 * 2:
        window = np.hanning(width + 1)
        gate = signal.oaconvolve(gate, window / window.sum(), "same")
    return gate * sine(time_s, carrier_hz, current_a, phases)


def inrush(cycles, time_s, peak, fading_s=0.04):
    """An offset with which every pulse starts."""
    rises_s = np.concatenate([c.start_s + np.cumsum((0, *c.durations_s))[:-1:2] for c in cycles])
    since_s = time_s - rises_s[np.searchsorted(rises_s, time_s, "right") - 1]
    return peak * np.exp(-np.abs(since_s) / fading_s) * (since_s >= 0)


def crossing(time_s, centre_s, speed_kmh, rms, phase, shape="gauss", frequency_hz=50.0):
    """A power line whose field has all but gone 35 m away."""
    x = (time_s - centre_s) * speed_kmh / 3.6 / 35
    swell = {
        "gauss": np.exp(-4 * x**2),
        "cosine": np.cos(np.pi / 2 * np.clip(x, -1, 1)) ** 2,
        "lorentz": 1 / (1 + 9 * x**2),
        "triangle": np.clip(1 - np.abs(x), 0, 1),
    }[shape]
    return swell * sine(time_s, frequency_hz, rms, phase)


def magnetised(time_s, centres_s, peak, frequency_hz, width_s):
    """Pulses U·exp(−a·t²)·sin(b·t), where `width_s` is 1/√a."""
    total = np.zeros(len(time_s))
    for centre_s in centres_s:
        near = slice(*np.searchsorted(time_s, (centre_s - 4 * width_s, centre_s + 4 * width_s)))
        t = time_s[near] - centre_s
        pulse = np.exp(-((t / width_s) ** 2)) * np.sin(2 * np.pi * frequency_hz * t)
        total[near] += peak * pulse / np.abs(pulse).max(initial=1e-9)
    return total


def burst(time_s, start_s, duration_s, frequency_hz, rms, phase=0.0):
    inside = (time_s >= start_s) & (time_s < start_s + duration_s)
    return inside * sine(time_s, frequency_hz, rms, phase)


def traction(time_s, rms, rng):
    """50 Hz that wanders in frequency and level, with its odd harmonics."""
    wander = 0.1 * np.sin(2 * np.pi * time_s / rng.uniform(15, 40) + rng.uniform(0, 6))
    angle = 2 * np.pi * np.cumsum(50 + rng.uniform(-0.1, 0.1) + wander) * time_s[1]
    level = np.sqrt(2) * rms * (1 + 0.1 * np.sin(2 * np.pi * time_s / rng.uniform(5, 20)))
    return level * sum(share * np.sin(n * angle + n) for n, share in ((1, 1), (3, 0.2)))


def noise(time_s, rms_in_1khz, rng):
    return rng.normal(0, rms_in_1khz * np.sqrt(0.5 / time_s[1] / 1000), len(time_s))


@dataclass
class Score:
    sent: int = 0
    read: int = 0
    permissive: int = 0

    def __add__(self, other):
        return Score(
            self.sent + other.sent, self.read + other.read, self.permissive + other.permissive
        )

    @property
    def rate(self):
        return self.read / self.sent


def score(cycles, counted_s, duration_s, readings):
    """Compare (start, code, transmitter or None) with the whole cycles that were sent."""
    whole = [
        cycle
        for cycle in cycles
        if cycle.whole
        and max(0, counted_s[0] - sum(cycle.durations_s)) <= cycle.start_s < counted_s[1]
        and cycle.end_s <= duration_s
    ]
    read = sum(any(_matches(cycle, *reading) for reading in readings) for cycle in whole)
    permissive = sum(
        RANK[code] > _rank_sent(cycles, start_s + 0.15) for start_s, code, _ in readings
    )
    return Score(len(whole), read, permissive)


def _matches(cycle, start_s, code, transmitter):
    near = abs(start_s - cycle.start_s) < 0.15
    return near and code == cycle.code and transmitter in (None, cycle.transmitter)


def _rank_sent(cycles, time_s):
    return max((RANK[c.code] for c in cycles if c.start_s <= time_s < c.end_s), default=0)


def read_cycles(output):
    return [row for row in output.measurements if row.values["code"] in RANK]


def readings_of(output):
    return [(r.start_s, r.values["code"], r.values["transmitter"]) for r in read_cycles(output)]


def score_output(cycles, duration_s, output):
    return score(cycles, (0, duration_s), duration_s, readings_of(output))
