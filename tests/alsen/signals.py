"""An ALS-EN current, made apart from the simulator."""

import numpy as np

from tests.support.bench import Bench

RATES_HZ = (1000, 2000, 4000, 4410, 8000, 11025, 16000)
WORDS = "01 1F 2C 32 4A 54 67 79 86 98 AB B5 CD D3 E0 FE"
FAULTS = ("current_low", "code_gap", "frame_errors")
STEP_DEG = {"00": 0, "01": 90, "11": 180, "10": -90}


def steps_deg(high, low):
    bits = (f"{int(WORDS.split()[word], 16):08b}" for word in (high, low))
    return [STEP_DEG[one + other] for one, other in zip(*bits, strict=True)]


class Coded(Bench):
    """Any carrier and baud in the searched ranges. The words change every `held` frames or so."""

    def __init__(self, seed, duration_s, held=20, rates_hz=RATES_HZ):
        super().__init__(seed, duration_s, rates_hz)
        random = self.random
        self.carrier_hz, self.baud = random.uniform(174, 175.2), random.uniform(10.8, 11.1)
        self.current_a = random.uniform(0.3, 2)
        self.frame_s = 8 / self.baud
        self.first_s = -random.uniform(0, self.frame_s)
        self.words = [random.integers(16, size=2).tolist()]
        while len(self.words) < duration_s / self.frame_s + 2:
            is_new = random.random() < 1 / held
            self.words.append(random.integers(16, size=2).tolist() if is_new else self.words[-1])

    def code(self, rms=None, spoilt=0.0):
        """`spoilt` is the share of frames in which one step is wrong."""
        steps = np.array([steps_deg(*words) for words in self.words])
        for frame in np.flatnonzero(self.random.random(len(steps)) < spoilt):
            steps[frame, self.random.integers(8)] += self.random.choice([90, 180, 270])
        phase_deg = np.cumsum(steps)[((self.time_s - self.first_s) * self.baud).astype(int)]
        rms = self.current_a if rms is None else rms
        return self.tone(rms, self.carrier_hz * self.time_s + phase_deg / 360)

    def surroundings(self, alsn=None, noise=0.3):
        """20 A of traction, its third harmonic at four times the code, and ALSN switched hard."""
        random = self.random
        alsn_a = random.uniform(1.2, 5) if alsn is None else alsn * self.current_a
        total = self.cab_code() * self.harmonic(alsn_a, random.choice([0.5, 1, 1.5]))
        total += self.harmonic(20, 1) + self.harmonic(4 * self.current_a, 3)
        total += self.harmonic(self.current_a, 4) + self.harmonic(2 * self.current_a, 5)
        # The same density at every rate: this share of the code, in 4 kHz.
        return total + self.noise(noise * self.current_a * (self.rate_hz / 8000) ** 0.5)

    def passage(self):
        """The current grows up to 15 times under a train, and drops back at the joint."""
        start_s, end_s = self.random.uniform(3, 8), self.random.uniform(18, 26)
        progress = np.interp(self.time_s, [start_s, end_s], [0, 1], right=0)
        return self.code(self.current_a * self.random.uniform(5, 15) ** progress)

    def faulty(self, name):
        random = self.random
        if name == "current_low":
            self.current_a = random.uniform(0.1, 0.23)
            return self.code() + self.surroundings(alsn=8)
        since_s = self.time_s - random.uniform(5, 20)
        is_on = (name != "code_gap") | (since_s < 0) | (since_s > random.uniform(1.3, 8))
        return is_on * self.code(spoilt=0.4 * (name == "frame_errors")) + self.surroundings()

    def score(self, result):
        """Count the frames that lie whole in the recording, those read, and the wrong readings."""
        starts_s = self.first_s + self.frame_s * np.arange(len(self.words))
        is_due = (starts_s > 0.2) & (starts_s + self.frame_s < self.time_s[-1] - 0.1)
        read, wrong = set(), 0
        for frame in result["frames"]:
            place = (frame["start_s"] * self.clock - self.first_s) / self.frame_s
            number = round(place)
            if abs(place - number) < 1 / 16 and frame["words"] == self.words[number]:
                wrong += number in read
                read.add(number)
            else:
                wrong += 1
        return np.array([is_due.sum(), is_due[sorted(read)].sum(), wrong])
