"""Turns one receiver's readings into rows and findings."""

import math
from statistics import median_low
from typing import Any

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.foreign import FOREIGN, FOREIGN_RULE, foreign_values, over_limit
from railwatch.analysis.levels import LevelWatch
from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.fsk.receiver import Carrier, Reading
from railwatch.kinds.fsk.settings import FskSettings
from railwatch.kinds.fsk.systems import SYSTEMS, nearest_hz
from railwatch.wording import Text

_OFF = {
    "carrier": Text(
        "The carrier is at {measured:.2f} Hz; it should be within {limit:.2f} Hz of {nominal:g} Hz."
    ),
    "keying": Text(
        "The keying is at {measured:.2f} Hz; it should be within {limit:.2f} Hz of {nominal:g} Hz."
    ),
}
_RULES = {"off_frequency": Debounce(clear_after_s=8.0), FOREIGN: FOREIGN_RULE}
# A frequency is judged by the median of this many readings, as a change of code spoils one or two.
_JUDGED_READINGS = 5
# What a harmonic beside a line can move it by, and what noise as large as the signal does.
_BIAS_HZ, _NOISE_HZ = 0.03, 6.0
# A level is steady within this share of itself, or this share of the minimum.
_STEADY, _SCATTER = 0.03, 0.1
# For this many readings, a band that keeps this share of a steady level stands in for its lines.
_BRIDGED_READINGS, _KEPT = 2, 0.8
# A window shows little of a rise at its end, but a part can have risen at most this much further.
_RISE_AHEAD = 3.0
# Under this share of the own level, a foreign carrier may be the own one's far sidebands.
_LEAST_FOREIGN = 0.02


