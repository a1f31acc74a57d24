"""Holds one cycle's current and durations against their limits, allowing for the measurement."""

from collections.abc import Iterator
from typing import NamedTuple

from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Finding
from railwatch.kinds.alsn.cycles import Cycle, Reading
from railwatch.kinds.alsn.settings import AlsnSettings

_CURRENT_TOLERANCE = 0.02
# The share of a background that may be taken for code.
_BACKGROUND_LEAK = 0.02
# An impulse that is too weak to be noticed can move one edge this far.
_IMPULSE_SHIFT_S = 0.008
_SOUND_CURRENT = 1.25
_SOUND_MARGIN_S = 0.02


class Breach(NamedTuple):
    """A limit that one cycle is past. Unless it is sure, the next cycle must be past it too."""

    limit: str
    finding: Finding
    sure: bool


def breaches(settings: AlsnSettings, cycle: Cycle, reading: Reading) -> Iterator[Breach]:
    """Yield the limits that an undisturbed cycle is past by more than the measurement's error."""
    current_a, least_a = reading.current_a, settings.least_current_a(reading.carrier_hz)
    error_a = 3 * reading.current_error_a + _BACKGROUND_LEAK * reading.background
    error_a = max(error_a, _CURRENT_TOLERANCE * current_a)
    for name, limit_a, word, is_past in (
        ("current_low", least_a, "under the least", current_a + error_a < least_a),
        (
            "current_high",
            settings.max_current_a,
            "over the largest",
            current_a - error_a > settings.max_current_a,
        ),
    ):
        if is_past:
            message = f"The code current is {current_a:.3g} A, {word} allowed, {limit_a:g} A."
            finding = _finding(name, cycle, message, current_a, limit_a, "A")
            yield Breach(name, finding, reading.exact and cycle.followed)
    error_s = max(settings.timing_tolerance_s, 3.5 * reading.timing_error_s)
    for name, duration_s, least_s, most_s in _durations(settings, cycle, reading):
        if not least_s - error_s <= duration_s <= most_s + error_s:
            limit_s, word = (least_s, "shortest") if duration_s < least_s else (most_s, "longest")
            message = f"The {name} lasts {duration_s:.3f} s; the {word} allowed is {limit_s:g} s."
            finding = _finding("timing", cycle, message, duration_s, limit_s, "s")
            # A joint can shorten one long interval.
            sure = reading.exact and cycle.enclosed and name != "long interval"
            sure &= abs(duration_s - limit_s) > error_s + _IMPULSE_SHIFT_S
            yield Breach(f"{word} {name}", finding, sure)


def _durations(
    settings: AlsnSettings, cycle: Cycle, reading: Reading
) -> list[tuple[str, float, float, float]]:
    measured_s, endless = reading.durations_s, float("inf")
    if len(measured_s) == 1:
        limits = [("pulse", measured_s[0], settings.cab_min_red_yellow_pulse_s, endless)]
    else:
        limits = [
            ("first pulse", measured_s[0], settings.cab_min_first_pulse_s, endless),
            (
                "first interval",
                measured_s[1],
                settings.min_first_interval_s,
                settings.max_first_interval_s,
            ),
            ("second pulse", measured_s[2], settings.cab_min_later_pulse_s, endless),
        ]
    if len(measured_s) == 5:
        limits += [
            (
                "second interval",
                measured_s[3],
                settings.cab_min_interval_s,
                settings.cab_max_interval_s,
            ),
            ("third pulse", measured_s[4], settings.cab_min_later_pulse_s, endless),
        ]
    if cycle.followed:
        long_s = cycle.end_s - reading.edges_s[-1]
        limits.append(("long interval", long_s, settings.cab_min_long_interval_s, endless))
    return limits


def _finding(
    name: str, cycle: Cycle, message: str, measured: float, limit: float, unit: str
) -> Finding:
    return Finding(
        name, "warning", cycle.start_s, cycle.end_s, message, None, round(measured, 4), limit, unit
    )


def health(settings: AlsnSettings, reading: Reading) -> tuple[float, str]:
    """Return the least of a cycle's margins as a figure from 0 to 1, and what it is a margin of."""
    current_a, least_a = reading.current_a, settings.least_current_a(reading.carrier_hz)
    most_a, most_share = settings.max_current_a, settings.max_interference
    share = reading.interference_a / current_a
    margins = [
        (margin_health(current_a, least_a, _SOUND_CURRENT * least_a), "current"),
        (margin_health(current_a, most_a, 0.9 * most_a), "current"),
        (margin_health(share, most_share, 0.3 * most_share), "interference"),
    ]
    if len(reading.edges_s) > 2 and reading.exact:
        interval_s = reading.edges_s[2] - reading.edges_s[1]
        least_s, most_s = settings.min_first_interval_s, settings.max_first_interval_s
        tolerance_s = settings.timing_tolerance_s
        # The nominal interval sits on its lower limit, so only the tolerance lies below it.
        margins += [
            (
                margin_health(
                    interval_s, least_s - tolerance_s - 1e-3, least_s - 0.7 * tolerance_s
                ),
                "timing",
            ),
            (margin_health(interval_s, most_s + tolerance_s, most_s - _SOUND_MARGIN_S), "timing"),
        ]
    return min(margins)
