"""Holds the cab's real lamps against the code under the coils, and says what upset them."""

import math
from collections.abc import Iterator, Sequence

import msgspec
from msgspec.structs import replace

from railwatch.analysis.results import Finding, Measurement, Severity
from railwatch.kinds.alsn.advice import ADVICE
from railwatch.kinds.alsn.cab import SETTLING_S
from railwatch.kinds.alsn.codes import ASPECT_NAMES, PERMISSIVENESS, Code
from railwatch.kinds.alsn.lights import Flash, Glow, Lights
from railwatch.wording import Text

# The lamps are judged this long after the code, when the findings that may explain them are in.
_BEHIND_S = 20.0
_STEP_S = 0.5
# The likeliest cause comes first.
_CAUSES = ("code_gap", "current_low", "foreign_code", "timing", "interference", "current_high")
_WRONG = Text("The cab signal showed {shown} under {sent} code.")
_UNCODED = Text("The cab signal showed {shown} where no code was read.")
_DARK = Text("No lamp of the cab signal was lit.")
_CAUSE = Text("Likely cause: {cause}.")
_NO_CAUSE = Text("Nothing in the rails accounts for it.")


class _Sent(msgspec.Struct):
    start_s: float
    end_s: float
    # Also "unknown"; None is no code.
    code: str | None
    is_fault: bool


class CabWatch(msgspec.Struct):
    """Takes the decoder's rows and findings as they come. `lights` follows the detectors."""

    lights: Lights
    # How long the cab may keep an aspect after its code.
    delay_s: float
    sent: list[_Sent] = []
    troubles: list[Finding] = []
    # What is wrong now, by lamp.
    wrong: dict[str, Finding] = {}
    judged_s: float = 0.0

    def note(self, rows: Sequence[Measurement], findings: Sequence[Finding]) -> None:
        """Remember what was in the rails. Findings that are still open come again."""
        self.sent += [
            _Sent(r.start_s, r.end_s, r.values["code"], "health" in r.values) for r in rows
        ]
        oldest_s = self.judged_s - 2 * self._lag_s
        self.sent = [sent for sent in self.sent if sent.end_s > oldest_s]
        self.troubles = [f for f in self.troubles if not f.open and f.end_s > oldest_s]
        self.troubles += [f for f in findings if f.type in _CAUSES and f.severity != "info"]

    def judge(self, settled_s: float, seen_s: float, is_last: bool = False) -> list[Finding]:
        """Return what closed and what is open, knowing the code and the lamps up to these times."""
        lights = self.lights
        if is_last:
            lights.settle(seen_s)
        until_s = lights.last_known_s(seen_s) if is_last else min(settled_s, seen_s) - _BEHIND_S
        found = [self._flash(flash) for flash in lights.take_flashes(until_s, seen_s)]
        aspects = lights.steady(seen_s)
        while (now_s := self.judged_s + _STEP_S) <= until_s:
            self.judged_s, before = now_s, self.wrong
            self.wrong = {
                lamp: replace(before[lamp], end_s=now_s)
                if lamp in before
                else self._wrong(glow, since_s)
                for lamp, glow, since_s in self._unfounded(aspects, now_s)
            }
            found += [finding for lamp, finding in before.items() if lamp not in self.wrong]
        lights.forget(self.judged_s - self._lag_s)
        return found + [replace(finding, open=not is_last) for finding in self.wrong.values()]

    def lamp_at(self, time_s: float) -> str | None:
        """Return the lamp that was lit, the latest if two were."""
        lit = (glow.lamp for glow in self.lights.glows[::-1] if glow.start_s <= time_s < glow.end_s)
        return next(lit, None)

    @property
    def _lag_s(self) -> float:
        return self.delay_s + SETTLING_S

    def _recent(self, now_s: float) -> list[_Sent]:
        return [
            s for s in self.sent if s.start_s < now_s + _STEP_S and s.end_s > now_s - self._lag_s
        ]

    def _unfounded(
        self, aspects: Sequence[Glow], now_s: float
    ) -> Iterator[tuple[str, Glow | None, float]]:
        """Yield each lamp that no recent code calls for, or darkness, and since when."""
        recent = self._recent(now_s)
        lit = [glow for glow in aspects if glow.start_s <= now_s < glow.end_s]
        for glow in lit:
            if glow.lamp in PERMISSIVENESS:
                is_right = any(sent.code in (glow.lamp, "unknown") for sent in recent)
            else:
                is_right = any(sent.code is None and not sent.is_fault for sent in recent)
            glow.is_answer |= is_right
            # The cab's past before the run is unknown, and a detector may only seem lit.
            is_known = now_s > self._lag_s and (glow.is_answer or not glow.is_presumed)
            if recent and is_known and not is_right:
                yield glow.lamp, glow, glow.start_s if now_s - glow.start_s < _STEP_S else now_s
        out_s = max((glow.end_s for glow in aspects if glow.end_s <= now_s), default=math.inf)
        if not lit and ("dark" in self.wrong or now_s - out_s > self.lights.max_flash_s):
            yield "dark", None, out_s

    def _wrong(self, glow: Glow | None, start_s: float) -> Finding:
        recent = self._recent(start_s)
        codes: list[Code] = [c for sent in recent for c in PERMISSIVENESS if c == sent.code]
        severity: Severity = "warning"
        if glow is None:
            message = _DARK.format()
        elif codes and recent[-1].code is not None:
            message = _WRONG.format(shown=ASPECT_NAMES[glow.lamp], sent=ASPECT_NAMES[codes[-1]])
        else:
            message = _UNCODED.format(shown=ASPECT_NAMES[glow.lamp])
        for code, rank in PERMISSIVENESS.items():
            if glow and glow.lamp == code and all(PERMISSIVENESS[sent] < rank for sent in codes):
                severity = "critical"
        details = {"lamp": glow.lamp if glow else None, "code": codes[-1] if codes else None}
        finding = Finding(
            "wrong_aspect", severity, start_s, self.judged_s, message, details=details
        )
        # No code puts every lamp out.
        return self._with_cause(finding, may_be_track=glow is not None)

    def _flash(self, flash: Flash) -> Finding:
        finding = flash.finding(self.lights.min_flash_s)
        return self._with_cause(finding, may_be_track=not flash.is_dark)

    def _with_cause(self, finding: Finding, may_be_track: bool) -> Finding:
        near = [
            trouble
            for trouble in self.troubles
            if trouble.start_s < finding.start_s < trouble.end_s + self._lag_s and may_be_track
        ]
        if not near:
            message = f"{finding.message} {_NO_CAUSE.format()}"
            return replace(finding, cause="locomotive", message=message)
        # Traction current that is there all the way explains little.
        trouble = min(near, key=lambda f: (f.cause == "traction", _CAUSES.index(f.type)))
        advice = ADVICE.get(f"{trouble.type}.{trouble.cause}") or ADVICE[trouble.type]
        # Seconds from this finding back to the middle of what upset the cab.
        from_s = max(trouble.start_s, finding.start_s - self._lag_s)
        cause_s = (from_s + min(trouble.end_s, finding.start_s)) / 2 - finding.start_s
        return replace(
            finding,
            cause=trouble.cause or trouble.type,
            message=f"{finding.message} {_CAUSE.format(cause=advice.title)}",
            details=finding.details | {"cause_s": round(cause_s, 1)},
        )
