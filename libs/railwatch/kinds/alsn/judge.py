"""Turns the decoded cycles into rows, and into findings on the code and the cab signal."""

import math
from collections.abc import Mapping
from typing import Any

from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.results import Finding, Measurement, Severity
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.alsn.cab import SETTLING_S, CabReceiver
from railwatch.kinds.alsn.codes import ASPECT_NAMES, JOINT_STEP, PERMISSIVENESS, Aspect, Code
from railwatch.kinds.alsn.cycles import Cycle, Reading
from railwatch.kinds.alsn.doubts import Doubts
from railwatch.kinds.alsn.limits import Limits, confirm
from railwatch.kinds.alsn.residue import ResidueWatch
from railwatch.kinds.alsn.settings import AlsnSettings
from railwatch.wording import Text
from railwatch_kernels.rounding import to_digits, to_places

_RULES = {
    "current_low": Debounce(4.0),
    "current_high": Debounce(4.0),
    "timing": Debounce(6.0),
    "code_gap": Debounce(0.3),
    "cab_failure": Debounce(3.0),
}
_MEASURED = ("current_low", "current_high", "timing")
# The entry current is the lowest since the last joint, looking back at most twice this long.
_ENTRY_MEMORY_S = 300.0
# The cab may lag the code by its delay and this much.
_CAB_GRACE_S = SETTLING_S + 2.0
_DIGITS = 5
_GAP = Text("No code was read for {gap:.1f} s.")
_DROPPED = Text("A conventional cab signal would have dropped to {shown}.")
_MISLED = (
    Text("A conventional cab signal would have shown {shown} under no code."),
    Text("A conventional cab signal would have shown {shown} under {sent} code."),
    Text("A conventional cab signal would have shown {shown} under {sent} and {other} code."),
)


