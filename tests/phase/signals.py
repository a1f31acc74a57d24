"""A two-coil relay's voltages, made apart from the simulator."""

import numpy as np

from tests.support.bench import Bench

RATES_HZ = (400, 1000, 1234.5, 2000, 4000, 8000, 11025)
FAULTS = ("level_low", "level_high", "phase_shift", "reverse_phase", "residual_high", "supply_low")


def turned_deg(angle_deg):
    return (angle_deg + 180) % 360 - 180


class Relay(Bench):
    """A sound circuit. The supply wanders by 0.5 Hz and 5 %; 25 Hz carries 30 V of traction."""

    def __init__(self, seed, duration_s, rates_hz=RATES_HZ):
        super().__init__(seed, duration_s, rates_hz, wander_hz=0.5)
        random = self.random
        self.carrier_hz = (25, 25, 50)[seed % 3]
        self.ideal_deg = 90 if self.carrier_hz == 25 else 97
        self.level_v = random.uniform(19, 35)
        self.lag_deg = self.ideal_deg + random.uniform(-22, 22)
        self.supply = 1 + 0.05 * self.sway()
        self.turns = self.mains_turns * self.carrier_hz / 50 + random.random()

    def track(self, rms, lag_deg):
        return self.tone(rms * self.supply, self.turns - lag_deg / 360, False)

    def local(self, share=1):
        rms = 110 * self.carrier_hz / 25 * self.supply * share
        return self.tone(rms, self.turns, False) + self.tone(0.05 * rms, 3 * self.turns)

    def surroundings(self):
        total = self.noise(0.3) + self.random.uniform(-2, 2) + self.harmonic(3, 3)
        return total + self.harmonic(30 * (self.carrier_hz == 25), 1)

    def sound(self):
        return self.track(self.level_v, self.lag_deg) + self.surroundings(), self.local()

    def passage(self, start_s=8, end_s=20, residual_v=None):
        """A train, with a cab code of up to 25 V on any carrier and in any phase in most cases."""
        random, shunt = self.random, super().passage(start_s, end_s)
        lag_deg = self.ideal_deg + (0 if residual_v else random.uniform(-80, 80))
        residual = self.track(residual_v or random.uniform(0, 5), lag_deg)
        track = (1 - shunt) * self.track(self.level_v, self.lag_deg) + shunt * residual
        order = random.choice([self.carrier_hz / 50, self.carrier_hz / 50, 0.5, 1, 1.5])
        coded = (self.time_s > start_s + 0.3) & (self.time_s < end_s + random.uniform(-1, 1))
        code = coded * self.cab_code() * self.harmonic(max(0, random.uniform(-5, 25)), order)
        return track + code + self.surroundings(), self.local()

    def faulty(self, name):
        """Return both coils, and the settings under which they show this fault alone."""
        random, level_v, lag_deg, share = self.random, self.level_v, self.lag_deg, 1
        if name == "residual_high":
            return self.passage(residual_v=random.uniform(8, 13)), {}
        later = self.time_s > random.choice([-1, 9])
        if name == "level_low":
            level_v, lag_deg = random.uniform(8.5, 13.5), self.ideal_deg + random.uniform(-20, 20)
        elif name == "phase_shift":
            level_v = 30
            lag_deg = lag_deg + later * (self.ideal_deg - lag_deg)
            lag_deg += later * random.choice([-1, 1]) * random.uniform(33, 55)
        elif name == "reverse_phase":
            level_v = np.where(later, random.uniform(6, 30), level_v)
            lag_deg = lag_deg + 180 * later
        elif name == "supply_low":
            share = np.where(later, random.choice([0, 0.5, 0.75]), 1)
        settings = {"max_level_v": self.level_v / 1.12} if name == "level_high" else {}
        track = self.track(level_v, lag_deg) + self.surroundings()
        return (track, self.local(share)), settings

    def errors(self, result):
        """The level's relative error, and the lag's in degrees."""
        level_v = self.level_v * np.median(self.supply[self.time_s > 0.1])
        return abs(result["level_v"] / level_v - 1), abs(
            turned_deg(result["phase_deg"] - self.lag_deg)
        )
