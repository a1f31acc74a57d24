"""The kinds of interference that the decoder must read through, each drawn at random."""

from dataclasses import dataclass

import numpy as np

from tests.alsn import signals
from tests.alsn.signals import SIX_CODES

CURRENT_A = 2.0
RATES_HZ = (1000, 1250, 2000, 2205)
# The own code, a neighbour's that would mislead, their carriers, and when the leak begins.
PERMISSIVE_LEAKS = (
    (("red_yellow", "kpt5"), ("green", "kpt7"), (25, 25), 0),
    (("red_yellow", "kpt7"), ("yellow", "kpt5"), (75, 75), 0),
    (("red_yellow", "kpt5"), ("yellow", "kpt7"), (25, 50), 0),
    (("yellow", "kpt7"), ("green", "kpt5"), (50, 50), 0),
    (("red_yellow", "kpt7"), ("green", "kpt5"), (25, 25), 4),
)


@dataclass
class Trial:
    cycles: list
    samples: np.ndarray
    rate_hz: float
    carrier_hz: float
    counted_s: tuple | None = None

    @property
    def duration_s(self):
        return len(self.samples) / self.rate_hz

    @property
    def time_s(self):
        return signals.times(self.duration_s, self.rate_hz)


def coded(code, rng, duration_s, carrier_hz, rate_hz=None):
    """A code that starts mid-cycle, with its clock and carrier a little off, in faint noise."""
    rate_hz = rate_hz or int(rng.choice(RATES_HZ))
    time_s = signals.times(duration_s, rate_hz)
    cycles = signals.lasting(code, duration_s, -rng.uniform(0, 1.8), rng.uniform(0.99, 1.01))
    frequency_hz = carrier_hz + rng.uniform(-0.2, 0.2)
    edge_s = rng.choice([0, 0.01, 0.03])
    samples = signals.keyed(cycles, time_s, frequency_hz, CURRENT_A, rng.uniform(0, 7), edge_s)
    return Trial(cycles, samples + signals.noise(time_s, 0.02, rng), rate_hz, carrier_hz)


def power_line(code, rng, level=3.0):
    """Only the cycles within 35 m of the line are counted."""
    speed_kmh = 20 * 8 ** rng.uniform()
    half_s = 35 / (speed_kmh / 3.6)
    trial = coded(code, rng, round(2 * half_s + 10), 50)
    shape = rng.choice(["gauss", "cosine", "lorentz", "triangle"])
    centre_s, phase = trial.duration_s / 2, rng.uniform(0, 7)
    trial.samples += signals.crossing(
        trial.time_s, centre_s, speed_kmh, level * CURRENT_A, phase, shape
    )
    trial.counted_s = centre_s - half_s, centre_s + half_s
    return trial


def real_mains(code, rng, level=2.0, *, mains):
    trial = coded(code, rng, 20, 50, rate_hz=400)
    first = rng.integers(len(mains) - len(trial.samples))
    part = mains[first : first + len(trial.samples)]
    trial.samples += level * CURRENT_A * part / part.std()
    return trial


def magnetisation(code, rng, level=3.0, carrier_hz=None):
    """A pulse of 5 to 30 Hz every 1 to 3 s, whose peak is `level` times the code's."""
    trial = coded(code, rng, 20, carrier_hz or rng.choice([25, 50, 75]))
    centres_s = np.cumsum(rng.uniform(1, 3, 20))
    frequency_hz = rng.uniform(5, 30)
    width_s = rng.uniform(0.4, 1.5) / frequency_hz
    peak = level * np.sqrt(2) * CURRENT_A
    trial.samples += signals.magnetised(trial.time_s, centres_s, peak, frequency_hz, width_s)
    return trial


def traction(code, rng, level=10**1.5):
    trial = coded(code, rng, 20, rng.choice([25, 75]))
    trial.samples += signals.traction(trial.time_s, level * CURRENT_A, rng)
    return trial


def white_noise(code, rng, level=2.0):
    trial = coded(code, rng, 20, rng.choice([25, 50, 75]))
    trial.samples += signals.noise(trial.time_s, level * CURRENT_A, rng)
    return trial


