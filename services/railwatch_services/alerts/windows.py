"""Maintenance windows."""

from msgspec.structs import replace

from railwatch.errors import InputError
from railwatch.wording import Text
from railwatch_services.alerts.log import AlertLog
from railwatch_services.alerts.records import DAY_S, RETRY_S, Episode, Signature, Window

# A forgotten window would mute a section for good.
LONGEST_WINDOW_S = 7 * DAY_S
FURTHEST_START_S = 366 * DAY_S
MAX_WINDOWS = 1000
# A backlog may still bring findings from a window that is over.
REMEMBERED_S = 7 * DAY_S

_BACKWARDS = Text("expected a window that ends after its start, and in the future")
_TOO_LONG = Text("a window may last {days:g} days at most")
_TOO_FAR = Text("expected a window that starts within a year")
_TOO_MANY = Text("{count:d} windows are planned already; end some first")


class Windows:
    """The windows that are planned, running or lately over. The caller commits the log."""

    def __init__(self, log: AlertLog, now_s: float) -> None:
        self._log = log
        self._windows: dict[int, Window] = {}
        self.forget_old(now_s)

    def forget_old(self, now_s: float) -> None:
        """Drop from memory those that no finding can fall into any more."""
        self._windows = {window.id: window for window in self._log.windows(now_s - REMEMBERED_S)}

    def pending(self, now_s: float) -> list[Window]:
        """Return those that are running or still to come, the earliest first."""
        pending = (w for w in self._windows.values() if w.end_s > max(now_s, w.start_s))
        return sorted(pending, key=lambda window: window.start_s)

    def between(self, line: str, section: str | None, from_s: float, to_s: float) -> list[Window]:
        """Return a line's or a section's windows in this range, ended and cancelled ones too."""
        here = (w for w in self._log.windows(from_s) if w.line == line and w.start_s <= to_s)
        found = (w for w in here if section is None or w.section in (None, section))
        return sorted(found, key=lambda window: window.start_s)

    def find(self, window_id: int) -> Window | None:
        """Return a window, however long ago it ended."""
        known = self._windows.get(window_id)
        return known or next((w for w in self._log.windows(0.0) if w.id == window_id), None)

    def twin_of(self, window: Window, now_s: float) -> Window | None:
        """Return a pending window that the same person entered for the same work."""

        def work(each: Window) -> tuple[object, ...]:
            return each.line, each.section, each.by, each.reason, round(each.end_s - each.start_s)

        twins = (other for other in self.pending(now_s) if work(other) == work(window))
        return next((w for w in twins if abs(w.start_s - window.start_s) <= RETRY_S), None)

    def plan(self, window: Window, now_s: float) -> Window:
        """Store a window, and return it with its id."""
        if window.end_s <= max(window.start_s, now_s):
            raise InputError(_BACKWARDS.format())
        if window.end_s - window.start_s > LONGEST_WINDOW_S:
            raise InputError(_TOO_LONG.format(days=LONGEST_WINDOW_S / DAY_S))
        if window.start_s - now_s > FURTHEST_START_S:
            raise InputError(_TOO_FAR.format())
        if len(self.pending(now_s)) >= MAX_WINDOWS:
            raise InputError(_TOO_MANY.format(count=MAX_WINDOWS))
        return self._save(replace(window, id=self._log.last_id("windows") + 1, planned_s=now_s))

    def end(self, window: Window, signature: Signature) -> Window:
        """End a window now, or cancel one that has not begun. One that is over stays as it is."""
        end_s = max(signature.at_s, window.start_s)
        if end_s >= window.end_s:
            return window
        return self._save(replace(window, end_s=end_s, ended=signature, planned_end_s=window.end_s))

    def covers(self, line: str, section: str, time_s: float) -> bool:
        """Return whether work was planned at this place and time."""
        return any(window.covers(line, section, time_s) for window in self._windows.values())

    def mutes(self, episode: Episode, time_s: float) -> bool:
        """Return whether work was planned on every section that the episode concerns."""
        return all(self.covers(episode.subject.line, place, time_s) for place in episode.sections)

    def _save(self, window: Window) -> Window:
        self._windows[window.id] = window
        self._log.save_window(window)
        return window
