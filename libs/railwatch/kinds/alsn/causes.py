"""The causes of interference, and the episodes of each."""

from typing import Literal

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.alsn.advice import ADVICE

Cause = Literal["power_line", "magnetisation", "traction", "burst", "noise"]

_RULES: dict[Cause, Debounce] = {
    "power_line": Debounce(1.0),
    "traction": Debounce(4.0),
    "magnetisation": Debounce(3.0),
    "burst": Debounce(0.1),
    "noise": Debounce(6.0, min_reports=2),
}
_MESSAGES: dict[Cause, str] = {
    "power_line": "50 Hz from a power line, equal to {:.3g} A in the rails.",
    "traction": "50 Hz traction current, equal to {:.3g} A in the rails.",
    "magnetisation": "Pulses from magnetised rail, equal to {:.3g} A in the rails.",
    "burst": "A brief burst of interference, equal to {:.3g} A in the rails.",
    "noise": "Broadband noise, equal to {:.3g} A in the rails within the code's band.",
}


class InterferenceLog(Stateful):
    """Joins sightings into findings. Each cause has its own clock, since each is named apart."""

    saved = names(trackers="_trackers")

    def __init__(self) -> None:
        self._trackers = [EpisodeTracker({"interference": rule}) for rule in _RULES.values()]
        self._is_quiet = False

    def report(
        self,
        cause: Cause,
        span_s: tuple[float, float],
        level_a: float,
        limit_a: float,
        frequency_hz: float | None = None,
    ) -> None:
        """Record one sighting, with the service that answers for it."""
        message = _MESSAGES[cause].format(level_a)
        level_a, limit_a = round(level_a, 4), round(limit_a, 4)
        details = {"level_a": level_a, "service": ADVICE[f"interference.{cause}"].service}
        if frequency_hz is not None:
            details["frequency_hz"] = round(frequency_hz, 1)
        tracker = self._trackers[list(_RULES).index(cause)]
        tracker.advance(span_s[0])
        tracker.report(
            Finding(
                "interference", "warning", *span_s, message, cause, level_a, limit_a, "A", details
            )
        )
        self._is_quiet = False

    def advance(self, now_s: float) -> None:
        """Let time pass."""
        for tracker in self._trackers:
            tracker.advance(now_s)

    def close_all(self) -> None:
        """End every episode."""
        for tracker in self._trackers:
            tracker.close_all()

    def drain(self) -> list[Finding]:
        """Return the findings that closed, and those that are open."""
        if self._is_quiet:
            return []
        findings = [finding for tracker in self._trackers for finding in tracker.drain()]
        self._is_quiet = not findings
        return findings
