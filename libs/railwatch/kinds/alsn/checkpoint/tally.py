"""Decides whether a test was complete, and gives its verdict."""

from collections.abc import Sequence

import msgspec

from railwatch.analysis.results import Measurement
from railwatch.kinds.alsn.checkpoint.aspects import STANDARD_PROGRAMME, Code
from railwatch.kinds.alsn.checkpoint.judge import FAULTS
from railwatch.kinds.alsn.checkpoint.settings import CheckpointSettings
from railwatch.kinds.alsn.checkpoint.wording import say
from railwatch.kinds.alsn.codes import LAMPS, Aspect

_REMEMBERED_STEPS = 32


class Tally(msgspec.Struct):
    """What one test has covered so far."""

    end_s: float = 0.0
    # The last steps that could be judged.
    codes: list[Code] = []
    lamps: list[Aspect] = []
    has_programme: bool = False
    has_fault: bool = False
    has_unreadable: bool = False
    # The last code was sent too briefly for the cab to answer it.
    is_cut: bool = False

    def add(self, settings: CheckpointSettings, step: Measurement) -> None:
        """Count a step of the protocol."""
        code, lamp, result = (step.values[name] for name in ("code", "expected", "result"))
        self.end_s = step.end_s
        self.has_fault |= result in FAULTS
        self.has_unreadable |= result == "unreadable"
        if code != "none":
            self.is_cut = result == "too_short"
        if lamp is None or result in ("too_short", "unreadable"):
            return
        if self.codes[-1:] != [code]:
            self.codes = [*self.codes[1 - _REMEMBERED_STEPS :], code]
        if lamp not in self.lamps:
            self.lamps.append(lamp)
        programme = list(settings.programme or STANDARD_PROGRAMME)
        self.has_programme |= self.codes[-len(programme) :] == programme

    def row(self, settings: CheckpointSettings) -> Measurement:
        """Return the verdict. It follows the last step."""
        shortfall = self._shortfall(settings)
        passed = not (self.has_fault or shortfall)
        values = {
            "verdict": "pass" if passed else "fail",
            "passed": int(passed),
            "shortfall": shortfall,
        }
        return Measurement(self.end_s, self.end_s, values)

    def _shortfall(self, settings: CheckpointSettings) -> str | None:
        language = settings.language
        if self.has_unreadable:
            return say("why_unreadable", language)
        if self.has_programme:
            return None
        if settings.programme:
            return say("why_programme", language)
        if self.is_cut or _begins(STANDARD_PROGRAMME, self.codes):
            return say("why_stopped", language)
        untested = [say(lamp, language) for lamp in LAMPS if lamp not in self.lamps]
        return say("why_lamps", language, lamps=", ".join(untested)) if untested else None


def _begins(programme: Sequence[Code], codes: list[Code]) -> bool:
    return list(programme[: len(codes)]) == codes
