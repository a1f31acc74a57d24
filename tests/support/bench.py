"""What any recording on a railway has: a recorder's clock, the mains, cab codes and trains.

It shares no code with the kinds' simulators.
"""

import numpy as np

import railwatch

CAB_CODES_S = (
    (0.23, 0.57),
    (0.30, 0.63),
    (0.38, 0.12, 0.38, 0.72),
    (0.35, 0.12, 0.60, 0.79),
    (0.35, 0.12, 0.22, 0.12, 0.22, 0.57),
    (0.35, 0.12, 0.24, 0.12, 0.24, 0.79),
)


class Bench:
    """One recording. `time_s` is true time; the recorder's clock is up to `ppm` off."""

    def __init__(self, seed, duration_s, rates_hz, ppm=100, wander_hz=0.2):
        self.random = random = np.random.default_rng(seed)
        self.rate_hz = rates_hz[seed % len(rates_hz)]
        self.clock = 1 + random.uniform(-ppm, ppm) * 1e-6
        self.time_s = np.arange(round(duration_s * self.rate_hz)) / self.rate_hz * self.clock
        mains_hz = 50 + wander_hz * (random.uniform(-0.5, 0.5) + 0.5 * self.sway())
        self.mains_turns = np.cumsum(mains_hz) / self.rate_hz * self.clock

    def sway(self):
        """A slow swing between -1 and 1."""
        return np.sin(self.time_s * self.random.uniform(0.2, 1) + self.random.uniform(0, 7))

    def tone(self, rms, turns, any_phase=True):
        turns = (turns + any_phase * self.random.random()) % 1
        return rms * 2**0.5 * np.cos((2 * np.pi * turns).astype(np.float32))

    def harmonic(self, rms, order):
        return self.tone(rms, order * self.mains_turns)

    def noise(self, rms):
        return rms * self.random.standard_normal(len(self.time_s), np.float32)

    def cab_code(self):
        """One while a pulse of some ALSN code is on."""
        edges_s = np.cumsum(CAB_CODES_S[self.random.integers(len(CAB_CODES_S))])
        place_s = (self.time_s + self.random.uniform(0, 2)) % edges_s[-1]
        return np.searchsorted(edges_s, place_s) % 2 == 0

    def passage(self, start_s, end_s):
        """From 0 to 1, how far a train shunts. Its edges are sudden, slow or bouncing."""
        time_s, random = self.time_s, self.random
        in_s, out_s = random.choice([0.01, 0.3, 1.0, 3.0, 5.0], 2)
        shunt = np.interp(time_s, [start_s - in_s, start_s, end_s, end_s + out_s], [0, 1, 1, 0])
        for edge_s, ramp_s in (start_s, in_s), (end_s - 1.2, out_s):
            for _ in range(random.integers(4) * (ramp_s < 0.1)):
                from_s = edge_s + random.uniform(0.1, 1)
                shunt[(time_s > from_s) & (time_s < from_s + random.uniform(0.02, 0.15))] = 0
        return shunt

    def analyse(self, kind, *inputs, **settings):
        """Return what `--json` prints."""
        samples = np.stack(inputs, axis=1)
        return railwatch.analyze(kind, samples, rate_hz=self.rate_hz, **settings).to_dict()


def alarms(result):
    """The types of a result's findings above `info`."""
    return {found["type"] for found in result["findings"] if found["severity"] != "info"}


def trains(result):
    return [found for found in result["findings"] if found["type"] == "occupied"]


def strangers(bench):
    """Other signals than these kinds' own, and none at all, each of about 1 V or 1 A."""
    time_s, random = bench.time_s, bench.random
    yield "silence", np.zeros(len(time_s))
    yield "noise", bench.noise(1)
    yield "traction", sum(bench.harmonic(9 / order, order) for order in range(1, 54))
    for order in 0.5, 1, 1.5:
        pulses = bench.cab_code() * bench.harmonic(1, order)
        yield "ALSN", pulses
        yield "ALSN, squared off", np.sign(pulses) + bench.noise(0.01)
    for hz in 174.4, 175, 177.1, 1700, 2300:
        yield "a steady tone", bench.tone(1, hz * time_s) + bench.noise(0.05)
    for hz in 175, 480, 1700, 2000:
        gate = random.choice([8, 12]) * time_s % 1 < 0.5
        yield "a carrier keyed on and off", gate * bench.tone(1, hz * time_s) + bench.noise(0.01)
