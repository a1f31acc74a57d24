"""What the alert log stores. Times are Unix time on the desk's clock, unless said otherwise."""

from typing import Literal

import msgspec

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.results import Finding, Severity
from railwatch.line.verdicts import Symptom

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S

# The same save within this time is a retry, even if it brings no request id.
RETRY_S = 600.0

SILENT = "silent"
DECLINE = "decline"

# Who says whether the fault is still there: a channel's analyser, the model of the line, the
# long-term watch for declines, or the desk's own view of a collector.
Origin = Literal["analyser", "line", "watch", "collector"]
# `unseen`: the signal broke off while the fault was showing, so nothing says that it has gone.
Presence = Literal["showing", "unseen", "gone"]
Recurrence = Literal["isolated", "repeated", "systematic"]


class Subject(msgspec.Struct, frozen=True, omit_defaults=True):
    """One condition at one place. A collector, a supply or the weather names no section."""

    line: str
    type: str
    cause: str | None = None
    section: str = ""
    channel: str = ""
    collector: str = ""
    supply: str = ""

    @property
    def place(self) -> tuple[str, ...]:
        """What its failures are counted by."""
        return (self.line, self.section) if self.section else (self.line, self.type, self.supply)

    @property
    def is_data_fault(self) -> bool:
        """Whether it is the operators' business, and says nothing about the track."""
        return self.type == SILENT or self.type in DATA_ADVICE


class Signature(msgspec.Struct, frozen=True):
    """Who acknowledged or closed an alert, and what they wrote."""

    by: str
    at_s: float
    note: str = ""


class Action(msgspec.Struct, frozen=True):
    """One entry in an alert's record of work. A closure's note is the cause that was found."""

    action: Literal["acknowledged", "closed"]
    by: str
    at_s: float
    note: str = ""

    @property
    def signature(self) -> Signature:
        """Who, when and what they wrote."""
        return Signature(self.by, self.at_s, self.note)

    def repeats(self, episode: "Episode") -> bool:
        """Return whether the same person did the same a moment ago, as when a save is retried."""
        done = episode.closed if self.action == "closed" else episode.acknowledged
        if done is None or (episode.closed and done is not episode.closed):
            return False
        return (done.by, done.note) == (self.by, self.note) and self.at_s - done.at_s < RETRY_S


class Episode(msgspec.Struct, kw_only=True):
    """One fault from its first sign until it has stayed away, across any number of findings."""

    id: int
    subject: Subject
    origin: Origin
    kind: str
    # The latest finding of the worst severity so far.
    finding: Finding
    latest_finding_id: str
    # The first and last sign of the fault, on the collector's clock, and that clock's error.
    first_seen_s: float
    last_seen_s: float
    clock_offset_s: float = 0.0
    raised_s: float
    due_s: float
    presence: Presence = "showing"
    # How long the fault has stayed away, and how long it must to count as cleared.
    quiet_s: float = 0.0
    hold_s: float
    returns: int = 0
    # The latest returns that count as failures of their own.
    failed_again_s: list[float] = []
    cleared_s: float | None = None
    sections: list[str] = []
    paged: bool = False
    # Seen only inside a maintenance window: it is the crew's own doing.
    planned: bool = False
    recurrence: Recurrence | None = None
    # The first since it last got worse. The log's actions have them all.
    acknowledged: Signature | None = None
    # Its note is the cause that the crew found.
    closed: Signature | None = None
    # The analysers' findings that this cause accounts for.
    explained: list[Symptom] = []
    # For a cause with no section of its own: the one whose crew is told. It never changes.
    first_section: str = ""
    # In the signal's time: the line's latest ruling on it, and the one that raised it while some
    # sections' data were late, until they confirm it.
    ruled_s: float | None = None
    provisional_s: float | None = None
    # The late data, or a shared cause, accounted for it after all.
    withdrawn: bool = False

    @property
    def severity(self) -> Severity:
        """The worst so far. It never falls, so that a borderline fault cannot flap."""
        return self.finding.severity

    @property
    def started_s(self) -> float:
        """When the fault began."""
        return min(self.first_seen_s + self.clock_offset_s, self.raised_s)

    @property
    def ended_s(self) -> float | None:
        """When the fault was last seen, once the episode is over."""
        if self.cleared_s is None:
            return None
        return max(self.started_s, min(self.last_seen_s + self.clock_offset_s, self.cleared_s))

    @property
    def is_standing(self) -> bool:
        """Whether it has neither cleared nor been closed."""
        return self.cleared_s is None

    @property
    def is_failure(self) -> bool:
        """Whether the track failed: bad data, forecasts and planned work do not count."""
        subject = self.subject
        excused = self.planned or self.withdrawn
        return not (subject.is_data_fault or subject.type == DECLINE or excused)

    @property
    def needs_work(self) -> bool:
        """Whether it is on the work list. A failure that cleared by itself was not mended."""
        if self.is_standing:
            return True
        if self.closed or not self.is_failure:
            return False
        return self.severity == "critical" or self.recurrence != "isolated"


class Window(msgspec.Struct, frozen=True):
    """Planned work on a section, or on the whole line. Nobody is paged for it meanwhile."""

    id: int
    line: str
    section: str | None
    start_s: float
    end_s: float
    by: str
    reason: str
    # When it was entered. Where it was cut short or cancelled: by whom, when, and from what end.
    planned_s: float | None = None
    ended: Signature | None = None
    planned_end_s: float | None = None

    def covers(self, line: str, section: str, time_s: float) -> bool:
        """Return whether the window holds this place and time."""
        here = self.line == line and self.section in (None, section)
        return here and self.start_s <= time_s < self.end_s
