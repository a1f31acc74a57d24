"""A depot's test rig, written apart from the simulator and from the product's table of codes."""

from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter

LAMPS = ["green", "yellow", "red_yellow", "red", "white"]
DURATIONS_S = {
    "kpt5": {
        "green": [0.35, 0.12, 0.22, 0.12, 0.22, 0.57],
        "yellow": [0.38, 0.12, 0.38, 0.72],
        "red_yellow": [0.23, 0.57],
    },
    "kpt7": {
        "green": [0.35, 0.12, 0.24, 0.12, 0.24, 0.79],
        "yellow": [0.35, 0.12, 0.60, 0.79],
        "red_yellow": [0.30, 0.63],
    },
}
# The code, for how long it is sent, and the lamp that answers it.
STANDARD = [
    ("red_yellow", 20, "red_yellow"),
    ("none", 20, "red"),
    ("green", 10, "green"),
    ("none", 10, "white"),
    ("yellow", 30, "yellow"),
    ("none", 10, "white"),
    ("red_yellow", 30, "red_yellow"),
]


def keying(code, transmitter, time_s):
    """Return where the pulses are, for cycles that start at time zero."""
    edges_s = np.cumsum(DURATIONS_S[transmitter][code])
    return np.searchsorted(edges_s, (time_s + 1e-9) % edges_s[-1], side="right") % 2 == 0


@dataclass
class Rig:
    programme: list = field(default_factory=lambda: list(STANDARD))
    rate_hz: int = 500
    carrier_hz: float = 50
    transmitter: str = "kpt5"
    current_a: float = 2.05
    # The transmitter runs freely and is switched in, or starts afresh with each step.
    is_free_running: bool = False
    lead_s: float = 0.0
    first_lamp: str | None = "white"
    # By the step's index, where it is not 5.5 s.
    delays_s: dict = field(default_factory=dict)
    # Each is a start, a length, and the lamps that are lit meanwhile.
    overrides: list = field(default_factory=list)
    unlit: tuple = (0.2,) * 5
    swing: tuple = (0.5, 0.9, 0.7, 0.3, 1.2)
    lag_s: float = 0.0
    ripple: float = 0.0
    leak: float = 0.0
    daylight: float = 0.0
    noise: float = 0.003
    hum_a: float = 0.0
    seed: int = 0

    @property
    def starts_s(self):
        return self.lead_s + np.cumsum([0, *(seconds for _, seconds, _ in self.programme)])

    def samples(self):
        random = np.random.default_rng(self.seed)
        time_s = np.arange(round(self.starts_s[-1] * self.rate_hz)) / self.rate_hz
        keyed, lit = np.zeros(len(time_s)), np.zeros((5, len(time_s)))
        lit[:] = np.isin(LAMPS, [self.first_lamp])[:, None]
        for index, (code, seconds, lamp) in enumerate(self.programme):
            start_s = self.starts_s[index]
            now = (time_s >= start_s) & (time_s < start_s + seconds)
            if code != "none":
                origin_s = -0.37 * self.seed if self.is_free_running else start_s
                keyed[now] = keying(code, self.transmitter, time_s[now] - origin_s)
            if lamp != "unchanged":
                answered = time_s >= start_s + self.delays_s.get(index, 5.5)
                lit[:, answered] = np.isin(LAMPS, [lamp])[:, None]
        for start_s, length_s, lamps in self.overrides:
            now = (time_s >= start_s - 1e-9) & (time_s < start_s + length_s - 1e-9)
            lit[:, now] = np.isin(LAMPS, lamps)[:, None]
        return np.vstack([self._loop(keyed, time_s, random), self._detectors(lit, time_s, random)])

    def _loop(self, keyed, time_s, random):
        carrier = np.sin(2 * np.pi * self.carrier_hz * time_s + random.uniform(0, 7))
        hum = self.hum_a * np.sin(2 * np.pi * 50.02 * time_s)
        return 2**0.5 * (self.current_a * keyed * carrier + hum) + random.normal(0, 0.02, len(hum))

    def _detectors(self, lit, time_s, random):
        if self.lag_s:
            kept = np.exp(-1 / (self.lag_s * self.rate_hz))
            lit = lfilter([1 - kept], [1, -kept], lit, zi=kept * lit[:, :1])[0]
        light = np.array(self.swing)[:, None] * lit * (1 + self.ripple * np.sin(628.3 * time_s))
        light += self.leak * (np.roll(light, 1, axis=0) + np.roll(light, -1, axis=0))
        # Clouds pass, and a door is opened for a while.
        daylight = self.daylight * (np.sin(0.2 * time_s) ** 2 + ((time_s > 33) & (time_s < 72)))
        unlit = np.array(self.unlit)[:, None] * (1 + daylight)
        return unlit + light + random.normal(0, self.noise, light.shape)
