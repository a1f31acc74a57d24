"""Each channel's level for every day, in SQLite."""

import sqlite3
import statistics
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from railwatch.arrays import Float64s
from railwatch.errors import InputError

HISTORY_VERSION = 1
HISTORY_FILE = "history.sqlite"

# The line, the section, the channel and the name of the value.
SeriesKey = tuple[str, str, str, str]

_SCHEMA = f"""
BEGIN;
CREATE TABLE series (
    id INTEGER PRIMARY KEY,
    line TEXT NOT NULL, section TEXT NOT NULL, channel TEXT NOT NULL, value TEXT NOT NULL,
    resting_until_s REAL NOT NULL DEFAULT 0,
    UNIQUE (line, section, channel, value)
);
-- Hours and days count from 1970 in UTC. Hours are kept only until their day is over.
CREATE TABLE hours (
    series INTEGER NOT NULL, hour INTEGER NOT NULL, level REAL NOT NULL, PRIMARY KEY (series, hour)
) WITHOUT ROWID;
CREATE TABLE days (
    series INTEGER NOT NULL, day INTEGER NOT NULL,
    level REAL NOT NULL, lowest REAL NOT NULL, hours INTEGER NOT NULL,
    PRIMARY KEY (series, day)
) WITHOUT ROWID;
PRAGMA user_version = {HISTORY_VERSION};
COMMIT;
"""


class History:
    """Writes take effect at `commit`. Writing an hour again replaces it, so replays do no harm."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._database = sqlite3.connect(path)
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if version == 0:
                self._database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            raise InputError(f"cannot open the history in {path}: {error}") from error
        if version > HISTORY_VERSION:
            self._database.close()
            raise InputError(
                f"{path} has format version {version}; this release reads {HISTORY_VERSION}"
            )
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = NORMAL")

    def series(self, key: SeriesKey) -> tuple[int, float]:
        """Return a series' number, and the time until which its forecast rests."""
        columns = "line, section, channel, value"
        self._database.execute(f"INSERT OR IGNORE INTO series ({columns}) VALUES (?,?,?,?)", key)
        query = f"SELECT id, resting_until_s FROM series WHERE ({columns}) = (?,?,?,?)"
        number, resting_until_s = self._database.execute(query, key).fetchone()
        return number, resting_until_s

    def rename(self, line: str, renamed: dict[str, str]) -> None:
        """Move series from sections' former ids to their present ones."""
        self._database.executemany(
            "UPDATE OR IGNORE series SET section = ?3 WHERE line = ?1 AND section = ?2",
            [(line, *names) for names in renamed.items()],
        )

    def rest(self, series: int, until_s: float) -> None:
        """Record that a series' forecast rests."""
        query = "UPDATE series SET resting_until_s = ? WHERE id = ?"
        self._database.execute(query, (until_s, series))

    def record(self, series: int, hour: int, level: float) -> None:
        """Store an hour's level, and with it the median and the lowest of its day."""
        execute, day = self._database.execute, hour // 24
        execute("REPLACE INTO hours VALUES (?,?,?)", (series, hour, level))
        execute("DELETE FROM hours WHERE series = ? AND hour < ?", (series, (day - 1) * 24))
        query = "SELECT level FROM hours WHERE series = ? AND hour BETWEEN ? AND ?"
        levels = [row[0] for row in execute(query, (series, day * 24, day * 24 + 23))]
        # A stray hour from a clock that stepped back must not replace a whole day.
        execute(
            "INSERT INTO days VALUES (?1,?2,?3,?4,?5) ON CONFLICT (series, day) "
            "DO UPDATE SET level = ?3, lowest = ?4, hours = ?5 WHERE ?5 >= hours",
            (series, day, statistics.median(levels), min(levels), len(levels)),
        )

    def levels(self, series: Sequence[int], first_day: int, count: int) -> Float64s:
        """Return the medians and the lowest hours, shaped (2, series, days); NaN where unknown."""
        levels = np.full((2, len(series), count), np.nan)
        query = "SELECT day, level, lowest FROM days WHERE series = ? AND day >= ? AND day < ?"
        for row, number in enumerate(series):
            for day, *both in self._database.execute(query, (number, first_day, first_day + count)):
                levels[:, row, day - first_day] = both
        return levels

    def commit(self) -> None:
        """Make the writes last."""
        self._database.commit()

    def close(self) -> None:
        """Commit and close."""
        self._database.commit()
        self._database.close()
