"""Finds when a band's current really was over a level, although a filter has blurred its edges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from railwatch.arrays import Complex128s, Float64s
from railwatch.circuit.bands import Band
from railwatch.dsp.envelopes import median, runs
from railwatch.dsp.tones import oscillation, peak_hz

# A dip this short is a beat between two tones, or a transient, and does not end a stretch.
_BRIDGED_S = 0.07
# Powers further from the median than this many median deviations belong to a transient.
_OUTLIER_DEVIATIONS = 7.0
# Two tones peak at √2 times their RMS. Much more than that at a stretch's end is a transient.
_TRANSIENT_CREST = 2.0
_FREQUENCY_STEP_HZ = 0.1
_MAIN_LOBE_BINS = 2.0
_SETTLED_SHARE = 0.1
# A tone sweeps when it moves this far, the same way, from each third of a stretch to the next.
_SWEEP_STEP_HZ = 1.0


@dataclass(frozen=True)
class Stretch:
    """A spell over a level, in samples, with its RMS and its strongest tone's frequency."""

    first: int
    end: int
    current_a: float
    frequency_hz: float
    # The envelope's median deviation over its median: near zero for a single tone.
    ripple: float


@dataclass(frozen=True)
class BandTrace:
    """One band's current in one frame, and its sharpened envelope."""

    band: Band
    centre_hz: float
    rate_hz: float
    reach: int
    current: Complex128s
    envelope: Float64s
    overhang: int

    def steadied(self) -> Float64s:
        """Return the envelope without the dips that sharpening digs into noise."""
        padded = np.pad(np.abs(self.current), self.reach, mode="edge")
        windows = np.sort(sliding_window_view(padded, 2 * self.reach + 1))
        return np.asarray(np.maximum(self.envelope, windows[:, self.reach]))

    def stretches(self, level_a: float, longer_than_s: float, core: slice) -> Iterator[Stretch]:
        """Yield the spells over a level that are long enough and touch the frame's core."""
        needed = longer_than_s * self.rate_hz
        for first, end in self._spells(level_a):
            if first < core.stop and end > core.start and end - first + 2 * self.reach > needed:
                first, end = self._true_ends(first, end)
                if end - first > needed:
                    first, end = self._while_in_band(first, end)
                if end - first > needed and first < core.stop and end > core.start:
                    yield self._measure(first, end)

    def _spells(self, level_a: float) -> list[list[int]]:
        spells: list[list[int]] = []
        for first, end in runs(self.envelope > level_a):
            if spells and first - spells[-1][1] <= _BRIDGED_S * self.rate_hz:
                spells[-1][1] = end
            else:
                spells.append([first, end])
        return spells

    def _true_ends(self, first: int, end: int) -> tuple[int, int]:
        magnitude = np.abs(self.current)
        size = len(magnitude)
        typical_a = float(median(magnitude[first:end]))
        return (
            self._true_start(magnitude, first, typical_a),
            size - self._true_start(magnitude[::-1], size - end, typical_a),
        )

    def _true_start(self, magnitude: Float64s, first: int, typical_a: float) -> int:
        """Move a spell's start past any ringing, to where the current passes half its height."""
        span = 2 * self.reach
        if not first:
            # A current that is already there at the frame's edge filled the filter before it.
            return -self.reach
        head = magnitude[first : first + span + self.reach // 2]
        outer_a = magnitude[max(0, first - span) : first].min()
        half_a = (outer_a + min(typical_a, head.max())) / 2
        risen = int(np.argmax(head >= half_a))
        # Ringing lies evenly about the true edge, and a soft edge rings less than a filter can.
        settled = np.flatnonzero(np.abs(head - typical_a) > _SETTLED_SHARE * typical_a).max(
            initial=0
        )
        start = first + risen + min(self.overhang, max(0, int(settled) - risen) // 2)
        ringing = np.flatnonzero(head > _TRANSIENT_CREST * typical_a)
        if not len(ringing):
            return start
        after = first + int(ringing[-1]) + 1
        if len(dips := np.flatnonzero(magnitude[after : after + span] < half_a)):
            return after + int(dips[-1]) + 1
        # A load step hides the start, so a part of its ringing is counted.
        return max(start, after - self.reach // 2)

    def _while_in_band(self, first: int, end: int) -> tuple[int, int]:
        """Cut a tone that sweeps, as a converter's does, to the time that it spends in the band."""
        settled = self.current[first + self.reach : end - self.reach]
        turns = np.convolve(settled[1:] * settled[:-1].conj(), np.ones(self.reach), "same")
        track_hz = self.centre_hz + np.angle(turns) * self.rate_hz / (2 * np.pi)
        steps_hz = np.diff([median(part) for part in np.array_split(track_hz, 3)])
        if not ((steps_hz > _SWEEP_STEP_HZ).all() or (steps_hz < -_SWEEP_STEP_HZ).all()):
            return first, end
        inside = self.band.holds(track_hz, 0.0)
        if not inside.any():
            return first, first
        return (
            first if inside[0] else first + self.reach + int(inside.argmax()),
            end if inside[-1] else end - self.reach - int(inside[::-1].argmax()),
        )

    def _measure(self, first: int, end: int) -> Stretch:
        settled = self.current[first + self.reach : end - self.reach]
        power = np.abs(settled) ** 2
        typical = float(median(power))
        deviation = np.abs(power - typical)
        spread = float(median(deviation))
        usual = deviation <= _OUTLIER_DEVIATIONS * spread
        size = max(len(power), 256 * round(self.rate_hz / _FREQUENCY_STEP_HZ / 256))
        offset_hz = peak_hz(settled * usual, self.rate_hz, size)
        tone = oscillation(offset_hz, self.rate_hz, len(settled))
        mended = np.where(usual, settled, tone * (settled * tone.conj())[usual].mean())
        ripple = spread / (2 * typical) if typical else 0.0
        return Stretch(first, end, self._rms_in_band(mended), self.centre_hz + offset_hz, ripple)

    def _rms_in_band(self, current: Complex128s) -> float:
        """Leave out what the short filter let through, as far as the stretch can resolve it."""
        taper = np.sin(np.pi * (np.arange(len(current)) + 0.5) / len(current))
        power = np.abs(np.fft.fft(current * taper)) ** 2
        bins_hz = self.centre_hz + np.fft.fftfreq(len(current), 1 / self.rate_hz)
        inside = self.band.holds(bins_hz, _MAIN_LOBE_BINS * self.rate_hz / len(current))
        return float(np.sqrt(power[inside].sum() / (len(current) * taper @ taper)))
