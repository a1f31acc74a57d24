"""Turns frames, and the time between them, into rows and findings."""

import math
from collections.abc import Callable
from statistics import median, median_high
from typing import Any

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.margins import HEALTH_AT_LIMIT, margin_health
from railwatch.analysis.occupancy import TOLERANCE
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.alsen.code import FRAME_S, SYMBOL_S, SYMBOLS
from railwatch.kinds.alsen.framing import Frame, frames_apart
from railwatch.kinds.alsen.settings import AlsenSettings
from railwatch.wording import Text

_LOW = Text("The ALS-EN current is {current:.3g} A; a cab needs at least {limit:g} A.")
_GAP = Text("There is no ALS-EN code for {duration:.1f} s; a break may last {limit:g} s.")
_ERRORS = Text("The carrier is there, but {lost:d} of the last {count:d} frames could not be read.")
_RULES = {
    "current_low": Debounce(clear_after_s=5.0, min_reports=3),
    "code_gap": Debounce(clear_after_s=2.0),
    "frame_errors": Debounce(clear_after_s=15.0),
}
_COUNTED_FRAMES = 40
# The baud is taken over this many frames in a row, and the current's health over these.
_TIMED_FRAMES, _SMOOTHED_FRAMES = 16, 3
# The band is quiet under this share of the least current, or of a code that was weaker still.
_QUIET_SHARE = 0.5
# A shorter burst, such as the edge of an ALSN pulse, does not end a break.
_BURST_S = 2.5 * SYMBOL_S
_SOUND_RATIO = 1.5
# Frames begin to be lost at the second of these errors.
_SOUND_ERROR, _LIMIT_ERROR = 0.08, 0.22


