"""Brings the forecast's daily levels, which were all of release 1's history, into the store."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from railwatch.arrays import Float64s
from railwatch.errors import InputError
from railwatch.history.cells import BY_HOUR, no_cells
from railwatch_services.history.channel import ChannelKey, KeptChannel
from railwatch_services.history.database import open_to_read
from railwatch_services.history.levels import Series

_OF_CHANNEL = "JOIN series ON series = id WHERE (line, section, channel) = (?, ?, ?)"


def carry_in(path: Path, database: sqlite3.Connection, channels: Iterable[KeptChannel]) -> None:
    """Copy these channels' days. A day's hours are unknown, so each gets the day's figures."""
    if not path.exists():
        return
    try:
        with closing(open_to_read(path)) as daily:
            for channel, key in ((each, key) for each in channels for key in each.keys):
                for value, hours in _hours(daily, key).items():
                    # Only the clear level was kept. With no train, it is the level at the input.
                    is_level = channel.level is not None and value == channel.level.clear
                    for name in {value, channel.value} if is_level else {value}:
                        _store(Series(database, channel.number, name), hours)
    except sqlite3.Error as error:
        raise InputError(f"cannot carry in the history from {path}: {error}") from error


def _hours(daily: sqlite3.Connection, key: ChannelKey) -> dict[str, dict[int, tuple[float, float]]]:
    """Return the lowest and the usual level by value and hour."""
    found: defaultdict[str, dict[int, tuple[float, float]]] = defaultdict(dict)
    detailed = set()
    query = f"SELECT value, hour, level FROM hours {_OF_CHANNEL}"
    for value, hour, level in daily.execute(query, key):
        found[value][hour] = level, level
        detailed.add((value, hour // 24))
    query = f"SELECT value, day, level, lowest FROM days {_OF_CHANNEL}"
    for value, day, level, lowest in daily.execute(query, key):
        if (value, day) not in detailed:
            found[value] |= dict.fromkeys(range(24 * day, 24 * day + 24), (lowest, level))
    return found


def _store(series: Series, hours: dict[int, tuple[float, float]]) -> None:
    chunks: defaultdict[int, Float64s] = defaultdict(lambda: no_cells(BY_HOUR.cells))
    for hour, (lowest, level) in hours.items():
        # It counts as one second, so that anything measured in that hour replaces it.
        chunks[hour // BY_HOUR.cells][:, hour % BY_HOUR.cells] = lowest, level, level, 1
    for number, chunk in chunks.items():
        series.add(BY_HOUR, number * BY_HOUR.cells, chunk)
    series.save()
