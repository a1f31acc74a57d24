"""Follows a contact. Whether it agrees with the level is for the line's judgement to say."""

from collections.abc import Iterable

import numpy as np

from railwatch.analysis import level_findings
from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.held import Steps, joined_rows
from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.contact.settings import ContactSettings
from railwatch.wording import Text

# A shunt that bounces twice as a train enters, and twice as it leaves, stays below this.
_CHATTER_CHANGES, _CHATTER_WITHIN_S = 12, 20.0
# A contact that has stayed put for this long has stopped chattering.
_CALM_S = 4.0
_RULES = {
    "occupied": Debounce(clear_after_s=3.0),
    "supply_off": Debounce(clear_after_s=0.0),
    "chatter": Debounce(clear_after_s=_CHATTER_WITHIN_S),
}


class ContactAnalyser(Stateful):
    """A row lasts from one change to the next, or until the batch ends."""

    saved = names(steps="_steps", episodes="_episodes", state="_state", changes_s="_changes_s")

    def __init__(self, settings: ContactSettings, signal: Signal) -> None:
        self._settings = settings
        self._steps = Steps(signal.rate_hz, np.arange(1, _CALM_S + 1).tolist())
        self._episodes = EpisodeTracker(_RULES)
        self._state: bool | None = None
        self._changes_s: list[float] = []

    def feed(self, samples: Samples) -> Output:
        """Follow the windows that these samples complete."""
        energised = (samples[0] >= 0.5) != self._settings.inverted
        rows = self._rows(self._steps.windows(energised.view(np.uint8)))
        return Output(rows, self._episodes.drain())

    def end_run(self) -> Output:
        """Follow the last window, and close every finding."""
        rows = self._rows(self._steps.finish())
        self._episodes.close_all()
        self._state, self._changes_s = None, []
        return Output(rows, self._episodes.drain())

    def _rows(self, windows: Iterable[tuple[float, float, float]]) -> list[Measurement]:
        return joined_rows(self._row(start_s, end_s, bool(up)) for start_s, end_s, up in windows)

    def _row(self, start_s: float, end_s: float, energised: bool) -> Measurement:
        if self._state not in (None, energised):
            self._changes_s = [*self._changes_s, start_s][-_CHATTER_CHANGES:]
        self._state = energised
        is_relay, health = self._settings.role == "track_relay", 1.0
        if self._chatters(start_s):
            health = HEALTH_AT_LIMIT
            message = Text("The contact changed {count:d} times within {seconds:g} s.").format(
                count=_CHATTER_CHANGES, seconds=_CHATTER_WITHIN_S
            )
            self._episodes.report(Finding("chatter", "warning", self._changes_s[0], end_s, message))
        if not energised and is_relay:
            self._episodes.report(level_findings.occupied(start_s, end_s))
        elif not energised:
            health, message = 0.0, Text("The supply's contact reads off.").format()
            self._episodes.report(Finding("supply_off", "info", start_s, end_s, message))
        self._episodes.advance(end_s)
        values = {"energised": energised, "health": health, "health_driver": "contact"}
        return Measurement(
            start_s, end_s, values | ({"occupied": not energised} if is_relay else {})
        )

    def _chatters(self, now_s: float) -> bool:
        changes_s = self._changes_s
        return (
            len(changes_s) == _CHATTER_CHANGES
            and changes_s[-1] - changes_s[0] <= _CHATTER_WITHIN_S
            and now_s - changes_s[-1] < _CALM_S - 1e-6
        )
