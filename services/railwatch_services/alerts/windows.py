"""Maintenance windows."""

from msgspec.structs import replace

from railwatch.errors import InputError
from railwatch_services.alerts.log import AlertLog
from railwatch_services.alerts.records import DAY_S, Episode, Window

# A forgotten window would mute a section for good.
LONGEST_WINDOW_S = 7 * DAY_S
FURTHEST_START_S = 366 * DAY_S
MAX_WINDOWS = 1000
# A backlog may still bring findings from a window that is over.
REMEMBERED_S = 7 * DAY_S


class Windows:
    """The windows that are planned, running or lately over."""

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

    def plan(self, window: Window, now_s: float) -> Window:
        """Store a window, and return it with its id."""
        if window.end_s <= max(window.start_s, now_s):
            raise InputError("expected a window that ends after its start, and in the future")
        if window.end_s - window.start_s > LONGEST_WINDOW_S:
            raise InputError(f"a window may last {LONGEST_WINDOW_S / DAY_S:g} days at most")
        if window.start_s - now_s > FURTHEST_START_S:
            raise InputError("expected a window that starts within a year")
        if len(self.pending(now_s)) >= MAX_WINDOWS:
            raise InputError(f"{MAX_WINDOWS} windows are planned already; end some first")
        return self._save(replace(window, id=self._log.last_id("windows") + 1))

    def end(self, window_id: int, now_s: float) -> Window | None:
        """End a window now, or cancel one that has not begun."""
        window = self._windows.get(window_id)
        if window is None:
            return None
        return self._save(replace(window, end_s=min(window.end_s, max(now_s, window.start_s))))

    def covers(self, line: str, section: str, time_s: float) -> bool:
        """Return whether work was planned at this place and time."""
        return any(window.covers(line, section, time_s) for window in self._windows.values())

    def mutes(self, episode: Episode, time_s: float) -> bool:
        """Return whether work was planned on every section that the episode concerns."""
        return all(self.covers(episode.subject.line, place, time_s) for place in episode.sections)

    def _save(self, window: Window) -> Window:
        self._windows[window.id] = window
        self._log.save_window(window)
        self._log.commit()
        return window
