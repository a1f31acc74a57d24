"""Measurements by the second, the minute and the hour.

A row first goes to the disk as it came. When its hour is over it is folded into seconds, and the
minutes and the hour are worked out from those. So a result may come late, twice or out of order.
"""

import sqlite3
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from railwatch.arrays import Float64s
from railwatch.history import cells as arithmetic
from railwatch.history.cells import BY_MINUTE, BY_SECOND, HOUR_S, SECONDS, TIERS, Tier, no_cells
from railwatch.history.packing import pack, unpack
from railwatch_services.history.channel import KeptChannel, Layout

# An alert keeps the seconds this far on either side of its start.
PINNED_S = 300.0


class Series:
    """One value of one channel: the stored chunks, under the changes that are not stored yet."""

    def __init__(self, database: sqlite3.Connection, channel: int, value: str) -> None:
        self._database, self._key = database, (channel, value)
        self._changed: dict[tuple[Tier, int], Float64s] = {}

    def add(self, tier: Tier, first: int, cells: Float64s) -> None:
        """Add cells within one chunk, from this cell of the tier on, and renew the tiers above."""
        number, offset = divmod(first, tier.cells)
        stored = self.chunks(tier, range(number, number + 1)).get(number)
        chunk = no_cells(tier.cells) if stored is None else stored
        place = chunk[:, offset : offset + cells.shape[1]]
        join = arithmetic.merged_seconds if tier is BY_SECOND else arithmetic.fuller
        place[:] = cells if stored is None else join(place, cells)
        self._changed[tier, number] = chunk
        if above := _above(tier):
            factor = above.cell_s // tier.cell_s
            self.add(above, first // factor, arithmetic.coarser(place, factor))

    def save(self) -> None:
        """Write the changes."""
        self._database.executemany(
            "INSERT INTO chunks VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET cells = ?5",
            [
                (*self._key, tier.cell_s, number, pack(chunk))
                for (tier, number), chunk in self._changed.items()
                if chunk[SECONDS].any()
            ],
        )
        self._changed.clear()

    def chunks(self, tier: Tier, numbers: range) -> dict[int, Float64s]:
        """Return those of these chunks that exist."""
        found = {
            n: chunk for (at, n), chunk in self._changed.items() if at is tier and n in numbers
        }
        stored = self._database.execute(
            "SELECT number, cells FROM chunks WHERE (channel, value, cell_s) = (?, ?, ?)"
            " AND number >= ? AND number < ?",
            (*self._key, tier.cell_s, numbers.start, numbers.stop),
        )
        return {n: unpack(data, tier.cells) for n, data in stored if n not in found} | found

    def cells(self, tier: Tier, first: int, stop: int) -> Iterator[tuple[int, Float64s, int]]:
        """Yield runs of cells in order, each with its first cell's index and its cells' length.

        Where chunks have expired, the cells of the tier above stand in for them.
        """
        found = self.chunks(tier, range(first // tier.cells, (stop - 1) // tier.cells + 1))
        for number, chunk in sorted(found.items()):
            begin = number * tier.cells
            # What was carried in may fill the hours before a chunk's first minute.
            factor = above.cell_s // tier.cell_s if (above := _above(tier)) else 1
            start = max(first, begin + int(np.argmax(chunk[SECONDS] > 0)) // factor * factor)
            yield from self._stand_in(tier, first, min(start, stop))
            if start < stop:
                yield start, chunk[:, start - begin : stop - begin], tier.cell_s
            first = begin + tier.cells
        yield from self._stand_in(tier, first, stop)

    def _stand_in(self, tier: Tier, first: int, stop: int) -> Iterator[tuple[int, Float64s, int]]:
        if first < stop and (above := _above(tier)):
            factor = above.cell_s // tier.cell_s
            runs = self.cells(above, first // factor, (stop - 1) // factor + 1)
            yield from (run for run in runs if run[1][SECONDS].any())

    def span(self) -> tuple[float, float] | None:
        """Return the start of the first hour with data and the end of the last."""
        top = TIERS[-1]
        chunks = self.chunks(top, range(2**31))
        hours = [n * top.cells + np.flatnonzero(chunks[n][SECONDS]) for n in sorted(chunks)]
        if not len(known := np.concatenate([np.empty(0), *hours])):
            return None
        return float(known[0] * HOUR_S), float((known[-1] + 1) * HOUR_S)


def _above(tier: Tier) -> Tier | None:
    return None if tier is TIERS[-1] else TIERS[TIERS.index(tier) + 1]


class Levels:
    """The channels' rows and chunks. Whoever owns the connection commits."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def find(self, channel: KeptChannel) -> bool:
        """Give a channel its stored number and layout, or return False if it has none."""
        query = "SELECT id, layout FROM channels WHERE (line, section, channel) = (?, ?, ?)"
        found = next(
            (row for key in channel.keys for row in self._database.execute(query, key)), None
        )
        if found:
            channel.number, channel.layout = found[0], msgspec.json.decode(found[1], type=Layout)
        return found is not None

    def enrol(self, channel: KeptChannel) -> bool:
        """Prepare to write a channel, and return whether it is new."""
        layout = channel.layout
        if (known := self.find(channel)) and channel.layout != layout:
            self.fold(channel)
        channel.layout = layout
        if known:
            rename = "UPDATE channels SET section = ? WHERE id = ?"
            self._database.execute(rename, (channel.key[1], channel.number))
        described = (msgspec.json.encode(each).decode() for each in (layout, channel.config.scale))
        (channel.number,) = self._database.execute(
            "INSERT INTO channels VALUES (NULL, ?, ?, ?, ?, ?)"
            " ON CONFLICT DO UPDATE SET layout = ?4, scale = ?5 RETURNING id",
            (*channel.key, *described),
        ).fetchone()
        return not known

    def scale(self, channel: KeptChannel) -> tuple[float, ...] | None:
        """Return the scale under which the service last ran this channel."""
        rows = self._database.execute("SELECT scale FROM channels WHERE id = ?", (channel.number,))
        return next((msgspec.json.decode(text, type=tuple[float, ...]) for (text,) in rows), None)

    def append(self, channels: list[KeptChannel]) -> None:
        """Write the rows that wait in memory."""
        rows = [(channel.number, channel.rows) for channel in channels if channel.rows]
        self._database.executemany("INSERT INTO fresh VALUES (?, ?)", rows)

    def fold(self, channel: KeptChannel, before_s: float = np.inf, by_minute: bool = False) -> None:
        """Turn the stored rows before this time into cells; `by_minute`, into no finer ones."""
        rows = channel.layout.read(self._fresh(channel))
        later = rows[rows["end"] > before_s]
        later["start"] = np.maximum(later["start"], before_s)
        rows["end"] = np.minimum(rows["end"], before_s)
        for series in (self._minutes if by_minute else self._folded)(channel, rows).values():
            series.save()
        self._database.execute("DELETE FROM fresh WHERE channel = ?", (channel.number,))
        if len(later):
            insert = "INSERT INTO fresh VALUES (?, ?)"
            self._database.execute(insert, (channel.number, later.tobytes()))

    def expire(self, channel: KeptChannel, now_s: float) -> None:
        """Drop the seconds and minutes that are too old, unless an alert has pinned them."""
        self._database.executemany(
            "DELETE FROM chunks WHERE (channel, value, cell_s) = (?1, ?2, ?3) AND number < ?4"
            " AND NOT EXISTS (SELECT 1 FROM pins WHERE pins.channel = ?1"
            " AND at_s BETWEEN number * ?5 - ?6 AND (number + 1) * ?5 + ?6)",
            [
                (channel.number, value, tier.cell_s, oldest, tier.chunk_s, PINNED_S)
                for tier in TIERS[:-1]
                for oldest in [(now_s - tier.kept_s) // tier.chunk_s]
                for value in channel.values
            ],
        )

    def series(
        self, channel: KeptChannel, only: str | None, from_s: float = 0.0, to_s: float = np.inf
    ) -> dict[str, Series]:
        """Return one value or all, current for the hours that this stretch of time touches."""
        rows = channel.layout.read(self._fresh(channel) + channel.rows)
        near = (rows["end"] > from_s - HOUR_S) & (rows["start"] < to_s + HOUR_S)
        folded = self._folded(channel, rows[near], only)
        return {
            name: folded.get(name) or Series(self._database, channel.number, name)
            for name in ([only] if only else channel.values)
        }

    def _folded(
        self, channel: KeptChannel, rows: Any, only: str | None = None
    ) -> dict[str, Series]:
        folded: dict[str, Series] = {}
        for hour, name, seconds in channel.layout.hours(rows, only):
            series = folded.setdefault(name, Series(self._database, channel.number, name))
            series.add(BY_SECOND, hour * HOUR_S, seconds)
        return folded

    def _minutes(self, channel: KeptChannel, rows: Any) -> dict[str, Series]:
        folded: dict[str, Series] = {}
        for day, name, minutes in channel.layout.days(rows):
            series = folded.setdefault(name, Series(self._database, channel.number, name))
            series.add(BY_MINUTE, day * BY_MINUTE.cells, minutes)
        return folded

    def _fresh(self, channel: KeptChannel) -> bytes:
        query = "SELECT rows FROM fresh WHERE channel = ? ORDER BY rowid"
        return b"".join(rows for (rows,) in self._database.execute(query, (channel.number,)))
