"""The causes of interference, and the episodes of each."""

from collections.abc import Callable
from typing import Literal

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.alsn.advice import ADVICE
from railwatch.wording import Text

Cause = Literal["power_line", "magnetisation", "traction", "burst", "noise"]

_RULES: dict[Cause, Debounce] = {
    "power_line": Debounce(1.0),
    "traction": Debounce(4.0),
    "magnetisation": Debounce(3.0),
    "burst": Debounce(0.1),
    "noise": Debounce(6.0, min_reports=2),
}
_MESSAGES: dict[Cause, Text] = {
    "power_line": Text("50 Hz from a power line, equal to {level:.3g} A in the rails."),
    "traction": Text("50 Hz traction current, equal to {level:.3g} A in the rails."),
    "magnetisation": Text("Pulses from magnetised rail, equal to {level:.3g} A in the rails."),
    "burst": Text("A brief burst of interference, equal to {level:.3g} A in the rails."),
    "noise": Text("Broadband noise, equal to {level:.3g} A in the rails within the code's band."),
}
_PLACES: dict[str | None, int] = {cause: place for place, cause in enumerate(_RULES)}


class InterferenceLog(Stateful):
    """Joins sightings into findings. Each cause has its own clock, since each is named apart."""

    saved = names(trackers="_trackers", held="_held")

    def __init__(self) -> None:
        self._trackers = [EpisodeTracker({"interference": rule}) for rule in _RULES.values()]
        # Sightings that a leaking code may yet account for, each block's followed by its end.
        self._held: list[Finding | float] = []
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
        message = _MESSAGES[cause].format(level=level_a)
        level_a, limit_a = round(level_a, 4), round(limit_a, 4)
        details = {"level_a": level_a, "service": ADVICE[f"interference.{cause}"].service}
        if frequency_hz is not None:
            details["frequency_hz"] = round(frequency_hz, 1)
        self._held.append(
            Finding(
                "interference", "warning", *span_s, message, cause, level_a, limit_a, "A", details
            )
        )

    def advance(self, now_s: float) -> None:
        """End a block."""
        self._held.append(now_s)

    def release(self, until_s: float, is_explained: Callable[[Finding], bool]) -> None:
        """Judge the sightings of the blocks that end by this time."""
        held = self._held
        count = len(held)
        for place, item in enumerate(held):
            if isinstance(item, float) and item > until_s:
                count = place
                while count and isinstance(held[count - 1], Finding):
                    count -= 1
                break
        self._held = held[count:]
        for item in held[:count]:
            if not isinstance(item, Finding):
                for tracker in self._trackers:
                    tracker.advance(item)
            elif not is_explained(item):
                self._trackers[_PLACES[item.cause]].advance(item.start_s)
                self._trackers[_PLACES[item.cause]].report(item)
                self._is_quiet = False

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
