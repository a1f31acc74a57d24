"""A step generator and a recorder, written apart from the product's."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import decimate

from tests.shots.ladder import log_uniform, random_rails

_OVERSAMPLING = 4
# Long enough for the track to settle before the computed pulse ends.
_SETTLE_S = 0.08


@dataclass(frozen=True)
class StepRig:
    rate_hz: float = 20_000.0
    step_v: float = 12.0
    series_ohm: float = 1.0
    lead_s: float = 0.004
    record_s: float = 0.04
    # The source's own time constant.
    rise_s: float = 0.0
    # None, or the anti-alias filter: "fir" (linear phase), "iir" (causal) or "sinc" (ideal).
    anti_alias: str | None = None
    # The last three are relative to the settled current.
    snr_db: float = 60.0
    offset: float = 0.0
    hum: float = 0.0

    def shot(self, track, rng):
        """Return the current, shaped (1, samples). The step falls between two samples."""
        fine_hz = _OVERSAMPLING * self.rate_hz
        count = round((self.lead_s + self.record_s) * self.rate_hz)
        size = 1 << round(_OVERSAMPLING * count + _SETTLE_S * fine_hz).bit_length()
        s = 2j * np.pi * np.fft.rfftfreq(size, 1 / fine_hz)
        admittance = 1 / (self.series_ohm + track.impedance(s.imag / (2 * np.pi)))
        admittance *= np.exp(-s * (self.lead_s + rng.random() / self.rate_hz)) / (
            1 + s * self.rise_s
        )
        if self.anti_alias == "sinc":
            admittance *= s.imag < np.pi * self.rate_hz
        # A mild taper keeps the transform from ringing at the edge.
        impulse = np.fft.irfft(admittance * np.cos(np.pi / 2 * s.imag / s[-1].imag) ** 2)
        early = size // 8
        current = self.step_v * np.cumsum(np.roll(impulse, early))[early:]
        current = current[: _OVERSAMPLING * (count + 64)]
        if self.anti_alias in ("fir", "iir"):
            linear = self.anti_alias == "fir"
            order = None if linear else 5
            current = decimate(current, _OVERSAMPLING, order, self.anti_alias, zero_phase=linear)
        else:
            current = current[::_OVERSAMPLING]
        phase = 2 * np.pi * (50.05 * np.arange(count) / self.rate_hz + rng.random())
        added = self.offset + self.hum * (np.sin(phase) + 0.2 * np.sin(3 * phase))
        added += rng.standard_normal(count) * 10 ** (-self.snr_db / 20)
        return (current[:count] + current[count] * added)[None].astype(np.float32)


def random_rig(rng, **fixed):
    """Return a rig of any rate, resistor, framing and edge."""
    drawn = {
        "rate_hz": rng.choice([10_000.0, 20_000.0, 48_000.0, 100_000.0]),
        "step_v": rng.choice([5.0, 12.0, 24.0]),
        "series_ohm": rng.choice([0.5, 1.0, 2.0]),
        "lead_s": rng.choice([0.001, 0.005, 0.02]),
        "record_s": rng.choice([0.02, 0.05, 0.1]),
        "rise_s": rng.choice([0.0, 0.0, 1e-5]),
        "anti_alias": (None, None, "fir", "iir", "sinc")[rng.integers(5)],
        "offset": rng.choice([0.0, 0.02]),
    }
    return StepRig(**drawn | fixed)


def random_track(rng, **fixed):
    """Return an empty 900 m track with a ballast of 0.5 to 20 Ω·km."""
    drawn = {"length_m": 900.0, "ballast_ohm_km": log_uniform(rng, 0.5, 20), "farad_km": 0.0}
    return random_rails(rng, **drawn | fixed)
