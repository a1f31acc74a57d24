"""Places brief interference in time with the MODWPT, and measures the noise between."""

import math
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float32s, Indices
from railwatch.dsp import WaveletPackets, imodwpt, modwpt
from railwatch.dsp.envelopes import runs
from railwatch_kernels.alsn_samples import floors_and_excess, packet_power

_WAVELET, _LEVEL = "fk18", 4
_FRAME_S = 0.025
_SMOOTHED_FRAMES = 4
# A node's lower quartile of power in Gaussian noise, over its mean; and what noise never reaches.
_QUARTILE_OF_NOISE = 0.42
_ABOVE_FLOOR = 30.0
# The share of a steady tone's power that fk18 leaks into distant nodes.
_LEAKAGE = 1e-4
_MARGIN_S = 0.15
_NOISE_BAND_HZ = 100.0
_LOW_HZ = 46.0


class Transient(NamedTuple):
    """One brief event, from half of its amplitude to half of its amplitude."""

    start_s: float
    end_s: float
    # The RMS at its height.
    level_a: float
    frequency_hz: float
    # Its width near the top over its width near the foot: 1 for a keyed tone, 0.5 for a bell.
    flatness: float
    # The share of its energy that lies below the mains.
    low_share: float

    @property
    def duration_s(self) -> float:
        """How long it lasts."""
        return self.end_s - self.start_s

    @property
    def middle_s(self) -> float:
        """The time halfway through it."""
        return (self.start_s + self.end_s) / 2

    @property
    def is_flat(self) -> bool:
        """Whether it was switched on and off. Too brief an event shows no shape."""
        return self.flatness > 0.68 and self.duration_s > 0.08

    @property
    def is_magnetic(self) -> bool:
        """Whether it is a bell of low frequency, as the pulse of a magnetised joint is."""
        return not self.is_flat and self.low_share > 0.75

    @property
    def may_be_supply(self) -> bool:
        """Whether it is brief, and on the frequency of the track circuits' own supply."""
        return self.duration_s < 0.14 and abs(self.frequency_hz - 25.0) < 1.5

    def is_harmonic(self, carrier_hz: float) -> bool:
        """Tell whether it lies on a multiple of a carrier."""
        order = max(2, round(self.frequency_hz / carrier_hz))
        return abs(self.frequency_hz - order * carrier_hz) < 3.0


@cache
def _lags(frame: int, nodes: int) -> Indices:
    """Return the frames by which to move each node back: its delay, less half of the smoothing."""
    delays = WaveletPackets(_WAVELET, _LEVEL).delays[:nodes]
    return np.asarray(np.rint(delays / frame) - _SMOOTHED_FRAMES // 2, np.int64)


class PacketMap:
    """The power of a few seconds of signal in each wavelet packet, frame by frame."""

    def __init__(self, samples: Float32s, rate_hz: float, start_s: float) -> None:
        self._rate_hz, self._start_s = rate_hz, start_s
        self._packets = modwpt(samples - samples.sum() / len(samples), _WAVELET, _LEVEL)
        self._frame = frame = round(_FRAME_S * rate_hz)
        self._node_hz = rate_hz / 2 / len(self._packets)
        lags = _lags(frame, math.ceil(_NOISE_BAND_HZ / self._node_hz))
        power = packet_power(self._packets[: len(lags)], frame, lags, _SMOOTHED_FRAMES)
        self._floors, self._excess = floors_and_excess(power, _ABOVE_FLOOR)

    @property
    def steady_a(self) -> float:
        """The RMS of whatever lasts."""
        return math.sqrt(sum(self._floors))

    def noise_a(self, bandwidth_hz: float) -> float:
        """Return the RMS of broadband noise in a band, from the nodes that hold least else."""
        floors = sorted(self._floors)
        power = max(0.0, floors[len(floors) // 3] - _LEAKAGE * floors[-1]) / _QUARTILE_OF_NOISE
        return math.sqrt(power * bandwidth_hz / self._node_hz)

    def transients(self, least_a: float, from_s: float, to_s: float) -> list[Transient]:
        """Return the events of at least this RMS that reach into a stretch."""
        excess, found = self._excess, []
        frame_s = self._frame / self._rate_hz
        for first, end in runs(excess > 0.6 * least_a**2):
            if first * frame_s < to_s - self._start_s and end * frame_s > from_s - self._start_s:
                found += self._describe(first, end, float(excess[first:end].max()), least_a)
        return found

    def _describe(self, first: int, end: int, power: float, least_a: float) -> list[Transient]:
        """Rebuild the event without the nodes that something steady fills, and read its shape."""
        most = max(0.1 * power, 5 * median(self._floors))
        nodes = [node for node, floor in enumerate(self._floors) if floor < most]
        # Where it is the highest of a noisy event, the noise adds about twice its power.
        noise_power = 2 * self.noise_a(self._rate_hz / 2) ** 2
        rebuilt = imodwpt(self._packets, _WAVELET, nodes or None)
        margin = round(_MARGIN_S * self._rate_hz)
        offset = max(first * self._frame - margin, 0)
        signal = _analytic(rebuilt[offset : end * self._frame + margin])
        envelope = np.convolve(np.abs(signal), [0.2] * 5, "same")
        inner = slice(first * self._frame - offset, end * self._frame - offset)
        found = []
        for low, high in runs(envelope > 0.3 * envelope[inner].max()):
            part, peak = envelope[low:high], float(envelope[low:high].max())
            top = part[part > 0.75 * peak]
            own_power = median(top.tolist()) ** 2 / 2 - noise_power
            if high <= inner.start or low >= inner.stop or own_power < max(least_a**2, noise_power):
                continue
            upper = low + np.flatnonzero(part > 0.5 * peak)
            size = 4 << (high - low).bit_length()
            energy = np.abs(np.fft.fft(signal[low:high], size)[: size // 2]) ** 2
            found.append(
                Transient(
                    self._start_s + (offset + int(upper[0])) / self._rate_hz,
                    self._start_s + (offset + int(upper[-1]) + 1) / self._rate_hz,
                    math.sqrt(own_power),
                    int(energy.argmax()) * self._rate_hz / size,
                    len(top) / len(part),
                    float(energy[: round(_LOW_HZ / self._rate_hz * size)].sum() / energy.sum()),
                )
            )
        return found


def _analytic(samples: npt.NDArray[np.floating]) -> npt.NDArray[np.complex128]:
    size = 2 << len(samples).bit_length()
    return np.asarray(2 * np.fft.ifft(np.fft.rfft(samples, size), size)[: len(samples)])
