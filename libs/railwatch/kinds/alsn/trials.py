"""Measures a fitted cycle, and checks that each of its pulses and gaps is real."""

import math
from operator import sub
from statistics import median

from railwatch.kinds.alsn.cycles import Reading
from railwatch.kinds.alsn.fitting import EDGE_SPAN_S, HIDDEN_S, Fit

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


def judge_fit(fit: Fit) -> tuple[float, float]:
    """Return how badly the code explains the signal, and the nats that it does, less for that."""
    blemish = fit.stray_s + fit.missing_s
    if (brief := fit.worst - 3 * fit.noise) > 0:
        blemish += 0.1 * min(1.0, brief / fit.level)
    merit = fit.explained / (1 + 15 * blemish) - _PULSE_COST * len(fit.levels)
    return fit.noise / fit.level + blemish, merit


def _is_disturbed(fit: Fit) -> bool:
    ranked = sorted(fit.levels)
    return (
        fit.worst > 0.3 * fit.level + 3 * fit.noise
        or ranked[-1] > 1.5 * ranked[0] + 2 * fit.noise
        or fit.is_misshapen()
    )


def measure(fit: Fit, carrier_hz: float) -> Reading:
    """Return the reading, unchecked."""
    mean = sum(fit.steepness) / len(fit.steepness)
    slope = (mean if mean > 0.2 else 0.2) / (2 * EDGE_SPAN_S)
    flaw, merit = judge_fit(fit)
    reading = Reading(
        carrier_hz,
        fit.kind,
        fit.crossings_s,
        fit.levels,
        fit.phases,
        fit.turn_rad_s,
        fit.level,
        fit.noise,
        fit.background,
        fit.noise / fit.level / slope,
        flaw,
        merit,
        _is_disturbed(fit),
    )
    if (stray := fit.worst - 2 * fit.noise) > 0:
        reading.shift_s = min(stray / fit.level / slope, _MOST_SHIFT_S)
    if mean < _SLOW_STEEPNESS:
        reading.lag_s = _LAG_S * min(_SLOW_STEEPNESS - mean, 0.3)
    return reading


def check(fit: Fit, carrier_hz: float, like: Reading | None) -> Reading | None:
    """Return the reading if each of its pulses and gaps stands by itself."""
    if fit.margin < _CLEAR_MARGIN or fit.explained < _PULSE_COST * len(fit.edges_s) / 2:
        return None
    reading = measure(fit, carrier_hz)
    durations_s, steepness = reading.durations_s, fit.steepness
    if fit.level < _MIN_SHARE_OF_BACKGROUND * reading.background:
        return None
    for stretch, duration_s in enumerate(durations_s, 1):
        if duration_s < 0.03 or fit.agreement_s[stretch] < 0.2 * duration_s:
            return None
    if not reading.is_nominal and (reading.disturbed or reading.may_be_forged):
        return None
    doubt = min(2.5 * fit.noise / fit.level, 0.45)
    if reading.start_s < HIDDEN_S:
        # The recording's start may hide the first edge.
        steepness[0] = steepness[1]
    if _is_smooth(fit, reading):
        return None
    if reading.code == "red_yellow":
        return reading if _is_red_yellow(fit, reading, steepness, doubt) else None
    if fit.stray_s > 0.3 or not _are_gaps_steep(steepness, doubt):
        return None
    is_repeat = like is not None and like.code == reading.code and reading.is_nominal
    if not is_repeat and not _are_keyed(reading, steepness, doubt):
        return None
    reading.firm = fit.margin >= _FIRM_MARGIN and reading.merit >= FIRM_MERIT and reading.is_plain
    return reading


def _is_smooth(fit: Fit, reading: Reading) -> bool:
    """Tell whether the pulses are a swell, a beat or a bell, which the background made square."""
    lone, is_swamped = len(reading.levels) == 1, reading.background > 0.5 * fit.level
    if not is_swamped and not (lone and reading.flaw > _KEYED_FLAW):
        return False
    shares = fit.sharpness(reading.edges_s)[int(reading.start_s < HIDDEN_S) :]
    if (min(shares) if lone and is_swamped else median(shares)) < _MIN_SHARPNESS:
        return True
    # A bell that lies beside the carrier turns in phase, which can pass for an edge.
    is_sure = min(shares) > _SURE_SHARPNESS and abs(reading.turn_rad_s) < math.pi
    return lone and not is_sure and fit.is_bell(reading.edges_s)


def _are_gaps_steep(steepness: list[float], doubt: float) -> bool:
    for fall in range(1, len(steepness) - 1, 2):
        if (steepness[fall] + steepness[fall + 1]) / 2 < _MIN_STEEPNESS - doubt:
            return False
    return True


def _are_keyed(reading: Reading, steepness: list[float], doubt: float) -> bool:
    """A pulse that interference made has no sharp edge, or not the level of the others."""
    return all(
        max(steepness[2 * pulse : 2 * pulse + 2]) + doubt > _MIN_STEEPNESS + 0.1
        and abs(level - reading.level) < (0.45 + doubt / 2) * reading.level
        for pulse, level in enumerate(reading.levels)
    )


def _is_red_yellow(fit: Fit, reading: Reading, steepness: list[float], doubt: float) -> bool:
    """Tell a keyed carrier from noise, and from the bell-shaped pulse of a magnetised joint."""
    mean = sum(steepness) / 2 + doubt / 2
    return (
        fit.stray_s < 0.15
        and (fit.pause_s[-1] > 0.17 or not reading.disturbed)
        and min(steepness) + doubt >= _MIN_STEEPNESS
        and mean * reading.durations_s[0] >= _MIN_SQUARENESS_S
    )


def is_plausible(fit: Fit) -> bool:
    """Tell whether the cycle shows, and nothing in it speaks for a less permissive code."""
    durations_s = list(map(sub, fit.edges_s[1:], fit.edges_s))
    pulses_s = sum(durations_s[::2])
    if fit.missing_s > 0.25 * pulses_s or fit.stray_s > 0.4:
        return False
    if len(durations_s) == 1:
        return True
    least_s = -min(0.03, max(0.015, 2 / fit.gain))
    return sum(fit.pulse_s[1::2]) > 0.25 * pulses_s and all(
        fit.agreement_s[stretch] > least_s for stretch in range(2, len(durations_s) + 1)
    )


def heard_s(fit: Fit) -> tuple[float, float] | None:
    """Return the time from the first pulse that shows to the last, if any does."""
    edges_s = fit.edges_s
    heard = [
        rise
        for rise in range(0, len(edges_s), 2)
        if fit.pulse_s[rise + 1] > 0.3 * (edges_s[rise + 1] - edges_s[rise])
    ]
    return (edges_s[heard[0]], edges_s[heard[-1] + 1]) if heard else None
