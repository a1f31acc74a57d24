"""Decides from a band's two filters what current it held, and whether for too long."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from railwatch.circuit.arrays import Complex
from railwatch.traction.bands import Band
from railwatch.traction.separation import EDGE_TOLERANCE_HZ, FILTER_S, Separator
from railwatch.traction.stretches import BandTrace, Stretch, sharpen, sliding

# Under this share of its limit, a band is not worth measuring closely.
_QUIET_SHARE = 0.05
# A legal current is measured over the stretch in which it keeps this share of its held level.
_HELD_SHARE = 0.7
_SINGLE_TONE_RIPPLE = 0.1


@dataclass(frozen=True)
class Reading:
    """One band in one frame. `held_a` is over the limit only when there is a violation."""

    band: Band
    held_a: float
    violations: list[Stretch]


def read_bands(
    separator: Separator, frame: Complex, core: slice, allowed_s: float
) -> Iterator[Reading]:
    """Judge the core of a frame. Stretches count samples from `separator.reach` into it."""
    reach, rate_hz = separator.reach, separator.rate_hz
    currents, overhangs = separator.separate(frame)
    magnitudes = np.abs(currents)
    envelopes = sharpen(magnitudes, reach)
    core = slice(max(0, core.start - reach), core.stop - reach)
    hold = round(allowed_s * rate_hz)
    starts = slice(max(0, core.start - hold // 2), core.stop - hold // 2)
    roughly_held_a = sliding(np.minimum, envelopes.min(axis=0), hold)[:, starts].max(axis=1)
    usual_a = np.median(magnitudes[..., core], axis=-1).min(axis=0)
    peaks_a = envelopes[0].max(axis=1)

    for index, band in enumerate(separator.bands):
        centre_hz = float(separator.centres_hz[index])
        gentle, sharp = (
            BandTrace(band, centre_hz, rate_hz, reach, currents[i], envelopes[i], int(overhangs[i]))
            for i in ((0, index), (1, index))
        )
        found = []
        if peaks_a[index] > band.limit_a:
            found = _long_stretches(gentle, sharp, band.limit_a, allowed_s, core)
        violations = [stretch for stretch in found if stretch.current_a > band.limit_a]
        if not found and (rough_a := roughly_held_a[index]) > _QUIET_SHARE * band.limit_a:
            found = _long_stretches(gentle, sharp, _HELD_SHARE * rough_a, allowed_s, core)
            found = [stretch for stretch in found if stretch.current_a <= band.limit_a]
        fallback_a = min(usual_a[index], roughly_held_a[index], band.limit_a)
        yield Reading(band, max((s.current_a for s in found), default=fallback_a), violations)


def _long_stretches(
    gentle: BandTrace, sharp: BandTrace, level_a: float, allowed_s: float, core: slice
) -> list[Stretch]:
    """Return the band's own long stretches over a level, from the filter that suits them."""

    def is_own(stretch: Stretch) -> bool:
        return bool(gentle.band.holds(stretch.frequency_hz, 2 * EDGE_TOLERANCE_HZ))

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
