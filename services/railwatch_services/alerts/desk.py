"""The desk takes results in and answers for the alerts, the work list and the crews' actions."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from msgspec.structs import replace

from railwatch.analysis.messages import Evidence, Result
from railwatch.config import LineConfig
from railwatch.line.forecast.outlook import Forecast
from railwatch.line.normals import Normal
from railwatch.line.trains import Train
from railwatch_services.alerts.alert import Describer
from railwatch_services.alerts.channels import ChannelState, channels_of
from railwatch_services.alerts.intake import Intake
from railwatch_services.alerts.ledger import Ledger, NotFound
from railwatch_services.alerts.lifecycle import Episodes, Sighting, channel_key
from railwatch_services.alerts.log import AlertLog, ChannelKey
from railwatch_services.alerts.metrics import DeskMetrics
from railwatch_services.alerts.options import DeskOptions
from railwatch_services.alerts.records import DAY_S, DECLINE, Episode
from railwatch_services.alerts.renaming import follow_renames
from railwatch_services.alerts.rulings import LineRulings
from railwatch_services.alerts.windows import Windows
from railwatch_services.history.past import Past
from railwatch_services.history.put_back import guard_ids, renew_mark
from railwatch_services.maintenance.history import HISTORY_FILE
from railwatch_services.maintenance.watch import LineWatch

__all__ = ["Desk", "NotFound"]

SAVE_FIGURES_EVERY_S = 60.0
REVIEW_EVERY_S = 600.0
# A stalled process, or a step of its clock, is not time in which a fault stayed away.
LONGEST_TICK_S = 10.0
# These wait in memory for a file that names their channels.
MAX_UNKNOWN_RESULTS = 20_000

logger = logging.getLogger(__name__)


class Desk(Ledger):
    """Not thread-safe. What a method changed is on disk when it returns."""

    def __init__(
        self,
        lines: Iterable[LineConfig],
        data_dir: Path,
        options: DeskOptions | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.lines = {line.line: line for line in lines}
        self.options = options or DeskOptions()
        self.clock, self.data_dir = clock, data_dir
        self.revision = 0
        now_s = self._listening_since_s = self._ticked_s = self._figures_saved_s = clock()
        self._reviewed_s = now_s - REVIEW_EVERY_S
        self.channels: dict[ChannelKey, ChannelState] = {}
        self._unknown: deque[Result] = deque(maxlen=MAX_UNKNOWN_RESULTS)
        self._moved: set[ChannelKey] = set()
        self._evidence: list[tuple[Episode, Evidence]] = []
        self._new_stream = False
        self._describer = Describer(self.lines.values(), self.options.public_url or "")
        with ExitStack() as opening:
            self.log = AlertLog(data_dir / "alerts.sqlite")
            opening.callback(self.log.close)
            guard_ids(data_dir, self.last_ids(), self.reserve_ids)
            opening.callback(renew_mark, data_dir)
            self._watch = LineWatch(list(self.lines.values()), data_dir / HISTORY_FILE)
            opening.callback(self._watch.close)
            keep_days = self.options.keep_evidence_days
            self.past = Past(self.lines.values(), data_dir, keep_days, clock)
            opening.callback(self.past.close)
            self.windows = Windows(self.log, now_s)
            self.episodes = Episodes(self.log, self.windows, self.options.clear_after_s, now_s)
            self._enrol(now_s)
            self._opened = opening.pop_all()
        self.metrics = DeskMetrics(self.lines, self.episodes, self.windows, self._watch, clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        with self._opened:
            # After an error the memory may be half updated. The log is whole, so it is left alone.
            if error_type is None:
                self.save()

    def reconfigure(self, lines: list[LineConfig]) -> None:
        """Go on under changed files, and take the results that came before their channels."""
        now_s = self.clock()
        for rulings in self._rulings.values():
            rulings.save(now_s, whole=True)
        self.save()
        self._watch.reconfigure(lines)
        self.past.reconfigure(lines)
        # In place, since the metrics and the reader of results hold it.
        self.lines.clear()
        self.lines.update({line.line: line for line in lines})
        self._describer = Describer(lines, self.public_url)
        known = set(self.channels)
        self._enrol(now_s)
        if self.channels.keys() - known:
            # A new channel's collector and worker need time to load the file too.
            self._listening_since_s = now_s
        self.revision += 1
        self._save()
        waiting, self._unknown = self._unknown, deque(maxlen=MAX_UNKNOWN_RESULTS)
        self.accept(*(result for result in waiting if self._channel_of(result)))
        self._unknown.extend(result for result in waiting if not self._channel_of(result))

    def accept(self, *results: Result) -> None:
        """Take results, in order for each channel. Repeats are dropped."""
        now_s = self.clock()
        for result in results:
            self._take(result, now_s)
        for rulings in self._rulings.values():
            rulings.advance(now_s)
        if self.episodes.changed or self._evidence or self._has_events:
            self._save()

    def tick(self) -> None:
        """Do what depends on time: notice silence, decide whom to page, and expire old records."""
        now_s = self.clock()
        elapsed_s = min(max(now_s - self._ticked_s, 0.0), LONGEST_TICK_S)
        self._ticked_s = now_s
        self.past.tick()
        for rulings in self._rulings.values():
            rulings.tick(now_s)
        self._intake.take_silence(self._listening_since_s, elapsed_s, now_s)
        self._intake.take_concerns(self._watch.concerns(now_s), elapsed_s, now_s)
        for episode in self.episodes.standing():
            self._decide_paging(episode, now_s)
        if abs(now_s - self._reviewed_s) >= REVIEW_EVERY_S:
            self._review(now_s)
        figures_due = abs(now_s - self._figures_saved_s) >= SAVE_FIGURES_EVERY_S
        if self.episodes.changed or self._new_stream or (figures_due and self.episodes.refreshed):
            self._save()

    def forecast(self, key: ChannelKey) -> Forecast | None:
        """Return a channel's outlook, if its kind has a trend."""
        return self._watch.forecast(key)

    def trains(self, line: str) -> list[Train]:
        """Return the trains that are on a line."""
        return self._rulings[self.line(line).line].judge.trains()

    def normal(self, line: str, section: str) -> Normal | None:
        """Return a section's learned clear level and residual, if its circuit has a level."""
        return self._rulings[self.line(line).line].judge.normal(section)

    def save(self) -> None:
        """Make all that was taken so far durable."""
        self.past.flush()
        self._save()

    def keep_log_in_memory(self) -> None:
        """Go on after the disk refused a write, until `log.return_to_disk`."""
        self.log.move_to_memory()
        # The transaction that failed may have held any of them.
        self.episodes.refreshed.update({episode.id: episode for episode in self.episodes})
        for rulings in self._rulings.values():
            rulings.judge.saved_are_void = True
        self._save()

    @property
    def _has_events(self) -> bool:
        return any(rulings.judge.unsaved for rulings in self._rulings.values())

    def _enrol(self, now_s: float) -> None:
        self.channels = channels_of(self.lines.values(), self.channels, now_s)
        self._renamed = {name: line.renamed() for name, line in self.lines.items()}
        for line in self.lines.values():
            follow_renames(line, self.log, self.episodes, self.windows, now_s)
        parts = self.channels, self.episodes, self.windows, self.log
        self._rulings = {name: LineRulings(line, *parts) for name, line in self.lines.items()}
        self._intake = Intake(self.episodes, self.channels)
        self._intake.end_orphans(now_s)
        if self.episodes.refreshed:
            self._save()

    def _channel_of(self, result: Result) -> ChannelState | None:
        section = self._renamed.get(result.line, {}).get(result.section, result.section)
        channel = self.channels.get((result.line, section, result.channel))
        return channel if channel and channel.config.kind == result.kind else None

    def _mended(self, episode: Episode) -> None:
        subject, key = episode.subject, channel_key(episode)
        if key not in self.channels:
            return
        if subject.type == DECLINE:
            self._watch.mended(*key, self.clock())
        elif subject.type == "level_step":
            self._rulings[subject.line].judge.accept_level(subject.section)
            self._rulings[subject.line].save(self.clock(), whole=True)

    def _take(self, result: Result, now_s: float) -> None:
        if (channel := self._channel_of(result)) is None:
            self._unknown.append(result)
            if not self.metrics.results["unknown_channel"]:
                names = result.kind, result.line, result.section, result.channel
                logger.warning("ignoring unconfigured channels, such as %r at %r/%r/%r", *names)
            self.metrics.results["unknown_channel"] += 1
            return
        if result.section != channel.key[1]:
            result = replace(result, section=channel.key[1])
        self.past.accept(result)
        if channel.admit(result, self.log):
            self.metrics.results["accepted"] += 1
            self._watch.accept(result)
            rulings = self._rulings[result.line]
            events = len(rulings.judge.unsaved)
            waiting = rulings.take(result, now_s)

            def hold(seen: Sighting) -> bool:
                return seen.finding.id in waiting and rulings.hold(seen, result, now_s)

            self._evidence += self._intake.take_result(result, channel, hold, now_s)
            self._new_stream |= channel.has_changed_stream
            if channel.has_changed_stream or result.findings or len(rulings.judge.unsaved) > events:
                self._moved.add(channel.key)
        else:
            self.metrics.results["repeat"] += 1

    def _decide_paging(self, episode: Episode, now_s: float) -> None:
        if episode.planned or self.windows.mutes(episode, now_s):
            if episode.paged:
                episode.paged = False
                self.episodes.mark(episode, "muted")
        elif not episode.paged and self._intake.is_news(episode, now_s):
            episode.paged = True
            channel = self.channels.get(channel_key(episode))
            if channel and episode.subject.type != DECLINE:
                episode.clock_offset_s = channel.pace.clock_offset_s
            self.episodes.mark(episode)

    def _review(self, now_s: float) -> None:
        self._reviewed_s = now_s
        self.episodes.review(now_s)
        self.windows.forget_old(now_s)
        self._save()
        self.log.expire(
            now_s - self.options.keep_alerts_days * DAY_S,
            now_s - self.options.keep_evidence_days * DAY_S,
        )
        self.log.commit()

    def _save(self) -> None:
        """Write the episodes, the lines' events and the cursors behind them in one transaction.

        After a crash, a result that is delivered again is then either behind its cursor, or not
        yet reflected in any episode.
        """
        changed = list(self.episodes.changed)
        self._moved.update(map(channel_key, self.episodes.changed.values()))
        self._moved.update(map(channel_key, self.episodes.refreshed.values()))
        for episode in self.episodes.changed.values():
            self.past.pin(episode)
        self.episodes.save()
        for episode_id in changed if self.options.grafana_url else ():
            self.log.queue_annotation(episode_id)
        for rulings in self._rulings.values():
            rulings.save(self.clock())
            self._evidence += rulings.evidence
            rulings.evidence.clear()
        for episode, evidence in self._evidence:
            self.log.keep_evidence(episode.id, evidence)
        for key in self._moved:
            if channel := self.channels.get(key):
                channel.save_cursors(self.log)
        self.log.commit()
        self.revision += bool(changed)
        self._figures_saved_s, self._new_stream = self.clock(), False
        for pending in (self._evidence, self._moved):
            pending.clear()
