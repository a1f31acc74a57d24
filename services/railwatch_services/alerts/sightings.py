"""A sign of a fault, and whether it belongs to an episode that is known."""

from dataclasses import dataclass

from railwatch.analysis.results import Finding
from railwatch_services.alerts.records import Episode, Origin, Presence, Signature, Subject

# A fault that is back this soon after clearing continues its episode.
REOPEN_WITHIN_S = 1800.0


# After a repair, an analyser needs a while to close its finding.
REPAIR_GRACE_S = 300.0


@dataclass(frozen=True, slots=True)
class Sighting:
    """A finding above `info`, with where it came from."""

    subject: Subject
    origin: Origin
    kind: str
    finding: Finding
    presence: Presence
    sections: list[str]
    clock_offset_s: float = 0.0
    due_s: float | None = None


def continues(episode: Episode, finding: Finding) -> bool:
    """Return whether a finding is the same fault going on, or back so soon."""
    if episode.withdrawn:
        return False
    if episode.is_standing or finding.id == episode.latest_finding_id:
        return True
    return abs(finding.start_s - episode.last_seen_s) <= episode.hold_s + REOPEN_WITHIN_S


def is_dealt_with(episode: Episode, closed: Signature, seen: Sighting, now_s: float) -> bool:
    """Return whether a sighting is only the tail of what a crew has closed."""
    if seen.finding.id != episode.latest_finding_id:
        return False
    return seen.presence != "showing" or now_s - closed.at_s < REPAIR_GRACE_S
