"""Reads the one cycle that starts near a given time, and checks every pulse and gap of it."""

import cmath
import math
from collections.abc import Sequence
from operator import sub
from statistics import median
from typing import NamedTuple

import numpy as np

from railwatch.alsn.codes import PATTERNS, Pattern
from railwatch.alsn.cycles import CLEAN_FLAW, Reading
from railwatch.alsn.fitting import EDGE_SPAN_S, Background, Fit, Tally, backgrounds_for
from railwatch.alsn.frontend import Tape
from railwatch_kernels.alsn_cycles import align_patterns

# How far an edge may lie from its nominal place, and the shortest pulse or gap.
SLACK_S = 0.2
_SHORTEST_S = 0.05
_LEAD_S, _TAIL_S = 0.3, 0.36
# Edges that move less than this need no new fit.
_SETTLED_S = 0.025
_MAX_FITS = 3
# By how many nats a code must beat every less permissive one: with a neighbour's help, and alone.
_CLEAR_MARGIN, _FIRM_MARGIN = 4.0, 12.0
# The nats that a pulse can explain of mere noise, and that a lone cycle needs beyond them.
_PULSE_COST = 11.0
_FIRM_MERIT = 35.0
# A keyed carrier climbs 0.85 of its level within an edge's span, and a filtered one 0.55.
_MIN_STEEPNESS = 0.42
# Steepness times duration: 0.19 s for red-yellow, and 0.1 s for a bell of any width.
_MIN_SQUARENESS_S = 0.125
# A code keeps this much of its edges even behind a cab's filter.
_MIN_SHARPNESS, _SURE_SHARPNESS = 0.3, 0.85
_KEYED_FLAW = 0.02
# Below this many amperes nothing is a code.
_MIN_LEVEL = 1e-3
# Beside something this many times stronger, a pulse may be only its skirt.
_MAX_OUTLIER = 6.0
# Ripple on a steady current is no code.
_MIN_SHARE_OF_BACKGROUND = 0.03


class _Trial(NamedTuple):
    """A cycle as it looks against one background."""

    fit: Fit
    kind: int
    edges_s: Sequence[float]
    level: float
    tally: Tally
    # Nats by which the code beats every less permissive one.
    margin: float

    @property
    def flaw(self) -> float:
        """How badly the code explains the signal."""
        return self.fit.noise / self.level + self._blemish

    @property
    def merit(self) -> float:
        """The nats that the code explains, less for what contradicts it."""
        pulses = len(self.edges_s) // 2
        return self.fit.explained / (1 + 15 * self._blemish) - _PULSE_COST * pulses

    @property
    def _blemish(self) -> float:
        brief = min(1.0, max(0.0, self.fit.worst - 3 * self.fit.noise) / self.level)
        return self.tally.stray_s + self.tally.missing_s + 0.1 * brief


class Slot(NamedTuple):
    """What was found where the rhythm expects a cycle."""

    reading: Reading | None
    # From the first pulse that was there to the last, if any was.
    heard_s: tuple[float, float] | None


