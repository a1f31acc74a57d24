"""Compares what the cab signal showed with what one step of the test called for."""

import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from railwatch.analysis.margins import margin_health
from railwatch.analysis.results import Finding, Measurement
from railwatch.kinds.alsn.checkpoint.loop import FRINGE_S, Step
from railwatch.kinds.alsn.checkpoint.settings import CheckpointSettings
from railwatch.kinds.alsn.checkpoint.wording import say
from railwatch.kinds.alsn.lights import Glow
from railwatch.wording import unit_text
from railwatch_kernels.rounding import to_digits

# Two lamps may overlap by this much at a change, and a step's start is known no better than this.
GRACE_S = 1.0
# Of a limit of 7 s, the 6 s that a sound cab takes at most.
_SOUND_DELAY_SHARE = 6 / 7
FAULTS = ("wrong_aspect", "slow_change", "flash")
_UNCODED = ("red", "white")


class StepJudge:
    """One step beside the aspects, as far as both are known. More knowledge only adds findings."""

    def __init__(
        self, settings: CheckpointSettings, step: Step, aspects: Sequence[Glow], known_s: float
    ) -> None:
        self._settings, self._step, self._known_s = settings, step, known_s
        self._aspects = [glow for glow in aspects if glow.start_s <= known_s]
        self._end_s = min(step.end_s, known_s)
        self._is_long = self._end_s - step.start_s > settings.max_delay_s
        self._strays = [glow for glow in self._aspects if self._is_stray(glow)]
        self._answer = self._find_answer()

    def findings(self, is_final: bool) -> Iterator[Finding]:
        """Yield what is wrong so far. Only in the end is it known that a lamp never lit."""
        step, answer = self._step, self._answer
        if step.is_unreadable:
            return
        wrong = [*self._wrong_lamps(), *self._darkness()]
        yield from wrong
        if answer and answer.start_s - step.start_s > self._settings.max_delay_s:
            yield self._slow("slow_change", answer.start_s)
        if is_final and step.lamp and self._is_long and not answer and not wrong:
            yield self._no_answer()

    def row(self) -> Measurement:
        """Return the step's line of the protocol, once its findings are final."""
        step, result = self._step, self._result()
        shown = self._answer or next(iter(self._strays), None) or self._lit_at(self._end_s)
        current_a = round(statistics.median(step.currents_a), 3) if step.currents_a else None
        values: dict[str, Any] = {
            "code": step.code,
            "carrier_hz": step.carrier_hz,
            "transmitter": step.transmitter,
            "current_a": current_a,
            "expected": step.lamp,
            "lamp": shown.lamp if shown else None,
            **dict.fromkeys(("delay_s", "duration_s", "brightness", "unlit_level")),
            "flashes": step.flashes,
            "result": result,
        }
        if shown:
            values["duration_s"] = round(self._until_s(shown) - shown.start_s, 3)
            values["brightness"] = _level(shown.lit_level)
            values["unlit_level"] = _level(shown.unlit_level)
            if shown.start_s > max(0.0, step.start_s - GRACE_S):
                values["delay_s"] = round(shown.start_s - step.start_s, 3)
        return Measurement(step.start_s, step.end_s, values | self._health(result, values))

    def _find_answer(self) -> Glow | None:
        step, limit_s = self._step, self._settings.max_delay_s
        latest_s = max(self._end_s, step.start_s + limit_s)
        # A cab that has shown nothing else may still answer early in the next step.
        if self._is_long and not self._strays:
            latest_s += limit_s
        for glow in self._aspects:
            if glow.lamp == step.lamp and glow.start_s < latest_s and glow.end_s > step.start_s:
                glow.is_answer = True
                return glow
        return None

    def _is_stray(self, glow: Glow) -> bool:
        """Tell whether another lamp lit during the step with no step calling for it."""
        step = self._step
        if glow.is_presumed:
            return False
        if step.lamp is None:
            # The run may have begun in the last cycles of a code, too few to be read.
            due_s = step.start_s + FRINGE_S + self._settings.max_delay_s
            lasts = min(glow.end_s, self._end_s) > due_s
            return lasts and glow.start_s < self._end_s - GRACE_S and glow.lamp not in _UNCODED
        began_here = glow.start_s > 0 and step.start_s <= glow.start_s + GRACE_S < self._end_s
        return began_here and glow.lamp != step.lamp and not glow.is_answer

    def _wrong_lamps(self) -> Iterator[Finding]:
        for glow in self._strays:
            yield self._wrong("wrong_lamp", glow.start_s, self._until_s(glow), glow)
        if answer := self._answer:
            for glow in self._aspects:
                start_s = max(glow.start_s, answer.start_s)
                end_s = min(self._until_s(glow), answer.end_s)
                is_left_over = glow.start_s < self._step.start_s and glow not in self._strays
                if glow.lamp != answer.lamp and is_left_over and end_s - start_s > GRACE_S:
                    yield self._wrong("two_lamps", start_s, end_s, glow)

    def _darkness(self) -> Iterator[Finding]:
        for glow in self._aspects if self._step.lamp else ():
            start_s = glow.end_s
            if self._step.start_s <= start_s < self._end_s and not self._lit_at(start_s):
                later_s = [other.start_s for other in self._aspects if other.start_s > start_s]
                end_s = min(later_s, default=self._known_s)
                if end_s - start_s > self._settings.max_flash_s:
                    yield self._wrong("dark", start_s, end_s, None)

    def _no_answer(self) -> Finding:
        due_s = self._step.start_s + self._settings.max_delay_s
        shown = self._lit_at(due_s)
        if shown is None:
            return self._wrong("dark", due_s, self._end_s, None)
        if self._step.is_last and self._end_s < due_s + self._settings.max_delay_s:
            return self._slow("still_waiting", self._end_s)
        return self._wrong("no_change", due_s, self._end_s, shown)

    def _wrong(self, cause: str, start_s: float, end_s: float, shown: Glow | None) -> Finding:
        language = self._settings.language
        names = {
            "lamp": self._step.lamp or "red_or_white",
            "shown": shown.lamp if shown else "none",
        }
        message = say(cause, language, **{key: say(name, language) for key, name in names.items()})
        details = {"expected": self._step.lamp, "lamp": shown.lamp if shown else None}
        return Finding("wrong_aspect", "critical", start_s, end_s, message, cause, details=details)

    def _slow(self, phrase: str, end_s: float) -> Finding:
        step, language, limit_s = self._step, self._settings.language, self._settings.max_delay_s
        delay_s = round(end_s - step.start_s, 3)
        lamp = say(str(step.lamp), language)
        return Finding(
            "slow_change",
            "warning",
            step.start_s,
            end_s,
            say(phrase, language, lamp=lamp, delay=delay_s, limit=limit_s),
            measured=delay_s,
            limit=limit_s,
            unit=unit_text("s", language),
            details={"lamp": step.lamp},
        )

    def _result(self) -> str:
        found = {finding.type for finding in self._step.findings.values()}
        if self._step.flashes:
            found.add("flash")
        if self._step.is_unreadable:
            return "unreadable"
        return next(
            (name for name in FAULTS if name in found), "ok" if self._answer else "too_short"
        )

    def _health(self, result: str, values: dict[str, Any]) -> dict[str, Any]:
        if result in ("wrong_aspect", "flash"):
            return {"health": 0.0, "health_driver": result}
        if values["delay_s"] is None:
            return {}
        limit_s = self._settings.max_delay_s
        health = margin_health(values["delay_s"], limit_s, _SOUND_DELAY_SHARE * limit_s)
        return {"health": round(health, 3), "health_driver": "delay"}

    def _lit_at(self, time_s: float) -> Glow | None:
        return next((glow for glow in self._aspects if glow.start_s <= time_s < glow.end_s), None)

    def _until_s(self, glow: Glow) -> float:
        return min(glow.end_s, self._known_s)


def _level(reading: float | None) -> float | None:
    return None if reading is None else to_digits(reading, 4)