class Judge(Stateful):
    """Call `take` for each frame, and `pass_until` as far as it is known that none is missing."""

    saved = names(
        episodes="_episodes",
        covered_s="_covered_s",
        starts_s="_starts_s",
        recent="_recent",
        lost="_lost",
        last_a="_last_a",
        break_s="_break_s",
    )

    def __init__(
        self, settings: AlsenSettings, currents_a: Callable[[float, float], list[float]]
    ) -> None:
        self._settings, self._currents_a = settings, currents_a
        self._episodes = EpisodeTracker(_RULES)
        # The current of the last frame that was ever read.
        self._last_a: float | None = None
        self._start_run()

    def _start_run(self) -> None:
        self._covered_s = 0.0
        self._starts_s: list[float] = []
        # The current and the error of the latest frames.
        self._recent: list[list[float]] = []
        # For each of the latest frames that were due, its start if it was lost.
        self._lost: list[float | None] = []
        # The start and the end of the latest time in which the band was quiet.
        self._break_s: list[float] = []

    @property
    def _is_due(self) -> bool:
        """Whether the channel is known to have a code."""
        return self._last_a is not None or self._settings.coding == "continuous"

    def take(self, frame: Frame) -> list[Measurement]:
        """Return a row for each frame's time that passed unread, and then this frame's."""
        start_s = max(0.0, frame.start_s)
        rows = self.pass_until(start_s + SYMBOL_S / 2)
        if start_s - self._covered_s > SYMBOL_S and self._follow_quiet(self._covered_s, start_s)[1]:
            self._judge_break()
        if self._starts_s and frames_apart(self._starts_s[-1], frame.start_s) != 1:
            self._starts_s = []
        self._starts_s = [*self._starts_s[-_TIMED_FRAMES:], frame.start_s]
        timed = len(self._starts_s) - 1
        frame_s = (frame.start_s - self._starts_s[0]) / timed if timed else FRAME_S
        self._covered_s = end_s = frame.start_s + frame_s
        self._last_a = frame.current_a
        self._lost = [*self._lost[1 - _COUNTED_FRAMES :], None]
        current_a, least_a = round(frame.current_a, 4), self._settings.min_current_a
        if current_a < least_a * (1 - TOLERANCE):
            message = _LOW.format(current=current_a, limit=least_a)
            self._report("current_low", start_s, end_s, message, current_a, least_a, "A")
        self._episodes.advance(end_s)
        values = {
            "high_word": frame.high_word,
            "low_word": frame.low_word,
            "current_a": current_a,
            "carrier_hz": round(frame.carrier_hz, 3),
            "baud": round(SYMBOLS / frame_s, 4) if timed else None,
            "symbol_error": round(frame.error, 3),
        }
        return [*rows, Measurement(start_s, end_s, values | self._health(frame))]

    def pass_until(self, until_s: float, is_cut_off: bool = False) -> list[Measurement]:
        """Return a row for each whole frame's time up to here, in which none was read.

        Where the run is cut off, the last frames lack those that would confirm them.
        """
        rows = []
        while (end_s := self._covered_s + FRAME_S) <= until_s:
            start_s, self._covered_s = self._covered_s, end_s
            band_a, is_quiet = self._follow_quiet(start_s, end_s)
            values: dict[str, Any] = {"band_a": round(band_a, 4)}
            if is_quiet:
                values |= self._judge_break()
            elif self._is_due and not (is_cut_off and end_s > until_s - 2 * FRAME_S):
                self._count_lost(start_s, end_s)
                values |= {
                    "lost": True,
                    "health": round(self._frames_health(), 4),
                    "health_driver": "frames",
                }
            self._episodes.advance(end_s, {"current_low"})
            rows.append(Measurement(start_s, end_s, values))
        return rows

    def drain(self) -> list[Finding]:
        """Return the findings that closed, then those that are open."""
        return self._episodes.drain()

    def end_run(self) -> list[Finding]:
        """Close every finding."""
        self._episodes.close_all()
        self._start_run()
        return self.drain()

    def _follow_quiet(self, start_s: float, end_s: float) -> tuple[float, bool]:
        """Time a break in the code. Return the band's current, and whether it was ever quiet."""
        settings, currents_a = self._settings, self._currents_a(start_s, end_s)
        quiet_a = _QUIET_SHARE * min(self._last_a or math.inf, settings.min_current_a)
        step_s = (end_s - start_s) / len(currents_a)
        quiet_s = [start_s + n * step_s for n, part_a in enumerate(currents_a) if part_a < quiet_a]
        for from_s in quiet_s:
            if not self._break_s or from_s - self._break_s[1] > _BURST_S:
                self._break_s = [from_s, from_s]
            self._break_s[1] = from_s + step_s
        return median(currents_a), bool(quiet_s)

    def _judge_break(self) -> dict[str, Any]:
        """Report the latest break if it is a fault, and return what that adds to a row."""
        (start_s, end_s), most_s = self._break_s, self._settings.max_gap_s
        if end_s - start_s <= most_s or not self._is_due or self._settings.coding == "on_demand":
            return {}
        gap_s = round(end_s - start_s, 2)
        message = _GAP.format(duration=gap_s, limit=most_s)
        self._report("code_gap", start_s, end_s, message, gap_s, most_s, "s")
        return {"health": 0.0, "health_driver": "current"}

    def _count_lost(self, start_s: float, end_s: float) -> None:
        self._lost = [*self._lost[1 - _COUNTED_FRAMES :], start_s]
        starts_s = [lost_s for lost_s in self._lost if lost_s is not None]
        if len(starts_s) > (most := self._settings.max_lost_frames):
            message = _ERRORS.format(lost=len(starts_s), count=len(self._lost))
            self._report("frame_errors", starts_s[0], end_s, message, len(starts_s), most, None)

    def _report(
        self,
        name: str,
        start_s: float,
        end_s: float,
        message: str,
        measured: float,
        limit: float,
        unit: str | None,
    ) -> None:
        finding = Finding(name, "warning", start_s, end_s, message, None, measured, limit, unit)
        self._episodes.report(finding)

    def _frames_health(self) -> float:
        lost = len(self._lost) - self._lost.count(None)
        return margin_health(lost, self._settings.max_lost_frames + 1, 0)

    def _health(self, frame: Frame) -> dict[str, Any]:
        self._recent = [*self._recent[1 - _SMOOTHED_FRAMES :], [frame.current_a, frame.error]]
        current_a, error = map(median_high, zip(*self._recent, strict=True))
        least_a = self._settings.min_current_a
        healths = {
            "current": margin_health(current_a, least_a, _SOUND_RATIO * least_a),
            "symbols": max(HEALTH_AT_LIMIT, margin_health(error, _LIMIT_ERROR, _SOUND_ERROR)),
            "frames": self._frames_health(),
        }
        driver = min(healths, key=healths.__getitem__)
        return {"health": round(healths[driver], 4), "health_driver": driver}