def sections(code, rng, level=15.0):
    """Three sections of about 40 s. At each joint the current drops, mid-cycle, to another code."""
    rate_hz, carrier_hz = int(rng.choice(RATES_HZ)), rng.choice([25, 50, 75])
    cycles, parts, start_s = [], [], 0.0
    for _ in range(3):
        time_s = signals.times(rng.uniform(30, 50), rate_hz)
        length_s = len(time_s) / rate_hz
        sent = signals.lasting(code, length_s, -rng.uniform(0, 1.8))
        growth = (
            level ** (time_s / length_s)
            if rng.random() < 0.5
            else 1 / (1 - (1 - 1 / level) * time_s / length_s)
        )
        parts.append(signals.keyed(sent, time_s, carrier_hz, 1.5 * growth, rng.uniform(0, 7)))
        cycles += [
            signals.Sent(
                start_s + c.start_s,
                c.code,
                c.transmitter,
                c.durations_s,
                c.start_s >= 0 and c.end_s <= length_s,
            )
            for c in sent
        ]
        start_s += length_s
        others = [other for other in SIX_CODES if other[1] != code[1]]
        code = others[rng.integers(3)]
    samples = np.concatenate(parts)
    return Trial(cycles, samples + rng.normal(0, 0.02, len(samples)), rate_hz, carrier_hz)


def changes(code, rng, level=0.0):
    """The code and the transmitter change every one to five cycles, in noise."""
    codes = [code] + [SIX_CODES[n] for n in rng.integers(6, size=7)]
    counts = [rng.integers(1, 6) * (2 if code[0] == "red_yellow" else 1) for code in codes]
    cycles = signals.schedule(*zip(codes, counts, strict=True), start_s=rng.uniform(0, 1))
    rate_hz, carrier_hz = int(rng.choice(RATES_HZ)), rng.choice([25, 50, 75])
    time_s = signals.times(cycles[-1].end_s + 0.1, rate_hz)
    samples = signals.keyed(cycles, time_s, carrier_hz, CURRENT_A, rng.uniform(0, 7))
    samples += signals.noise(time_s, 0.02 + level * CURRENT_A, rng)
    return Trial(cycles, samples, rate_hz, carrier_hz)


def score(trial, readings):
    """Score (start, code, transmitter or None) against the cycles that count."""
    return signals.score(
        trial.cycles, trial.counted_s or (0, trial.duration_s), trial.duration_s, readings
    )


def leak(code, rng, level=0.4, other=None, carriers_hz=None, duration_s=24, from_s=0.0):
    """Another transmitter's code, by default of the other type. Half share the code's carrier."""
    carrier_hz = rng.choice([25, 50, 75])
    own_hz, leak_hz = carriers_hz or (carrier_hz, rng.choice([carrier_hz] * 3 + [25, 50, 75]))
    other = other or (rng.choice(list(signals.RANK)), "kpt7" if code[1] == "kpt5" else "kpt5")
    rate_hz = int(rng.choice(RATES_HZ))
    time_s, supply_hz = signals.times(duration_s, rate_hz), rng.uniform(-0.2, 0.2)
    cycles = signals.lasting(code, duration_s, -rng.uniform(0, 1.8), rng.uniform(0.99, 1.01))
    leaked = signals.lasting(other, duration_s, -rng.uniform(0, 1.8), rng.uniform(0.98, 1.02))
    samples = signals.keyed(cycles, time_s, own_hz + supply_hz, CURRENT_A, rng.uniform(0, 7))
    # Neighbours mostly share one supply, and so keep their relative phase.
    leak_hz += supply_hz if rng.random() < 0.7 else rng.uniform(-0.2, 0.2)
    foreign = signals.keyed(leaked, time_s, leak_hz, level * CURRENT_A, rng.uniform(0, 7))
    samples += foreign * (time_s >= from_s) + signals.noise(time_s, 0.05, rng)
    return Trial(cycles, samples, rate_hz, own_hz)


def rail_joints(code, rng, level=2.0, every_s=0.56):
    """Magnetised joints at 25 Hz, one for each rail length: 25 m at 160 km/h take 0.56 s."""
    trial = coded(code, rng, 20, 25)
    frequency_hz = rng.uniform(5, 30)
    width_s = min(rng.uniform(0.4, 1.5) / frequency_hz, 0.12)
    centres_s = np.arange(rng.uniform(0, every_s), 20, every_s)
    peak = level * np.sqrt(2) * CURRENT_A
    trial.samples += signals.magnetised(trial.time_s, centres_s, peak, frequency_hz, width_s)
    return trial
