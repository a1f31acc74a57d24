"""Whole recordings drawn at random, and what the analyser makes of them."""

import itertools

import numpy as np

from railwatch.analysis.kind import Signal
from railwatch.kinds.trc import KIND
from railwatch.kinds.trc.settings import CARRIERS_HZ, KEYINGS_HZ
from tests.support.analysers import run_analyser
from tests.trc.signals import Bench

CIRCUITS = list(itertools.product(CARRIERS_HZ, KEYINGS_HZ))


def analyse(bench, samples, **settings):
    """Return the findings, and the fields of the summary."""
    output = run_analyser(KIND, samples, bench.rate_hz, **settings)
    summary = KIND.summarise(
        KIND.settings(**settings), Signal(bench.rate_hz), output.measurements, output.findings
    )
    return output.findings, summary.fields


def alarm_types(findings):
    """Unlike a set, this shows an episode that was split in two."""
    return sorted(finding.type for finding in findings if finding.severity != "info")


class Site(Bench):
    """Consecutive seeds go through every carrier and keying rate. The carrier is up to 1 Hz off."""

    def __init__(self, duration_s, seed):
        self.nominal = carrier_hz, keying_hz = CIRCUITS[seed % len(CIRCUITS)]
        random = np.random.default_rng([seed, 1])
        rate_hz = random.choice([4000, 8000] if carrier_hz < 1000 else [12000, 16000])
        keying_hz *= random.uniform(0.99, 1.01)
        super().__init__(
            duration_s, int(rate_hz), carrier_hz + random.uniform(-1, 1), keying_hz, seed
        )
        self.level_v = random.uniform(0.5, 1.5)

    def surroundings(self):
        """A neighbour at up to 70 % of the level, hum at up to 100 %, and noise at up to 8 %."""
        random, own_hz = self.random, self.nominal[0]
        family = [hz for hz in CARRIERS_HZ if 20 < abs(hz - own_hz) < 1500]
        shares = self.level_v * random.random(3) * [0.7, 1.0, 0.08]
        neighbour = self.neighbour(random.choice(family), random.choice(KEYINGS_HZ), shares[0])
        return neighbour + self.hum(shares[1], random.uniform(49.9, 50.1)) + self.noise(shares[2])

    def sound(self):
        return self.own(self.level_v)

    def pulses_lost(self):
        lost = self.each_period(self.random.uniform(0.2, 0.5))
        return self.own(self.level_v * np.where(lost, self.random.choice([0, 0.2, 0.4]), 1))

    def extra_pulses_between(self):
        height, chance, width = self.random.uniform([0.5, 0.3, 0.15], [1.0, 1.0, 0.35])
        return self.sound() + self.extra_pulses(height * self.level_v, chance, width)

    def interference(self):
        size_v = self.level_v * self.random.uniform(0.35, 0.9)
        if self.random.random() < 0.4:
            return self.sound() + self.band_noise(size_v, self.random.uniform(60, 300))
        offset_hz = self.random.choice([-1, 1]) * self.random.uniform(3, 45)
        return self.sound() + self.tone(self.carrier_hz + offset_hz, size_v)

    def spiky(self):
        height, each_s, width_s = self.random.uniform([8, 2, 1e-4], [20, 10, 1e-3])
        return self.sound() + self.spikes(height * self.level_v, each_s, width_s)

    def recording(self, name):
        """Return the receiver's voltage with one of the classifier's classes planted throughout."""
        makers = {"extra_pulses": self.extra_pulses_between, "spikes": self.spiky}
        own = (makers.get(name) or getattr(self, name))()
        return (
            self.filtered(own) if name != "spikes" and self.random.random() < 0.3 else own
        ) + self.surroundings()

    def passage(self):
        """Return a sound section's voltage as one train passes, suddenly, slowly or bouncing."""
        random, middle_s = self.random, self.time_s[-1] / 2
        half_s = random.uniform(1, 3)
        level_v = self.trains(
            (middle_s - half_s, middle_s + half_s),
            clear_v=self.level_v,
            residual_v=random.uniform(0, 0.2),
            edge_s=random.choice([0, 0.1, 0.5, 2, 5]) * random.random(),
            bounce_s=random.choice([0, 0, 2.5]) * random.random(),
        )
        return self.own(level_v) + self.surroundings()
