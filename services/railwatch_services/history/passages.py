"""Train passages on disk. Pieces that touch are joined, so a repeat doubles nothing."""

import sqlite3

from railwatch.history.passages import BRIDGED_S, Passage, Stretch
from railwatch_services.history.channel import KeptChannel

# A channel's passages never overlap, so they are in the same order by either end.
_OVERLAPPING = (
    "FROM passages WHERE channel = ?1 AND end_s >= ?2 AND start_s <= ?3 AND end_s <= coalesce("
    "(SELECT min(end_s) FROM passages WHERE channel = ?1 AND end_s >= ?3), ?3)"
)


def save_stretch(database: sqlite3.Connection, channel: int, stretch: Stretch) -> None:
    """Store a passage, or a piece of one. Its residual is that of its longest piece."""
    place = channel, stretch.start_s - BRIDGED_S, stretch.end_s + BRIDGED_S
    length_s = stretch.end_s - stretch.start_s
    pieces = [(stretch.end_s, stretch.start_s, *stretch.residual(), length_s, stretch.open)]
    pieces += database.execute(
        f"DELETE {_OVERLAPPING} RETURNING end_s, start_s, residual, highest, weight_s, open", place
    )
    end_s, *_, is_open = max(pieces, key=lambda piece: (piece[0], not piece[5]))
    _, _, residual, _, weight_s, _ = max(pieces, key=lambda piece: (piece[2] is not None, piece[4]))
    # Earlier versions of the same piece had too few rows to leave out the train's entry.
    others = [p for p in pieces[1:] if p[1] < stretch.start_s or p[0] > stretch.end_s]
    highest = max((p[3] for p in [pieces[0], *others] if p[3] is not None), default=residual)
    database.execute(
        "INSERT INTO passages VALUES (?, ?, ?, ?, ?, ?, ?)",
        (channel, end_s, min(piece[1] for piece in pieces), residual, highest, weight_s, is_open),
    )


def disown(database: sqlite3.Connection, alert: int, falls: list[tuple[int, float]] | None) -> None:
    """Record the channels and times at which an alert's cause, and no train, began an occupancy.

    With None, the alert has been withdrawn.
    """
    if falls is None:
        database.execute("DELETE FROM falls WHERE alert = ?", (alert,))
    else:
        database.executemany("REPLACE INTO falls VALUES (?, ?, ?)", [(*f, alert) for f in falls])


def read_passages(
    database: sqlite3.Connection, channel: KeptChannel, from_s: float, to_s: float, limit: int
) -> list[Passage]:
    """Return the latest passages that overlap this stretch of time, the newest first."""
    rows = database.execute(
        f"SELECT start_s, end_s, residual, highest, open {_OVERLAPPING}"
        " AND NOT EXISTS (SELECT 1 FROM falls WHERE falls.channel = ?1"
        " AND at_s BETWEEN start_s - ?5 AND start_s + ?5) ORDER BY end_s DESC LIMIT ?4",
        (channel.number, from_s, to_s, limit, BRIDGED_S),
    )
    unit = channel.level.unit if channel.level else None
    return [
        Passage(
            *channel.key, round(start, 3), round(end, 3), residual, highest, unit, bool(is_open)
        )
        for start, end, residual, highest, is_open in rows
    ]
