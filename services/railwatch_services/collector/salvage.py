"""Reads what is still sound in a damaged spool."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

# Damage can also surface as an undecodable error text, or as an impossible length.
DAMAGE = (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError)


def checksum(key: bytes, value: bytes) -> int:
    """Return what is stored beside a message. SQLite does not check contents."""
    return zlib.crc32(value, zlib.crc32(key))


def is_sound(stored_checksum: object, key: object, value: object) -> bool:
    """Return whether a row holds what was written."""
    is_binary = isinstance(key, bytes) and isinstance(value, bytes)
    return is_binary and stored_checksum == checksum(key, value)  # type: ignore[arg-type]


def salvage(path: Path) -> Iterator[tuple[bytes, bytes]]:
    """Yield the keys and values that can be reached from either end of the file, oldest first."""
    with suppress(*DAMAGE), closing(sqlite3.connect(path)) as database:
        database.text_factory = bytes
        # A scan ends at the first damaged page, but a look-up by id can pass it.
        for row_id in sorted({*_ids(database, "ASC"), *_ids(database, "DESC")}):
            with suppress(*DAMAGE):
                query = "SELECT checksum, key, value FROM batches WHERE id = ?"
                if (row := database.execute(query, (row_id,)).fetchone()) and is_sound(*row):
                    yield row[1], row[2]


def _ids(database: sqlite3.Connection, direction: str) -> Iterator[int]:
    with suppress(*DAMAGE):
        for (row_id,) in database.execute(f"SELECT rowid FROM batches ORDER BY rowid {direction}"):
            yield row_id
