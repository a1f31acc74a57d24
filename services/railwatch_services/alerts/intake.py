"""Feeds the episodes from results, silence, and the forecast."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from railwatch.analysis.data_faults import BREAKING_FAULTS, COLLECTOR_FAULTS, DATA_ADVICE
from railwatch.analysis.messages import Evidence, Result
from railwatch.analysis.results import Finding
from railwatch.wording import Text
from railwatch_services.alerts.channels import ChannelState
from railwatch_services.alerts.lifecycle import Episodes, Sighting, channel_key
from railwatch_services.alerts.log import ChannelKey
from railwatch_services.alerts.records import SILENT, Action, Episode, Origin, Presence, Subject
from railwatch_services.maintenance.watch import Concern

# A fault that has been away for longer than this, once its channel is current, pages nobody.
STILL_NEWS_S = 5.0
OLD_GAP_S = 60.0

_NOTHING_KNOWN = Text("Nothing is known about the track there until results come again.")
_ORPHANED = "none; the channel has left the configuration"


class Intake:
    """Decides what is a sign of a fault, and what time counts towards its clearing."""

    def __init__(self, episodes: Episodes, channels: Mapping[ChannelKey, ChannelState]) -> None:
        self._episodes, self._channels = episodes, channels
        self._collectors: defaultdict[Subject, list[ChannelState]] = defaultdict(list)
        self._sections: defaultdict[tuple[str, str], list[ChannelState]] = defaultdict(list)
        for channel in channels.values():
            self._sections[channel.key[:2]].append(channel)
            subject = Subject(channel.key[0], SILENT, collector=channel.config.collector)
            self._collectors[subject].append(channel)

    def take_result(
        self, result: Result, channel: ChannelState, hold: Callable[[Sighting], bool], now_s: float
    ) -> list[tuple[Episode, Evidence]]:
        """Follow a result's findings but those held back, and return each episode's evidence."""
        faults = [finding for finding in result.findings if finding.severity != "info"]
        broke = result.last or any(finding.type in BREAKING_FAULTS for finding in faults)
        channel.read(result, broke, now_s)
        # The open ones come last: they have the final word on their episode.
        faults.sort(key=lambda finding: finding.open)
        sightings = [each for f in faults if not hold(each := _sighting(f, channel, broke))]
        own = (each.finding for each in sightings)
        channel.open_severities = {f.severity for f in own if f.open and f.type not in DATA_ADVICE}
        seen: dict[str, Episode] = {}
        for sighting in sightings:
            if episode := self._episodes.observe(sighting, now_s):
                seen[sighting.finding.id] = episode
        seen_ids = {episode.id for episode in seen.values()}
        for episode in self._episodes.standing_on(channel.key):
            if episode.origin == "analyser" and episode.id not in seen_ids:
                self._go_without(episode, result, channel, broke, now_s)
        return [(seen[e.finding_id], e) for e in result.evidence if e.finding_id in seen]

    def _go_without(
        self, episode: Episode, result: Result, channel: ChannelState, broke: bool, now_s: float
    ) -> None:
        # A finding that vanishes without closing was lost with its analyser's state.
        self._episodes.lose_sight(episode, "unseen")
        if episode.subject.is_data_fault or (episode.presence == "gone" and not broke):
            self._episodes.wait(episode, result.end_s - result.start_s, now_s)
        elif episode.presence == "unseen" and broke:
            # The analyser warms up again, and has had no chance to confirm the fault.
            episode.quiet_s = 0.0
        elif episode.presence == "unseen" and channel.is_judging:
            self._episodes.wait(episode, result.end_s - result.start_s, now_s)

    def take_silence(self, listening_since_s: float, elapsed_s: float, now_s: float) -> None:
        """Keep one episode for each collector that has silent channels."""
        known = {episode.subject for episode in self._episodes.standing()}
        sightings = []
        for subject, channels in self._collectors.items():
            silent = [channel for channel in channels if channel.is_silent(now_s)]
            if subject not in known:
                silent = [c for c in silent if now_s - listening_since_s > c.silent_after_s]
            if silent:
                sightings.append(_silence(subject, silent, len(channels), listening_since_s, now_s))
        self._take_all("collector", sightings, elapsed_s, now_s)

    def take_concerns(self, concerns: Iterable[Concern], elapsed_s: float, now_s: float) -> None:
        """Follow the full list of declines."""
        sightings = [_concern(each) for each in concerns if each.finding.severity != "info"]
        self._take_all("watch", sightings, elapsed_s, now_s)

    def end_orphans(self, now_s: float) -> None:
        """End the episodes of channels that have left the configuration."""
        for episode in self._episodes.standing():
            line = episode.subject.line
            is_left = any(self._sections.get((line, name)) for name in episode.sections)
            has_no_channel = episode.subject.channel and channel_key(episode) not in self._channels
            if has_no_channel or (episode.origin == "line" and not is_left):
                self._episodes.act(episode, Action("closed", "Railwatch", now_s, _ORPHANED))

    def is_news(self, episode: Episode, now_s: float) -> bool:
        """Return whether the fault belongs to the present, and not to a backlog."""
        subject = episode.subject
        if episode.origin == "line":
            # It may have waited for a neighbour, and stays news for as long as it stands.
            channels = (c for name in episode.sections for c in self._sections[subject.line, name])
            return any(c.pace.is_current(now_s) for c in channels if math.isfinite(c.heard_s))
        if episode.quiet_s > STILL_NEWS_S:
            return False
        if subject.type == "data_gap":
            # The gap that a dead collector leaves was reported already, as its silence.
            silence = Subject(subject.line, SILENT, collector=subject.collector)
            standing = self._episodes.standing_on(channel_key(episode))
            age_s = now_s - episode.last_seen_s - episode.clock_offset_s
            return age_s < OLD_GAP_S and all(other.subject != silence for other in standing)
        if episode.origin == "watch" and episode.presence != "showing":
            return False
        channel = self._channels.get(channel_key(episode))
        return channel is None or channel.pace.is_current(now_s)

    def _take_all(
        self, origin: Origin, sightings: list[Sighting], elapsed_s: float, now_s: float
    ) -> None:
        for sighting in sightings:
            self._episodes.observe(sighting, now_s)
        listed = {sighting.subject for sighting in sightings}
        for episode in self._episodes.standing():
            if episode.origin != origin or episode.subject in listed:
                continue
            channel = self._channels.get(channel_key(episode))
            if channel is None or not channel.is_silent(now_s):
                self._episodes.lose_sight(episode, "gone")
                self._episodes.wait(episode, elapsed_s, now_s)


def _sighting(finding: Finding, channel: ChannelState, broke: bool) -> Sighting:
    line, section, channel_id = channel.key
    kind, offset_s = channel.config.kind, channel.pace.clock_offset_s
    if finding.type in COLLECTOR_FAULTS:
        subject = Subject(line, finding.type, collector=channel.config.collector)
        return Sighting(subject, "collector", kind, finding, "gone", [section], offset_s)
    subject = Subject(line, finding.type, finding.cause, section, channel_id)
    cut_short = broke and not subject.is_data_fault
    presence: Presence = "showing" if finding.open else "unseen" if cut_short else "gone"
    return Sighting(subject, "analyser", kind, finding, presence, [section], offset_s)


def _concern(concern: Concern) -> Sighting:
    finding, section = concern.finding, concern.section
    subject = Subject(concern.line, finding.type, finding.cause, section, concern.channel)
    return Sighting(
        subject, "watch", concern.kind, finding, "showing", [section], due_s=concern.due_s
    )


def _silence(
    subject: Subject, silent: list[ChannelState], total: int, listening_since_s: float, now_s: float
) -> Sighting:
    since_s = max(listening_since_s, min(channel.heard_s for channel in silent))
    finding = Finding(
        SILENT,
        "critical",
        since_s,
        now_s,
        _NOTHING_KNOWN.format(),
        details={"silent_channels": len(silent), "channels": total},
        open=True,
        id=f"{SILENT}/{since_s:.0f}",
    )
    sections = list(dict.fromkeys(channel.key[1] for channel in silent))
    return Sighting(subject, "collector", "", finding, "showing", sections)