class Judge(Stateful):
    """Takes the cycles in order, and is told how far the decoder has come between them."""

    saved = names(
        episodes="_episodes",
        coded_until_s="_coded_until_s",
        coded_since_s="_coded_since_s",
        rows_until_s="_rows_until_s",
        read_until_s="_read_until_s",
        contested_s="_contested_s",
        suspicions="_suspicions",
        entry="_entry",
        last_current_a="_last_current_a",
        code_seen="code_seen",
        doubts="_doubts",
    )

    def __init__(self, settings: AlsnSettings, cab: CabReceiver, residue: ResidueWatch) -> None:
        self._settings, self._limits = settings, Limits(settings)
        self._cab, self._residue = cab, residue
        self._episodes = EpisodeTracker(_RULES)
        self._doubts = Doubts(self._episodes, residue)
        self._coded_until_s = 0.0
        self._coded_since_s = math.inf
        self._rows_until_s = 0.0
        # When each code was last read.
        self._read_until_s: dict[Code, float] = {}
        # The end of the last cycle that either of two transmitters may have sent.
        self._contested_s = -math.inf
        self._suspicions: dict[str, Finding] = {}
        # When the newer of two stretches began, and the lowest current of each.
        self._entry = [0.0, math.inf, math.inf]
        self._last_current_a = 0.0
        self.code_seen = False
        self.rows: list[Measurement] = []

    def take(self, cycle: Cycle) -> None:
        """Judge one cycle. The cab has listened up to its end."""
        if cycle.rival:
            self.code_seen, self._contested_s = True, cycle.end_s
        if cycle.rival or self._may_be_leaked(cycle):
            cycle = Cycle(cycle.start_s, cycle.end_s)
        reading = cycle.reading
        if cycle.start_s < self._coded_since_s:
            self._coded_since_s = cycle.start_s
        self._coded_until_s = self._rows_until_s = cycle.end_s
        values = cycle.values()
        if reading is None:
            values["current_a"] = None
        else:
            self.code_seen = True
            # What a joint leaves of another code may have cut the row, but no pulse is due yet.
            if not cycle.followed:
                self._coded_until_s = max(
                    cycle.end_s, cycle.start_s + 0.9 * reading.pattern.period_s
                )
            self._read_until_s[reading.code] = cycle.end_s
            self._add_figures(values, cycle, reading)
        values["cab"] = self._cab.aspect
        self.rows.append(Measurement(cycle.start_s, cycle.end_s, values))
        judged = reading is not None and reading.is_untouched
        if reading is not None and judged:
            self._hold_against_limits(cycle, reading)
        if values["cab"] != values["code"]:
            self._watch_cab(cycle.end_s)
        self._doubts.advance(cycle.end_s, () if judged else _MEASURED)

    def is_silence(self, until_s: float) -> bool:
        """Tell whether the time from the last row up to here is worth a row with no code."""
        # A recording may start just after a cycle does.
        allowed_s = self._settings.max_gap_s + (0.0 if self._coded_until_s else 2.0)
        return until_s > self._coded_until_s + allowed_s and until_s > self._rows_until_s

    def wait(self, until_s: float) -> None:
        """Let time pass with no cycle. The cab has listened up to then."""
        self._pass_silence(until_s)
        self._watch_cab(until_s)
        self._doubts.advance(until_s, _MEASURED)

    def finish(self) -> None:
        """Close every finding."""
        self._doubts.close_all()

    def drain(self) -> list[Finding]:
        """Return the findings that closed, and those that are open."""
        return self._episodes.drain()

    def _may_be_leaked(self, cycle: Cycle) -> bool:
        """Beside a leak, a more permissive code is believed only between two cycles of its own."""
        if cycle.enclosed or cycle.reading is None or not self._residue.is_leaking:
            return False
        last: Code = max(
            self._read_until_s, key=self._read_until_s.__getitem__, default="red_yellow"
        )
        return PERMISSIVENESS[cycle.reading.code] > PERMISSIVENESS[last]

    def _add_figures(self, values: dict[str, Any], cycle: Cycle, reading: Reading) -> None:
        current_a, interference_a = reading.current_a, reading.interference_a
        figure, driver = self._limits.health(reading, interference_a)
        if figure > HEALTH_AT_LIMIT and self._residue.is_leaking:
            figure, driver = HEALTH_AT_LIMIT, "foreign_code"
        values["current_a"] = to_digits(current_a, _DIGITS)
        values["interference_a"] = to_digits(interference_a, _DIGITS)
        values["health"], values["health_driver"] = to_places(figure, 3), driver
        if reading.is_untouched and reading.current_error_a < 0.03 * current_a:
            entry_a = self._entry_current_a(cycle.start_s, current_a)
            values["entry_current_a"] = to_digits(entry_a, _DIGITS)

    def _entry_current_a(self, now_s: float, current_a: float) -> float:
        since_s, older_a, newer_a = self._entry
        if JOINT_STEP * current_a < self._last_current_a:
            since_s, older_a, newer_a = now_s, math.inf, math.inf
        elif now_s - since_s > _ENTRY_MEMORY_S:
            since_s, older_a, newer_a = now_s, newer_a, math.inf
        newer_a = current_a if current_a < newer_a else newer_a
        self._entry, self._last_current_a = [since_s, older_a, newer_a], current_a
        return older_a if older_a < newer_a else newer_a

    def _hold_against_limits(self, cycle: Cycle, reading: Reading) -> None:
        found = self._limits.current_breaches(cycle, reading)
        found += self._limits.timing_breaches(cycle, reading)
        if found or self._suspicions:
            self._suspicions = confirm(found, self._suspicions, self._doubts.report)

    def _pass_silence(self, until_s: float) -> None:
        settings, since_s = self._settings, self._coded_until_s
        is_fault = settings.coding == "continuous" or (settings.coding == "auto" and self.code_seen)
        values: dict[str, Any] = {"code": None, "cab": self._cab.aspect}
        if is_fault:
            values |= {"health": 0.0, "health_driver": "no_code"}
        self.rows.append(Measurement(self._rows_until_s, until_s, values))
        self._rows_until_s = until_s
        self._coded_since_s, self._last_current_a, self._suspicions = math.inf, math.inf, {}
        if is_fault or self.code_seen:
            gap_s = round(until_s - since_s, 2)
            severity: Severity = "warning" if is_fault else "info"
            message = _GAP.format(gap=gap_s)
            self._episodes.report(
                Finding(
                    "code_gap",
                    severity,
                    since_s,
                    until_s,
                    message,
                    None,
                    gap_s,
                    settings.max_gap_s,
                    "s",
                )
            )

    def _watch_cab(self, now_s: float) -> None:
        cab, lag_s = self._cab, self._settings.cab_delay_s + _CAB_GRACE_S
        aspect: Aspect | None = cab.aspect
        recent = [code for code, until_s in self._read_until_s.items() if now_s - until_s < lag_s]
        if aspect is None or aspect in recent:
            return
        severity: Severity = "warning"
        if aspect == "white" or aspect == "red":
            dropped = cab.was_lit and self._settings.coding != "on_demand"
            if not dropped and now_s - self._coded_since_s < lag_s:
                return
            message = _DROPPED.format(shown=ASPECT_NAMES[aspect])
        elif now_s - self._contested_s < lag_s:
            # What was sent is not known, so the cab cannot be said to differ from it.
            return
        else:
            # With two other codes lately, the cab shows the third.
            sent = dict(zip(("sent", "other"), map(ASPECT_NAMES.get, recent), strict=False))
            message = _MISLED[len(recent)].format(shown=ASPECT_NAMES[aspect], **sent)
            if all(PERMISSIVENESS[code] < PERMISSIVENESS[aspect] for code in recent):
                severity = "critical"
        start_s = min(cab.aspect_since_s, now_s)
        self._doubts.report(
            Finding("cab_failure", severity, start_s, now_s, message, details={"aspect": aspect})
        )


def is_judged(values: Mapping[str, Any]) -> bool:
    """Tell whether a row holds a code that was read. Silence shows nothing about the track."""
    return values.get("code") not in (None, "unknown")
