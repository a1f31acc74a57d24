"""Joins what single windows show into findings that open once and close once."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from railwatch.analysis.results import SEVERITY_RANK, Finding
from railwatch.analysis.state import Stateful, names


@dataclass(frozen=True)
class Debounce:
    """How much evidence opens an episode, and how long a quiet spell closes it."""

    clear_after_s: float
    min_reports: int = 1
    min_duration_s: float = 0.0


class EpisodeTracker(Stateful):
    """Call `report` for each window that shows a condition, then `advance` to that window's end.

    Both must be driven by the analyser's own windows, never by batch boundaries. An episode keeps
    the severity, message and figures of its worst report.
    """

    saved = names(episodes="_episodes", closed="_closed", clock_s="_clock_s")

    def __init__(self, rules: Mapping[str, Debounce]) -> None:
        self._rules = rules
        self._episodes: dict[str, dict[str, Any]] = {}
        self._closed: list[Finding] = []
        self._clock_s = 0.0

    def report(self, finding: Finding) -> None:
        """Record a condition. Each type and cause has its own episode."""
        key = f"{finding.type}/{finding.cause}"
        episode = self._episodes.get(key)
        if episode is None:
            self._episodes[key] = {"finding": finding, "reports": 1, "quiet_s": 0.0}
            return
        known: Finding = episode["finding"]
        worst = finding if _badness(finding) > _badness(known) else known
        end_s = max(known.end_s, finding.end_s)
        episode["finding"] = replace(worst, start_s=known.start_s, end_s=end_s)
        episode["reports"] += 1
        episode["quiet_s"] = 0.0

    def advance(self, now_s: float, blind_to: Collection[str] = ()) -> None:
        """Let time pass. It clears no open finding of a type that could not be judged meanwhile."""
        for key, episode in list(self._episodes.items()) if self._episodes else ():
            finding: Finding = episode["finding"]
            if finding.type in blind_to and self._is_confirmed(episode):
                continue
            episode["quiet_s"] += max(0.0, now_s - max(self._clock_s, finding.end_s))
            if episode["quiet_s"] > self._rules[finding.type].clear_after_s:
                self._close(key)
        self._clock_s = now_s

    def close_all(self) -> None:
        """End every episode, and start the clock again from zero."""
        for key in list(self._episodes):
            self._close(key)
        self._clock_s = 0.0

    def drain(self) -> list[Finding]:
        """Return the findings closed since the last call, then those that are open."""
        findings, self._closed = self._closed, []
        for episode in self._episodes.values():
            if self._is_confirmed(episode):
                findings.append(replace(episode["finding"], open=True))
        return findings

    def _close(self, key: str) -> None:
        episode = self._episodes.pop(key)
        if self._is_confirmed(episode):
            self._closed.append(episode["finding"])

    def _is_confirmed(self, episode: dict[str, Any]) -> bool:
        finding: Finding = episode["finding"]
        rule = self._rules[finding.type]
        reports: int = episode["reports"]
        return (
            reports >= rule.min_reports and finding.end_s - finding.start_s >= rule.min_duration_s
        )


def _badness(finding: Finding) -> tuple[int, float]:
    if finding.measured is None:
        return SEVERITY_RANK[finding.severity], 0.0
    return SEVERITY_RANK[finding.severity], abs(finding.measured - (finding.limit or 0.0))
