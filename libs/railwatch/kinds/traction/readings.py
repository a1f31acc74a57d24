"""Decides from a band's filters what current it held, and whether for too long."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from railwatch.arrays import Complex128s
from railwatch.circuit.bands import Band
from railwatch.dsp.envelopes import median
from railwatch.kinds.traction.baseband import Baseband
from railwatch.kinds.traction.separation import EDGE_TOLERANCE_HZ, FILTER_S, QUIET_SHARE, Separator
from railwatch.kinds.traction.stretches import BandTrace, Stretch
from railwatch_kernels.traction_levels import held

# A legal current is measured over the stretch in which it keeps this share of its held level.
_HELD_SHARE = 0.7
_SINGLE_TONE_RIPPLE = 0.1
# A neighbour crowds a band when the gentle filter passes this much more than the sharp one.
_CROWDED_RATIO = 1.5
_LONG_FILTER_S = 2 * FILTER_S


class Reading(NamedTuple):
    """One band in one frame. `held_a` is over the limit only when there is a violation."""

    band: Band
    held_a: float
    # None when the band is too quiet to have one.
    frequency_hz: float | None
    # These count samples from the frame's start.
    violations: list[Stretch]


class BandReader:
    """Reads every band in a frame. It keeps nothing between frames."""

    def __init__(self, bands: Sequence[Band], baseband: Baseband, allowed_s: float) -> None:
        self._short = Separator(bands, baseband)
        self._long = Separator(bands, baseband, _LONG_FILTER_S)
        self._allowed_s = allowed_s

    def read(self, frame: Complex128s, core: slice) -> Iterator[Reading]:
        """Judge the core of a frame."""
        hold = round(self._allowed_s * self._short.rate_hz)
        short = _Filtered(self._short, frame, core, hold)
        long: _Filtered | None = None
        first, end = max(0, short.core.start - hold // 2), short.core.stop - hold // 2
        held_a = held(short.envelopes, hold, first, end)
        gentle_a, sharp_a = median(short.magnitudes[..., short.core]).tolist()
        highest_a = short.envelopes[0].max(axis=1).tolist()
        has_room = frame.shape[1] > hold + 4 * self._long.reach

        for index, band in enumerate(self._short.bands):
            found = self._stretches(short, index, highest_a[index], held_a[index])
            if has_room and gentle_a[index] > max(band.limit_a, _CROWDED_RATIO * sharp_a[index]):
                long = long or _Filtered(self._long, frame, core, hold)
                tones = self._steady_tones(long, index)
                found = [
                    s for s in tones if _CROWDED_RATIO * s.current_a < gentle_a[index]
                ] or found
            if not found:
                usual_a = min(gentle_a[index], sharp_a[index], held_a[index], band.limit_a)
                yield Reading(band, usual_a, None, [])
                continue
            strongest = max(found, key=lambda stretch: stretch.current_a)
            violations = [stretch for stretch in found if stretch.current_a > band.limit_a]
            yield Reading(band, strongest.current_a, strongest.frequency_hz, violations)

    def _stretches(
        self, filtered: "_Filtered", index: int, highest_a: float, roughly_held_a: float
    ) -> list[Stretch]:
        """Return the long stretches over the limit, or else those of a legal current."""
        limit_a = self._short.bands[index].limit_a
        if highest_a <= limit_a and roughly_held_a <= QUIET_SHARE * limit_a:
            return []
        gentle, sharp = filtered.traces(index)
        found = []
        if highest_a > limit_a:
            found = _long_stretches(gentle, sharp, limit_a, self._allowed_s, filtered.core)
        if not found and roughly_held_a > QUIET_SHARE * limit_a:
            level_a = _HELD_SHARE * roughly_held_a
            found = _long_stretches(gentle, sharp, level_a, self._allowed_s, filtered.core)
            found = [stretch for stretch in found if stretch.current_a <= limit_a]
        return filtered.in_frame(found)

    def _steady_tones(self, filtered: "_Filtered", index: int) -> list[Stretch]:
        """Find a weak tone among strong ones. The long filter blurs time, so it must be steady."""
        _, sharp = filtered.traces(index)
        level_a = _HELD_SHARE * float(median(np.abs(sharp.current[filtered.core])))
        if level_a < QUIET_SHARE * sharp.band.limit_a:
            return []
        found = sharp.stretches(level_a, self._allowed_s + 2 * _LONG_FILTER_S, filtered.core)
        return filtered.in_frame(
            s for s in found if _is_own(sharp, s) and s.ripple < _SINGLE_TONE_RIPPLE
        )


class _Filtered:
    """A frame after a separator, whose output starts `reach` samples into it."""

    def __init__(self, separator: Separator, frame: Complex128s, core: slice, hold: int) -> None:
        self._separator = separator
        self._currents, self.magnitudes, self.envelopes, self._overhangs = separator.separate(
            frame, hold
        )
        self.core = slice(max(0, core.start - separator.reach), core.stop - separator.reach)

    def traces(self, index: int) -> list[BandTrace]:
        """Return a band's gentle trace and its sharp one."""
        by = self._separator
        band = by.bands[index], float(by.centres_hz[index]), by.rate_hz, by.reach
        return [
            BandTrace(*band, self._currents[i], self.envelopes[i], int(self._overhangs[i]))
            for i in ((0, index), (1, index))
        ]

    def in_frame(self, stretches: Iterable[Stretch]) -> list[Stretch]:
        """Count the stretches' samples from the frame's start."""
        reach = self._separator.reach
        return [replace(s, first=s.first + reach, end=s.end + reach) for s in stretches]


def _is_own(trace: BandTrace, stretch: Stretch) -> bool:
    return bool(trace.band.holds(stretch.frequency_hz, 2 * EDGE_TOLERANCE_HZ))


def _long_stretches(
    gentle: BandTrace, sharp: BandTrace, level_a: float, allowed_s: float, core: slice
) -> list[Stretch]:
    """Return the band's own long stretches over a level, from the filter that suits them."""
    is_own = partial(_is_own, gentle)

    def are_own_tones(found: list[Stretch]) -> bool:
        return bool(found) and all(is_own(s) and s.ripple < _SINGLE_TONE_RIPPLE for s in found)

    # One filter's ringing seldom adds more than this, so only a shorter stretch needs both.
    certain_s = allowed_s + FILTER_S / 2
    seen = list(gentle.stretches(level_a, allowed_s, core))
    if are_own_tones(seen):
        certain = [s for s in seen if s.end - s.first > certain_s * gentle.rate_hz]
        return (
            seen if certain == seen or any(sharp.stretches(level_a, allowed_s, core)) else certain
        )
    parted = list(sharp.stretches(level_a, allowed_s if seen else allowed_s + FILTER_S, core))
    if are_own_tones(parted):
        return parted
    # Several tones, noise, or a neighbour's edges: count only what both filters see.
    steadied = replace(gentle, envelope=gentle.steadied())
    if not (seen := list(steadied.stretches(level_a, allowed_s, core))):
        return []
    needed_s = certain_s if all(map(is_own, seen)) else allowed_s + FILTER_S + FILTER_S / 4
    agreed = replace(sharp, envelope=np.minimum(steadied.envelope, sharp.steadied()))
    return list(filter(is_own, agreed.stretches(level_a, needed_s, core)))
