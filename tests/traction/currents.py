"""Traction currents for tests and the accuracy study, written apart from the simulator."""

import numpy as np

# Low edge, high edge, limit.
AC_BANDS = [
    (19, 21, 11.6), (21, 29, 1.0), (29, 31, 11.6), (65, 85, 4.1), (167, 184, 0.4),
    (408, 432, 0.35), (468, 492, 0.35), (568, 592, 0.35), (708, 732, 0.35), (768, 792, 0.35),
    (4507, 4583, 0.2), (4962, 5038, 0.2), (5517, 5593, 0.2),
]  # fmt: skip
BANDS = {"ac": AC_BANDS, "dc": [*AC_BANDS, (40, 46, 5.0), (46, 54, 1.3), (54, 60, 5.0)]}


class Current:
    """A drifting supply with its legal harmonics, to which tones can be added."""

    def __init__(self, seed=0, traction="ac", rate_hz=2000, duration_s=4.0, noise_a=0.02):
        self.random = np.random.default_rng(seed)
        self.traction, self.rate_hz = traction, rate_hz
        self.time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
        self.load = np.ones_like(self.time_s)
        self.added = self.random.normal(0, noise_a, len(self.time_s))
        self.supply = self._supply()

    def _supply(self):
        swing = np.sin(self.random.uniform(0.2, 1.5) * self.time_s + self._phase())
        mains_hz = 50 + self.random.uniform(-0.2, 0.2) + 0.2 * swing
        angle = 2 * np.pi * np.cumsum(mains_hz) / self.rate_hz
        if self.traction == "ac":
            direct_a, orders = 0.5, {k: 300 / k**1.5 for k in range(1, 20, 2)}
        else:
            direct_a, orders = 1000.0, {2: 2.0, 6: 20.0, 12: 6.0, 18: 2.0}
        return direct_a + sum(
            np.sqrt(2) * rms_a * np.sin(order * angle + self._phase())
            for order, rms_a in orders.items()
            if 51 * order < self.rate_hz / 2
        )

    def _phase(self):
        return self.random.uniform(0, 2 * np.pi)

    def tone(self, frequency_hz, rms_a, start_s=-1.0, duration_s=np.inf, edge_s=1e-9):
        """Add a tone; its duration counts between the half-height points of its edges."""
        inside_s = np.minimum(self.time_s - start_s, start_s + duration_s - self.time_s)
        gate = np.clip(inside_s / edge_s + 0.5, 0, 1)
        wave = np.sin(2 * np.pi * frequency_hz * self.time_s + self._phase())
        self.added += np.sqrt(2) * rms_a * gate * wave
        return self

    def change_load(self, at_s, share, over_s=1e-9):
        """Step or ramp the supply to a share of its full current."""
        progress = np.clip((self.time_s - at_s) / over_s, 0, 1)
        self.load += (share - self.load) * progress
        return self

    @property
    def samples(self):
        return self.load * self.supply + self.added
