"""Every query on the alert log. Writes join one transaction, which `commit` ends."""

import math
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import msgspec

from railwatch.analysis.messages import Evidence
from railwatch_services.alerts.database import lock_log, open_database
from railwatch_services.alerts.records import Action, Episode, Window

# A channel's line, section and id.
ChannelKey = tuple[str, str, str]

MAX_ID = 2**63 - 1
STREAMS_REMEMBERED = 100


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


class AlertLog:
    """Episodes with their evidence, maintenance windows, and what is still to be sent."""

    def __init__(self, path: Path, read_only: bool = False) -> None:
        with ExitStack() as opening:
            if not read_only:
                opening.enter_context(closing(lock_log(path)))
            self._database = opening.enter_context(closing(open_database(path, read_only)))
            self._opened = opening.pop_all()
        self._file = self._database

    def commit(self) -> None:
        """Make everything written so far durable. With nothing written, it touches no disk."""
        self._database.commit()

    def move_to_memory(self) -> None:
        """Go on in a copy of what was committed, since the disk takes no more."""
        self._file.rollback()
        self._database = sqlite3.connect(":memory:")
        self._file.backup(self._database)
        self._database.execute("PRAGMA foreign_keys = ON")

    def return_to_disk(self) -> None:
        """Write the copy over the file, or raise SQLite's error and stay in memory."""
        self._database.commit()
        self._database.backup(self._file)
        self._database.close()
        self._database = self._file

    def close(self) -> None:
        """Release the file, dropping what was not committed."""
        self._database.close()
        self._opened.close()

    def last_id(self, table: str) -> int:
        """Return the highest id that the table ever held, so that none is used twice."""
        rows = self._database.execute("SELECT seq FROM sqlite_sequence WHERE name = ?", (table,))
        return next((int(last) for (last,) in rows), 0)

    def reserve_ids(self, table: str, last_id: int) -> None:
        """Count every id up to this one as used."""
        if last_id > self.last_id(table):
            self._database.execute("DELETE FROM sqlite_sequence WHERE name = ?", (table,))
            self._database.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", (table, last_id))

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
        self._database.execute("DELETE FROM covers WHERE episode = ?", (episode.id,))
        # One that was withdrawn before anybody heard of it is no part of the history.
        if not episode.withdrawn or episode.paged or episode.acknowledged:
            span = episode.id, episode.started_s, episode.ended_s
            rows = [(subject.line, section, *span) for section in {"", *episode.sections}]
            self._database.executemany("INSERT INTO covers VALUES (?, ?, ?, ?, ?)", rows)

    def add_action(self, episode_id: int, action: Action) -> None:
        """Add to an episode's record of work."""
        query = "INSERT INTO actions (episode, body) VALUES (?, ?)"
        self._database.execute(query, (episode_id, _json(action)))

    def actions(self, episode_id: int) -> list[Action]:
        """Return an episode's record of work, the oldest first."""
        query = "SELECT body FROM actions WHERE episode = ? ORDER BY id"
        rows = self._database.execute(query, (episode_id,))
        return [msgspec.json.decode(body, type=Action) for (body,) in rows]

    def outcome(self, request_id: str) -> int | None:
        """Return the alert or window that a request acted on, if it was carried out."""
        rows = self._database.execute("SELECT outcome FROM requests WHERE id = ?", (request_id,))
        return next((int(outcome) for (outcome,) in rows), None)

    def add_request(self, request_id: str, at_s: float, outcome: int) -> None:
        """Record that a request was carried out."""
        self._database.execute("INSERT INTO requests VALUES (?, ?, ?)", (request_id, at_s, outcome))

    def episode(self, episode_id: int) -> Episode | None:
        """Return an episode, unless there is none or it has expired."""
        return next(self._episodes("id = ?", min(episode_id, MAX_ID)), None)

    def recent_episodes(self, since_s: float) -> Iterator[Episode]:
        """Yield, oldest first, those that need work or cleared after this time."""
        return self._episodes("needs_work OR cleared_s > ? ORDER BY id", since_s)

    def history(
        self,
        line: str | None = None,
        section: str | None = None,
        before_id: int = MAX_ID,
        limit: int = -1,
        from_s: float = -math.inf,
        to_s: float = math.inf,
    ) -> Iterator[Episode]:
        """Yield, newest first, the episodes that covered this place at some time in this range."""
        chosen = (
            f"SELECT episode FROM covers WHERE {'?1 IS NULL' if line is None else 'line = ?1'}"
            " AND section = ?2 AND episode < ?3 AND started_s <= ?5"
            " AND (ended_s IS NULL OR ended_s >= ?4) ORDER BY episode DESC LIMIT ?6"
        )
        values = line, section or "", before_id, from_s, to_s, limit
        return self._episodes(f"id IN ({chosen}) ORDER BY id DESC", *values)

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
        """Record how far a channel's streams were read."""
        self._database.executemany(
            "INSERT OR REPLACE INTO cursors VALUES (?, ?, ?, ?, ?)",
            [(*key, stream, sequence) for stream, sequence in sequences],
        )

    def forget_old_streams(self, key: ChannelKey) -> None:
        """Keep only a channel's latest cursors."""
        self._database.execute(
            "DELETE FROM cursors WHERE rowid IN (SELECT rowid FROM cursors WHERE"
            " (line, section, channel) = (?, ?, ?) ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
            (*key, STREAMS_REMEMBERED),
        )

    def rename_cursors(self, line: str, renamed: dict[str, str]) -> None:
        """Move cursors from sections' former ids to their present ones."""
        self._database.executemany(
            "UPDATE OR IGNORE cursors SET section = ?3 WHERE line = ?1 AND section = ?2",
            [(line, *names) for names in renamed.items()],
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

    def line_state(self, line: str) -> tuple[bytes | None, list[bytes]]:
        """Return a line's saved model, and the events that it has still to take."""
        states = self._database.execute("SELECT body FROM line_states WHERE line = ?", (line,))
        state = next((body for (body,) in states), None)
        query = "SELECT body FROM line_events WHERE line = ? ORDER BY rowid"
        return state, [body for (body,) in self._database.execute(query, (line,))]

    def add_line_events(self, line: str, until_s: float, events: bytes) -> None:
        """Keep events, the latest of which has this time, until a saved model holds them."""
        self._database.execute("INSERT INTO line_events VALUES (?, ?, ?)", (line, until_s, events))

    def save_line_state(self, line: str, state: bytes, judged_s: float) -> None:
        """Replace a line's model, and drop the events before the time that it has reached."""
        self._database.execute("INSERT OR REPLACE INTO line_states VALUES (?, ?)", (line, state))
        query = "DELETE FROM line_events WHERE line = ? AND until_s < ?"
        self._database.execute(query, (line, judged_s))

    def notices(self, target: str) -> dict[str, int]:
        """Return the episode behind each label set that this Alertmanager may hold."""
        query = "SELECT labels, episode FROM notices WHERE target = ?"
        return dict(self._database.execute(query, (target,)))

    def add_notices(self, target: str, notices: Iterable[tuple[str, int]]) -> None:
        """Record label sets that are about to be posted."""
        rows = [(target, labels, episode_id) for labels, episode_id in notices]
        self._database.executemany("INSERT OR REPLACE INTO notices VALUES (?, ?, ?, 0)", rows)

    def undelivered(self, target: str) -> set[str]:
        """Return the label sets that this Alertmanager has never taken."""
        query = "SELECT labels FROM notices WHERE target = ? AND NOT delivered"
        return {labels for (labels,) in self._database.execute(query, (target,))}

    def mark_delivered(self, target: str) -> None:
        """Record that this Alertmanager has taken every label set."""
        query = "UPDATE notices SET delivered = 1 WHERE target = ? AND NOT delivered"
        self._database.execute(query, (target,))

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
        self._database.execute("DELETE FROM requests WHERE at_s < ?", (episodes_before_s,))
