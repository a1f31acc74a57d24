"""A frequency-shift receiver's voltage, made apart from the simulator."""

import numpy as np

from tests.support.bench import Bench

RATES_HZ = (6000, 8000, 10000, 11025, 16000, 22050, 44100, 48000)
UM71_HZ = (1700, 2300, 2000, 2600)
TI21_HZ = (1699, 2296, 1996, 2593, 1549, 2146, 1848, 2445)
FAULTS = ("level_low", "off_frequency", "residual_high", "foreign_carrier")


class Track(Bench):
    """A sound circuit beside both tracks' neighbours, in noise and traction harmonics."""

    def __init__(self, seed, duration_s, rates_hz=RATES_HZ):
        super().__init__(seed, duration_s, rates_hz, ppm=50, wander_hz=0.1)
        random = self.random
        self.system = "ti21" if seed % 3 == 2 else "um71"
        self.carriers_hz = TI21_HZ if self.system == "ti21" else UM71_HZ
        self.place = int(random.integers(len(self.carriers_hz)))
        self.nominal_hz = self.carriers_hz[self.place]
        variant_hz = random.choice([0, 1.4, -1.3]) * (self.system == "um71")
        self.carrier_hz = self.nominal_hz + variant_hz + random.uniform(-0.15, 0.15)
        self.shift_hz = 17 if self.system == "ti21" else 11
        self.keying_hz = self.any_code() + random.uniform(-0.03, 0.03)
        self.level_v = random.uniform(0.3, 1.5)

    def any_code(self):
        return 4.8 if self.system == "ti21" else 10.3 + 1.1 * self.random.integers(18)

    def shifted(self, rms, carrier_hz, keying_hz):
        """The frequency is summed sample by sample, each weighed by its share of either shift."""
        step_s = self.clock / self.rate_hz
        keyed = np.cumsum(np.broadcast_to(keying_hz * step_s, self.time_s.shape))
        from_edge = 0.25 - np.abs((keyed + self.random.random()) % 1 - 0.5)
        shift = np.clip(2 * from_edge / (keying_hz * step_s), -1, 1)
        return self.tone(rms, np.cumsum(carrier_hz + self.shift_hz * shift) * step_s)

    def own(self, rms):
        return self.shifted(rms, self.carrier_hz, self.keying_hz)

    def neighbour(self, rms, which=1):
        return self.shifted(rms, self.carriers_hz[self.place ^ which], self.any_code())

    def surroundings(self, harmonics=0.3):
        """Each odd harmonic nearby is up to this share of the level, and each even one a third."""
        random, level_v = self.random, self.level_v
        total = self.neighbour(random.uniform(0, 0.7) * level_v)
        total += self.neighbour(random.uniform(0, 0.2) * level_v, 2)
        nearest = round(self.nominal_hz / 50)
        for order in range(nearest - 2, nearest + 3):
            share = random.uniform(0, harmonics) / (1 if order % 2 else 3)
            total += self.harmonic(share * level_v, order)
        return total + self.harmonic(2, 1) + self.noise(0.1 * level_v)

    def sound(self):
        return self.own(self.level_v) + self.surroundings()

    def passage(self, start_s=9, end_s=19, residual_v=None):
        """A train, which brings harmonics of its own. The code changes before it and after."""
        random, shunt = self.random, super().passage(start_s, end_s)
        level_v = self.level_v + shunt * ((residual_v or random.uniform(0, 0.11)) - self.level_v)
        changes_s = random.uniform(1, start_s), random.uniform(end_s, end_s + 8)
        codes_hz = np.array([self.keying_hz, self.any_code(), self.any_code()])
        keying_hz = codes_hz[np.searchsorted(changes_s, self.time_s)]
        brought = shunt * self.harmonic(random.uniform(0, 0.3), round(self.nominal_hz / 50) | 1)
        return self.shifted(level_v, self.carrier_hz, keying_hz) + self.surroundings() + brought

    def faulty(self, name):
        """Return the voltage, and the settings under which it shows this fault alone."""
        random = self.random
        if name == "residual_high":
            return self.passage(residual_v=random.uniform(0.16, 0.22)), {}
        if name == "foreign_carrier":
            voltage = self.own(self.level_v) + self.harmonic(2, 1) + self.noise(0.1 * self.level_v)
            grown = np.interp(self.time_s, [5, 15], [0.1, random.uniform(0.6, 0.9)])
            return voltage + self.neighbour(grown * self.level_v), {
                "max_foreign_v": self.level_v / 2
            }
        if name == "level_low":
            self.level_v = random.uniform(0.15, 0.225)
        elif random.random() < 0.5:
            self.carrier_hz = self.nominal_hz + random.choice([-1, 1]) * random.uniform(2.2, 12)
        else:
            self.keying_hz += random.choice([-1, 1]) * random.uniform(0.25, 0.5)
        return self.sound(), {}

    def errors(self, result):
        """The carrier's and the keying's errors in Hz, and the level's relative error."""
        return (
            abs(result["carrier_hz"] - self.carrier_hz),
            abs(result["keying_hz"] - self.keying_hz),
            abs(result["level_v"] / self.level_v - 1),
        )
