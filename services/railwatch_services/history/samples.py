"""Raw samples on disk: the ring of `railwatch run`, and the clips that alerts keep."""

import logging
import shutil
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from railwatch.analysis.messages import Batch
from railwatch.errors import InputError
from railwatch_services.history.channel import ChannelKey
from railwatch_services.history.database import open_store
from railwatch_services.streaming.batches import decode_batch, encode_batch

SAMPLES_VERSION = 1
RING_FILE = "samples.sqlite"
CLIPS_FILE = "clips.sqlite"

# Rows are in the order of arrival, and `body` is a message of the samples topic.
_SCHEMA = """
CREATE TABLE batches (
    id INTEGER PRIMARY KEY,
    line TEXT NOT NULL, section TEXT NOT NULL, channel TEXT NOT NULL,
    end_s REAL NOT NULL, start_s REAL NOT NULL, stream TEXT NOT NULL,
    kept_s REAL NOT NULL,
    body BLOB NOT NULL,
    UNIQUE (line, section, channel, end_s, start_s, stream)
);
"""
_OF_CHANNEL = "(line, section, channel) = (?, ?, ?) AND end_s > ? AND end_s < ? AND start_s < ?"
_LONGEST_BATCH_S = 3600.0
_TRIMMED_AT_ONCE = 4
_PAGE_ROWS = 256
_RETRY_S = 60.0
_WAVEFORM_HZ = 100.0

log = logging.getLogger(__name__)


class SampleSource(Protocol):
    """Wherever a line's samples are kept. It may block, and may be called from any thread."""

    def read(
        self, key: ChannelKey, from_s: float, to_s: float, arrived_s: float | None = None
    ) -> Iterator[Batch]:
        """Yield a channel's batches that overlap this time. They may have come at `arrived_s`."""

    def read_line(self, line: str, from_s: float, to_s: float) -> Iterator[Batch]:
        """Yield all of a line's batches that overlap this time, in their order of arrival."""


@dataclass(frozen=True)
class RingLimits:
    """The oldest samples go when either is reached."""

    hours: float = 24.0
    megabytes: float = 2000.0


@dataclass(frozen=True)
class SampleFile:
    """A file of batches, as its readers see it."""

    path: Path

    def read(
        self, key: ChannelKey, from_s: float, to_s: float, arrived_s: float | None = None
    ) -> Iterator[Batch]:
        """Yield a channel's batches that overlap this time."""
        with closing(self._open()) as database:
            query = f"SELECT body FROM batches WHERE {_OF_CHANNEL} ORDER BY end_s"
            for (body,) in database.execute(query, (*key, from_s, to_s + _LONGEST_BATCH_S, to_s)):
                yield decode_batch(body)

    def span(self, key: ChannelKey, from_s: float, to_s: float) -> tuple[float, float] | None:
        """Return the part of this time that has samples."""
        with closing(self._open()) as database:
            query = f"SELECT min(start_s), max(end_s) FROM batches WHERE {_OF_CHANNEL}"
            place = *key, from_s, to_s + _LONGEST_BATCH_S, to_s
            first_s, last_s = database.execute(query, place).fetchone()
        return None if first_s is None else (max(first_s, from_s), min(last_s, to_s))

    def read_line(self, line: str, from_s: float, to_s: float) -> Iterator[Batch]:
        """Yield what is there now, a page at a time: a long read would hold up the writer's log."""
        with closing(self._open()) as database:
            first, last = database.execute("SELECT min(id), max(id) FROM batches").fetchone()
            for start in range(first or 0, (last or -1) + 1, _PAGE_ROWS):
                page = database.execute(
                    "SELECT body FROM batches WHERE id BETWEEN ? AND ? AND +line = ?"
                    " AND end_s > ? AND start_s < ? ORDER BY id",
                    (start, min(last, start + _PAGE_ROWS - 1), line, from_s, to_s),
                )
                yield from (decode_batch(body) for (body,) in page.fetchall())

    def _open(self) -> sqlite3.Connection:
        return open_store(self.path, _SCHEMA, SAMPLES_VERSION, read_only=True)


