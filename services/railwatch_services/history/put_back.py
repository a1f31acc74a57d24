"""Notices that a data folder was put back from a copy, so that no number is given out twice.

A copy cannot know which numbers were used after it was made. So from then on numbers start at the
count of seconds since 2026, which a service that raises less than an alert a second never reaches.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

# No copy can keep a file's time of last change. The second file states that of the first.
MARK_FILES = "place.mark", "place.stamp"
# For a clock that is wrong, and for a folder of release 1, which has no mark.
LEAST_LEAP = 10_000

_YEAR_2026_S = 1_767_225_600


def unused_id(last_id: int) -> int:
    """Return a number above any that this folder's lost future can have used."""
    return max(last_id + LEAST_LEAP, int(time.time()) - _YEAR_2026_S)


def guard_ids(
    data_dir: Path, last_ids: tuple[int, int], reserve: Callable[[int, int], None]
) -> None:
    """Call it when the service starts. It leaps ahead if the folder is not the one that it left."""
    mark, stamp = (data_dir / name for name in MARK_FILES)
    if stamp.exists() and not (mark.exists() and stamp.read_bytes() == _stamp_of(mark)):
        reserve(*map(unused_id, last_ids))
    renew_mark(data_dir)


def renew_mark(data_dir: Path) -> None:
    """Make every copy taken so far differ from the folder."""
    mark, stamp = (data_dir / name for name in MARK_FILES)
    # On a full disk the next start leaps, which does no harm.
    with suppress(OSError):
        mark.touch()
        stamp.write_bytes(_stamp_of(mark))


def mark_put_back(data_dir: Path) -> None:
    """Have the next start leap."""
    (data_dir / MARK_FILES[1]).write_bytes(b"restored")


def _stamp_of(mark: Path) -> bytes:
    status = mark.stat()
    return f"1 {status.st_ino} {status.st_ctime_ns}".encode()
