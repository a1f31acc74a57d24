"""Keeps a running service's past."""

import itertools
import logging
import math
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from railwatch.analysis.messages import Evidence, Result
from railwatch.config import LineConfig
from railwatch.history.cells import BY_SECOND, DAY_S, HOUR_S
from railwatch.history.passages import Passage
from railwatch_services.history.channel import KeptChannel
from railwatch_services.history.evidence import Dossier, Exhibits
from railwatch_services.history.passages import disown, save_stretch
from railwatch_services.history.recall import Recall, open_levels
from railwatch_services.history.samples import RING_FILE, SampleFile, SampleSource

if TYPE_CHECKING:
    from railwatch_services.alerts.records import Episode

# A write costs a page for each channel, so a longer line writes less often.
_FLUSH_S_PER_CHANNEL = 0.15
_FLUSH_S = 1.0, 30.0
# A tick serves the page too. At this rate an hour of 5,000 channels is folded in ten minutes.
_FOLDS_PER_TICK = 8
# A backlog or a played file outruns the ticks. It is then folded at either of these.
_MOST_WAITING_HOURS = 24
_MOST_WAITING_BYTES = 1 << 19
# The alerts which say that a section read occupied, and no train came.
_NO_TRAIN = frozenset({"supply", "false_occupancy", "level_unstable"})

log = logging.getLogger(__name__)


