"""Opens the alert log's SQLite file."""

import sqlite3
from importlib.resources import files
from pathlib import Path

from railwatch.errors import InputError

LOG_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"RWal")


def open_database(path: Path) -> sqlite3.Connection:
    """Open or create the log. The connection holds it alone until it is closed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        database = sqlite3.connect(path, timeout=1.0)
    except sqlite3.Error as error:
        raise InputError(f"cannot open the alert log {path}: {error}") from error
    try:
        _prepare(database)
    except (sqlite3.Error, InputError) as error:
        database.close()
        busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
        reason = "another process is using it; give each its own --data-dir" if busy else error
        raise InputError(f"cannot open the alert log {path}: {reason}") from error
    return database


def _prepare(database: sqlite3.Connection) -> None:
    # Two desks on one log would each page for every fault.
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    (tables,) = database.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if tables:
        _check_format(database)
    database.execute("PRAGMA journal_mode = WAL")
    # Kafka's offsets move on once a commit returns, so it must outlast a power cut.
    database.execute("PRAGMA synchronous = FULL")
    database.execute("PRAGMA foreign_keys = ON")
    if not tables:
        schema = files(__package__).joinpath("schema.sql").read_text(encoding="utf-8")
        database.executescript(
            f"BEGIN; {schema} PRAGMA application_id = {_APPLICATION_ID};"
            f"PRAGMA user_version = {LOG_VERSION}; COMMIT;"
        )


def _check_format(database: sqlite3.Connection) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError("it is a database of something else")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version != LOG_VERSION:
        raise InputError(f"it has format version {version}; this release reads {LOG_VERSION}")
