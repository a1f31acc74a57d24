"""Every query on the alert log. Writes join one transaction, which `commit` ends."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec

from railwatch.analysis.messages import Evidence
from railwatch_services.alerts.database import open_database
from railwatch_services.alerts.records import Episode, Window

# A channel's line, section and id.
ChannelKey = tuple[str, str, str]

MAX_ID = 2**63 - 1
STREAMS_REMEMBERED = 100


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


class AlertLog:
    """Episodes with their evidence, maintenance windows, and what is still to be sent."""

    def __init__(self, path: Path) -> None:
        self._database = open_database(path)

    def commit(self) -> None:
        """Make everything written so far durable. With nothing written, it touches no disk."""
        self._database.commit()

    def close(self) -> None:
        """Release the file, dropping what was not committed."""
        self._database.close()

    def last_id(self, table: str) -> int:
        """Return the highest id that the table ever held, so that none is used twice."""
        rows = self._database.execute("SELECT seq FROM sqlite_sequence WHERE name = ?", (table,))
        return next((int(last) for (last,) in rows), 0)

    def save_episode(self, episode: Episode) -> None:
        """Insert or update an episode."""
        subject = episode.subject
        self._database.execute(
            "INSERT INTO episodes VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET"
            " cleared_s = excluded.cleared_s, needs_work = excluded.needs_work,"
            " body = excluded.body",
            (
                episode.id,
                subject.line,
                subject.section,
                episode.cleared_s,
                episode.needs_work,
                _json(episode),
            ),
        )

    def episode(self, episode_id: int) -> Episode | None:
        """Return an episode, unless there is none or it has expired."""
        return next(self._episodes("id = ?", min(episode_id, MAX_ID)), None)

    def recent_episodes(self, since_s: float) -> Iterator[Episode]:
        """Yield, oldest first, those that need work or cleared after this time."""
        return self._episodes("needs_work OR cleared_s > ? ORDER BY id", since_s)

    def history(
        self, line: str | None, section: str | None, before_id: int, limit: int
    ) -> Iterator[Episode]:
        """Yield episodes, newest first."""
        place = {"line": line, "section": section}
        given = {column: value for column, value in place.items() if value is not None}
        where = "".join(f"{column} = ? AND " for column in given)
        return self._episodes(
            f"{where} id < ? ORDER BY id DESC LIMIT ?", *given.values(), before_id, limit
        )

    def _episodes(self, where: str, *values: object) -> Iterator[Episode]:
        rows = self._database.execute(f"SELECT body FROM episodes WHERE {where}", values)
        return (msgspec.json.decode(body, type=Episode) for (body,) in rows.fetchall())

    def keep_evidence(self, episode_id: int, evidence: Evidence) -> None:
        """Store the waveform, unless the episode has one already."""
        self._database.execute(
            "INSERT OR IGNORE INTO evidence VALUES (?, ?)", (episode_id, _json(evidence))
        )

    def evidence(self, episode_id: int) -> Evidence | None:
        """Return the episode's waveform, if one is kept."""
        rows = self._database.execute("SELECT body FROM evidence WHERE episode = ?", (episode_id,))
        return next((msgspec.json.decode(body, type=Evidence) for (body,) in rows), None)

    def save_cursors(self, key: ChannelKey, sequences: Iterable[tuple[str, int]]) -> None:
        """Record how far a channel's streams were read, and forget its oldest streams."""
        self._database.executemany(
            "INSERT OR REPLACE INTO cursors VALUES (?, ?, ?, ?, ?)",
            [(*key, stream, sequence) for stream, sequence in sequences],
        )
        self._database.execute(
            "DELETE FROM cursors WHERE rowid IN (SELECT rowid FROM cursors WHERE"
            " (line, section, channel) = (?, ?, ?) ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
            (*key, STREAMS_REMEMBERED),
        )

    def cursor(self, key: ChannelKey, stream: str) -> int | None:
        """Return the last sequence number recorded for a stream."""
        rows = self._database.execute(
            "SELECT sequence FROM cursors WHERE (line, section, channel, stream) = (?, ?, ?, ?)",
            (*key, stream),
        )
        return next((int(sequence) for (sequence,) in rows), None)

    def save_window(self, window: Window) -> None:
        """Insert or update a maintenance window."""
        self._database.execute(
            "INSERT OR REPLACE INTO windows VALUES (?, ?, ?)",
            (window.id, window.end_s, _json(window)),
        )

    def windows(self, since_s: float) -> list[Window]:
        """Return the windows that end after this time."""
        rows = self._database.execute("SELECT body FROM windows WHERE end_s > ?", (since_s,))
        return [msgspec.json.decode(body, type=Window) for (body,) in rows]

    def notices(self, target: str) -> dict[str, int]:
        """Return the episode behind each label set that this Alertmanager may hold."""
        query = "SELECT labels, episode FROM notices WHERE target = ?"
        return dict(self._database.execute(query, (target,)))

    def add_notices(self, target: str, notices: Iterable[tuple[str, int]]) -> None:
        """Record label sets that are about to be posted."""
        rows = [(target, labels, episode_id) for labels, episode_id in notices]
        self._database.executemany("INSERT OR REPLACE INTO notices VALUES (?, ?, ?)", rows)

    def drop_notices(self, target: str, label_sets: Iterable[str]) -> None:
        """Forget label sets that were resolved."""
        rows = [(target, labels) for labels in label_sets]
        self._database.executemany("DELETE FROM notices WHERE (target, labels) = (?, ?)", rows)

    def queue_annotation(self, episode_id: int) -> None:
        """Put the episode at the outbox's end, in place of an earlier entry for it."""
        self._database.execute(
            "INSERT OR REPLACE INTO annotation_outbox (episode) VALUES (?)", (episode_id,)
        )

    def queued_annotations(self, limit: int) -> list[tuple[int, int]]:
        """Return the first positions in the outbox, with their episodes."""
        query = "SELECT position, episode FROM annotation_outbox ORDER BY position LIMIT ?"
        return self._database.execute(query, (limit,)).fetchall()

    def count_queued_annotations(self) -> int:
        """Return the outbox's length."""
        return int(self._database.execute("SELECT count(*) FROM annotation_outbox").fetchone()[0])

    def drop_annotation(self, position: int) -> None:
        """Take an entry out of the outbox. One queued meanwhile has a later position, and stays."""
        self._database.execute("DELETE FROM annotation_outbox WHERE position = ?", (position,))

    def expire(self, episodes_before_s: float, evidence_before_s: float) -> None:
        """Delete what ended before these times, except for work that is still to be done."""
        finished = "FROM episodes WHERE needs_work = 0 AND cleared_s < ?"
        self._database.execute(f"DELETE {finished}", (episodes_before_s,))
        self._database.execute(
            f"DELETE FROM evidence WHERE episode IN (SELECT id {finished})", (evidence_before_s,)
        )
        self._database.execute("DELETE FROM windows WHERE end_s < ?", (episodes_before_s,))
