"""Proposes each circuit's limits from its history."""

from collections.abc import Iterator
from dataclasses import dataclass

from railwatch.analysis.kind import Level
from railwatch.history.cells import DAY_S, HOUR_S
from railwatch.history.limits import LEAST_KNOWN_S, Proposal, count_alerts, propose_limits
from railwatch_services.history.channel import KeptChannel
from railwatch_services.history.folder import Folder, by_section, until_s

# Rain is no fault of the circuit, and limits that leave it out would page at every shower.
_NATURAL = "weather"


@dataclass(frozen=True)
class Baseline:
    """A proposal, what it stands on, and the level's alerts under it and under the norm."""

    channel: KeptChannel
    norm: Level
    proposal: Proposal
    hours: float
    alerts: int
    alerts_under_norm: int

    @property
    def is_learned(self) -> bool:
        """Whether the proposal stands on sound levels within the norm."""
        proposal, norm = self.proposal, self.norm
        level = proposal.level
        is_within = level is not None and norm.minimum < level < (norm.maximum or 2 * level)
        return is_within and self.hours * HOUR_S >= LEAST_KNOWN_S


def baselines(
    folder: Folder, from_s: float | None, to_s: float | None, days: float
) -> Iterator[Baseline]:
    """Yield one for each channel with a level. By default it stands on its last `days` of data."""
    windows = folder.windows(0, float("inf"))
    faults = by_section(
        episode
        for episode in folder.episodes(from_s or 0, to_s or float("inf"))
        if episode.is_failure and episode.subject.type != _NATURAL
    )
    for channel in folder.recall.channels.values():
        if (norm := channel.level) is None:
            continue
        section = channel.key[1]
        last_s = to_s or (folder.recall.span(channel.key) or (0, HOUR_S))[1]
        first_s = max(0, last_s - days * DAY_S) if from_s is None else min(from_s, last_s - 1)
        seen = folder.recall.readings(channel.key, norm.clear, first_s, last_s)
        seen = seen.without((w.start_s, w.end_s) for w in windows if w.section in (None, section))
        own = [e for e in faults[section] if e.subject.channel in ("", channel.key[2])]
        sound = seen.without((episode.first_seen_s, until_s(episode)) for episode in own)
        proposal = propose_limits(sound, norm)
        if proposal.level is None:
            # It was never sound. Its level is worth telling, and is nothing to draw limits from.
            proposal = Proposal(propose_limits(seen, norm).level, norm.minimum, norm.maximum)
        yield Baseline(
            channel,
            norm,
            proposal,
            float(sound.seconds.sum()) / HOUR_S,
            count_alerts(seen, proposal.minimum, proposal.maximum),
            count_alerts(seen, norm.minimum, norm.maximum),
        )
