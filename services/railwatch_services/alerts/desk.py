"""The desk takes results in and answers for the alerts, the work list and the crews' actions."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from railwatch.analysis.messages import Evidence, Result
from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch.wording import Language
from railwatch_services.alerts.alert import Alert, Describer
from railwatch_services.alerts.channels import ChannelState
from railwatch_services.alerts.intake import Intake
from railwatch_services.alerts.lifecycle import Episodes, channel_key
from railwatch_services.alerts.log import MAX_ID, AlertLog, ChannelKey
from railwatch_services.alerts.metrics import DeskMetrics
from railwatch_services.alerts.options import DeskOptions
from railwatch_services.alerts.records import DAY_S, DECLINE, Episode, Signature, Window
from railwatch_services.alerts.windows import Windows
from railwatch_services.alerts.worklist import by_urgency, work_items
from railwatch_services.maintenance.history import HISTORY_FILE
from railwatch_services.maintenance.watch import LineWatch

SAVE_FIGURES_EVERY_S = 60.0
REVIEW_EVERY_S = 600.0
# A stalled process, or a step of its clock, is not time in which a fault stayed away.
LONGEST_TICK_S = 10.0

logger = logging.getLogger(__name__)


class NotFound(InputError):
    """There is no such line, section, crew, alert or window."""


class Desk:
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
        self.clock = clock
        # Rises with every change, so that a sender can tell when there is news.
        self.revision = 0
        now_s = self._listening_since_s = self._ticked_s = self._figures_saved_s = clock()
        self._reviewed_s = now_s - REVIEW_EVERY_S
        self.channels = {
            (line.line, section.id, channel.id): ChannelState(line, section, channel, now_s)
            for line in self.lines.values()
            for section, channel in line.channels()
        }
        self._moved: set[ChannelKey] = set()
        self._evidence: list[tuple[Episode, Evidence]] = []
        self._new_stream = False
        self._describer = Describer(self.lines.values(), self.options.public_url or "")
        with ExitStack() as opening:
            self.log = AlertLog(data_dir / "alerts.sqlite")
            opening.callback(self.log.close)
            self._watch = LineWatch(list(self.lines.values()), data_dir / HISTORY_FILE)
            opening.callback(self._watch.close)
            self.windows = Windows(self.log, now_s)
            self.episodes = Episodes(self.log, self.windows, self.options.clear_after_s, now_s)
            self._opened = opening.pop_all()
        self._intake = Intake(self.episodes, self.channels)
        self._intake.end_orphans(now_s)
        self.metrics = DeskMetrics(self.lines, self.episodes, self.windows, self._watch, clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        with self._opened:
            # After an error the memory may be half updated. The log is whole, so it is left alone.
            if error_type is None:
                self._save()

    @property
    def public_url(self) -> str:
        """The line page's address in messages."""
        return self._describer.public_url

    def serves_at(self, host: str, port: int) -> None:
        """Make links to this address, unless a public one was given."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        bound = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        self._describer.public_url = self.options.public_url or bound

    def accept(self, *results: Result) -> None:
        """Take results, in order for each channel. Repeats are dropped."""
        now_s = self.clock()
        for result in results:
            self._take(result, now_s)
        if self.episodes.changed or self._evidence:
            self._save()

    def tick(self) -> None:
        """Do what depends on time: notice silence, decide whom to page, and expire old records."""
        now_s = self.clock()
        elapsed_s = min(max(now_s - self._ticked_s, 0.0), LONGEST_TICK_S)
        self._ticked_s = now_s
        self._intake.take_silence(self._listening_since_s, elapsed_s, now_s)
        self._intake.take_concerns(self._watch.concerns(now_s), elapsed_s, now_s)
        for episode in self.episodes.standing():
            self._decide_paging(episode, now_s)
        if abs(now_s - self._reviewed_s) >= REVIEW_EVERY_S:
            self._review(now_s)
        figures_due = abs(now_s - self._figures_saved_s) >= SAVE_FIGURES_EVERY_S
        if self.episodes.changed or self._new_stream or (figures_due and self.episodes.refreshed):
            self._save()

    def describe(self, episode: Episode, language: Language | None = None) -> Alert:
        """Describe an episode, by default in its crew's language."""
        return self._describer.describe(episode, language)

    def alerts(self, language: Language | None = "en") -> list[Alert]:
        """Return the standing alerts, the most urgent first."""
        return [self.describe(each, language) for each in by_urgency(self.episodes.standing())]

    def work_list(self, language: Language | None = "en") -> list[Alert]:
        """Return what awaits work, the most urgent first."""
        return [self.describe(each, language) for each in work_items(self.episodes)]

    def history(
        self,
        language: Language | None = "en",
        *,
        line: str | None = None,
        section: str | None = None,
        before_id: int = MAX_ID,
        limit: int = 1000,
    ) -> list[Alert]:
        """Return logged alerts in any state, the newest first."""
        logged = self.log.history(line, section, before_id, limit)
        return [self.describe(self.episodes.freshest(each), language) for each in logged]

    def line(self, line_id: str) -> LineConfig:
        """Return the line with this id."""
        if line_id not in self.lines:
            raise NotFound(f"there is no line {line_id!r}; expected one of {', '.join(self.lines)}")
        return self.lines[line_id]

    def episode(self, alert_id: int) -> Episode:
        """Return the episode with this number."""
        episode = self.episodes.find(alert_id)
        if episode is None:
            raise NotFound(f"there is no alert {alert_id}")
        return episode

    def acknowledge(self, alert_id: int, by: str, note: str = "") -> None:
        """Record that someone has taken an alert on. It goes on firing."""
        self.episodes.acknowledge(self.episode(alert_id), Signature(by, self.clock(), note))
        self._save()

    def close_alert(self, alert_id: int, by: str, cause: str) -> None:
        """Close an alert with the cause that was found. If the fault stays, a new one opens."""
        episode, now_s = self.episode(alert_id), self.clock()
        self.episodes.close(episode, Signature(by, now_s, cause))
        if episode.subject.type == DECLINE and channel_key(episode) in self.channels:
            self._watch.mended(*channel_key(episode), now_s)
        self._save()

    def plan_window(self, window: Window) -> Window:
        """Plan maintenance, and return the window with its number."""
        line = self.line(window.line)
        if window.section is not None and all(s.id != window.section for s in line.sections):
            raise InputError(f"line {line.line} has no section {window.section!r}")
        return self.windows.plan(window, self.clock())

    def end_window(self, window_id: int) -> Window:
        """End a window early, or cancel it."""
        window = self.windows.end(window_id, self.clock())
        if window is None:
            raise NotFound(f"there is no maintenance window {window_id}")
        return window

    def _take(self, result: Result, now_s: float) -> None:
        channel = self.channels.get((result.line, result.section, result.channel))
        if channel is None or channel.config.kind != result.kind:
            if not self.metrics.results["unknown_channel"]:
                names = result.kind, result.line, result.section, result.channel
                logger.warning("ignoring unconfigured channels, such as %r at %r/%r/%r", *names)
            self.metrics.results["unknown_channel"] += 1
        elif channel.admit(result, self.log):
            self.metrics.results["accepted"] += 1
            self._watch.accept(result)
            self._evidence.extend(self._intake.take_result(result, channel, now_s))
            self._new_stream |= channel.has_changed_stream
            if channel.has_changed_stream or result.findings:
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
        """Write the episodes and the cursors that led to them in one transaction.

        After a crash, a result that is delivered again is then either behind its cursor, or not
        yet reflected in any episode.
        """
        changed, refreshed = self.episodes.changed, self.episodes.refreshed
        for episode in (refreshed | changed).values():
            self.log.save_episode(episode)
            self._moved.add(channel_key(episode))
            if self.options.grafana_url and episode.id in changed:
                self.log.queue_annotation(episode.id)
        for episode, evidence in self._evidence:
            self.log.keep_evidence(episode.id, evidence)
        for key in self._moved:
            if channel := self.channels.get(key):
                channel.save_cursors(self.log)
        self.log.commit()
        self.revision += bool(changed)
        self._figures_saved_s, self._new_stream = self.clock(), False
        for pending in (changed, refreshed, self._evidence, self._moved):
            pending.clear()