class Judge(Stateful):
    """Call `take` for each reading, and `drain` for the findings."""

    saved = names(
        watch="_watch",
        episodes="_episodes",
        last_v="_last_v",
        other_power="_other_power",
        bridges_left="_bridges_left",
        excesses="_excesses",
    )

    def __init__(self, settings: FskSettings) -> None:
        self._settings = settings
        self._watch = LevelWatch(settings.level(), settings.max_poor_shunt_s)
        self._episodes = EpisodeTracker(_RULES)
        self._start_run()

    def _start_run(self) -> None:
        self._last_v: float | None = None
        # What the band held besides the own signal, when that was last steady.
        self._other_power = 0.0
        self._bridges_left = 0
        # Each frequency's latest errors, as shares of its limit.
        self._excesses: dict[str, list[float]] = {cause: [] for cause in _OFF}

    def take(self, reading: Reading, band: int | None) -> Measurement:
        """Judge a reading. `band` is the own carrier's, or None if none was ever heard."""
        settings, start_s, end_s = self._settings, reading.start_s, reading.end_s
        if band is None:
            return Measurement(start_s, end_s, {"occupied": None, "input_v": 0.0, "lowest_v": 0.0})
        own, foreign = None, {}
        for carrier in reading.carriers:
            system = SYSTEMS[carrier.system]
            if carrier.band == band and settings.system in (None, system.name):
                own = carrier
            else:
                foreign[system.nominal_hz(carrier.carrier_hz)] = carrier.level_v
        fitted_v = own.level_v if own else 0.0
        level_v, parts = self._level(fitted_v, reading.powers[band])
        least_v = _LEAST_FOREIGN * max(level_v, settings.min_level_v)
        foreign = {hz: foreign_v for hz, foreign_v in foreign.items() if foreign_v > least_v}
        values = self._watch.take(start_s, end_s, level_v, parts) | foreign_values(foreign)
        for finding in over_limit(start_s, end_s, foreign, settings.max_foreign_v):
            self._episodes.report(finding)
        is_measured = "health" in values and level_v == fitted_v
        if own and is_measured:
            values |= self._frequencies(start_s, end_s, own, values["health"])
        self._episodes.advance(end_s, () if is_measured else {"off_frequency"})
        return Measurement(start_s, end_s, values)

    def drain(self) -> list[Finding]:
        """Return the findings that closed, and those that are open."""
        return self._watch.drain() + self._episodes.drain()

    def end_run(self) -> list[Finding]:
        """Close every finding."""
        self._episodes.close_all()
        self._start_run()
        return self._watch.end_run() + self._episodes.drain()

    def _level(self, fitted_v: float, powers: list[float]) -> tuple[float, list[float]]:
        """Return the level, and that of the reading's parts if it is changing.

        A change of code splits the lines but keeps the band's power. A train takes both.
        """
        last_v = fitted_v if self._last_v is None else self._last_v
        self._last_v, bridges_left, self._bridges_left = fitted_v, self._bridges_left, 0
        if abs(fitted_v - last_v) <= max(_STEADY * last_v, _SCATTER * self._settings.min_level_v):
            self._other_power = max(0.0, sum(powers) / len(powers) - fitted_v**2)
            self._bridges_left = _BRIDGED_READINGS
            return fitted_v, []
        parts = [math.sqrt(max(0.0, power - self._other_power)) for power in powers]
        by_power_v = min(last_v, sum(parts) / len(parts))
        is_kept = last_v >= self._settings.min_level_v and min(parts) > _KEPT * last_v
        if is_kept and bridges_left and by_power_v > (1 + _STEADY) * fitted_v:
            self._last_v, self._bridges_left = by_power_v, bridges_left - 1
        most_v = last_v + _RISE_AHEAD * max(0.0, fitted_v - last_v)
        return self._last_v, [min(part, most_v) for part in parts]

    def _frequencies(
        self, start_s: float, end_s: float, own: Carrier, level_health: float
    ) -> dict[str, Any]:
        system, given_hz = SYSTEMS[own.system], self._settings.carrier_hz
        plain_hz = system.nominal_hz(own.carrier_hz)
        carriers_hz = [plain_hz + hz for hz in system.variants_hz]
        if given_hz in carriers_hz and given_hz != plain_hz:
            carriers_hz = [given_hz]
        margin_hz = _BIAS_HZ + _NOISE_HZ * own.noise_v / own.level_v
        worst = 0.0
        for cause, measured_hz, nominals_hz, tolerance_hz in (
            ("carrier", own.carrier_hz, carriers_hz, system.carrier_tolerance_hz),
            ("keying", own.keying_hz, system.keyings_hz, system.keying_tolerance_hz),
        ):
            nominal_hz = nearest_hz(nominals_hz, measured_hz)
            off_hz = abs(measured_hz - nominal_hz)
            limit_hz = tolerance_hz + margin_hz + 1e-6 * self._settings.clock_error_ppm * nominal_hz
            excesses = [*self._excesses[cause][1 - _JUDGED_READINGS :], off_hz / limit_hz]
            self._excesses[cause] = excesses
            excess = median_low(excesses) if len(excesses) > 1 else 0.0
            worst = max(worst, excess)
            if excess > 1 and off_hz > limit_hz:
                message = _OFF[cause].format(
                    measured=measured_hz, limit=limit_hz, nominal=nominal_hz
                )
                figures = round(off_hz, 3), round(limit_hz, 3), "Hz"
                details = {"frequency_hz": round(measured_hz, 3)}
                self._episodes.report(
                    Finding(
                        "off_frequency",
                        "warning",
                        start_s,
                        end_s,
                        message,
                        cause,
                        *figures,
                        details,
                    )
                )
        values: dict[str, Any] = {
            "system": system.name,
            "carrier_hz": round(own.carrier_hz, 3),
            "keying_hz": round(own.keying_hz, 3),
            "shift_hz": round(own.shift_hz, 2),
        }
        # The limits are mostly the clock's share, so only their last part counts against health.
        if (health := margin_health(worst, 1.0, 0.8)) < level_health:
            values |= {"health": round(health, 4), "health_driver": "frequency"}
        return values
