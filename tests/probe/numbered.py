"""Generators of numbered chirps at both ends of a section, written apart from the product's."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import chirp

PERIOD_S = 2.0


def bits_of(number):
    """The number, then the remainder of its complement by x⁸ + x² + x + 1, by long division."""
    message = [int(bit) for bit in f"{number:08b}"]
    rest = [1 - bit for bit in message] + [0] * 8
    for place in range(8):
        if rest[place]:
            for tap in (0, 6, 7, 8):
                rest[place + tap] ^= 1
    return message + rest[8:]


def bursts(number, time_s, period_s=PERIOD_S):
    """Return a peak of 1 at any times. The edges are square, unlike the product's own."""
    index, within_s = np.divmod(time_s % period_s, 0.1)
    is_up = np.array([*bits_of(number), 0])[np.minimum(index, 16).astype(int)]
    sweep = chirp(np.where(is_up, within_s, 0.1 - within_s), 20, 0.1, 3400, phi=-90)
    return sweep * (index < 16)


@dataclass(frozen=True)
class NumberedRig:
    number: int | None = 37
    rate_hz: float = 8000.0
    source_ohm: float = 2.0
    # The generator's clock against the recorder's.
    clock: float = 1.0001
    snr_db: float = 30.0
    neighbour: int | None = None
    # Its peak in the loop, against the 5 V of this end's generator.
    neighbour_v: float = 1.5
    neighbour_lag_s: float = 0.83

    def stream(self, tracks, rng, interference=None):
        """Return volts and amperes, with one burst on each track. The first sets the noise."""
        count = round(PERIOD_S * self.rate_hz)
        hz = np.fft.rfftfreq(count + 4096, 1 / self.rate_hz)
        periods, levels = [], None
        for index, track in enumerate(tracks):
            time_s = index * PERIOD_S + np.arange(-2048, count + 2048) / self.rate_hz
            own = 5 * bursts(self.number or 0, time_s * self.clock - 0.2)
            foreign = interference(time_s, rng) if interference else np.zeros(len(time_s))
            if self.neighbour is not None:
                lagging_s = time_s / self.clock - 0.2 - self.neighbour_lag_s
                foreign = foreign + self.neighbour_v * bursts(self.neighbour, lagging_s)
            track_ohm = track.impedance(hz)
            inward, outward = np.fft.rfft([own, foreign]) / (self.source_ohm + track_ohm)
            driven = np.fft.irfft([inward * track_ohm, inward])[:, 2048:-2048]
            added = np.fft.irfft([outward * self.source_ohm, -outward])[:, 2048:-2048]
            if levels is None:
                levels = np.sqrt(np.mean(driven**2, axis=1, keepdims=True) * PERIOD_S / 1.6)
            periods.append(driven * (self.number is not None) + added)
        samples = np.hstack(periods)
        noise = levels * 10 ** (-self.snr_db / 20) * rng.standard_normal(samples.shape)
        return (samples + noise).astype(np.float32)
