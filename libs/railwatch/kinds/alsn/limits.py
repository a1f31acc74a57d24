"""Holds one cycle's current and durations against their limits, allowing for the measurement."""

from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import NamedTuple

from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Finding
from railwatch.kinds.alsn.codes import MAINS_HZ
from railwatch.kinds.alsn.cycles import Cycle, Reading
from railwatch.kinds.alsn.settings import AlsnSettings
from railwatch.wording import Text

_CURRENT_TOLERANCE = 0.02
# The share of a background that may be taken for code.
_BACKGROUND_LEAK = 0.02
# An impulse that is too weak to be noticed can move one edge this far.
_IMPULSE_SHIFT_S = 0.008
# At 25 Hz a transformer's inrush can bring a rise forward by this much beyond the tolerance.
_INRUSH_SHIFT_S = 0.003
_SOUND_CURRENT = 1.25
_SOUND_MARGIN_S = 0.02
_LOW = Text("The code current is {current:.3g} A, under the least allowed, {limit:g} A.")
_HIGH = Text("The code current is {current:.3g} A, over the largest allowed, {limit:g} A.")
_SHORT = Text("The {part} lasts {duration:.3f} s; the shortest allowed is {limit:g} s.")
_LONG = Text("The {part} lasts {duration:.3f} s; the longest allowed is {limit:g} s.")
_PULSE, _LONG_INTERVAL = Text("pulse"), Text("long interval")
_PARTS = (
    Text("first pulse"),
    Text("first interval"),
    Text("second pulse"),
    Text("second interval"),
    Text("third pulse"),
)


class Breach(NamedTuple):
    """A limit that one cycle is past. Unless it is sure, the next cycle must be past it too."""

    limit: str
    finding: Finding
    sure: bool


def confirm(
    breaches: Iterable[Breach], earlier: Mapping[str, Finding], report: Callable[[Finding], None]
) -> dict[str, Finding]:
    """Report the breaches that are sure or repeat the last cycle's, and return this cycle's."""
    suspicions = {}
    for limit, finding, sure in breaches:
        suspicions[limit] = finding
        if limit in earlier:
            report(earlier[limit])
        if sure or limit in earlier:
            report(finding)
    return suspicions


def current_breaches(settings: AlsnSettings, cycle: Cycle, reading: Reading) -> list[Breach]:
    """Return the limit of current that an undisturbed cycle is past by more than its error."""
    current_a, least_a = reading.current_a, settings.least_current_a(reading.carrier_hz)
    if least_a <= current_a <= settings.max_current_a:
        return []
    name, limit_a, phrase = "current_high", settings.max_current_a, _HIGH
    if current_a < least_a:
        name, limit_a, phrase = "current_low", least_a, _LOW
    error_a = 3 * reading.current_error_a + _BACKGROUND_LEAK * reading.background
    if abs(current_a - limit_a) <= max(error_a, _CURRENT_TOLERANCE * current_a):
        return []
    message = phrase.format(current=current_a, limit=limit_a)
    finding = _finding(name, cycle, message, current_a, limit_a, "A")
    return [Breach(name, finding, reading.exact and cycle.followed)]


def timing_breaches(settings: AlsnSettings, cycle: Cycle, reading: Reading) -> list[Breach]:
    """Return the limits of duration that an undisturbed cycle is past by more than its error."""
    error_s = max(settings.timing_tolerance_s, 3.5 * reading.timing_error_s, reading.shift_s)
    shortening_s, found = _shortening_s(reading), []
    for part, duration_s, least_s, most_s in _durations(settings, cycle, reading):
        if not least_s - error_s - shortening_s <= duration_s <= most_s + error_s:
            limit_s, phrase, word = most_s, _LONG, "longest"
            if duration_s < least_s:
                limit_s, phrase, word = least_s, _SHORT, "shortest"
            message = phrase.format(part=part, duration=duration_s, limit=limit_s)
            finding = _finding("timing", cycle, message, duration_s, limit_s, "s")
            # A joint can shorten one long interval.
            sure = reading.exact and cycle.enclosed and part is not _LONG_INTERVAL
            sure &= abs(duration_s - limit_s) > error_s + _IMPULSE_SHIFT_S
            found.append(Breach(f"{word} {part.english}", finding, sure))
    return found


def _shortening_s(reading: Reading) -> float:
    return reading.lag_s + (_INRUSH_SHIFT_S if reading.carrier_hz < MAINS_HZ else 0.0)


def _durations(
    settings: AlsnSettings, cycle: Cycle, reading: Reading
) -> list[tuple[Text, float, float, float]]:
    measured_s, later_s = reading.durations_s, settings.cab_min_later_pulse_s
    if len(measured_s) == 1:
        limits = [(_PULSE, measured_s[0], settings.cab_min_red_yellow_pulse_s, inf)]
    else:
        first_s, last_s = settings.min_first_interval_s, settings.max_first_interval_s
        least_s = settings.cab_min_first_pulse_s, first_s, later_s, settings.cab_min_interval_s
        most_s = inf, last_s, inf, settings.cab_max_interval_s, inf
        limits = list(zip(_PARTS, measured_s, (*least_s, later_s), most_s, strict=False))
    if cycle.followed:
        long_s = cycle.end_s - reading.edges_s[-1]
        limits.append((_LONG_INTERVAL, long_s, settings.cab_min_long_interval_s, inf))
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
    return min(
        (margin_health(current_a, least_a, _SOUND_CURRENT * least_a), "current"),
        (margin_health(current_a, most_a, 0.9 * most_a), "current"),
        (margin_health(share, most_share, 0.3 * most_share), "interference"),
        (timing_health(settings, reading), "timing"),
    )


def timing_health(settings: AlsnSettings, reading: Reading) -> float:
    """Return the first interval's margin as a figure from 0 to 1; 1 if it was not measured."""
    if len(reading.edges_s) == 2 or not reading.exact:
        return 1.0
    interval_s, tolerance_s = reading.durations_s[1], settings.timing_tolerance_s
    least_s = settings.min_first_interval_s - _shortening_s(reading)
    most_s = settings.max_first_interval_s
    # The nominal interval sits on its lower limit, so only the tolerance lies below it.
    return min(
        margin_health(interval_s, least_s - tolerance_s - 1e-3, least_s - 0.7 * tolerance_s),
        margin_health(interval_s, most_s + tolerance_s, most_s - _SOUND_MARGIN_S),
    )
