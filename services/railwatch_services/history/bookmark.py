"""Keeps the alerts service's place in Kafka in its own folder, so that an older copy catches up."""

import logging
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress

from railwatch.history.cells import HOUR_S
from railwatch_services.alerts import Desk
from railwatch_services.history.database import open_to_read
from railwatch_services.history.put_back import LEAST_LEAP, unused_id
from railwatch_services.maintenance.history import HISTORY_FILE

log = logging.getLogger(__name__)


class DeskBookmark:
    """Make it before the desk takes a result."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.every_s = desk.past.flush_every_s
        self._written_until_s = None if desk.past.positions() else _last_written_s(desk)

    def positions(self, topic: str) -> dict[int, int]:
        """Return the first result that the folder may lack, by partition."""
        stored = self._desk.past.positions()
        return {number: position for (name, number), position in stored.items() if name == topic}

    def written_until_s(self) -> float | None:
        """For a folder that has data and no positions, return a time when it was still in use."""
        return self._written_until_s

    def fell_behind(self, topic: str) -> None:
        """Note that another folder, or a later state of this one, has read further."""
        log.warning("the data folder is older than the last read of %s; catching up", topic)
        # A folder of release 1 is usually just being upgraded, and may keep small numbers.
        is_upgrade = self._written_until_s is not None
        leaps = (n + LEAST_LEAP if is_upgrade else unused_id(n) for n in self._desk.last_ids())
        self._desk.reserve_ids(*leaps)

    def save(self, topic: str, positions: Mapping[int, int]) -> bool:
        """Make all before these positions durable, and return whether that worked."""
        self._desk.save()
        return self._desk.past.save_positions({(topic, n): at for n, at in positions.items()})


def _last_written_s(desk: Desk) -> float | None:
    """Release 1 kept no positions. Its last alert and its last hour of levels stand in for them."""
    times_s = [max(e.raised_s, e.cleared_s or 0) for e in desk.log.history(limit=1000)]
    with suppress(sqlite3.Error), closing(open_to_read(desk.data_dir / HISTORY_FILE)) as daily:
        (hour,) = daily.execute("SELECT max(hour) FROM hours").fetchone()
        times_s += [] if hour is None else [hour * HOUR_S]
    return min(max(times_s), desk.clock()) if times_s else None
