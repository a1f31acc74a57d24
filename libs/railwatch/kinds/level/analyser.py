"""Judges held readings as any other receiver's level, with work only where they change."""

from collections.abc import Iterable

from railwatch.analysis.held import Steps, joined_rows
from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.levels import LevelWatch
from railwatch.analysis.results import Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.level.settings import LoggedLevelSettings

# Just past the times at which the watch decides: a train, a poor shunt, a low level, and health.
_MARKS_S = 1.3, 2.6, 4.1, 5.5


class LoggedLevelAnalyser(Stateful):
    """A row lasts for as long as its level and its judgement do, or until the batch ends."""

    saved = names(steps="_steps", watch="_watch")

    def __init__(self, settings: LoggedLevelSettings, signal: Signal) -> None:
        self._limits = settings.level()
        self._steps = Steps(signal.rate_hz, _MARKS_S)
        self._watch = LevelWatch(self._limits, settings.max_poor_shunt_s)

    def feed(self, samples: Samples) -> Output:
        """Judge the windows that these samples complete."""
        return Output(self._rows(self._steps.windows(samples[0])), self._watch.drain())

    def end_run(self) -> Output:
        """Judge the last window, and close every finding."""
        return Output(self._rows(self._steps.finish()), self._watch.end_run())

    def _rows(self, windows: Iterable[tuple[float, float, float]]) -> list[Measurement]:
        rows = []
        for start_s, end_s, level in windows:
            was_occupied = self._watch.occupied
            rows.append(Measurement(start_s, end_s, self._watch.take(start_s, end_s, level)))
            # A poor shunt that lasts turns into a low level, with no new reading to say when.
            if was_occupied and self._limits.max_residual < level < self._limits.minimum:
                self._steps.mark_again()
        return joined_rows(rows)
