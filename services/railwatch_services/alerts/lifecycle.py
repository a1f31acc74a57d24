"""The life of an episode: it opens once, gets worse or returns, and clears once."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator

from railwatch.analysis.results import SEVERITY_RANK, Severity
from railwatch.errors import InputError
from railwatch.wording import Text
from railwatch_services.alerts import recurrence
from railwatch_services.alerts.log import AlertLog, ChannelKey
from railwatch_services.alerts.records import (
    DAY_S,
    HOUR_S,
    Action,
    Episode,
    Presence,
    Subject,
)
from railwatch_services.alerts.sightings import REPAIR_GRACE_S, Sighting, continues, is_dealt_with
from railwatch_services.alerts.windows import Windows

__all__ = ["DUE_WITHIN_S", "Episodes", "Sighting", "channel_key"]

DUE_WITHIN_S: dict[Severity, float] = {"critical": 4 * HOUR_S, "warning": 3 * DAY_S}
SYSTEMATIC_DUE_WITHIN_S = DAY_S
LONGEST_HOLD_S = HOUR_S
REMEMBERED_S = 2 * recurrence.SYSTEMATIC_WITHIN_S

# A closed alert's fault counts as still there for this long after it was last reported.
LINGERS_S = 10.0

_CLOSED_ALREADY = Text("alert {number:d} was closed already, by {by}")

logger = logging.getLogger(__name__)


class Episodes:
    """The episodes that stand, need work or are recent, in memory, and which of them changed."""

    def __init__(self, log: AlertLog, windows: Windows, hold_s: float, now_s: float) -> None:
        self._log, self._windows, self._hold_s = log, windows, hold_s
        self._by_id: dict[int, Episode] = {}
        self._by_place: defaultdict[tuple[str, ...], list[Episode]] = defaultdict(list)
        self._latest: dict[Subject, Episode] = {}
        self._standing: dict[ChannelKey, dict[int, Episode]] = {}
        # When the fault of each closed alert was last reported.
        self._lingering: dict[int, float] = {}
        self._provisional: dict[int, Episode] = {}
        self._actions: list[tuple[int, Action]] = []
        # A change is saved before the next result is acknowledged. Fresher figures can wait.
        self.changed: dict[int, Episode] = {}
        self.refreshed: dict[int, Episode] = {}
        self.raised: Counter[tuple[str, Severity]] = Counter()
        for episode in log.recent_episodes(now_s - REMEMBERED_S):
            self._remember(episode)

    def __iter__(self) -> Iterator[Episode]:
        return iter(self._by_id.values())

    def find(self, episode_id: int) -> Episode | None:
        """Return an episode from memory or from the log."""
        return self._by_id.get(episode_id) or self._log.episode(episode_id)

    def freshest(self, logged: Episode) -> Episode:
        """Return a logged episode with any figures that are not yet saved."""
        return self._by_id.get(logged.id, logged)

    def latest(self, subject: Subject) -> Episode | None:
        """Return a fault's latest episode."""
        return self._latest.get(subject)

    def of(self, subject: Subject) -> list[Episode]:
        """Return a fault's remembered episodes, the oldest first."""
        return [each for each in self._by_place.get(subject.place, ()) if each.subject == subject]

    def provisional(self) -> list[Episode]:
        """Return those that late data have still to confirm."""
        return [each for each in self._provisional.values() if each.provisional_s is not None]

    def set_provisional(self, episode: Episode, since_s: float | None) -> None:
        """Mark an episode as awaiting confirmation, or with None as confirmed."""
        if since_s != episode.provisional_s:
            episode.provisional_s = since_s
            self._provisional[episode.id] = episode
            self.mark(episode)

    def withdraw(self, episode: Episode, now_s: float) -> None:
        """Take an episode off the work list, because something else accounts for it."""
        episode.provisional_s = None
        if not (episode.closed or episode.withdrawn):
            episode.withdrawn, episode.presence = True, "gone"
            self._end(episode, now_s, "withdrawn")

    def standing(self) -> list[Episode]:
        """Return every standing episode."""
        return [episode for here in self._standing.values() for episode in here.values()]

    def standing_on(self, key: ChannelKey) -> list[Episode]:
        """Return those of one channel."""
        return list(self._standing.get(key, {}).values())

    def observe(self, seen: Sighting, now_s: float) -> Episode | None:
        """Open or update the sighting's episode. Return None for a fault that a crew closed."""
        episode = self._latest.get(seen.subject)
        if episode and episode.closed and is_dealt_with(episode, episode.closed, seen, now_s):
            if seen.presence == "showing":
                self._lingering[episode.id] = now_s
            else:
                self._lingering.pop(episode.id, None)
            return None
        if episode:
            self._lingering.pop(episode.id, None)
        if episode is None or episode.closed or not continues(episode, seen.finding):
            return self._raise(seen, now_s)
        if seen.finding.id != episode.latest_finding_id or episode.presence != seen.presence:
            self._resume(episode, seen, now_s)
        self._update(episode, seen, now_s)
        return episode

    def lose_sight(self, episode: Episode, presence: Presence) -> None:
        """Note that a fault that was showing is no longer reported."""
        if episode.presence == "showing":
            episode.presence = presence
            self.mark(episode)

    def wait(self, episode: Episode, elapsed_s: float, now_s: float) -> None:
        """Count time without the fault, and clear the episode after enough of it."""
        episode.quiet_s += elapsed_s
        if episode.quiet_s >= episode.hold_s:
            episode.presence = "gone"
            self._end(episode, now_s, "cleared")

    def act(self, episode: Episode, action: Action) -> None:
        """Record a person's action. A closure takes the fault's earlier episodes along."""
        if episode.closed:
            raise InputError(_CLOSED_ALREADY.format(number=episode.id, by=episode.closed.by))
        if action.action == "acknowledged":
            episode.acknowledged = episode.acknowledged or action.signature
            self._actions.append((episode.id, action))
            self.mark(episode, "acknowledged")
            return
        if episode.is_standing and episode.presence == "showing":
            self._lingering[episode.id] = action.at_s
        same = self.of(episode.subject)
        earlier = [e for e in same if e.id < episode.id and e.needs_work and not e.is_standing]
        for each in (episode, *earlier):
            each.closed = action.signature
            self._actions.append((each.id, action))
            self._end(each, action.at_s, "closed")

    def lingering(self, now_s: float) -> dict[int, float]:
        """Return the closed alerts whose fault is still there, with when a new one opens."""
        self._lingering = {n: s for n, s in self._lingering.items() if now_s - s <= LINGERS_S}
        closures = ((n, self._by_id[n].closed) for n in self._lingering if n in self._by_id)
        return {n: closed.at_s + REPAIR_GRACE_S for n, closed in closures if closed}

    def save(self) -> None:
        """Write what changed to the log, which the caller commits."""
        for episode in (self.refreshed | self.changed).values():
            self._log.save_episode(episode)
        for episode_id, action in self._actions:
            self._log.add_action(episode_id, action)
        for pending in (self.refreshed, self.changed, self._actions):
            pending.clear()

    def review(self, now_s: float) -> None:
        """Settle which failures proved isolated, and forget old episodes that need no work."""
        for place in list(self._by_place):
            self.classify(place, now_s)
        remembered = list(self)
        for index in (self._by_id, self._by_place, self._latest, self._standing, self._provisional):
            index.clear()
        for episode in remembered:
            if episode.needs_work or now_s - (episode.cleared_s or now_s) < REMEMBERED_S:
                self._remember(episode)

    def classify(self, place: tuple[str, ...], now_s: float) -> None:
        """Apply the rule of three failures to a line's section."""
        ranks = (None, "isolated", "repeated", "systematic")
        for episode, verdict in recurrence.classify(self._by_place[place], now_s):
            # Earlier failures drop out of memory, which must not soften a verdict.
            if ranks.index(verdict) > ranks.index(episode.recurrence):
                episode.recurrence = verdict
                if verdict == "systematic":
                    episode.due_s = min(episode.due_s, now_s + SYSTEMATIC_DUE_WITHIN_S)
                self.mark(episode)

    def mark(self, episode: Episode, event: str | None = None) -> None:
        """Have the episode saved, and log what happened to it."""
        self.changed[episode.id] = episode
        if event:
            subject = episode.subject
            where = subject.line, subject.section or subject.collector
            details = episode.id, event, episode.severity, subject.type, *where
            logger.info("alert %d %s: %s %s at %s / %s", *details)

    def _raise(self, seen: Sighting, now_s: float) -> Episode:
        finding = seen.finding
        number = self._log.last_id("episodes") + 1
        self._log.reserve_ids("episodes", number)
        episode = Episode(
            id=number,
            subject=seen.subject,
            origin=seen.origin,
            kind=seen.kind,
            finding=finding,
            latest_finding_id=finding.id,
            first_seen_s=finding.start_s,
            last_seen_s=finding.end_s,
            clock_offset_s=seen.clock_offset_s,
            raised_s=now_s,
            due_s=seen.due_s or now_s + DUE_WITHIN_S[finding.severity],
            presence=seen.presence,
            hold_s=self._hold_s,
            sections=seen.sections,
            first_section=seen.sections[0],
        )
        episode.planned = self._windows.mutes(episode, episode.started_s)
        self._remember(episode)
        self.raised[seen.subject.line, finding.severity] += 1
        self.mark(episode, "raised")
        self.classify(seen.subject.place, now_s)
        return episode

    def _resume(self, episode: Episode, seen: Sighting, now_s: float) -> None:
        away_s = seen.finding.start_s - episode.last_seen_s
        if episode.presence == "gone" and away_s > 0:
            # A fault that shows with each train then stands from one train to the next.
            episode.hold_s = max(episode.hold_s, min(2 * away_s, LONGEST_HOLD_S))
            episode.returns += 1
            if recurrence.count_return(episode, seen.finding.start_s + seen.clock_offset_s):
                self.classify(seen.subject.place, now_s)
        episode.latest_finding_id, episode.presence = seen.finding.id, seen.presence
        self.mark(episode, None if episode.is_standing else "reopened")
        if not episode.is_standing:
            episode.cleared_s, episode.paged = None, False
            self._stand(episode)

    def _update(self, episode: Episode, seen: Sighting, now_s: float) -> None:
        finding = seen.finding
        worsening = SEVERITY_RANK[finding.severity] - SEVERITY_RANK[episode.severity]
        if worsening >= 0:
            episode.finding = finding
        if worsening > 0:
            episode.due_s = min(episode.due_s, now_s + DUE_WITHIN_S[finding.severity])
            episode.acknowledged = None
            self.mark(episode, "escalated")
        episode.due_s = seen.due_s or episode.due_s
        episode.last_seen_s, episode.quiet_s = finding.end_s, 0.0
        # A sighting that is showing names all its sections. Passing ones add theirs up.
        earlier = [] if seen.presence == "showing" else episode.sections
        sections = list(dict.fromkeys(earlier + seen.sections))
        if seen.origin == "line" and len(sections) != len(episode.sections):
            self.mark(episode)
        episode.sections = sections
        self.refreshed[episode.id] = episode
        seen_s = min(finding.end_s + seen.clock_offset_s, now_s)
        if episode.planned and not self._windows.mutes(episode, seen_s):
            episode.planned = False
            self.mark(episode, "outlasted its maintenance window")

    def _remember(self, episode: Episode) -> None:
        subject = episode.subject
        self._by_id[episode.id] = self._latest[subject] = episode
        self._by_place[subject.place].append(episode)
        if episode.provisional_s is not None:
            self._provisional[episode.id] = episode
        if episode.is_standing:
            self._stand(episode)

    def _stand(self, episode: Episode) -> None:
        self._standing.setdefault(channel_key(episode), {})[episode.id] = episode

    def _end(self, episode: Episode, now_s: float, event: str) -> None:
        if episode.is_standing:
            episode.cleared_s = now_s
            del self._standing[channel_key(episode)][episode.id]
        self.mark(episode, event)


def channel_key(episode: Episode) -> ChannelKey:
    """Return the key of the episode's channel. A collector's episode has no such channel."""
    return episode.subject.line, episode.subject.section, episode.subject.channel
