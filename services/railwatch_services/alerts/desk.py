"""The desk takes results in and answers for the alerts, the work list and the crews' actions."""

import logging
import math
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from railwatch.analysis.messages import Evidence, Result
from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch.line.forecast.outlook import Forecast
from railwatch.wording import Language, Text
from railwatch_services.alerts.alert import Alert, Describer
from railwatch_services.alerts.channels import ChannelState
from railwatch_services.alerts.intake import Intake
from railwatch_services.alerts.lifecycle import Episodes, channel_key
from railwatch_services.alerts.log import MAX_ID, AlertLog, ChannelKey
from railwatch_services.alerts.metrics import DeskMetrics
from railwatch_services.alerts.options import DeskOptions
from railwatch_services.alerts.records import DAY_S, DECLINE, Action, Episode, Signature, Window
from railwatch_services.alerts.windows import Windows
from railwatch_services.alerts.worklist import by_urgency, work_items
from railwatch_services.history.past import Past
from railwatch_services.maintenance.history import HISTORY_FILE
from railwatch_services.maintenance.watch import LineWatch

SAVE_FIGURES_EVERY_S = 60.0
REVIEW_EVERY_S = 600.0
# A stalled process, or a step of its clock, is not time in which a fault stayed away.
LONGEST_TICK_S = 10.0

_NO_ALERT = Text("there is no alert {number:d}")
_NO_WINDOW = Text("there is no maintenance window {number:d}")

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
        self.clock, self.data_dir = clock, data_dir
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
            keep_days = self.options.keep_evidence_days
            self.past = Past(self.lines.values(), data_dir, keep_days, clock)
            opening.callback(self.past.close)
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
                self.save()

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
        self.past.tick()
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
        reopens_s = (
            self.episodes.lingering(self.clock()).get(episode.id) if episode.closed else None
        )
        return self._describer.describe(episode, self.log.actions(episode.id), reopens_s, language)

    def alerts(self, language: Language | None = "en") -> list[Alert]:
        """Return the standing alerts, the most urgent first."""
        return [self.describe(each, language) for each in by_urgency(self.episodes.standing())]

    def work(self) -> list[Episode]:
        """Return the episodes that await work, the most urgent first."""
        return work_items(self.episodes)

    def closed_but_present(self, language: Language | None = "en") -> list[Alert]:
        """Return the closed alerts whose fault is still reported."""
        lingering = self.episodes.lingering(self.clock())
        return [self.describe(self.episode(number), language) for number in lingering]

    def work_list(self, language: Language | None = "en") -> list[Alert]:
        """Return what awaits work, the most urgent first."""
        return [self.describe(each, language) for each in self.work()]

    def history(
        self,
        language: Language | None = "en",
        *,
        line: str | None = None,
        section: str | None = None,
        before_id: int = MAX_ID,
        limit: int = 1000,
        from_s: float = -math.inf,
        to_s: float = math.inf,
    ) -> list[Alert]:
        """Return the alerts that stood in this range, the newest first.

        A section's include the shared causes that covered it, and its collector's outages.
        """
        logged = self.log.history(line, section, before_id, limit, from_s, to_s)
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
            raise NotFound(_NO_ALERT.format(number=alert_id))
        return episode

    def forecast(self, key: ChannelKey) -> Forecast | None:
        """Return a channel's outlook, if its kind has a trend."""
        return self._watch.forecast(key)

    def acknowledge(
        self, alert_id: int, by: str, note: str = "", request_id: str | None = None
    ) -> None:
        """Record that someone has taken an alert on. It goes on firing."""
        self._act(alert_id, Action("acknowledged", by, self.clock(), note), request_id)

    def close_alert(
        self, alert_id: int, by: str, cause: str, request_id: str | None = None
    ) -> None:
        """Close an alert with the cause that was found. If the fault stays, a new one opens."""
        self._act(alert_id, Action("closed", by, self.clock(), cause), request_id)

    def plan_window(self, window: Window, request_id: str | None = None) -> Window:
        """Plan maintenance, and return the window with its number. A retry returns the first."""
        line, now_s = self.line(window.line), self.clock()
        if window.section is not None and all(s.id != window.section for s in line.sections):
            raise InputError(f"line {line.line} has no section {window.section!r}")
        request = request_id and f"window/{line.line}/{window.section}/{request_id}"
        if request and (first := self.windows.find(self.log.outcome(request) or 0)):
            return first
        planned = self.windows.twin_of(window, now_s) or self.windows.plan(window, now_s)
        self._carried_out(request, planned.id)
        return planned

    def end_window(self, window_id: int, by: str = "") -> Window:
        """End a window early, or cancel it. Doing so again changes nothing."""
        window = self.windows.find(window_id)
        if window is None:
            raise NotFound(_NO_WINDOW.format(number=window_id))
        ended = self.windows.end(window, Signature(by, self.clock()))
        self._carried_out(None, window_id)
        return ended

    def last_ids(self) -> tuple[int, int]:
        """Return the highest numbers that an alert and a window have had."""
        return self.log.last_id("episodes"), self.log.last_id("windows")

    def reserve_ids(self, episodes: int, windows: int) -> None:
        """Number new alerts and windows above these, which a lost log may have used."""
        self.log.reserve_ids("episodes", episodes)
        self.log.reserve_ids("windows", windows)
        self.log.commit()

    def save(self) -> None:
        """Make all that was taken so far durable."""
        self.past.flush()
        self._save()

    def _act(self, alert_id: int, action: Action, request_id: str | None) -> None:
        episode = self.episode(alert_id)
        request = request_id and f"{action.action}/{alert_id}/{request_id}"
        if request and self.log.outcome(request):
            return
        if not request and action.repeats(episode):
            return
        self.episodes.act(episode, action)
        key = channel_key(episode)
        if episode.closed and episode.subject.type == DECLINE and key in self.channels:
            self._watch.mended(*key, action.at_s)
        self._carried_out(request, alert_id)

    def _carried_out(self, request: str | None, outcome: int) -> None:
        if request:
            self.log.add_request(request, self.clock(), outcome)
        self._save()
        self.revision += 1

    def _take(self, result: Result, now_s: float) -> None:
        channel = self.channels.get((result.line, result.section, result.channel))
        if channel is None or channel.config.kind != result.kind:
            if not self.metrics.results["unknown_channel"]:
                names = result.kind, result.line, result.section, result.channel
                logger.warning("ignoring unconfigured channels, such as %r at %r/%r/%r", *names)
            self.metrics.results["unknown_channel"] += 1
            return
        self.past.accept(result)
        if channel.admit(result, self.log):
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
        changed = list(self.episodes.changed)
        self._moved.update(map(channel_key, self.episodes.changed.values()))
        self._moved.update(map(channel_key, self.episodes.refreshed.values()))
        for episode in self.episodes.changed.values():
            self.past.pin(episode)
        self.episodes.save()
        for episode_id in changed if self.options.grafana_url else ():
            self.log.queue_annotation(episode_id)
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
