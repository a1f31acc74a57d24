"""Turns one relay's voltages into rows and findings."""

import cmath
import math
from dataclasses import replace
from typing import Any, NamedTuple

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.level_findings import level_high
from railwatch.analysis.levels import LevelWatch, level_health
from railwatch.analysis.margins import margin_health
from railwatch.analysis.occupancy import TOLERANCE
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.phase import findings
from railwatch.kinds.phase.settings import PhaseSettings, wrapped_deg

_RULES = {
    "level_high": Debounce(clear_after_s=5.0, min_duration_s=1.5),
    "phase_shift": Debounce(clear_after_s=5.0, min_reports=3),
    "reverse_phase": Debounce(clear_after_s=5.0, min_reports=2),
    "supply_low": Debounce(clear_after_s=5.0),
}
_HIDDEN_BY_A_TRAIN = frozenset({"level_high", "phase_shift"})
# A changeover between feeders takes up to 1.3 s, and so touches at most three rows.
_CHANGEOVER_S = 1.3
_CHANGEOVER_ROWS = 3
# A train's residual may have any phase, so a reversal counts from this share of its limit.
_REVERSED_SHARE = 0.5
# A train takes the track's voltage under this share of its usual ratio to the supply.
_UNSHUNTED_SHARE = 0.8
_RATIO_KEPT_PER_ROW = 0.99
# The lag turns faster than this from row to row while a train comes or goes.
_STEADY_DEG = 1.5
_SOUND_ERROR_SHARE = 1 / 3
_SOUND_SUPPLY_RATIO = 1.08


class Reading(NamedTuple):
    """About a second of both coils, in RMS volts."""

    carrier_hz: float
    # The track's voltage in equal parts of the row. The angle is its lag.
    parts: list[complex]
    supply_v: float
    # The share of the row in which the local coil had no voltage to speak of.
    dead_share: float


