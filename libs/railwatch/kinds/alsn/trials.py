"""Measures a fitted cycle, and checks that each of its pulses and gaps is real."""

import cmath
import math
from collections.abc import Sequence
from operator import sub
from statistics import median

from railwatch.kinds.alsn.cycles import Reading
from railwatch.kinds.alsn.fitting import EDGE_SPAN_S, HIDDEN_S, Fit, Tally

# By how many nats a code must beat every less permissive one: with a neighbour's help, and alone.
_CLEAR_MARGIN, _FIRM_MARGIN = 4.0, 12.0
# The nats that a pulse can explain of mere noise, and that a lone cycle needs beyond them.
_PULSE_COST = 11.0
FIRM_MERIT = 35.0
# A keyed carrier climbs 0.85 of its level within an edge's span, and a filtered one 0.55.
_MIN_STEEPNESS = 0.42
# Edges are slow below this, and each unit less takes this much from a short interval.
_SLOW_STEEPNESS, _LAG_S = 0.8, 0.045
_MOST_SHIFT_S = 0.03
# Steepness times duration: 0.19 s for red-yellow, and 0.1 s for a bell of any width.
_MIN_SQUARENESS_S = 0.125
# A code keeps this much of its edges even behind a cab's filter.
_MIN_SHARPNESS, _SURE_SHARPNESS = 0.3, 0.85
_KEYED_FLAW = 0.02
# Ripple on a steady current is no code.
_MIN_SHARE_OF_BACKGROUND = 0.03


class Trial:
    """A cycle as it looks against one background."""

    __slots__ = ("edges_s", "fit", "flaw", "kind", "level", "margin", "merit", "tally")

    def __init__(
        self,
        fit: Fit,
        kind: int,
        edges_s: Sequence[float],
        level: float,
        tally: Tally,
        margin: float,
    ) -> None:
        self.fit, self.kind, self.edges_s, self.level, self.tally = fit, kind, edges_s, level, tally
        # Nats by which the code beats every less permissive one.
        self.margin = margin
        brief = min(1.0, max(0.0, fit.worst - 3 * fit.noise) / level)
        blemish = tally.stray_s + tally.missing_s + 0.1 * brief
        # How badly the code explains the signal, and the nats that it does, less for what doesn't.
        self.flaw = fit.noise / level + blemish
        self.merit = fit.explained / (1 + 15 * blemish) - _PULSE_COST * (len(edges_s) // 2)


def _is_disturbed(trial: Trial) -> bool:
    fit, levels = trial.fit, trial.fit.levels
    return (
        fit.worst > 0.3 * trial.level + 3 * fit.noise
        or max(levels) > 1.5 * min(levels) + 2 * fit.noise
        or fit.is_misshapen(trial.level)
    )


def measure(trial: Trial, carrier_hz: float) -> tuple[Reading, list[float]]:
    """Return the reading, unchecked, and the steepness of its edges."""
    fit = trial.fit
    edges_s, steepness = fit.measure(trial.edges_s)
    mean = sum(steepness) / len(steepness)
    slope = max(mean, 0.2) / (2 * EDGE_SPAN_S)
    reading = Reading(
        carrier_hz,
        trial.kind,
        edges_s,
        fit.levels,
        list(map(cmath.phase, fit.amplitudes)),
        fit.turn_rad_s,
        trial.level,
        fit.noise,
        fit.background,
        fit.noise / trial.level / slope,
        trial.flaw,
        trial.merit,
        _is_disturbed(trial),
        shift_s=min(max(fit.worst - 2 * fit.noise, 0.0) / trial.level / slope, _MOST_SHIFT_S),
        lag_s=_LAG_S * min(max(_SLOW_STEEPNESS - mean, 0.0), 0.3),
    )
    return reading, steepness


def check(trial: Trial, carrier_hz: float, like: Reading | None) -> Reading | None:
    """Return the reading if each of its pulses and gaps stands by itself."""
    if trial.margin < _CLEAR_MARGIN or trial.fit.explained < _PULSE_COST * len(trial.edges_s) / 2:
        return None
    reading, steepness = measure(trial, carrier_hz)
    durations_s, tally = reading.durations_s, trial.tally
    if min(durations_s) < 0.03 or trial.level < _MIN_SHARE_OF_BACKGROUND * reading.background:
        return None
    for stretch, duration_s in enumerate(durations_s, 1):
        if tally.agreement_s(stretch) < 0.2 * duration_s:
            return None
    if not reading.is_nominal and (reading.disturbed or reading.may_be_forged):
        return None
    doubt = min(2.5 * trial.fit.noise / trial.level, 0.45)
    if reading.start_s < HIDDEN_S:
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
    reading.firm = trial.margin >= _FIRM_MARGIN and trial.merit >= FIRM_MERIT and reading.is_plain
    return reading


def _is_smooth(trial: Trial, reading: Reading) -> bool:
    """Tell whether the pulses are a swell, a beat or a bell, which the background made square."""
    lone, is_swamped = len(reading.levels) == 1, reading.background > 0.5 * trial.level
    if not is_swamped and not (lone and reading.flaw > _KEYED_FLAW):
        return False
    shares = trial.fit.sharpness(reading.edges_s)[int(reading.start_s < HIDDEN_S) :]
    if (min(shares) if lone and is_swamped else median(shares)) < _MIN_SHARPNESS:
        return True
    # A bell that lies beside the carrier turns in phase, which can pass for an edge.
    is_sure = min(shares) > _SURE_SHARPNESS and abs(reading.turn_rad_s) < math.pi
    return lone and not is_sure and trial.fit.is_bell(reading.edges_s, trial.level)


def _are_keyed(reading: Reading, steepness: list[float], doubt: float) -> bool:
    """A pulse that interference made has no sharp edge, or not the level of the others."""
    return all(
        max(steepness[2 * pulse : 2 * pulse + 2]) + doubt > _MIN_STEEPNESS + 0.1
        and abs(level - reading.level) < (0.45 + doubt / 2) * reading.level
        for pulse, level in enumerate(reading.levels)
    )


def _is_red_yellow(trial: Trial, reading: Reading, steepness: list[float], doubt: float) -> bool:
    """Tell a keyed carrier from noise, and from the bell-shaped pulse of a magnetised joint."""
    mean = sum(steepness) / 2 + doubt / 2
    return (
        trial.tally.stray_s < 0.15
        and (trial.tally.pause_s[-1] > 0.17 or not reading.disturbed)
        and min(steepness) + doubt >= _MIN_STEEPNESS
        and mean * reading.durations_s[0] >= _MIN_SQUARENESS_S
    )


def is_plausible(trial: Trial) -> bool:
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


def heard_s(trial: Trial) -> tuple[float, float] | None:
    """Return the time from the first pulse that shows to the last, if any does."""
    edges_s, tally = trial.edges_s, trial.tally
    heard = [
        rise
        for rise in range(0, len(edges_s), 2)
        if tally.pulse_s[rise + 1] > 0.3 * (edges_s[rise + 1] - edges_s[rise])
    ]
    return (edges_s[heard[0]], edges_s[heard[-1] + 1]) if heard else None
