"""Opens the alert log's SQLite file, and brings an older one up to date."""

import sqlite3
from contextlib import ExitStack, closing
from importlib.resources import files
from pathlib import Path

from railwatch.errors import InputError
from railwatch_services.history.database import open_to_read

LOG_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"RWal")
_IN_USE = "another process is using it; give each its own --data-dir"


def open_database(path: Path, read_only: bool = False) -> sqlite3.Connection:
    """Open or create the log. A reader changes nothing, and may work beside the service."""
    try:
        return _open_to_read(path) if read_only else _open_to_write(path)
    except (sqlite3.Error, InputError) as error:
        busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
        reason = _IN_USE if busy else error
        raise InputError(f"cannot open the alert log {path}: {reason}") from error


def lock_log(path: Path) -> sqlite3.Connection:
    """Hold the right to write the log until closed: two desks would each page for every fault."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with ExitStack() as opening:
            lock = sqlite3.connect(path.with_suffix(".lock"), timeout=1.0)
            opening.callback(lock.close)
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            opening.pop_all()
    except sqlite3.Error as error:
        reason = _IN_USE if error.sqlite_errorcode == sqlite3.SQLITE_BUSY else error
        raise InputError(f"cannot open the alert log {path}: {reason}") from error
    return lock


def _open_to_write(path: Path) -> sqlite3.Connection:
    with ExitStack() as opening:
        database = opening.enter_context(closing(sqlite3.connect(path, timeout=1.0)))
        version = _version(database)
        database.execute("PRAGMA journal_mode = WAL")
        # Kafka's offsets move on once a commit returns, so it must outlast a power cut.
        database.execute("PRAGMA synchronous = FULL")
        database.execute("PRAGMA foreign_keys = ON")
        _migrate(database, version)
        opening.pop_all()
    return database


def _open_to_read(path: Path) -> sqlite3.Connection:
    with ExitStack() as opening:
        stored = open_to_read(path)
        opening.callback(stored.close)
        version = _version(stored)
        if version == LOG_VERSION:
            opening.pop_all()
            return stored
        copy = sqlite3.connect(":memory:")
        stored.backup(copy)
    _migrate(copy, version)
    return copy


def _version(database: sqlite3.Connection) -> int:
    if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return 0
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError("it is a database of something else")
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if not 1 <= version <= LOG_VERSION:
        raise InputError(f"it has format version {version}; this release reads 1 to {LOG_VERSION}")
    return version


def _migrate(database: sqlite3.Connection, version: int) -> None:
    for target in range(version + 1, LOG_VERSION + 1):
        schema = files(__package__).joinpath(f"schema-{target}.sql").read_text(encoding="utf-8")
        database.executescript(
            f"BEGIN; {schema} PRAGMA application_id = {_APPLICATION_ID};"
            f"PRAGMA user_version = {target}; COMMIT;"
        )
