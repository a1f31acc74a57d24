"""A chirp generator and a recorder, written apart from the product's."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import chirp
from scipy.signal.windows import tukey

from tests.shots.ladder import log_uniform, random_rails


@dataclass(frozen=True)
class ChirpRig:
    rate_hz: float = 16_000.0
    low_hz: float = 30.0
    high_hz: float = 5000.0
    sweep_s: float = 0.25
    taper: float = 0.05
    source_v: float = 5.0
    source_ohm: float = 2.0
    lead_s: float = 0.1
    tail_s: float = 0.1
    # The response wraps round, as that of a chirp played in a loop does.
    periodic: bool = False
    # Each channel's power during the sweep, over that of its white noise.
    snr_db: float = 30.0
    # As a share of each channel's RMS.
    offset: float = 0.0

    def shot(self, track, rng, interference=None):
        """Return volts and amperes. `interference(time_s, rng)` is a voltage in the loop."""
        time_s = np.arange(round(self.sweep_s * self.rate_hz)) / self.rate_hz
        sweep = chirp(time_s, self.low_hz, self.sweep_s, self.high_hz) * tukey(
            len(time_s), self.taper
        )
        quiet = [round(span_s * self.rate_hz) for span_s in (self.lead_s, self.tail_s)]
        emf = np.pad(self.source_v * sweep, quiet)
        count = len(emf)
        size = count if self.periodic else 1 << (count + 2000).bit_length()
        track_ohm = track.impedance(np.fft.rfftfreq(size, 1 / self.rate_hz))
        current = np.fft.rfft(emf, size) / (self.source_ohm + track_ohm)
        samples = np.fft.irfft([current * track_ohm, current], size)[:, :count]
        rms = np.sqrt(np.sum(samples**2, axis=1, keepdims=True) / len(sweep))
        if interference is not None:
            foreign = np.fft.rfft(interference(np.arange(size) / self.rate_hz, rng))
            foreign /= self.source_ohm + track_ohm
            samples += np.fft.irfft([foreign * self.source_ohm, -foreign], size)[:, :count]
        noise = rng.standard_normal(samples.shape) * 10 ** (-self.snr_db / 20)
        return (samples + rms * (noise + self.offset)).astype(np.float32)

    def stream(self, tracks, rng):
        """Return a shot of each track in turn. The noise stays as it is for the first one."""
        shots = [replace(self, snr_db=200.0).shot(track, rng) for track in tracks]
        rms = np.linalg.norm(shots[0], axis=1, keepdims=True) / np.sqrt(self.sweep_s * self.rate_hz)
        samples = np.hstack(shots)
        return samples + rms * 10 ** (-self.snr_db / 20) * rng.standard_normal(samples.shape)


def random_rig(rng, **fixed):
    """Return a rig of any band, rate, length and framing."""
    high_hz = rng.choice([3000.0, 4000.0, 5000.0, 6000.0, 10_000.0])
    rates_hz = [rate for rate in (8000, 16_000, 22_050, 44_100, 48_000) if rate > 2.3 * high_hz]
    framed = rng.random() < 0.6
    drawn = {
        "rate_hz": float(rng.choice(rates_hz)),
        "low_hz": rng.choice([20.0, 25.0, 50.0, 100.0]),
        "high_hz": high_hz,
        "sweep_s": rng.choice([0.25, 0.5, 1.0]),
        "taper": rng.choice([0.0, 0.05, 0.2]),
        "source_ohm": log_uniform(rng, 0.5, 10.0),
        "lead_s": rng.choice([0.0, 0.02, 0.3]) * framed,
        "tail_s": rng.choice([0.02, 0.3]) * framed,
        "periodic": rng.random() < 0.5,
        "offset": rng.choice([0.0, 0.05]),
    }
    return ChirpRig(**drawn | fixed)


def random_section(rng, **fixed):
    """Return a clear kilometre with a ballast of 1 to 20 Ω·km and a load of 2 to 140 Ω."""
    drawn = {"ballast_ohm_km": log_uniform(rng, 1, 20), "load_ohm": log_uniform(rng, 2, 140)}
    return random_rails(rng, **drawn | fixed)


def track_signal(volts):
    """A 480 Hz carrier keyed at 8 Hz, beside a neighbour's 580 Hz at a third of its level."""

    def signal(time_s, rng):
        time_s = time_s + rng.random()
        own = np.sin(2 * np.pi * 480 * time_s) * (time_s * 8 % 1 < 0.5)
        neighbour = np.sin(2 * np.pi * 580 * time_s) * (time_s * 12 % 1 < 0.5)
        return 2 * volts * (own + neighbour / 3)

    return signal


def traction(volts):
    """Mains a little off 50 Hz, with the odd harmonics of a rectifier."""

    def signal(time_s, rng):
        phase = 2 * np.pi * rng.uniform(49.8, 50.2) * time_s
        waves = (np.sin(n * phase + rng.uniform(0, 7)) / n**1.5 for n in range(1, 24, 2))
        return np.sqrt(2) * volts * sum(waves)

    return signal
