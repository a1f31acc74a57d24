"""Turns a line's rulings into episodes, and keeps its judge on disk."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from functools import partial

from railwatch.analysis.messages import Evidence, Result
from railwatch.config import LineConfig
from railwatch.line.judge import LineJudge, encode_events
from railwatch.line.verdicts import Ruling
from railwatch_services.alerts.channels import ChannelState
from railwatch_services.alerts.lifecycle import Episodes, Sighting
from railwatch_services.alerts.log import AlertLog, ChannelKey
from railwatch_services.alerts.records import Episode, Subject
from railwatch_services.alerts.windows import Windows

# By the desk's clock: how long the line waits for a late channel, and a finding for its ruling.
PATIENCE_S, LONGEST_HOLD_S = 6.0, 13.0
# In the signal's time: the settled model reaches the same conclusion within this, or never.
CONFIRMED_WITHIN_S = 15.0
_LONGEST_BATCH_S = 60.0
_SAVE_EVERY_S = 60.0
_FORGOTTEN_S = 3600.0
_MOST_EXPLAINED = 500


@dataclass
class _Held:
    """A finding that is no alert, or not yet."""

    since_s: float
    seen_s: float
    sighting: Sighting
    evidence: list[Evidence] = field(default_factory=list)
    is_accounted_for: bool = False


class LineRulings:
    """One line. Give it every result before the intake, and call `advance` after a few."""

    def __init__(
        self,
        line: LineConfig,
        channels: dict[ChannelKey, ChannelState],
        episodes: Episodes,
        windows: Windows,
        log: AlertLog,
    ) -> None:
        self._line, self._channels = line.line, channels
        self._episodes, self._windows, self._log = episodes, windows, log
        self.judge = LineJudge(line)
        self.judge.restore(*log.line_state(line.line))
        self.evidence: list[tuple[Episode, Evidence]] = []
        self._held: dict[str, _Held] = {}
        # The newest time in the signal, at each of the last ticks.
        self._newest: deque[tuple[float, float]] = deque()
        self._overdue_s, self._batch_s = -math.inf, 0.0
        # Up to when each episode's time without its fault has been counted.
        self._counted_s: dict[int, float] = {}
        self._taken, self._saved_s = 0, -math.inf

    def take(self, result: Result, now_s: float) -> set[str]:
        """Take a result, and return the ids of its findings that have to wait for a ruling."""
        was_s, self._taken = self.judge.clock, self._taken + 1
        is_planned = partial(self._windows.covers, self._line, result.section)
        findings = self.judge.take(result, is_planned)
        self._batch_s = max(self._batch_s, min(result.end_s - result.start_s, _LONGEST_BATCH_S))
        if self.judge.clock != was_s:
            self._restart_clock(now_s)
        return {finding.id for finding in findings}

    def hold(self, seen: Sighting, result: Result, now_s: float) -> bool:
        """Keep a finding back, unless it has been ruled a fault of its own."""
        name, episode = seen.finding.id, self._episodes.latest(seen.subject)
        if episode and episode.latest_finding_id == name and not episode.withdrawn:
            return False
        held = self._held.setdefault(name, _Held(now_s, now_s, seen))
        held.seen_s, held.sighting = now_s, seen
        held.evidence += [each for each in result.evidence if each.finding_id == name]
        return True

    def advance(self, now_s: float) -> None:
        """Apply what can be judged, once the channels have had about a result each."""
        if self._taken and (self._taken >= self.judge.channels or self.judge.has_ended):
            self._advance(now_s)

    def tick(self, now_s: float) -> None:
        """Stop waiting for what is overdue, refresh the causes that stand, and clear the others."""
        self._newest.append((now_s, self.judge.newest_s))
        while self._newest and abs(now_s - self._newest[0][0]) >= PATIENCE_S + self._batch_s:
            self._overdue_s = self._newest.popleft()[1]
            self._batch_s = max(1.0, self._batch_s - 0.1)
        self._advance(now_s)
        standing = self.judge.standing()
        for ruling in standing:
            self._apply(ruling, now_s)
        subjects = set(map(self._subject, standing))
        for episode in self._episodes.standing():
            if episode.origin == "line" and episode.subject.line == self._line:
                if episode.subject not in subjects:
                    self._episodes.lose_sight(episode, "gone")
                known_s = min(self.judge.known_s(section) for section in episode.sections)
                self._count_quiet(episode, known_s, now_s)
        self._release_overdue(now_s)
        for episode in self._episodes.provisional():
            is_judged = self.judge.judged_s > (episode.provisional_s or 0.0) + CONFIRMED_WITHIN_S
            if is_judged and episode.subject.line == self._line:
                self._episodes.withdraw(episode, now_s)

    def save(self, now_s: float, whole: bool = False) -> None:
        """Write the new events to the log, and now and then the model in their place."""
        judge, log = self.judge, self._log
        whole |= judge.saved_are_void or abs(now_s - self._saved_s) >= _SAVE_EVERY_S
        events = judge.waiting() if judge.saved_are_void else judge.unsaved
        if whole and judge.channels:
            self._saved_s = now_s
            kept_from_s = math.inf if judge.saved_are_void else judge.judged_s
            log.save_line_state(self._line, judge.state(), kept_from_s)
        if events:
            log.add_line_events(self._line, max(e.time_s for e in events), encode_events(events))
        judge.unsaved, judge.saved_are_void = [], False

    def _advance(self, now_s: float) -> None:
        self._taken = 0
        for ruling in self.judge.advance(self._overdue_s):
            self._apply(ruling, now_s)

    def _restart_clock(self, now_s: float) -> None:
        self._newest.clear()
        self._overdue_s = -math.inf
        self._advance(now_s)
        for episode in self._episodes:
            if episode.subject.line == self._line and episode.ruled_s is not None:
                episode.ruled_s = episode.provisional_s = None
                self._episodes.refreshed[episode.id] = episode

    def _release_overdue(self, now_s: float) -> None:
        for name, held in list(self._held.items()):
            held.is_accounted_for |= self.judge.accounts_for(held.sighting.subject.section, name)
            if held.is_accounted_for:
                if not held.sighting.finding.open or now_s - held.seen_s > _FORGOTTEN_S:
                    del self._held[name]
            elif now_s - held.since_s >= LONGEST_HOLD_S:
                at_s = held.sighting.finding.end_s
                self._observe(held.sighting, at_s, True, [name], now_s)
                del self._held[name]

    def _subject(self, ruling: Ruling) -> Subject:
        finding, place = ruling.finding, (ruling.section, ruling.channel)
        return Subject(self._line, finding.type, finding.cause, *place, supply=ruling.supply)

    def _apply(self, ruling: Ruling, now_s: float) -> None:
        subject, finding = self._subject(ruling), ruling.finding
        held = self._held.get(finding.id)
        if ruling.status in ("accounted", "withdrawn"):
            if held:
                held.is_accounted_for = True
            self._take_back(subject, ruling, now_s)
        elif episode := self._ruled_already(subject, ruling):
            self._confirm(episode, ruling)
            self._explain(episode, ruling)
        elif ruling.status == "own":
            self._release(subject, ruling, now_s)
        else:
            latest = self._episodes.latest(subject)
            if latest and latest.is_standing:
                self._count_quiet(latest, finding.start_s, now_s)
            names = [symptom.finding.id for symptom in ruling.symptoms]
            seen = self._sighting(subject, ruling)
            if episode := self._observe(seen, ruling.at_s, ruling.is_provisional, names, now_s):
                self._counted_s[episode.id] = ruling.at_s
                self._explain(episode, ruling)

    def _release(self, subject: Subject, ruling: Ruling, now_s: float) -> None:
        finding, latest = ruling.finding, self._episodes.latest(subject)
        held = self._held.get(finding.id)
        is_known = latest and latest.latest_finding_id == finding.id and not latest.withdrawn
        if latest and is_known and finding.end_s <= latest.last_seen_s:
            # The results themselves have kept it up to date.
            self._confirm(latest, ruling)
            return
        seen = held.sighting if held else self._sighting(subject, ruling)
        self._observe(seen, ruling.at_s, ruling.is_provisional, [finding.id], now_s)
        self._held.pop(finding.id, None)

    def _ruled_already(self, subject: Subject, ruling: Ruling) -> Episode | None:
        """The model ahead, or this one before a restart, has been past this time."""
        for episode in reversed(self._episodes.of(subject)):
            if episode.ruled_s is None or (episode.withdrawn and not ruling.is_provisional):
                continue
            if episode.first_seen_s - CONFIRMED_WITHIN_S <= ruling.at_s < episode.ruled_s:
                return episode
        return None

    def _sighting(self, subject: Subject, ruling: Ruling) -> Sighting:
        finding, section = ruling.finding, ruling.sections[0]
        channel = self._channels[self._line, section, self.judge.channel_of(section)]
        seen = Sighting(subject, "line", ruling.kind, finding, "gone", ruling.sections)
        return replace(
            seen,
            origin="analyser" if ruling.status == "own" else "line",
            presence="showing" if finding.open else "gone",
            clock_offset_s=channel.pace.clock_offset_s,
        )

    def _observe(
        self, seen: Sighting, at_s: float, is_provisional: bool, evidenced: list[str], now_s: float
    ) -> Episode | None:
        earlier = self._episodes.latest(seen.subject)
        episode = self._episodes.observe(seen, now_s)
        if episode is None:
            return None
        episode.ruled_s, episode.origin = at_s, seen.origin
        if episode is not earlier or not is_provisional:
            self._episodes.set_provisional(episode, at_s if is_provisional else None)
        for held in filter(None, map(self._held.get, evidenced)):
            self.evidence += [(episode, each) for each in held.evidence]
            held.evidence = []
        return episode

    def _confirm(self, episode: Episode, ruling: Ruling) -> None:
        if not ruling.is_provisional:
            self._episodes.set_provisional(episode, None)

    def _explain(self, episode: Episode, ruling: Ruling) -> None:
        known = {symptom.finding.id: symptom for symptom in episode.explained}
        symptoms = known | {symptom.finding.id: symptom for symptom in ruling.symptoms}
        first, then = ruling.sections, episode.sections
        if ruling.at_s < (episode.ruled_s or -math.inf) and len(first) < len(then):
            first, then = then, first
        sections = list(dict.fromkeys(first + then))
        explained = list(symptoms.values())[-_MOST_EXPLAINED:]
        is_news = len(explained) > len(known) or sections != episode.sections
        episode.explained, episode.sections = explained, sections
        if is_news:
            self._episodes.mark(episode)

    def _take_back(self, subject: Subject, ruling: Ruling, now_s: float) -> None:
        episode, finding = self._episodes.latest(subject), ruling.finding
        if episode is None or episode.latest_finding_id != finding.id:
            return
        if ruling.at_s < (episode.provisional_s or episode.ruled_s or -math.inf):
            return
        if episode.first_seen_s >= finding.start_s - 1:
            self._episodes.withdraw(episode, now_s)
        else:
            # The episode's earlier findings stand.
            self._episodes.lose_sight(episode, "gone")
            episode.latest_finding_id = ""

    def _count_quiet(self, episode: Episode, until_s: float, now_s: float) -> None:
        if episode.presence == "showing" or not math.isfinite(until_s):
            return
        elapsed_s = max(0.0, until_s - self._counted_s.get(episode.id, until_s))
        self._counted_s[episode.id] = until_s
        self._episodes.wait(episode, elapsed_s, now_s)
        if not episode.is_standing:
            del self._counted_s[episode.id]
