"""The collector's queue on disk. A batch is safe once it is here, and stays until Kafka has it."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

from railwatch.errors import InputError
from railwatch_services.collector.salvage import DAMAGE, checksum, is_sound, salvage

SPOOL_VERSION = 1
_LAST_POSSIBLE_VERSION = 99

Loss = Literal["full", "damaged"]
T = TypeVar("T")

# Small columns first, so that reading them doesn't walk through the samples.
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE batches (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        stored_s REAL NOT NULL,
        checksum INTEGER NOT NULL,
        key BLOB NOT NULL,
        value BLOB NOT NULL
    );
    PRAGMA user_version = {SPOOL_VERSION};
    COMMIT;
"""
_SIZES = "SELECT id, ifnull(length(value), 0) FROM batches"
_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)

log = logging.getLogger(__name__)


class Message(NamedTuple):
    """What goes to Kafka."""

    key: bytes
    value: bytes


class Spool:
    """First in, first out, for one process and any number of its threads.

    Past `limit_bytes` the oldest messages go: a crew needs the track's present state most.
    """

    def __init__(self, path: Path, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self.size_bytes = 0
        self.count = 0
        self.oldest_s: float | None = None
        self.lost: dict[Loss, int] = {"full": 0, "damaged": 0}
        self._path = path
        self._lock = threading.Lock()
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._open()
        except DAMAGE as error:
            self._start_anew(error)

    def append(self, messages: Sequence[Message]) -> None:
        """Store the messages, all or none, and wait for the disk."""
        try:
            self._guarded(lambda: self._insert(messages))
        except sqlite3.OperationalError as error:
            # With no room even to record a deletion, it is the newest that are lost.
            if not self.lost["full"]:
                log.error("cannot write to the spool %s: %s", self._path, error)
            self.lost["full"] += len(messages)

    def oldest(self, most: int, most_bytes: int) -> list[tuple[int, Message]]:
        """Return the first messages with their ids, and leave them in place."""
        return self._guarded(lambda: self._select(most, most_bytes))

    def remove_through(self, last_id: int) -> None:
        """Forget the messages up to this one, now that they are delivered."""
        self._guarded(lambda: self._delete("id <= ?", last_id))

    def close(self) -> None:
        """Release the file."""
        with self._lock:
            self._database.close()

    def _open(self) -> None:
        try:
            self._database = sqlite3.connect(self._path, timeout=0, check_same_thread=False)
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot open the spool {self._path}: {error}") from error
        self._database.text_factory = bytes
        self._database.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "PRAGMA secure_delete = OFF; PRAGMA cell_size_check = ON; BEGIN EXCLUSIVE; COMMIT;"
        )
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if version == 0:
            self._database.executescript(_SCHEMA)
        elif not 0 < version <= _LAST_POSSIBLE_VERSION:
            raise sqlite3.DatabaseError("its header is overwritten")
        elif version != SPOOL_VERSION:
            self._database.close()
            raise InputError(
                f"the spool {self._path} has format version {version}; "
                f"this release reads {SPOOL_VERSION}"
            )
        # Damaged ids raise no error by themselves, and their rows could never be deleted.
        if self._database.execute("PRAGMA quick_check(1)").fetchone() != (b"ok",):
            raise sqlite3.DatabaseError("it fails SQLite's check")
        self._measure()

    def _guarded(self, action: Callable[[], T]) -> T:
        with self._lock:
            try:
                return self._transact(action)
            except DAMAGE as error:
                if _code(error) in _NO_ROOM:
                    self._measure()
                    raise
                self._start_anew(error)
                return self._transact(action)

    def _transact(self, action: Callable[[], T]) -> T:
        with self._database:
            outcome = action()
        self._note_oldest()
        return outcome

    def _start_anew(self, error: Exception) -> None:
        """Set a damaged file aside and take over its sound messages, since recording must go on."""
        self._database.close()
        if _code(error) == sqlite3.SQLITE_BUSY:
            raise InputError(f"another collector is using the spool {self._path}") from error
        if _code(error) in (*_NO_ROOM, sqlite3.SQLITE_CANTOPEN):
            raise InputError(f"cannot use the spool {self._path}: {error}") from error
        aside = self._path.with_name(f"{self._path.name}.damaged-{time.time_ns()}")
        for suffix in ("", "-wal"):
            if (part := Path(f"{self._path}{suffix}")).exists():
                part.rename(f"{aside}{suffix}")
        log.error("the spool is damaged (%s); it is kept as %s, and a new one begun", error, aside)
        held = self.count
        self._open()
        # An id that is out for delivery must not come to mean another message.
        with self._database:
            self._database.execute(
                "INSERT INTO sqlite_sequence VALUES ('batches', ?)", (time.time_ns(),)
            )
        with suppress(sqlite3.OperationalError), self._database:
            for key, value in salvage(aside):
                self._insert([Message(key, value)])
        self._measure()
        # At a start it is not known how many there were.
        self.lost["damaged"] += max(1, held - self.count)

    def _measure(self) -> None:
        self.count, self.size_bytes = self._database.execute(
            "SELECT count(*), ifnull(sum(length(value)), 0) FROM batches"
        ).fetchone()
        self._note_oldest()

    def _note_oldest(self) -> None:
        query = "SELECT CAST(stored_s AS REAL) FROM batches ORDER BY id LIMIT 1"
        row = self._database.execute(query).fetchone()
        self.oldest_s = row[0] if row else None

    def _insert(self, messages: Sequence[Message]) -> None:
        size_bytes = sum(len(message.value) for message in messages)
        self._drop_oldest(self.size_bytes + size_bytes - self.limit_bytes)
        self._database.executemany(
            "INSERT INTO batches (stored_s, checksum, key, value) VALUES (?, ?, ?, ?)",
            [(time.time(), checksum(*message), *message) for message in messages],
        )
        self.count += len(messages)
        self.size_bytes += size_bytes

    def _drop_oldest(self, excess_bytes: int) -> None:
        if excess_bytes <= 0:
            return
        last_id = 0
        for row_id, size_bytes in self._database.execute(f"{_SIZES} ORDER BY id"):
            last_id, excess_bytes = row_id, excess_bytes - size_bytes
            if excess_bytes <= 0:
                break
        if not self.lost["full"]:
            log.error("the spool is full; dropping its oldest batches")
        self.lost["full"] += self._delete("id <= ?", last_id)

    def _select(self, most: int, most_bytes: int) -> list[tuple[int, Message]]:
        sound, damaged = [], []
        query = "SELECT id, checksum, key, value FROM batches ORDER BY id LIMIT ?"
        for row_id, stored_checksum, key, value in self._database.execute(query, (most,)):
            if not is_sound(stored_checksum, key, value):
                damaged.append(row_id)
                continue
            sound.append((row_id, Message(key, value)))
            if (most_bytes := most_bytes - len(value)) <= 0:
                break
        for row_id in damaged:
            log.error("a batch in the spool is damaged, and is dropped")
            self.lost["damaged"] += self._delete("id = ?", row_id)
        return sound

    def _delete(self, condition: str, row_id: int) -> int:
        sizes = [
            size for _, size in self._database.execute(f"{_SIZES} WHERE {condition}", (row_id,))
        ]
        self._database.execute(f"DELETE FROM batches WHERE {condition}", (row_id,))
        self.count -= len(sizes)
        self.size_bytes -= sum(sizes)
        return len(sizes)


def _code(error: Exception) -> int:
    """Return SQLite's primary result code, or 0 for an error that Python raised."""
    return (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF
