"""The collector's queue on disk. A batch is safe once it is here, and stays until Kafka has it."""

import logging
import secrets
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

from railwatch.errors import InputError
from railwatch_services.collector.disk import Disk
from railwatch_services.collector.salvage import DAMAGE, checksum, is_sound, salvage
from railwatch_services.collector.spool_file import (
    is_no_room,
    open_spool_file,
    result_code,
    unused_bytes,
)

Loss = Literal["full", "damaged"]
T = TypeVar("T")

# Left free on the disk, since even a deletion must first be written to the journal.
_RESERVE_BYTES = 16 << 20
_IN_MEMORY_BYTES = 32 << 20
# Messages younger than this are only on their way, and not waiting for a broker.
_IN_FLIGHT_S = 5.0
_RETRY_DISK_S = 5.0

_SIZES = "SELECT id, ifnull(length(value), 0) FROM batches WHERE id > ?"
_INSERT = "INSERT INTO batches (id, stored_s, checksum, key, value) VALUES (?, ?, ?, ?, ?)"

log = logging.getLogger(__name__)


class Message(NamedTuple):
    """What goes to Kafka."""

    key: bytes
    value: bytes


class Spool:
    """First in, first out, for one process and any number of its threads.

    Past `room_bytes` the oldest messages go: a crew needs the track's present state most. On a
    disk that takes no write at all, it delivers what it holds, and goes on in memory.
    """

    def __init__(self, path: Path, limit_bytes: int) -> None:
        # What may wait: the limit, or less if the disk is short.
        self.room_bytes = self._limit_bytes = limit_bytes
        self.size_bytes = self.count = 0
        self.oldest_s: float | None = None
        self.lost: dict[Loss, int] = {"full": 0, "damaged": 0}
        self._path, self._lock = path, threading.Lock()
        # Rows up to this one are delivered or dropped, whether or not they could be deleted.
        self._done_id, self._is_sending = 0, False
        self._in_memory, self._renewed_s = False, 0.0
        self._name = 1 + secrets.randbelow(2**31 - 1)
        path.parent.mkdir(parents=True, exist_ok=True)
        self.disk = Disk(path.parent)
        self._reserve_bytes = min(_RESERVE_BYTES, self.disk.room()[1] // 4)
        try:
            self._open(path)
        except DAMAGE as error:
            if is_no_room(error) and not any(part.stat().st_size > 4096 for part in self._files()):
                self._renew([])
            else:
                self._start_anew(error)

    @property
    def origin(self) -> str:
        """Names this spool in its streams. It stays with the file."""
        return f"{self._name & 0xFFFFFFFF:08x}"

    def append(self, messages: Sequence[Message]) -> None:
        """Store the messages, all or none, and wait for the disk."""
        with self._lock:
            self._measure_room()
            # After this file, try a new one, and then memory.
            for next_on_disk in True, False, False:
                with suppress(sqlite3.OperationalError):
                    self._guarded(lambda: self._insert(messages))
                    self.disk.trouble = self.disk.trouble if self._in_memory else None
                    return
                is_flowing = self._is_sending and time.time() - (self.oldest_s or 0) < _IN_FLIGHT_S
                if self.count and not is_flowing:
                    break
                self._renew(self._rows(), next_on_disk)
            self.lost["full"] += len(messages)

    def oldest(self, most: int, most_bytes: int) -> list[tuple[int, Message]]:
        """Return the first messages with their ids, and leave them in place."""
        with self._lock:
            self._is_sending = True
            return self._guarded(lambda: self._select(most, most_bytes))

    def remove_through(self, last_id: int) -> None:
        """Forget the messages up to this one, now that they are delivered."""
        with self._lock:
            with suppress(sqlite3.OperationalError):
                self._guarded(lambda: self._forget_through(last_id))
            if self._done_id < last_id:
                self._done_id = last_id
                self._measure()
            is_swollen = not self.count and unused_bytes(self._database) > self._reserve_bytes
            if is_swollen or (self.disk.trouble and not self.count and not self._in_memory):
                self._renew([])

    def close(self) -> None:
        """Release the file."""
        with self._lock:
            if self._in_memory and self.count:
                self._renew(self._rows())
            if self._in_memory and self.count:
                log.error("%d batches are lost: the disk is full", self.count)
            self._database.close()

    def _files(self) -> list[Path]:
        return [part for suffix in ("", "-wal") if (part := Path(f"{self._path}{suffix}")).exists()]

    def _open(self, path: Path | None) -> None:
        self._database = open_spool_file(path, self._reserve_bytes // 4)
        self._in_memory = path is None
        if name := self._database.execute("PRAGMA application_id").fetchone()[0]:
            self._name = name
        else:
            with suppress(sqlite3.OperationalError):
                self._database.execute(f"PRAGMA application_id = {self._name}")
        self._measure()

    def _guarded(self, action: Callable[[], T]) -> T:
        before = self._done_id, dict(self.lost)
        try:
            return self._transact(action)
        except DAMAGE as error:
            self._done_id, self.lost = before
            if is_no_room(error):
                self._cannot_write(error)
                self._measure()
                raise
            self._start_anew(error)
            return self._transact(action)

    def _transact(self, action: Callable[[], T]) -> T:
        with self._database:
            outcome = action()
        self._note_oldest()
        return outcome

    def _cannot_write(self, error: Exception) -> None:
        if not self.disk.trouble:
            log.error("cannot write to the spool %s: %s", self._path, error)
        self.disk.trouble = f"cannot write to the spool: {error}"

    def _renew(self, rows: list[tuple[object, ...]], on_disk: bool = True) -> None:
        """Give the file's room back, and go on with these rows in a new one, or else in memory."""
        self._renewed_s = time.monotonic()
        for path in (self._path, None) if on_disk else (None,):
            try:
                self._close_quietly()
                with suppress(OSError):
                    for part in reversed(self._files()):
                        part.unlink()
                self._open(path)
                self._continue_with(rows)
            except DAMAGE as error:
                self._cannot_write(error)
            else:
                self.disk.trouble = self.disk.trouble if self._in_memory else None
                return

    def _close_quietly(self) -> None:
        if database := getattr(self, "_database", None):
            database.close()

    def _continue_with(self, rows: list[tuple[object, ...]]) -> None:
        # An id that is out for delivery must not come to mean another message.
        with self._database as database:
            database.execute("INSERT INTO sqlite_sequence VALUES ('batches', ?)", (time.time_ns(),))
            database.executemany(_INSERT, rows)
        self._measure()

    def _start_anew(self, error: Exception) -> None:
        """Set a damaged file aside and take over its sound messages, since recording must go on."""
        self._close_quietly()
        if result_code(error) == sqlite3.SQLITE_BUSY:
            raise InputError(f"another collector is using the spool {self._path}") from error
        if is_no_room(error) or result_code(error) == sqlite3.SQLITE_CANTOPEN:
            raise InputError(f"cannot use the spool {self._path}: {error}") from error
        aside = f"{self._path}.damaged-{time.time_ns()}"
        for part in self._files():
            part.rename(aside + part.name.removeprefix(self._path.name))
        log.error("the spool is damaged (%s); it is kept as %s, and a new one begun", error, aside)
        held = self.count
        self._renew([])
        with suppress(sqlite3.OperationalError), self._database:
            for key, value in salvage(Path(aside)):
                self._insert([Message(key, value)])
        self._measure()
        # At a start it is not known how many there were.
        self.lost["damaged"] += max(1, held - self.count)

    def _measure_room(self) -> None:
        spare_bytes = self.disk.room()[0] - self._reserve_bytes
        is_due = time.monotonic() - self._renewed_s > _RETRY_DISK_S
        if self._in_memory and is_due and spare_bytes > 2 * self.size_bytes:
            self._renew(self._rows())
        with suppress(*DAMAGE):
            on_disk_bytes = self.size_bytes + unused_bytes(self._database) + spare_bytes
            room_bytes = max(on_disk_bytes, self._reserve_bytes // 2)
            self.room_bytes = min(
                self._limit_bytes, _IN_MEMORY_BYTES if self._in_memory else room_bytes
            )

    def _measure(self) -> None:
        self.count, self.size_bytes = self._database.execute(
            "SELECT count(*), ifnull(sum(length(value)), 0) FROM batches WHERE id > ?",
            (self._done_id,),
        ).fetchone()
        self._note_oldest()

    def _note_oldest(self) -> None:
        query = "SELECT CAST(stored_s AS REAL) FROM batches WHERE id > ? ORDER BY id LIMIT 1"
        row = self._database.execute(query, (self._done_id,)).fetchone()
        self.oldest_s = row[0] if row else None

    def _rows(self) -> list[tuple[object, ...]]:
        query = "SELECT id, stored_s, checksum, key, value FROM batches WHERE id > ? ORDER BY id"
        return self._database.execute(query, (self._done_id,)).fetchall()

    def _insert(self, messages: Sequence[Message]) -> None:
        size_bytes = sum(len(message.value) for message in messages)
        self._drop_oldest(self.size_bytes + size_bytes - self.room_bytes)
        rows = [(None, time.time(), checksum(*message), *message) for message in messages]
        self._database.executemany(_INSERT, rows)
        self.count += len(messages)
        self.size_bytes += size_bytes

    def _drop_oldest(self, excess_bytes: int) -> None:
        if excess_bytes <= 0 or not self.count:
            return
        last_id = 0
        for row_id, size_bytes in self._database.execute(f"{_SIZES} ORDER BY id", (self._done_id,)):
            last_id, excess_bytes = row_id, excess_bytes - size_bytes
            if excess_bytes <= 0:
                break
        if not self.lost["full"]:
            log.error("the spool is full; dropping its oldest batches")
        self.lost["full"] += self._forget_through(last_id)

    def _select(self, most: int, most_bytes: int) -> list[tuple[int, Message]]:
        sound, damaged = [], []
        query = "SELECT id, checksum, key, value FROM batches WHERE id > ? ORDER BY id LIMIT ?"
        for row_id, stored, key, value in self._database.execute(query, (self._done_id, most)):
            if not is_sound(stored, key, value):
                damaged.append(row_id)
                continue
            sound.append((row_id, Message(key, value)))
            if (most_bytes := most_bytes - len(value)) <= 0:
                break
        if damaged:
            log.error("%d batch(es) in the spool are damaged, and are dropped", len(damaged))
            self.lost["damaged"] += len(damaged)
            # The next delivery takes them along, with no write that a full disk could refuse.
            self._done_id = self._done_id if sound else damaged[-1]
            self._measure()
        return sound

    def _forget_through(self, last_id: int) -> int:
        rows = self._database.execute(f"{_SIZES} AND id <= ?", (self._done_id, last_id)).fetchall()
        self._database.execute("DELETE FROM batches WHERE id <= ?", (last_id,))
        self._done_id = max(self._done_id, last_id)
        self.count -= len(rows)
        self.size_bytes -= sum(size for _, size in rows)
        return len(rows)
