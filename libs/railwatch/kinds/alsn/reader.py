"""Reads the one cycle that starts near a given time, against ever freer backgrounds."""

import math
from collections.abc import Sequence
from functools import lru_cache
from operator import sub
from typing import NamedTuple

import numpy as np

from railwatch.arrays import Float32s, Indices
from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import PATTERNS, Pattern
from railwatch.kinds.alsn.cycles import CLEAN_FLAW, Reading
from railwatch.kinds.alsn.fitting import Background, Fit, backgrounds_for
from railwatch.kinds.alsn.trials import FIRM_MERIT, Trial, check, heard_s, is_plausible, measure
from railwatch_kernels.alsn_cycles import align_patterns

# How far an edge may lie from its nominal place, and the shortest pulse or gap.
SLACK_S = 0.2
_SHORTEST_S = 0.05
_LEAD_S, _TAIL_S = 0.3, 0.36
# Edges that move less than this need no new fit.
_SETTLED_S = 0.025
_MAX_FITS = 3
# Below this many amperes nothing is a code.
_MIN_LEVEL = 1e-3
# Beside something this many times stronger, a pulse may be only its skirt.
_MAX_OUTLIER = 6.0


class Slot(NamedTuple):
    """What was found where the rhythm expects a cycle."""

    reading: Reading | None
    # From the first pulse that was there to the last, if any was.
    heard_s: tuple[float, float] | None


@lru_cache(maxsize=16)
def _aligner(rate_hz: float) -> tuple[Indices, Float32s, int, int, int]:
    """Return what `align_patterns` needs to know of the codes at this rate."""
    patterns = np.full((len(PATTERNS), max(len(pattern.edges_s) for pattern in PATTERNS)), -1)
    for row, pattern in zip(patterns, PATTERNS, strict=True):
        row[: len(pattern.edges_s)] = [round(s * rate_hz) for s in pattern.edges_s]
    # Nats for a duration that is off: a sound transmitter's spread, then a faulty one's.
    off_s = np.arange(round(SLACK_S * rate_hz) + 1) / rate_hz
    penalties = np.minimum((off_s / 0.015) ** 2 / 2, 3 + off_s / 0.04).astype(np.float32)
    shortest, lead, tail = (round(s * rate_hz) for s in (_SHORTEST_S, _LEAD_S, _TAIL_S))
    return patterns, penalties, shortest, lead, tail


class CycleReader:
    """Reads cycles from the baseband tape. It keeps no state."""

    def __init__(self, tape: Tape, carriers_hz: tuple[float, ...]) -> None:
        self._tape = tape
        self._carriers_hz = carriers_hz
        self._aligner = _aligner(tape.rate_hz)

    def read(
        self, carrier_hz: float, pattern: Pattern, start_s: float, like: Reading | None = None
    ) -> Reading | None:
        """Read whichever code starts near here. The pattern and `like` are only first guesses."""
        edges_s = [start_s + edge_s for edge_s in pattern.edges_s]
        best = None
        for shape in backgrounds_for(carrier_hz):
            trial = self._settle(carrier_hz, edges_s, shape, like)
            reading = check(trial, carrier_hz, like) if trial is not None else None
            if reading is not None and (best is None or _is_better(reading, best)):
                best = reading
            elif best is not None and best.firm:
                break
            if best is not None and best.flaw < CLEAN_FLAW:
                break
        return best

    def confirm(self, start_s: float, before: Reading, after: Reading) -> Slot:
        """Look for the cycle that two neighbours lead one to expect, and for nothing else."""
        edges_s = [start_s + edge_s - before.start_s for edge_s in before.edges_s]
        if not Fit.is_possible(self._tape, edges_s):
            return Slot(None, None)
        row = self._carriers_hz.index(before.carrier_hz)
        low, high = sorted((before.level, after.level))
        trials: list[Trial] = []
        for shape in backgrounds_for(before.carrier_hz):
            fit = Fit(self._tape, row, edges_s, shape, before.turn_rad_s)
            # At a joint the current may have grown further before it dropped.
            top = 1.5 * high if high > 2 * low else high
            tally = fit.tally(fit.evidence(low, top, top), edges_s)
            level = min(max(_level(fit, before), low), top)
            if not trials or level > shape.least_level * fit.noise:
                trials.append(Trial(fit, before.kind, edges_s, level, tally, 0.0))
        trial = max(trials, key=lambda trial: trial.merit)
        reading = measure(trial, before.carrier_hz)[0] if is_plausible(trial) else None
        if reading is not None:
            reading.disturbed = True
            reading.derive()
        return Slot(reading, heard_s(trial))

    def is_led_in(self, reading: Reading) -> bool:
        """Tell whether the cycle's last pulse was also sent one period earlier."""
        rise_s, fall_s = (edge_s - reading.pattern.period_s for edge_s in reading.edges_s[-2:])
        pulse = self._tape.cut(rise_s, fall_s)[1][self._carriers_hz.index(reading.carrier_hz)]
        if not len(pulse) or reading.background > 0.5 * reading.level:
            return False
        return 0.6 < float(np.median(np.abs(pulse))) / reading.level < 1.5

    def _settle(
        self, carrier_hz: float, edges_s: Sequence[float], shape: Background, like: Reading | None
    ) -> Trial | None:
        """Fit the background to the edges and the edges to what is left, until they agree."""
        row, rate_hz = self._carriers_hz.index(carrier_hz), self._tape.rate_hz
        turn_rad_s = like.turn_rad_s if like else 0.0
        for fits_left in reversed(range(_MAX_FITS)):
            if not Fit.is_possible(self._tape, edges_s):
                return None
            fit = Fit(self._tape, row, edges_s, shape, turn_rad_s)
            level = _level(fit, like)
            if level < max(_MIN_LEVEL, fit.worst / _MAX_OUTLIER):
                return None
            evidence = fit.evidence(level, level, min(max(fit.levels), 1.3 * level))
            start = round((edges_s[0] - fit.origin_s) * rate_hz + 0.5)
            gain = fit.gain(level) / rate_hz
            costs, kind, moved_s = align_patterns(
                evidence, gain, start, *self._aligner, fit.origin_s, rate_hz
            )
            if len(moved_s) == len(edges_s) and (
                max(map(abs, map(sub, moved_s, edges_s))) < _SETTLED_S * (1 if fits_left else 3)
            ):
                # PATTERNS holds two of each code, the least permissive first.
                margin = min(costs[: kind - kind % 2], default=math.inf) - costs[kind]
                if level < shape.least_level * fit.noise:
                    return None
                tally = fit.tally(evidence, moved_s)
                return Trial(fit, kind, moved_s, level, tally, margin)
            edges_s = moved_s
        return None


def _is_better(freer: Reading, stiffer: Reading) -> bool:
    """A stiff background explains more, but may do so by ignoring a part of the cycle."""
    if freer.code == stiffer.code and stiffer.disturbed and not freer.disturbed:
        return freer.merit > min(stiffer.merit, FIRM_MERIT)
    return freer.merit > stiffer.merit


def _level(fit: Fit, like: Reading | None) -> float:
    """Pick the code's level from pulses of which some may be absent or struck by interference."""
    levels = fit.levels
    if like is not None:
        nearest = levels[0]
        for level in levels:
            if abs(level - like.level) < abs(nearest - like.level):
                nearest = level
        if 0.75 * like.level < nearest < 1.5 * like.level:
            return nearest
    if len(levels) == 3 and 0.75 * levels[1] < levels[2] < 1.33 * levels[1]:
        return max(levels[1], min(levels[0], 1.2 * levels[1]))
    return levels[0]