class CycleReader:
    """Reads cycles from the baseband tape. It keeps no state."""

    def __init__(self, tape: Tape, carriers_hz: tuple[float, ...]) -> None:
        self._tape = tape
        self._carriers_hz = carriers_hz
        rate_hz = tape.rate_hz
        self._patterns = [[round(s * rate_hz) for s in pattern.edges_s] for pattern in PATTERNS]
        # Nats for a duration that is off: a sound transmitter's spread, then a faulty one's.
        off_s = np.arange(round(SLACK_S * rate_hz) + 1) / rate_hz
        self._penalties = np.minimum((off_s / 0.015) ** 2 / 2, 3 + off_s / 0.04).astype(np.float32)
        self._lengths = [round(s * rate_hz) for s in (_SHORTEST_S, _LEAD_S, _TAIL_S)]

    def read(
        self, carrier_hz: float, pattern: Pattern, start_s: float, like: Reading | None = None
    ) -> Reading | None:
        """Read whichever code starts near here. The pattern and `like` are only first guesses."""
        edges_s = [start_s + edge_s for edge_s in pattern.edges_s]
        best = None
        for shape in backgrounds_for(carrier_hz):
            trial = self._settle(carrier_hz, edges_s, shape, like)
            reading = _checked(trial, carrier_hz, like) if trial is not None else None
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
        trials: list[_Trial] = []
        for shape in backgrounds_for(before.carrier_hz):
            fit = Fit(self._tape, row, edges_s, shape, before.turn_rad_s)
            # At a joint the current may have grown further before it dropped.
            top = 1.5 * high if high > 2 * low else high
            tally = fit.tally(fit.evidence(low, top, top), edges_s)
            level = min(max(_level(fit, before), low), top)
            if not trials or level > shape.least_level * fit.noise:
                trials.append(_Trial(fit, before.kind, edges_s, level, tally, 0.0))
        trial = max(trials, key=lambda trial: trial.merit)
        reading = _measured(trial, before.carrier_hz)[0] if _is_plausible(trial) else None
        if reading is not None:
            reading.disturbed = True
        return Slot(reading, _heard_s(trial))

    def is_led_in(self, reading: Reading) -> bool:
        """Tell whether the cycle's last pulse was also sent one period earlier."""
        rise_s, fall_s = (edge_s - reading.pattern.period_s for edge_s in reading.edges_s[-2:])
        pulse = self._tape.cut(rise_s, fall_s)[1][self._carriers_hz.index(reading.carrier_hz)]
        if not len(pulse) or reading.background > 0.5 * reading.level:
            return False
        return 0.6 < float(np.median(np.abs(pulse))) / reading.level < 1.5

    def _settle(
        self, carrier_hz: float, edges_s: Sequence[float], shape: Background, like: Reading | None
    ) -> _Trial | None:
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
            evidence = fit.evidence(level, level, min(max(map(abs, fit.amplitudes)), 1.3 * level))
            start = round((edges_s[0] - fit.origin_s) * rate_hz + 0.5)
            gain = fit.gain(level) / rate_hz
            costs, aligned = align_patterns(
                evidence, gain, self._patterns, start, self._penalties, *self._lengths
            )
            kind = costs.index(min(costs))
            moved_s = [fit.origin_s + (edge - 0.5) / rate_hz for edge in aligned[kind]]
            if len(moved_s) == len(edges_s) and (
                max(map(abs, map(sub, moved_s, edges_s))) < _SETTLED_S * (1 if fits_left else 3)
            ):
                # PATTERNS holds two of each code, the least permissive first.
                margin = min(costs[: kind - kind % 2], default=math.inf) - costs[kind]
                if level < shape.least_level * fit.noise:
                    return None
                tally = fit.tally(evidence, moved_s)
                return _Trial(fit, kind, moved_s, level, tally, margin)
            edges_s = moved_s
        return None


def _is_better(freer: Reading, stiffer: Reading) -> bool:
    """A stiff background explains more, but may do so by ignoring a part of the cycle."""
    if freer.code == stiffer.code and stiffer.disturbed and not freer.disturbed:
        return freer.merit > min(stiffer.merit, _FIRM_MERIT)
    return freer.merit > stiffer.merit


def _level(fit: Fit, like: Reading | None) -> float:
    """Pick the code's level from pulses of which some may be absent or struck by interference."""
    levels = list(map(abs, fit.amplitudes))
    if like is not None:
        nearest = min(levels, key=lambda level: abs(level - like.level))
        if 0.75 * like.level < nearest < 1.5 * like.level:
            return nearest
    if len(levels) == 3 and 0.75 * levels[1] < levels[2] < 1.33 * levels[1]:
        return max(levels[1], min(levels[0], 1.2 * levels[1]))
    return levels[0]


def _is_disturbed(trial: _Trial) -> bool:
    fit, levels = trial.fit, list(map(abs, trial.fit.amplitudes))
    return (
        fit.worst > 0.3 * trial.level + 3 * fit.noise
        or max(levels) > 1.5 * min(levels) + 2 * fit.noise
        or fit.is_misshapen(trial.level)
    )


def _measured(trial: _Trial, carrier_hz: float) -> tuple[Reading, list[float]]:
    fit = trial.fit
    edges_s, steepness = fit.measure(trial.edges_s)
    slope = max(sum(steepness) / len(steepness), 0.2) / (2 * EDGE_SPAN_S)
    reading = Reading(
        carrier_hz,
        trial.kind,
        edges_s,
        list(map(abs, fit.amplitudes)),
        list(map(cmath.phase, fit.amplitudes)),
        fit.turn_rad_s,
        trial.level,
        fit.noise,
        fit.background(),
        timing_error_s=fit.noise / trial.level / slope,
        flaw=trial.flaw,
        merit=trial.merit,
        disturbed=_is_disturbed(trial),
    )
    return reading, steepness


