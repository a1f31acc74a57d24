"""The spool's format on disk."""

import sqlite3
from contextlib import ExitStack
from pathlib import Path

from railwatch.errors import InputError

SPOOL_VERSION = 1
_LAST_POSSIBLE_VERSION = 99
_PAGE_BYTES = 4096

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


def open_spool_file(path: Path | None, journal_bytes: int) -> sqlite3.Connection:
    """Open or create a spool for this process alone; without a path, in memory."""
    with ExitStack() as on_failure:
        database = sqlite3.connect(path or ":memory:", timeout=0, check_same_thread=False)
        on_failure.callback(database.close)
        database.text_factory = bytes
        database.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "PRAGMA secure_delete = OFF; PRAGMA cell_size_check = ON; BEGIN EXCLUSIVE; COMMIT;"
            f"PRAGMA wal_autocheckpoint = {max(4, journal_bytes // _PAGE_BYTES)};"
            f"PRAGMA journal_size_limit = {2 * journal_bytes};"
        )
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version == 0:
            database.executescript(_SCHEMA)
        elif not 0 < version <= _LAST_POSSIBLE_VERSION:
            raise sqlite3.DatabaseError("its header is overwritten")
        elif version != SPOOL_VERSION:
            raise InputError(
                f"the spool {path} has format version {version}; this release reads {SPOOL_VERSION}"
            )
        # Damaged ids raise no error by themselves, and their rows could never be deleted.
        if database.execute("PRAGMA quick_check(1)").fetchone() != (b"ok",):
            raise sqlite3.DatabaseError("it fails SQLite's check")
        on_failure.pop_all()
    return database


def unused_bytes(database: sqlite3.Connection) -> int:
    """Return the room within the file that deleted rows have left."""
    return int(database.execute("PRAGMA freelist_count").fetchone()[0]) * _PAGE_BYTES


def result_code(error: Exception) -> int:
    """Return SQLite's primary result code, or 0 for an error that Python raised."""
    return (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF


def is_no_room(error: Exception) -> bool:
    """Return whether the disk refused a write, and not SQLite the file."""
    return result_code(error) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
