"""Probe and hump shots from a lumped ladder. It shares no code with the product's line model."""

from dataclasses import dataclass, replace

import numpy as np

TABLE_HZ = np.array([25, 50, 75, 420, 480, 580, 720, 780, 5000.0])
TABLE_OHM = np.array([0.5, 0.8, 1.07, 4.9, 5.4, 6.2, 7.4, 7.9, 49.0])
TABLE_RAD = np.radians([52, 65, 68, 79, 80, 80, 80.5, 81, 88])
RAIL_LAWS = ("causal", "real_skin", "table_log", "table_linear")
# A run of line is 2**12 equal T cells.
DOUBLINGS = 12


def rail_law(name, scales=(1.0, 1.0, 1.0)):
    """Return ohms per kilometre against hertz, with each part scaled."""
    first, second, third = scales

    def impedance(hz):
        inductance = 2j * np.pi * hz * 1.3e-3 * third
        if name == "causal":
            return 0.12 * first + 0.034 * second * np.sqrt(hz) * (1 + 1j) + inductance
        if name == "real_skin":
            return 0.2 * first + 0.03 * second * np.sqrt(hz) + inductance
        if name == "table_log":
            log_hz = np.log(np.maximum(hz, 25.0))
            size = np.exp(np.interp(log_hz, np.log(TABLE_HZ), np.log(TABLE_OHM)))
            tabled = size * np.exp(1j * np.interp(log_hz, np.log(TABLE_HZ), TABLE_RAD))
        else:
            tabled = np.interp(hz, TABLE_HZ, TABLE_OHM * np.exp(1j * TABLE_RAD))
        reactance = tabled.imag * hz / np.clip(hz, 25.0, 5000.0)
        return first * tabled.real + 1j * third * reactance

    return impedance


def random_rails(rng, name=None):
    return rail_law(name or rng.choice(RAIL_LAWS), rng.uniform(0.85, 1.15, 3))


@dataclass(frozen=True)
class Track:
    rails: object = rail_law("causal")
    length_m: float = 1000.0
    ballast: float = 5.0
    load_ohm: float = 140.0
    farad_km: float = 0.0
    # "shunt" across the rails or "gap" in them, at `at_m`; its ohms may be a function of hertz.
    fault: str | None = None
    at_m: float = 0.0
    ohm: object = 0.06

    def but(self, **changes):
        return replace(self, **changes)

    def shunted(self, at_m, ohm=0.06):
        return self.but(fault="shunt", at_m=at_m, ohm=ohm)

    def broken(self, at_m, ohm=1e9):
        return self.but(fault="gap", at_m=at_m, ohm=ohm)

    def impedance(self, hz):
        seen = self._through(hz, self.length_m - self.at_m, self.load_ohm)
        ohm = self.ohm(hz) if callable(self.ohm) else self.ohm
        if self.fault == "shunt":
            seen = 1 / (1 / seen + 1 / ohm)
        elif self.fault == "gap":
            seen = seen + ohm
        return self._through(hz, self.at_m, seen)

    def _through(self, hz, metres, end_ohm):
        cell_km = metres / 1e3 / 2**DOUBLINGS
        arm = self.rails(hz) * cell_km / 2
        c = (1 / self.ballast + 2j * np.pi * hz * self.farad_km) * cell_km
        a, b = 1 + arm * c, arm * (2 + arm * c)
        for _ in range(DOUBLINGS):
            a, b, c = a * a + b * c, 2 * a * b, 2 * a * c
            # Only the ratios matter, and this keeps them from overflowing.
            a, b, c = 1, b / a, c / a
        return (a * end_ohm + b) / (c * end_ohm + a)

    def on_grid(self, hz):
        """The impedance at many frequencies, from a few hundred."""
        coarse = np.union1d(np.geomspace(1e-3, hz.max(), 700), TABLE_HZ)
        logs = np.log(self.impedance(coarse))
        return np.exp(np.interp(np.log(np.maximum(hz, 1e-3)), np.log(coarse), logs))


def add_noise(signals, snr_db, rng, active_share=1.0):
    """Add white noise to each channel, `snr_db` under its power while the shot lasts."""
    if snr_db is None:
        return signals
    power = np.mean(signals**2, axis=-1, keepdims=True) / active_share
    return signals + rng.standard_normal(signals.shape) * np.sqrt(power / 10 ** (snr_db / 10))


@dataclass(frozen=True)
class ChirpRig:
    rate_hz: float = 8000.0
    low_hz: float = 20.0
    high_hz: float = 2000.0
    sweep_s: float = 0.5
    taper: float = 0.02
    lead_s: float = 0.1
    tail_s: float = 0.1
    volts: float = 5.0
    source_ohm: float = 2.0
    # The record is one period of a repeated sweep, where otherwise it starts from rest.
    periodic: bool = False
    logarithmic: bool = False

    def emf(self):
        t = np.arange(round(self.sweep_s * self.rate_hz)) / self.rate_hz
        if self.logarithmic:
            growth = np.log(self.high_hz / self.low_hz) / self.sweep_s
            cycles = self.low_hz * np.expm1(growth * t) / growth
        else:
            cycles = self.low_hz * t + (self.high_hz - self.low_hz) * t**2 / (2 * self.sweep_s)
        edge = np.minimum(t, self.sweep_s - t) / self.sweep_s
        fade = np.sin(np.pi / 2 * np.minimum(1, edge / self.taper)) ** 2 if self.taper else 1.0
        pad = round(self.lead_s * self.rate_hz), round(self.tail_s * self.rate_hz)
        return np.pad(self.volts * fade * np.sin(2 * np.pi * cycles), pad)

    def shot(self, track, rng=None, snr_db=30.0, foreign_a=None):
        """Return volts and amperes. `foreign_a(t)` is a current forced in at the feed."""
        emf = self.emf()
        size = len(emf) if self.periodic else 1 << (2 * len(emf)).bit_length()
        line = track.on_grid(np.fft.rfftfreq(size, 1 / self.rate_hz))
        current = np.fft.rfft(emf, size) / (self.source_ohm + line)
        signals = np.fft.irfft([current * line, current], size)[:, : len(emf)]
        share = self.sweep_s * self.rate_hz / len(emf)
        signals = add_noise(signals, snr_db, rng or np.random.default_rng(0), share)
        if foreign_a is not None:
            forced = np.fft.rfft(foreign_a((np.arange(size) - size // 4) / self.rate_hz))
            backward = np.fft.irfft(forced * line / (self.source_ohm + line), size)
            signals = signals + np.outer([self.source_ohm, -1], backward[size // 4 :][: len(emf)])
        return signals.astype(np.float32)


def random_chirp_rig(rng):
    rate_hz = rng.choice([8000, 16000, 22050, 48000])
    lead_s, tail_s = rng.choice([0.0, 0.02, 0.2], 2)
    return ChirpRig(
        rate_hz,
        low_hz=rng.choice([10, 25, 50, 100]),
        high_hz=min(0.42 * rate_hz, rng.choice([1000, 2000, 5000, 10000])),
        sweep_s=rng.choice([0.2, 0.5, 1.0]),
        taper=rng.choice([0.0, 0.02, 0.1]),
        lead_s=lead_s,
        tail_s=tail_s,
        volts=rng.uniform(0.5, 20),
        source_ohm=rng.choice([0.5, 2.0, 10.0]),
        periodic=rng.random() < 0.3,
    )


@dataclass(frozen=True)
class StepRig:
    rate_hz: float = 20000.0
    lead_s: float = 0.005
    length_s: float = 0.1
    step_v: float = 12.0
    series_ohm: float = 1.0
    # None samples the bare current; otherwise "butterworth" or "brick" at 0.4 of the rate.
    anti_alias: str | None = None
    # These two are shares of the final current.
    offset: float = 0.0
    hum: float = 0.0

    def shot(self, track, rng=None, snr_db=40.0):
        """Return amperes, for a step at a random instant between two samples."""
        rng = rng or np.random.default_rng(0)
        fine = 16
        count = round((self.lead_s + self.length_s) * self.rate_hz)
        # The current's slope is integrated on a finer grid, over a period long enough to settle.
        size = (
            1 << int(fine * self.rate_hz * max(0.3, 3 * (self.lead_s + self.length_s))).bit_length()
        )
        hz = np.fft.rfftfreq(size, 1 / (fine * self.rate_hz))
        admittance = 1 / (self.series_ohm + track.on_grid(hz))
        if self.anti_alias == "butterworth":
            s = 1j * hz / (0.4 * self.rate_hz)
            admittance /= (s * s + 0.76537 * s + 1) * (s * s + 1.84776 * s + 1)
        elif self.anti_alias == "brick":
            admittance *= np.clip((0.5 - hz / self.rate_hz) / 0.1, 0, 1)
        slope = np.roll(np.fft.irfft(admittance), size // 4)
        first = size // 4 - round(fine * self.lead_s * self.rate_hz) - rng.integers(fine)
        current = self.step_v * np.cumsum(slope)[first::fine][:count]
        hum = np.sin(2 * np.pi * 50 * np.arange(count) / self.rate_hz + rng.uniform(0, 7))
        disturbance = current[-1] * (self.offset + self.hum * hum)
        return (add_noise(current, snr_db, rng) + disturbance).astype(np.float32)[None]


def random_step_rig(rng):
    return StepRig(
        rate_hz=rng.choice([10000, 20000, 48000]),
        lead_s=rng.choice([0.001, 0.005, 0.02]),
        length_s=rng.choice([0.03, 0.06, 0.1]),
        step_v=rng.uniform(2, 24),
        series_ohm=rng.choice([0.5, 1.0, 2.0]),
        anti_alias=rng.choice([None, "butterworth", "brick"]),
        offset=rng.uniform(-0.03, 0.03),
        hum=rng.choice([0.0, 0.02]),
    )