def _checked(trial: _Trial, carrier_hz: float, like: Reading | None) -> Reading | None:
    """Return the reading if each of its pulses and gaps stands by itself."""
    if trial.margin < _CLEAR_MARGIN or trial.fit.explained < _PULSE_COST * len(trial.edges_s) / 2:
        return None
    reading, steepness = _measured(trial, carrier_hz)
    durations_s, tally = reading.durations_s, trial.tally
    if min(durations_s) < 0.03 or trial.level < _MIN_SHARE_OF_BACKGROUND * reading.background:
        return None
    for stretch, duration_s in enumerate(durations_s, 1):
        if tally.agreement_s(stretch) < 0.2 * duration_s:
            return None
    if not reading.is_nominal and (reading.disturbed or reading.may_be_forged):
        return None
    doubt = min(2.5 * trial.fit.noise / trial.level, 0.45)
    if reading.start_s < 0.1:
        # The recording's start may hide the first edge.
        steepness[0] = steepness[1]
    if _is_smooth(trial, reading):
        return None
    if reading.code == "red_yellow":
        return reading if _is_red_yellow(trial, reading, steepness, doubt) else None
    gaps = [(steepness[edge] + steepness[edge + 1]) / 2 for edge in range(1, len(steepness) - 1, 2)]
    if min(gaps) < _MIN_STEEPNESS - doubt or tally.stray_s > 0.3:
        return None
    is_repeat = like is not None and like.code == reading.code and reading.is_nominal
    if not is_repeat and not _are_keyed(reading, steepness, doubt):
        return None
    reading.firm = trial.margin >= _FIRM_MARGIN and trial.merit >= _FIRM_MERIT and reading.is_plain
    return reading


def _is_smooth(trial: _Trial, reading: Reading) -> bool:
    """Tell whether the pulses are a swell, a beat or a bell, which the background made square."""
    lone, is_swamped = len(reading.levels) == 1, reading.background > 0.5 * trial.level
    if not is_swamped and not (lone and reading.flaw > _KEYED_FLAW):
        return False
    shares = trial.fit.sharpness(reading.edges_s)[reading.start_s < 0.1 :]
    if (min(shares) if lone and is_swamped else median(shares)) < _MIN_SHARPNESS:
        return True
    return (
        lone and min(shares) < _SURE_SHARPNESS and trial.fit.is_bell(reading.edges_s, trial.level)
    )


def _are_keyed(reading: Reading, steepness: list[float], doubt: float) -> bool:
    """A pulse that interference made has no sharp edge, or not the level of the others."""
    return all(
        max(steepness[2 * pulse : 2 * pulse + 2]) + doubt > _MIN_STEEPNESS + 0.1
        and abs(level - reading.level) < (0.45 + doubt / 2) * reading.level
        for pulse, level in enumerate(reading.levels)
    )


def _is_red_yellow(trial: _Trial, reading: Reading, steepness: list[float], doubt: float) -> bool:
    """Tell a keyed carrier from noise, and from the bell-shaped pulse of a magnetised joint."""
    mean = sum(steepness) / 2 + doubt / 2
    return (
        trial.tally.stray_s < 0.15
        and (trial.tally.pause_s[-1] > 0.17 or not reading.disturbed)
        and min(steepness) + doubt >= _MIN_STEEPNESS
        and mean * reading.durations_s[0] >= _MIN_SQUARENESS_S
    )


def _is_plausible(trial: _Trial) -> bool:
    """Tell whether the cycle shows, and nothing in it speaks for a less permissive code."""
    tally, durations_s = trial.tally, list(map(sub, trial.edges_s[1:], trial.edges_s))
    pulses_s = sum(durations_s[::2])
    if tally.missing_s > 0.25 * pulses_s or tally.stray_s > 0.4:
        return False
    if len(durations_s) == 1:
        return True
    gain = trial.fit.gain(trial.level)
    least_s = -min(0.03, max(0.015, 2 / gain))
    return sum(tally.pulse_s[1::2]) > 0.25 * pulses_s and all(
        tally.agreement_s(stretch) > least_s for stretch in range(2, len(durations_s) + 1)
    )


def _heard_s(trial: _Trial) -> tuple[float, float] | None:
    edges_s, tally = trial.edges_s, trial.tally
    heard = [
        rise
        for rise in range(0, len(edges_s), 2)
        if tally.pulse_s[rise + 1] > 0.3 * (edges_s[rise + 1] - edges_s[rise])
    ]
    return (edges_s[heard[0]], edges_s[heard[-1] + 1]) if heard else None
