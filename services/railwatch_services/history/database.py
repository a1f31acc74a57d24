"""Opens the history's SQLite files, which other processes may read while the service writes."""

import os
import sqlite3
from pathlib import Path

from railwatch.errors import InputError


def open_store(
    path: Path, schema: str, version: int, *, read_only: bool = False, page_bytes: int = 4096
) -> sqlite3.Connection:
    """Open or create a file. To a reader, one that is not there yet is empty."""
    try:
        if not read_only:
            path.parent.mkdir(parents=True, exist_ok=True)
            database = sqlite3.connect(path)
        else:
            database = open_to_read(path) if path.exists() else sqlite3.connect(":memory:")
        (found,) = database.execute("PRAGMA user_version").fetchone()
        if found == 0:
            if read_only:
                database.close()
                database = sqlite3.connect(":memory:")
            database.executescript(
                f"PRAGMA page_size = {page_bytes}; PRAGMA auto_vacuum = INCREMENTAL;"
                f"BEGIN; {schema} PRAGMA user_version = {version}; COMMIT;"
            )
        elif found != version:
            database.close()
            raise InputError(f"{path} has format version {found}; this release reads {version}")
        if not read_only:
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
    except sqlite3.Error as error:
        raise InputError(f"cannot open {path}: {error}") from error
    return database


def open_to_read(path: Path) -> sqlite3.Connection:
    """Open a database so that nothing in it can change, and nothing is left beside it."""
    if Path(f"{path}-wal").exists():
        mode = "mode=ro"
    else:
        # A reader makes the write-ahead files too, and only one that may write removes them.
        mode = (
            "mode=rw"
            if all(os.access(p, os.W_OK) for p in (path, path.parent))
            else "immutable=1&mode=ro"
        )
    database = sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)
    database.execute("PRAGMA query_only = ON")
    return database
