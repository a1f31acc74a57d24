"""A whole line at a glance. It is worked out once for all who look within the same second."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from aiohttp import web
from markupsafe import Markup

from railwatch.config import LineConfig, SectionConfig
from railwatch.line.trains import Train
from railwatch_services.alerts import Desk
from railwatch_services.alerts.records import Episode
from railwatch_services.alerts.worklist import by_urgency
from railwatch_services.page.pacing import SHARED_S
from railwatch_services.page.sections import (
    RANK,
    SectionState,
    Status,
    live_reading,
    section_state,
    section_status,
)

SECTIONS_PER_PAGE = 120


class Layout:
    """A line's sections by track and kilometre, a page at a time."""

    def __init__(self, line: LineConfig) -> None:
        self.line = line
        ordered = sorted(line.sections, key=lambda section: (section.track, section.start_km))
        self.sections = {section.id: section for section in ordered}
        starts = range(0, len(ordered), SECTIONS_PER_PAGE)
        self.pages = [ordered[first : first + SECTIONS_PER_PAGE] for first in starts]
        self.page_of = {s.id: number for number, page in enumerate(self.pages, 1) for s in page}
        self.keys = {s.id: [(line.line, s.id, c.id) for c in s.channels] for s in ordered}

    def page(self, number: int | None, section: str | None) -> int:
        """Return the page that was asked for, or else the one that has the section."""
        return min(number or self.page_of.get(section or "", 1), len(self.pages))

    @cached_property
    def options(self) -> Markup:
        """Every section as a choice in a form."""
        option = Markup('<option value="{0}">{0}</option>')
        return Markup().join(option.format(name) for name in self.sections)


@dataclass(frozen=True)
class Tally:
    """How many sections have each status, on each page, and how many channels are silent."""

    pages: list[Counter[Status]]
    silent_channels: int

    def count(self, status: Status) -> int:
        """Return the whole line's count."""
        return sum(page[status] for page in self.pages)

    def worst(self, number: int) -> tuple[Status, int]:
        """Return a page's worst status, and how many sections have it."""
        return min(self.pages[number - 1].items(), key=lambda item: RANK[item[0]])


class Overview:
    """One line at one moment. Each part is worked out when it is first needed."""

    def __init__(self, desk: Desk, layout: Layout) -> None:
        self._desk, self.layout = desk, layout
        self.revision, self.now_s = desk.revision, desk.clock()
        line = layout.line.line
        self.standing = by_urgency(e for e in desk.episodes.standing() if e.subject.line == line)
        closed = map(desk.episode, desk.episodes.lingering(self.now_s))
        # Closed by a crew, while the fault is still reported.
        self.lingering = [episode for episode in closed if episode.subject.line == line]
        self.covering = by_section([*self.standing, *self.lingering])
        running = (w for w in desk.windows.pending(self.now_s) if w.start_s <= self.now_s)
        self._maintained = {window.section for window in running if window.line == line}

    def state(self, section: SectionConfig) -> SectionState:
        """Return all that is known of a section now."""
        now_s, alerts = self._desk.clock(), self.covering.get(section.id, ())
        channels = [self._desk.channels[key] for key in self.layout.keys[section.id]]
        readings = [live_reading(channel, alerts, now_s) for channel in channels]
        occupancy = {channel.occupied(now_s) for channel in channels}
        is_clear = False in occupancy and all(channel.is_live(now_s) for channel in channels)
        occupied = True if True in occupancy else False if is_clear else None
        maintenance = not self._maintained.isdisjoint((None, section.id))
        line = self.layout.line.line
        return section_state(line, section, readings, alerts, occupied, maintenance)

    @cached_property
    def heads(self) -> dict[str, Train]:
        """The trains, by the section that each one's head is in."""
        return {train.sections[-1]: train for train in self._desk.trains(self.layout.line.line)}

    @cached_property
    def tally(self) -> Tally:
        """Its cost grows with the line, so it finds the statuses and nothing else."""
        channels, covering, now_s = self._desk.channels, self.covering, self._desk.clock()
        statuses, silent = [], 0
        for section, keys in self.layout.keys.items():
            alerts, readings = covering.get(section, ()), []
            for key in keys:
                readings.append(reading := live_reading(channels[key], alerts, now_s))
                silent += reading.silent
            statuses.append(section_status(readings, alerts))
        starts = range(0, len(statuses), SECTIONS_PER_PAGE)
        return Tally([Counter(statuses[at : at + SECTIONS_PER_PAGE]) for at in starts], silent)


class Overviews:
    """Keeps each line's layout, its latest overview, and the work list."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._latest: dict[str, Overview] = {}
        self._work: tuple[int, list[Episode]] = -1, []

    def of(self, line: LineConfig) -> Overview:
        """Return the line as it stands."""
        desk, known = self._desk, self._latest.get(line.line)
        if known is None or known.layout.line is not line:
            known = Overview(desk, Layout(line))
        elif known.revision != desk.revision or not 0 <= desk.clock() - known.now_s < SHARED_S:
            known = Overview(desk, known.layout)
        self._latest[line.line] = known
        return known

    def work(self, line: LineConfig) -> list[Episode]:
        """Return what awaits work on a line, the most urgent first."""
        if self._work[0] != self._desk.revision:
            self._work = self._desk.revision, self._desk.work()
        return [episode for episode in self._work[1] if episode.subject.line == line.line]


OVERVIEWS = web.AppKey("overviews", Overviews)


def by_section(episodes: Iterable[Episode]) -> dict[str, list[Episode]]:
    """Return what covers each section. A collector's faults show as its channels' silence."""
    covering: defaultdict[str, list[Episode]] = defaultdict(list)
    for episode in episodes:
        for section in () if episode.subject.collector else episode.sections:
            covering[section].append(episode)
    return dict(covering)
