"""Holds one cycle's current and durations against their limits, allowing for the measurement."""

from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import NamedTuple

from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Finding
from railwatch.kinds.alsn.codes import CARRIERS_HZ, MAINS_HZ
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


class Limits:
    """One channel's limits. Nearly every cycle is well within them, and that is seen first."""

    def __init__(self, settings: AlsnSettings) -> None:
        self._least_a = {hz: settings.least_current_a(hz) for hz in CARRIERS_HZ}
        self._most_a, self._most_share = settings.max_current_a, settings.max_interference
        self._tolerance_s = settings.timing_tolerance_s
        self._first_interval_s = settings.min_first_interval_s, settings.max_first_interval_s
        later_s = settings.cab_min_later_pulse_s
        self._lone = [(_PULSE, settings.cab_min_red_yellow_pulse_s, inf)]
        bounds_s = [
            (settings.cab_min_first_pulse_s, inf),
            self._first_interval_s,
            (later_s, inf),
            (settings.cab_min_interval_s, settings.cab_max_interval_s),
            (later_s, inf),
        ]
        self._parts = [(part, *bounds) for part, bounds in zip(_PARTS, bounds_s, strict=True)]
        self._long = _LONG_INTERVAL, settings.cab_min_long_interval_s, inf

    def current_breaches(self, cycle: Cycle, reading: Reading) -> list[Breach]:
        """Return the limit of current that an undisturbed cycle is past by more than its error."""
        current_a, least_a = reading.current_a, self._least_a[reading.carrier_hz]
        if least_a <= current_a <= self._most_a:
            return []
        name, limit_a, phrase = "current_high", self._most_a, _HIGH
        if current_a < least_a:
            name, limit_a, phrase = "current_low", least_a, _LOW
        error_a = 3 * reading.current_error_a + _BACKGROUND_LEAK * reading.background
        if abs(current_a - limit_a) <= max(error_a, _CURRENT_TOLERANCE * current_a):
            return []
        message = phrase.format(current=current_a, limit=limit_a)
        finding = _finding(name, cycle, message, current_a, limit_a, "A")
        return [Breach(name, finding, reading.exact and cycle.followed)]

    def timing_breaches(self, cycle: Cycle, reading: Reading) -> list[Breach]:
        """Return the limits of duration that an undisturbed cycle is past, beyond its error."""
        measured_s, tolerance_s, found = reading.durations_s, self._tolerance_s, []
        parts = self._parts if len(measured_s) > 1 else self._lone
        if cycle.followed:
            parts = [*parts[: len(measured_s)], self._long]
            measured_s = [*measured_s, cycle.end_s - reading.edges_s[-1]]
        for place, duration_s in enumerate(measured_s):
            _, least_s, most_s = limit = parts[place]
            if not least_s - tolerance_s <= duration_s <= most_s + tolerance_s:
                found += self._timing_breach(cycle, reading, duration_s, *limit)
        return found

    def _timing_breach(
        self,
        cycle: Cycle,
        reading: Reading,
        duration_s: float,
        part: Text,
        least_s: float,
        most_s: float,
    ) -> list[Breach]:
        error_s = max(self._tolerance_s, 3.5 * reading.timing_error_s, reading.shift_s)
        if least_s - error_s - _shortening_s(reading) <= duration_s <= most_s + error_s:
            return []
        limit_s, phrase, word = most_s, _LONG, "longest"
        if duration_s < least_s:
            limit_s, phrase, word = least_s, _SHORT, "shortest"
        message = phrase.format(part=part, duration=duration_s, limit=limit_s)
        finding = _finding("timing", cycle, message, duration_s, limit_s, "s")
        # A joint can shorten one long interval.
        sure = reading.exact and cycle.enclosed and part is not _LONG_INTERVAL
        sure &= abs(duration_s - limit_s) > error_s + _IMPULSE_SHIFT_S
        return [Breach(f"{word} {part.english}", finding, sure)]

    def health(self, reading: Reading, interference_a: float) -> tuple[float, str]:
        """Return the least of a cycle's margins as a figure from 0 to 1, and what it is one of."""
        current_a, least_a = reading.current_a, self._least_a[reading.carrier_hz]
        figure, driver = margin_health(current_a, least_a, _SOUND_CURRENT * least_a), "current"
        if current_a > (sound_a := 0.9 * self._most_a):
            figure = min(figure, margin_health(current_a, self._most_a, sound_a))
        share, most_share = interference_a / current_a, self._most_share
        if (other := margin_health(share, most_share, 0.3 * most_share)) < figure:
            figure, driver = other, "interference"
        if (other := self.timing_health(reading)) < figure:
            figure, driver = other, "timing"
        return figure, driver

    def timing_health(self, reading: Reading) -> float:
        """Return the first interval's margin as a figure from 0 to 1; 1 if it was not measured."""
        if len(reading.edges_s) == 2 or not reading.exact:
            return 1.0
        interval_s, tolerance_s = reading.durations_s[1], self._tolerance_s
        least_s, most_s = self._first_interval_s
        least_s -= _shortening_s(reading)
        # The nominal interval sits on its lower limit, so only the tolerance lies below it.
        sound_from_s, sound_to_s = least_s - 0.7 * tolerance_s, most_s - _SOUND_MARGIN_S
        if sound_from_s <= interval_s <= sound_to_s:
            return 1.0
        return min(
            margin_health(interval_s, least_s - tolerance_s - 1e-3, sound_from_s),
            margin_health(interval_s, most_s + tolerance_s, sound_to_s),
        )


def _shortening_s(reading: Reading) -> float:
    return reading.lag_s + (_INRUSH_SHIFT_S if reading.carrier_hz < MAINS_HZ else 0.0)


def _finding(
    name: str, cycle: Cycle, message: str, measured: float, limit: float, unit: str
) -> Finding:
    return Finding(
        name, "warning", cycle.start_s, cycle.end_s, message, None, round(measured, 4), limit, unit
    )
