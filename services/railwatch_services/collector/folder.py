"""A folder in which recorders leave files: which are complete, and where they go afterwards."""

import fcntl
import filecmp
import itertools
import os
import signal
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from railwatch.errors import InputError

TAKEN, REJECTED = "taken", "rejected"
SETTLE_S = 2.0
_LONGEST_OPEN_S = 120.0

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp", ".temp", "~")
# These belong to the file of the same name that has one of the leading suffixes.
_LEADING, _COMPANIONS = (".cfg", ".tdms"), (".dat", ".hdr", ".inf", ".tdms_index")


@dataclass(frozen=True)
class Drop:
    """A recorder's file, with any companions after it."""

    files: Sequence[Path]
    size_bytes: int
    modified_s: float
    unchanged_s: float


class Folder:
    """Its own files count, not those of its subfolders, and neither hidden nor temporary ones."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not os.access(path, os.R_OK | os.W_OK | os.X_OK):
            raise InputError(f"cannot watch {path}: files must be moved within it once taken")
        # How each file looked, and since when.
        self._seen: dict[Path, tuple[object, float]] = {}

    def settled(self) -> list[Drop]:
        """Return the files that nobody is writing, or raise OSError."""
        statuses = {
            Path(entry.path): status
            for entry in list(os.scandir(self.path))
            if not entry.name.startswith((".", "~"))
            and not entry.name.lower().endswith(_UNFINISHED)
            and (status := _status(entry))
        }
        leaders = {path.stem: path for path in statuses if path.suffix.lower() in _LEADING}
        groups: defaultdict[Path, list[Path]] = defaultdict(list)
        for path in sorted(statuses, key=lambda path: path.suffix.lower() in _COMPANIONS):
            is_companion = path.suffix.lower() in _COMPANIONS
            groups[leaders.get(path.stem, path) if is_companion else path].append(path)
        now_s, seen, drops = time.monotonic(), {}, []
        for leader, files in groups.items():
            looks = [(statuses[path].st_size, statuses[path].st_mtime) for path in files]
            known, since_s = self._seen.get(leader, (None, now_s))
            seen[leader] = looks, (since_s := since_s if known == looks else now_s)
            if now_s - since_s >= SETTLE_S and not any(map(_is_open_for_writing, files)):
                sizes, times_s = zip(*looks, strict=True)
                drops.append(Drop(files, sum(sizes), max(times_s), now_s - since_s))
        self._seen = dict(seen)
        return drops

    def was_taken(self, drop: Drop) -> bool:
        """Return whether these very files were taken before, as a copying job may send again."""
        twins = [(path, self.path / TAKEN / path.name) for path in drop.files]
        return all(twin.is_file() and filecmp.cmp(path, twin, False) for path, twin in twins)

    def put_away(self, drop: Drop, cause: str | None = None) -> None:
        """Move the files to `taken`, or with a cause to `rejected`. Nothing is overwritten."""
        target = self.path / (REJECTED if cause else TAKEN)
        target.mkdir(exist_ok=True)
        if not cause and self.was_taken(drop):
            names = [path.name for path in drop.files]
        else:
            marks = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
            choices = ([f"{p.stem[:200]}{mark}{p.suffix}" for p in drop.files] for mark in marks)
            names = next(c for c in choices if not any((target / name).exists() for name in c))
        if cause:
            (target / f"{names[0]}.txt").write_text(f"{cause}\n", "utf-8", "replace")
        for path, name in zip(drop.files, names, strict=True):
            if path.exists():
                path.replace(target / name)


def _status(entry: os.DirEntry[str]) -> os.stat_result | None:
    try:
        return entry.stat() if entry.is_file(follow_symlinks=False) else None
    except FileNotFoundError:
        return None


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. Elsewhere, only its changes can tell."""
    if not hasattr(fcntl, "F_SETLEASE"):
        return False
    try:
        with path.open("rb") as file:
            # A writer that came in this instant would be announced by SIGIO, which is fatal.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        # A network file system may refuse every lease in the same way.
        return time.time() - path.stat().st_mtime < _LONGEST_OPEN_S
    except OSError:
        return False
    return False
