"""The side of the desk that people use: its lists, and their record of work."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch.wording import Language, Text
from railwatch_services.alerts.alert import Alert, Describer
from railwatch_services.alerts.lifecycle import Episodes
from railwatch_services.alerts.log import MAX_ID, AlertLog
from railwatch_services.alerts.options import DeskOptions
from railwatch_services.alerts.records import Action, Episode, Signature, Window
from railwatch_services.alerts.windows import Windows
from railwatch_services.alerts.worklist import by_urgency, work_items

_NO_ALERT = Text("there is no alert {number:d}")
_NO_WINDOW = Text("there is no maintenance window {number:d}")


class NotFound(InputError):
    """There is no such line, section, crew, alert or window."""


class Ledger(ABC):
    """Answers for the alerts and the windows. What a method changed is on disk when it returns."""

    lines: dict[str, LineConfig]
    options: DeskOptions
    clock: Callable[[], float]
    # Rises with every change, so that a sender can tell when there is news.
    revision: int
    log: AlertLog
    windows: Windows
    episodes: Episodes
    _describer: Describer

    @property
    def public_url(self) -> str:
        """The line page's address in messages."""
        return self._describer.public_url

    def serves_at(self, host: str, port: int) -> None:
        """Make links to this address, unless a public one was given."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        bound = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        self._describer.public_url = self.options.public_url or bound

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

    def _act(self, alert_id: int, action: Action, request_id: str | None) -> None:
        episode = self.episode(alert_id)
        request = request_id and f"{action.action}/{alert_id}/{request_id}"
        if request and self.log.outcome(request):
            return
        if not request and action.repeats(episode):
            return
        self.episodes.act(episode, action)
        if episode.closed:
            self._mended(episode)
        self._carried_out(request, alert_id)

    def _carried_out(self, request: str | None, outcome: int) -> None:
        if request:
            self.log.add_request(request, self.clock(), outcome)
        self._save()
        self.revision += 1

    @abstractmethod
    def _mended(self, episode: Episode) -> None:
        """Tell whatever reported a fault that a crew has closed it."""

    @abstractmethod
    def _save(self) -> None:
        """Commit what changed."""