class Past(Recall):
    """Give it every result, repeats too, and tick it about once a second.

    A failing disk stops no alert: rows wait in memory for a while, and then count in `dropped`.
    """

    def __init__(
        self,
        lines: Iterable[LineConfig],
        data_dir: Path,
        keep_evidence_days: float,
        clock: Callable[[], float] = time.time,
    ) -> None:
        super().__init__(lines, open_levels(data_dir, read_only=False))
        self.source: SampleSource = SampleFile(data_dir / RING_FILE)
        self.dropped = 0
        self._clock, self._keep_evidence_s = clock, keep_evidence_days * DAY_S
        self._data_dir = data_dir
        with self._database:
            self._enrol(data_dir)
        self.exhibits = Exhibits(self, self._database, data_dir)
        self._flushed_s, self._expired_s = clock(), -math.inf
        self._due: dict[int, KeptChannel] = {}
        self._hours: dict[int, float] = {}
        self._is_failing = False

    @property
    def flush_every_s(self) -> float:
        """How long rows wait in memory."""
        least_s, most_s = _FLUSH_S
        return min(max(least_s, len(self.channels) * _FLUSH_S_PER_CHANNEL), most_s)

    def reconfigure(self, lines: Iterable[LineConfig]) -> None:
        """Go on under changed files. A section that names its former id keeps its past."""
        self.flush()
        self._due.clear()
        self._configure(lines)
        with self._database:
            self._enrol(self._data_dir)

    def accept(self, result: Result) -> None:
        """Note a result's rows."""
        channel = self.channels[result.line, result.section, result.channel]
        channel.take(result.measurements)
        channel.unfolded_hours.add(result.end_s // HOUR_S)
        is_full = len(channel.unfolded_hours) > _MOST_WAITING_HOURS
        if is_full or len(channel.rows) > _MOST_WAITING_BYTES or result.last:
            self._write([channel])
            # Months of a logger's past would spend most of their time on seconds that have expired.
            is_old = result.end_s < self._clock() - BY_SECOND.kept_s
            self._fold(channel, by_minute=is_full and is_old and channel.is_logged)

    def tick(self) -> None:
        """Write what waits, fold the hours that are over, and see to the alerts' evidence."""
        now_s = self._clock()
        if abs(now_s - self._flushed_s) >= self.flush_every_s:
            self.flush()
        for number in list(itertools.islice(self._due, _FOLDS_PER_TICK)):
            self._fold(self._due.pop(number), self._hours[number] * HOUR_S)
        with self._transaction():
            self.exhibits.tick(self.source, now_s)
            if abs(now_s - self._expired_s) >= HOUR_S:
                self._expired_s = now_s
                self.exhibits.expire(now_s)

    def flush(self) -> bool:
        """Write every row taken so far, and return whether that worked."""
        self._flushed_s = self._clock()
        channels = [channel for channel in self.channels.values() if channel.rows]
        for channel in channels:
            hour = channel.newest_s // HOUR_S
            if hour - self._hours.get(channel.number, hour) == 1:
                self._due[channel.number] = channel
            if math.isfinite(hour):
                self._hours[channel.number] = hour
        return self._write(channels)

    def pin(self, episode: "Episode") -> None:
        """Keep the evidence of an alert that opened or changed."""
        until_s = None if episode.needs_work else self._clock() + self._keep_evidence_s
        with self._transaction():
            self.exhibits.pin(episode, until_s)
            if episode.subject.type in _NO_TRAIN:
                self._disown_passages(episode)

    def evidence(self, episode: "Episode") -> Dossier:
        """Return an alert's traces and clips."""
        return self.exhibits.dossier(episode)

    def waveform(self, episode: "Episode") -> Evidence | None:
        """Return an envelope for an alert whose analyser sent none."""
        return self.exhibits.waveform(episode)

    def passages(
        self, line: str, section: str | None, from_s: float, to_s: float, limit: int = 10_000
    ) -> list[Passage]:
        """Return the latest passages that overlap this time, those under way included."""
        asked = self.channels.values() if section is None else [self.find(line, section)]
        self._write([channel for channel in asked if channel.rows and channel.unsaved_stretches()])
        return super().passages(line, section, from_s, to_s, limit)

    def positions(self) -> dict[tuple[str, int], int]:
        """Return where to go on reading, by topic and partition."""
        rows = self._database.execute("SELECT topic, partition, position FROM positions")
        return {(topic, partition): position for topic, partition, position in rows}

    def save_positions(self, positions: Mapping[tuple[str, int], int]) -> bool:
        """Record that the folder holds every result before these, and return whether it does."""
        if self.flush():
            with self._transaction():
                rows = [(*place, position) for place, position in positions.items()]
                self._database.executemany("REPLACE INTO positions VALUES (?, ?, ?)", rows)
        return not self._is_failing

    def close(self) -> None:
        """Write what waits, and release the files."""
        self.flush()
        self.exhibits.close(self.source)
        with self._transaction():
            self._database.executescript("PRAGMA incremental_vacuum")
        super().close()

    def _disown_passages(self, episode: "Episode") -> None:
        line, starts_s = episode.subject.line, {episode.first_seen_s, episode.finding.start_s}
        channels = (self.like(line, section, None) for section in episode.sections)
        falls = [(each.number, start_s) for each in channels if each for start_s in starts_s]
        disown(self._database, episode.id, None if episode.withdrawn else falls)

    def _write(self, channels: list[KeptChannel]) -> bool:
        if not channels:
            return True
        with self._transaction():
            self.levels.append(channels)
            for channel in channels:
                for stretch in channel.unsaved_stretches():
                    save_stretch(self._database, channel.number, stretch)
        for channel in channels:
            if not self._is_failing or len(channel.rows) > _MOST_WAITING_BYTES:
                lost = len(channel.rows) // channel.layout.row_type.itemsize * self._is_failing
                self.dropped += lost
                channel.rows.clear()
                channel.stretches.clear()
        return not self._is_failing

    def _fold(
        self, channel: KeptChannel, before_s: float = math.inf, by_minute: bool = False
    ) -> None:
        channel.unfolded_hours.clear()
        with self._transaction():
            self.levels.fold(channel, before_s, by_minute)
            # By the channel's own time, so that a recording from last year keeps its seconds.
            if math.isfinite(channel.newest_s):
                self.levels.expire(channel, min(self._clock(), channel.newest_s))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        changes = self._database.total_changes
        try:
            with self._database:
                yield
        except sqlite3.OperationalError as error:
            if not self._is_failing:
                log.error("cannot write the history: %s", error)
            self._is_failing = True
        else:
            self._is_failing &= self._database.total_changes == changes