class Judge(Stateful):
    """Call `take` for each reading, and `drain` for the findings."""

    saved = names(
        watch="_watch",
        episodes="_episodes",
        ratio="_ratio",
        last_deg="_last_deg",
        low_rows="_low_rows",
        low_from_s="_low_from_s",
        dead_s="_dead_s",
    )

    def __init__(self, settings: PhaseSettings) -> None:
        self._settings, self._limits = settings, settings.level()
        # The maximum is on the coil's whole voltage, which the watch does not see.
        self._watch = LevelWatch(replace(self._limits, maximum=None), settings.max_poor_shunt_s)
        self._episodes = EpisodeTracker(_RULES)
        # The track's voltage over the supply's, as it lately was with the section clear.
        self._ratio: float | None = None
        self._last_deg: float | None = None
        self._low_rows, self._low_from_s, self._dead_s = 0, 0.0, 0.0

    def take(self, start_s: float, end_s: float, reading: Reading) -> Measurement:
        """Judge the next reading."""
        ideal_deg = self._settings.relay(reading.carrier_hz).ideal_phase_deg
        turn = cmath.rect(1, -math.radians(ideal_deg))
        effective = [(part * turn).real for part in reading.parts]
        values: dict[str, Any] = {
            "carrier_hz": reading.carrier_hz,
            "supply_v": round(reading.supply_v, 2),
        }
        self._judge_supply(start_s, end_s, reading)
        if reading.dead_share:
            values |= _without_supply(reading, effective)
        elif max(effective) < -_REVERSED_SHARE * self._limits.max_residual:
            values |= self._reversed(start_s, end_s, reading, effective)
        else:
            values |= self._judge_track(start_s, end_s, reading, effective, ideal_deg)
        self._episodes.advance(end_s, () if "level_v" in values else _HIDDEN_BY_A_TRAIN)
        return Measurement(start_s, end_s, values)

    def drain(self) -> list[Finding]:
        """Return the findings that closed, and those that are open."""
        return self._watch.drain() + self._episodes.drain()

    def end_run(self) -> list[Finding]:
        """Close every finding."""
        self._episodes.close_all()
        self._last_deg, self._low_rows = None, 0
        return self._watch.end_run() + self._episodes.drain()

    def _judge_supply(self, start_s: float, end_s: float, reading: Reading) -> None:
        least_v = self._settings.least_supply_v(reading.carrier_hz)
        if reading.supply_v >= least_v:
            self._low_rows = 0
            return
        if not self._low_rows:
            self._low_from_s, self._dead_s = start_s, 0.0
        self._low_rows += 1
        self._dead_s += reading.dead_share * (end_s - start_s)
        is_lost = self._dead_s > _CHANGEOVER_S + 0.2
        if is_lost or self._low_rows >= _CHANGEOVER_ROWS + bool(self._dead_s):
            self._episodes.report(
                findings.supply_low(self._low_from_s, end_s, reading.supply_v, least_v, is_lost)
            )

    def _reversed(
        self, start_s: float, end_s: float, reading: Reading, effective: list[float]
    ) -> dict[str, Any]:
        effective_v = round(_mean(effective), 4)
        self._episodes.report(findings.reverse_phase(start_s, end_s, effective_v))
        values = {"occupied": None, "input_v": effective_v, "effective_v": effective_v}
        return values | _size_and_lag(reading) | {"health": 0.0, "health_driver": "phase"}

    def _judge_track(
        self,
        start_s: float,
        end_s: float,
        reading: Reading,
        effective: list[float],
        ideal_deg: float,
    ) -> dict[str, Any]:
        settings, limits = self._settings, self._limits
        coil = _size_and_lag(reading)
        level_v, error_deg = coil["level_v"], wrapped_deg(coil["phase_deg"] - ideal_deg)
        most_deg = settings.max_phase_error_deg
        is_shifted = abs(error_deg) > most_deg
        is_steady = self._last_deg is None or abs(error_deg - self._last_deg) < _STEADY_DEG
        self._last_deg = error_deg
        parts = [max(0.0, part) for part in effective]
        no_train = (is_shifted or self._low_rows > 0) and self._is_unshunted(reading)
        values = self._watch.take(start_s, end_s, _mean(parts), parts, no_train=no_train)
        if "health" not in values:
            return values
        if values["effective_v"] >= limits.minimum:
            kept = _RATIO_KEPT_PER_ROW * (self._ratio or 0.0)
            self._ratio = max(kept, level_v / reading.supply_v)
        if limits.maximum is not None and level_v > limits.maximum * (1 + TOLERANCE):
            self._episodes.report(level_high(start_s, end_s, level_v, limits))
        supply_v = settings.least_supply_v(reading.carrier_hz)
        healths = {
            "level": min(values["health"], level_health(max(level_v, limits.minimum), limits))
            if limits.maximum
            else values["health"],
            "phase": margin_health(abs(error_deg), most_deg, _SOUND_ERROR_SHARE * most_deg),
            "supply": margin_health(reading.supply_v, supply_v, _SOUND_SUPPLY_RATIO * supply_v),
        }
        if is_shifted and is_steady and not self._watch.near_train(start_s):
            self._episodes.report(findings.phase_shift(start_s, end_s, error_deg, most_deg))
        driver = min(healths, key=healths.__getitem__)
        return values | coil | {"health": round(healths[driver], 4), "health_driver": driver}

    def _is_unshunted(self, reading: Reading) -> bool:
        """A low supply or a turned phase can drop the relay, yet leaves the coils' ratio alone."""
        ratio = min(map(abs, reading.parts)) / reading.supply_v
        if self._ratio is not None:
            return ratio >= _UNSHUNTED_SHARE * self._ratio
        return ratio >= self._limits.minimum / self._settings.relay(reading.carrier_hz).supply_v


def _mean(values: list[float]) -> float:
    return sum(values) / len(values)


def _size_and_lag(reading: Reading) -> dict[str, float]:
    size_v, lag = cmath.polar(sum(reading.parts) / len(reading.parts))
    return {"level_v": round(size_v, 4), "phase_deg": round(math.degrees(lag), 2)}


def _without_supply(reading: Reading, effective: list[float]) -> dict[str, Any]:
    """With no local voltage the relay is down, whatever the track brings."""
    if reading.dead_share < 1:
        return {"occupied": None, "input_v": round(max(0.0, _mean(effective)), 4), "lowest_v": 0.0}
    values = {"occupied": True, "input_v": 0.0, "lowest_v": 0.0}
    return values | {"health": 0.0, "health_driver": "supply"}
