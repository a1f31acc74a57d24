"""Brings the neighbourhood of every band down to about 200 complex samples a second."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.state import State, Stateful, names
from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit.bands import MAINS_HZ, MAX_WIDTH_HZ, Band
from railwatch.dsp import Downconverter, Lowpass, decimation_factor
from railwatch.dsp.buffers import Tape
from railwatch.dsp.tones import oscillation
from railwatch.kinds.traction.ripple import REFERENCE_HZ, RIPPLE_HZ, without_ripple

# Wide, so that it is short and leaves a burst's edges sharp. It is flat from DC to 100 Hz.
_LOWPASS = Lowpass(MAINS_HZ, 150.0, 110.0)
MIN_RATE_HZ = 200.0


class Baseband(Stateful):
    """A tape shaped (rails, zones, samples). Zone 0 lies around the mains frequency."""

    saved = names(mixers="_mixers", tape="tape", produced="_produced")

    def __init__(self, bands: Sequence[Band], signal: Signal, rectified: bool) -> None:
        self.centres_hz, self.zone_of_band = _zones(bands)
        near_ripple = [abs(centre_hz - RIPPLE_HZ) < MAINS_HZ for centre_hz in self.centres_hz]
        self._rippled_zones = np.flatnonzero(near_ripple if rectified else []).tolist()
        if self._rippled_zones:
            self.centres_hz.append(REFERENCE_HZ)
        factor = decimation_factor(signal.rate_hz, MIN_RATE_HZ)
        lowpass = _LOWPASS if factor > 1 else np.ones(1)
        self._mixers: list[Downconverter] = [
            Downconverter(signal.rate_hz, self.centres_hz, factor, lowpass)
            for _ in range(signal.inputs)
        ]
        self.rate_hz = signal.rate_hz / factor
        self._warmup: int = self._mixers[0].warmup
        # Indices count from the first output that the filter's warm-up has not touched.
        empty = np.empty((signal.inputs, len(self.centres_hz), 0), np.complex64)
        self.tape = Tape(empty, self.rate_hz, self._mixers[0].delay_s - self._warmup / self.rate_hz)
        self._produced = 0

    def upgrade(self, state: State) -> State:
        """Release 1 held the samples itself."""
        return {"tape": {"values": state.get("buffer"), "first": state.get("first")}} | state

    def reset(self) -> None:
        """Start a new run."""
        for mixer in self._mixers:
            mixer.reset()
        self.tape.reset()
        self._produced = 0

    def extend(self, samples: Samples) -> None:
        """Take the next samples of each rail."""
        new = np.stack([m.process(rail) for m, rail in zip(self._mixers, samples, strict=True)])
        warming = max(0, self._warmup - self._produced)
        self._produced += new.shape[2]
        self.tape.extend(new[:, :, warming:])

    def until(self, end: int) -> Complex128s:
        """Return the tape up to an index, scaled so that a tone's magnitude is its RMS."""
        return np.multiply(self.tape.between(0, end), math.sqrt(0.5), dtype=np.complex128)

    def summed(self, rails: Complex128s, polarity: Float64s) -> Complex128s:
        """Return the zones of the whole current, without the ripple that would hide a band."""
        zones: Complex128s = rails[0] * polarity[0]
        for rail, sign in zip(rails[1:], polarity[1:], strict=True):
            (np.add if sign > 0 else np.subtract)(zones, rail, out=zones)
        for index in self._rippled_zones:
            offset_hz = RIPPLE_HZ - self.centres_hz[index]
            zones[index] = without_ripple(zones[index], zones[-1], offset_hz, self.rate_hz)
        return zones


def supply_currents(mains_zone: Complex128s, rate_hz: float) -> tuple[Float64s, Complex128s]:
    """Return each rail's direct current, and its 50 Hz phasor relative to the stronger rail."""
    to_zero, near_mains = _supply_weights(mains_zone.shape[1], rate_hz)
    direct_a = np.abs(at_zero := mains_zone @ to_zero) / math.sqrt(2)
    signs = np.sign((at_zero * at_zero[direct_a.argmax()].conj()).real)
    spectra = mains_zone @ near_mains
    products = spectra @ spectra.conj().T
    powers = products.diagonal().real
    return signs * direct_a, np.sqrt(powers) * np.exp(1j * np.angle(products[:, powers.argmax()]))


@lru_cache(maxsize=8)
def _supply_weights(count: int, rate_hz: float) -> tuple[Complex128s, Complex128s]:
    """Return the weights that give a zone's direct current, and its bins near the mains."""
    window = np.blackman(count)
    bins_hz = np.fft.fftfreq(count, 1 / rate_hz).astype(np.float64)
    near_mains = window * oscillation(-bins_hz[np.abs(bins_hz) < 6, None], rate_hz, count)
    to_zero = window * oscillation(MAINS_HZ, rate_hz, count) / window.sum()
    return to_zero, near_mains.T / math.sqrt(count * window @ window)


def _zones(bands: Sequence[Band]) -> tuple[list[float], list[int]]:
    """Group sorted bands so that neighbours share a mixer."""
    spans = [(MAINS_HZ - MAX_WIDTH_HZ / 2, MAINS_HZ + MAX_WIDTH_HZ / 2)]
    zone_of_band = []
    for band in bands:
        low_hz, high_hz = spans[-1]
        if band.high_hz - low_hz <= MAX_WIDTH_HZ:
            spans[-1] = (low_hz, max(high_hz, band.high_hz))
        else:
            spans.append((band.low_hz, band.high_hz))
        zone_of_band.append(len(spans) - 1)
    return [sum(span) / 2 for span in spans], zone_of_band
