"""Receiver voltages for the tests, written apart from the simulator and the training signals."""

import numpy as np
from scipy import signal


def _sine(turns):
    return np.sin((2 * np.pi * (turns - np.floor(turns))).astype(np.float32))


class Bench:
    """One recording's clock, and the parts that add up on it. Levels are RMS volts."""

    def __init__(self, duration_s, rate_hz=8000, carrier_hz=480, keying_hz=8, seed=0):
        self.rate_hz, self.carrier_hz, self.keying_hz = rate_hz, carrier_hz, keying_hz
        self.time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
        self.random = np.random.default_rng(seed)
        self._phase, start = self.random.random(2)
        period, self.place = np.divmod(keying_hz * self.time_s + start, 1)
        self.period = period.astype(int)

    def carrier(self, envelope):
        return envelope * _sine(self.carrier_hz * self.time_s + self._phase)

    def own(self, level_v=0.8, duty=0.5, floor=0.0):
        """`level_v` may be an array, such as one from `trains`."""
        gate = np.where(self.place < duty, 1.0, floor)
        return self.carrier(level_v * gate * np.sqrt(2 / (duty + (1 - duty) * floor**2)))

    def filtered(self, samples, width_hz=80):
        """What a track filter makes of the edges."""
        top, bottom = signal.iirpeak(self.carrier_hz, self.carrier_hz / width_hz, self.rate_hz)
        return signal.lfilter(top, bottom, samples)

    def tone(self, frequency_hz, level_v):
        turns = frequency_hz * self.time_s + self.random.random()
        return np.sqrt(2) * level_v * _sine(turns)

    def neighbour(self, carrier_hz, keying_hz, level_v):
        gate = (keying_hz * self.time_s + self.random.random()) % 1 < 0.5
        return np.sqrt(2) * gate * self.tone(carrier_hz, level_v)

    def hum(self, level_v, mains_hz=50.03, orders=(1, 3, 5, 9, 11, 15)):
        return sum(self.tone(order * mains_hz, level_v / order**1.5) for order in orders)

    def noise(self, level_v):
        return level_v * self.random.standard_normal(len(self.time_s), np.float32)

    def during(self, start_s, end_s):
        return (self.time_s >= start_s) & (self.time_s < end_s)

    def each_period(self, chance):
        return (self.random.random(self.period[-1] + 1) < chance)[self.period]

    def extra_pulses(self, level_v, chance=0.6, width=0.25):
        return self.carrier(
            2 * level_v * self.each_period(chance) * (abs(self.place - 0.75) < width / 2)
        )

    def band_noise(self, level_v, width_hz=200):
        edges_hz = self.carrier_hz - width_hz / 2, self.carrier_hz + width_hz / 2
        noise = signal.sosfilt(
            signal.butter(3, edges_hz, "bandpass", fs=self.rate_hz, output="sos"), self.noise(1)
        )
        return level_v * noise / noise.std()

    def spikes(self, peak_v, each_s=4, width_s=4e-4):
        hits = self.random.random(len(self.time_s)) < each_s / self.rate_hz
        shape = np.hanning(round(width_s * self.rate_hz) // 2 * 2 + 3)
        return np.convolve(peak_v * hits * self.random.choice([-1, 1], len(hits)), shape, "same")

    def trains(self, *passages, clear_v=0.8, residual_v=0.05, edge_s=0.0, bounce_s=0.0):
        """Return the level. A shunt holds from each start to each end, and bounces outside them."""
        shunted = np.zeros(len(self.time_s))
        for start_s, end_s in passages:
            outside_s = np.maximum(start_s - self.time_s, self.time_s - end_s)
            shunted = np.maximum(shunted, np.clip(1 - outside_s / (edge_s + 1e-9), 0, 1))
            flips_s = np.cumsum(self.random.uniform(0.02, 0.35, 200))
            touching = np.searchsorted(flips_s, outside_s) % 2 == 1
            shunted[touching & (outside_s < bounce_s)] = 1
        return clear_v + (residual_v - clear_v) * shunted
