"""Answers questions about a data folder's past. Any process may ask while the service runs."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import numpy as np

from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch.history.cells import BY_SECOND, MEAN, SECONDS, Tier
from railwatch.history.limits import Readings
from railwatch.history.passages import Passage
from railwatch.line.layout import neighbours
from railwatch_services.history.carried import carry_in
from railwatch_services.history.channel import ChannelKey, KeptChannel
from railwatch_services.history.database import open_store
from railwatch_services.history.levels import Levels, Series
from railwatch_services.history.passages import read_passages
from railwatch_services.history.traces import (
    Trace,
    check_span,
    figure,
    readings_of,
    steps,
    trace_of,
)
from railwatch_services.maintenance.history import HISTORY_FILE

LEVELS_VERSION = 1
LEVELS_FILE = "levels.sqlite"
MAX_PASSAGES = 100_000

# A chunk of seconds takes 1 to 4 kB, and would waste much of a larger page.
_PAGE_BYTES = 1024
# How long a reading stands for the moments after it: shots and cycles leave gaps.
_HELD_S = 15


class NotKept(InputError):
    """There is no such channel, or nothing of what was asked for."""


def open_levels(data_dir: Path, *, read_only: bool) -> sqlite3.Connection:
    """Open the file of levels, passages and pins."""
    schema = files(__package__).joinpath("schema.sql").read_text(encoding="utf-8")
    path = data_dir / LEVELS_FILE
    return open_store(path, schema, LEVELS_VERSION, read_only=read_only, page_bytes=_PAGE_BYTES)


class Recall:
    """Not thread-safe. Times are on the collectors' clocks."""

    def __init__(self, lines: Iterable[LineConfig], database: sqlite3.Connection) -> None:
        self.levels, self._database = Levels(database), database
        self._configure(lines)

    def _configure(self, lines: Iterable[LineConfig]) -> None:
        self.lines = {line.line: line for line in lines}
        self.channels: dict[ChannelKey, KeptChannel] = {}
        self.numbered: dict[int, KeptChannel] = {}
        self._of_section: defaultdict[tuple[str, str], list[KeptChannel]] = defaultdict(list)
        self._neighbours: dict[str, dict[str, list[str]]] = {}
        for line in self.lines.values():
            for section, config in line.channels():
                channel = KeptChannel((line.line, section.id, config.id), config, section.formerly)
                self.channels[channel.key] = channel
                self._of_section[line.line, section.id].append(channel)

    @staticmethod
    def of_folder(lines: Iterable[LineConfig], data_dir: Path) -> "Recall":
        """Open a folder to read it, as it stands now. One of release 1 is carried into memory."""
        database = open_levels(data_dir, read_only=True)
        database.execute("BEGIN")
        recall = Recall(lines, database)
        if (data_dir / LEVELS_FILE).exists():
            for channel in recall.channels.values():
                recall.levels.find(channel)
        else:
            recall._enrol(data_dir)
        return recall

    def _enrol(self, data_dir: Path) -> None:
        new = [channel for channel in self.channels.values() if self.levels.enrol(channel)]
        self.numbered = {channel.number: channel for channel in self.channels.values()}
        carry_in(data_dir / HISTORY_FILE, self._database, new)

    def close(self) -> None:
        """Release the file."""
        self._database.close()

    def find(self, line: str | None, section: str, channel: str | None = None) -> KeptChannel:
        """Return a channel: by default the one that detects the section's trains, or its first."""
        lines = [name for name in self.lines if (name, section) in self._of_section]
        lines = [name for name in lines if line in (None, name)]
        if not lines:
            raise NotKept(f"there is no section {section!r}" + (f" on line {line!r}" * bool(line)))
        if len(lines) > 1:
            raise InputError(f"expected a line for section {section!r}: one of {', '.join(lines)}")
        channels = self._of_section[lines[0], section]
        if named := [each for each in channels if channel in (None, each.key[2])]:
            return next((each for each in named if each.detects_trains), named[0])
        known = ", ".join(each.key[2] for each in channels)
        raise NotKept(f"section {section!r} has no channel {channel!r}; expected one of {known}")

    def like(self, line: str, section: str, model: KeptChannel | None) -> KeptChannel | None:
        """Return the section's channel that compares best with this one, if the section exists."""
        channels = self._of_section.get((line, section), [])
        kind = model.config.kind if model else None
        ranks = [(c is not model, c.config.kind != kind, not c.detects_trains) for c in channels]
        return channels[ranks.index(min(ranks))] if channels else None

    def neighbours(self, line: str, section: str) -> list[str]:
        """Return the sections that a train can reach from this one, or come from."""
        if line not in self._neighbours:
            self._neighbours[line] = neighbours(self.lines[line])
        return self._neighbours[line][section]

    def series(self, key: ChannelKey, value: str | None, from_s: float, to_s: float) -> Series:
        """Return a measurement, by default the channel's level."""
        check_span(from_s, to_s)
        channel = self.channels[key]
        name = value or channel.value
        if name not in channel.values:
            raise InputError(f"expected a `value` among {', '.join(channel.values)}")
        return self.levels.series(channel, name, from_s, to_s)[name]

    def trace(
        self,
        key: ChannelKey,
        from_s: float,
        to_s: float,
        points: int = 500,
        value: str | None = None,
    ) -> Trace:
        """Return a measurement in at most `points` equal steps."""
        return trace_of(self.series(key, value, from_s, to_s), from_s, to_s, points)

    def readings(
        self, key: ChannelKey, value: str, from_s: float, to_s: float, finest: Tier = BY_SECOND
    ) -> Readings:
        """Return a measurement's means, in the shortest steps that are still kept."""
        return readings_of(self.series(key, value, from_s, to_s), finest, from_s, to_s)

    def at(self, key: ChannelKey, time_s: float) -> dict[str, float]:
        """Return what was last measured at a moment. With no data then, it is empty.

        Where the seconds have expired, `occupied` is a share of the minute or the hour.
        """
        to_s = math.floor(max(time_s, _HELD_S)) + 1
        found = {
            name: steps(series, to_s - _HELD_S, to_s, _HELD_S)[1]
            for name, series in self.levels.series(self.channels[key], None, to_s, to_s).items()
        }
        measured = np.flatnonzero(sum(cells[SECONDS] for cells in found.values()))
        if not len(measured):
            return {}
        values = {name: figure(cells[MEAN, measured[-1]]) for name, cells in found.items()}
        return {name: value for name, value in values.items() if value is not None}

    def span(self, key: ChannelKey) -> tuple[float, float] | None:
        """Return the hours from a channel's first data to its last, if it has any."""
        spans = [series.span() for series in self.levels.series(self.channels[key], None).values()]
        known = [time_s for span in spans for time_s in span or ()]
        return (min(known), max(known)) if known else None

    def passages(
        self, line: str, section: str | None, from_s: float, to_s: float, limit: int = 10_000
    ) -> list[Passage]:
        """Return the latest passages that overlap this time, in the order of their start."""
        check_span(from_s, to_s)
        found: list[Passage] = []
        for name in (
            [each.id for each in self.lines[line].sections] if section is None else [section]
        ):
            found += self.passages_of(self.find(line, name), from_s, to_s, limit)
            if len(found) > 2 * limit:
                found = sorted(found, key=lambda passage: passage.start_s)[-limit:]
                from_s = max(from_s, found[0].start_s)
        return sorted(found, key=lambda passage: passage.start_s)[-limit:]

    def passages_of(
        self, channel: KeptChannel, from_s: float, to_s: float, limit: int
    ) -> list[Passage]:
        """Return the latest passages that one channel saw, the newest first."""
        return read_passages(self._database, channel, from_s, to_s, limit)