class SampleWriter:
    """Adds to a file of batches, and drops its oldest."""

    def __init__(self, path: Path) -> None:
        self._database = open_store(path, _SCHEMA, SAMPLES_VERSION)

    def keep(self, batch: Batch, now_s: float, *, compress: bool = True) -> None:
        """Store a batch, unless it is there."""
        body = encode_batch(batch, compress=compress)
        names = batch.line, batch.section, batch.channel
        row = *names, batch.end_s, batch.start_s, batch.stream, now_s, body
        with self._database:
            self._database.execute(
                "INSERT OR IGNORE INTO batches VALUES (NULL,?,?,?,?,?,?,?,?)", row
            )

    def trim(self, before_s: float, most_bytes: float) -> None:
        """Drop what came before this time, and as much more as the size demands."""
        oldest = "SELECT kept_s FROM batches ORDER BY id LIMIT 1"
        while first := self._database.execute(oldest).fetchone():
            is_full = self.size_bytes() > most_bytes
            if not is_full and first[0] >= before_s:
                break
            with self._database:
                self._database.execute(
                    "DELETE FROM batches WHERE (? OR kept_s < ?)"
                    " AND id IN (SELECT id FROM batches ORDER BY id LIMIT ?)",
                    (is_full, before_s, _TRIMMED_AT_ONCE),
                )

    def drop(self, key: ChannelKey, from_s: float, to_s: float) -> None:
        """Drop a channel's batches that overlap this time."""
        with self._database:
            place = *key, from_s, to_s + _LONGEST_BATCH_S, to_s
            self._database.execute(f"DELETE FROM batches WHERE {_OF_CHANNEL}", place)

    def size_bytes(self) -> int:
        """Return the size of the pages in use."""
        query = (
            "SELECT (page_count - freelist_count) * page_size"
            " FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        )
        return int(self._database.execute(query).fetchone()[0])

    def shrink(self) -> None:
        """Hand the free pages back to the disk."""
        self._database.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(PASSIVE);")

    def close(self) -> None:
        """Release the file."""
        self._database.close()


def keep_samples(batches: Iterable[Batch], data_dir: Path, limits: RingLimits) -> Iterator[Batch]:
    """Pass batches on, and keep them in the ring. The watch goes on even if the ring fails."""
    if not (limits.hours and limits.megabytes):
        yield from batches
        return
    with closing(_Ring(data_dir / RING_FILE, limits)) as ring:
        for batch in batches:
            ring.keep(batch)
            yield batch


class _Ring:
    def __init__(self, path: Path, limits: RingLimits) -> None:
        self._path, self._limits = path, limits
        self._writer: SampleWriter | None = None
        self._most_bytes, self._untrimmed_bytes = 0.0, 0
        self._trim_at_s = self._retry_at_s = 0.0

    def keep(self, batch: Batch) -> None:
        if time.monotonic() < self._retry_at_s:
            return
        try:
            self._writer = writer = self._writer or SampleWriter(self._path)
            # A noisy waveform would shrink by a quarter, for twice the time.
            writer.keep(batch, time.time(), compress=batch.rate_hz < _WAVEFORM_HZ)
            self._untrimmed_bytes += batch.samples.nbytes
            if self._untrimmed_bytes > self._most_bytes / 100 or time.monotonic() > self._trim_at_s:
                self._trim(writer)
        except (sqlite3.Error, InputError, OSError) as error:
            log.error("no samples are kept in %s for a minute: %s", self._path, error)
            self._retry_at_s = time.monotonic() + _RETRY_S

    def _trim(self, writer: SampleWriter) -> None:
        """Take at most half of the disk's free space: the alert log matters more."""
        room_bytes = (shutil.disk_usage(self._path).free + self._path.stat().st_size) / 2
        if room_bytes < self._limits.megabytes * 1e6 and not self._trim_at_s:
            log.warning("the disk has room for only %.0f MB of samples", room_bytes / 1e6)
        self._most_bytes = min(room_bytes, self._limits.megabytes * 1e6)
        writer.trim(time.time() - self._limits.hours * 3600, self._most_bytes)
        if self._path.stat().st_size > 1.1 * self._most_bytes:
            writer.shrink()
        self._untrimmed_bytes, self._trim_at_s = 0, time.monotonic() + 1

    def close(self) -> None:
        if self._writer:
            self._writer.close()
