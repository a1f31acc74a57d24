"""A data folder as one ZIP file, made while the service runs, and the way back."""

import os
import shutil
import sqlite3
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import msgspec

from railwatch import __version__
from railwatch.errors import InputError
from railwatch_services.alerts.database import lock_log
from railwatch_services.alerts.log import AlertLog
from railwatch_services.history.database import open_to_read
from railwatch_services.history.folder import LOG_FILE, check_folder
from railwatch_services.history.put_back import MARK_FILES, mark_put_back
from railwatch_services.history.recall import LEVELS_FILE
from railwatch_services.history.samples import CLIPS_FILE, RING_FILE

BACKUP_VERSION = 1

_MANIFEST = "railwatch-backup.json"
_SET_ASIDE = "before-restore-"
_WORKING = ".railwatch-"
_PASSING = ("-wal", "-shm", "-journal", ".lock", ".part")


class Manifest(msgspec.Struct, frozen=True):
    """What a backup holds: each file's size in bytes, by its name."""

    version: int
    release: str
    made_s: float
    files: dict[str, int]


class _Versioned(msgspec.Struct):
    version: int


def is_backup(path: Path) -> bool:
    """Return whether `back_up` wrote this file."""
    with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
        return _MANIFEST in archive.namelist()
    return False


def back_up(data_dir: Path, out: Path, *, with_ring: bool = True) -> Manifest:
    """Write the file in one step, readable by its owner alone: it holds passwords' hashes."""
    check_folder(data_dir)
    kept = [path for path in _kept_files(data_dir) if with_ring or path.name != RING_FILE]
    # The place in Kafka is copied first, so that the log has all that came before it.
    kept.sort(key=lambda path: (path.suffix == ".sqlite", path.name != LEVELS_FILE))
    manifest = Manifest(BACKUP_VERSION, __version__, time.time(), {})
    with TemporaryDirectory(prefix=_WORKING, dir=out.parent) as scratch:
        unfinished = Path(scratch, "backup")
        unfinished.touch(0o600)
        with zipfile.ZipFile(unfinished, "w", strict_timestamps=False) as archive:
            for path in kept:
                name, copy = path.relative_to(data_dir).as_posix(), Path(scratch, "copy")
                _snapshot(path, copy)
                is_packed = path.name in (RING_FILE, CLIPS_FILE)
                archive.write(copy, name, zipfile.ZIP_STORED if is_packed else zipfile.ZIP_DEFLATED)
                manifest.files[name] = copy.stat().st_size
                copy.unlink()
            archive.writestr(_MANIFEST, msgspec.json.encode(manifest))
        _sync(unfinished)
        unfinished.replace(out)
    return manifest


def restore(backup: Path, data_dir: Path) -> tuple[Manifest, Path | None]:
    """Fill a folder from a backup, and return where its earlier contents were set aside.

    Nothing in the folder moves until the whole backup has been unpacked and checked.
    """
    with (
        _open(backup) as archive,
        closing(_lock(data_dir)),
        TemporaryDirectory(prefix=_WORKING, dir=data_dir) as scratch,
    ):
        manifest = _unpack(archive, Path(scratch), backup)
        earlier = [path for path in data_dir.iterdir() if _is_ours(path, whole=True)]
        aside = data_dir / f"{_SET_ASIDE}{time.strftime('%Y%m%dT%H%M%S')}-{scratch[-4:]}"
        for path in earlier:
            aside.mkdir(exist_ok=True)
            path.replace(aside / path.name)
        mark_put_back(data_dir)
        for path in Path(scratch).iterdir():
            path.replace(data_dir / path.name)
    return manifest, aside if earlier else None


def _kept_files(folder: Path) -> Iterator[Path]:
    for path in sorted(filter(_is_ours, folder.iterdir())):
        yield from _kept_files(path) if path.is_dir() else [path]


def _is_ours(path: Path, whole: bool = False) -> bool:
    """Tell the service's data from earlier backups, and from files that only a process needs."""
    if path.name.startswith((_SET_ASIDE, _WORKING, "lost+found")) or path.name in MARK_FILES:
        return False
    if path.name.endswith(".lock" if whole else _PASSING):
        return False
    return not is_backup(path) if path.is_file() else path.is_dir() and not path.is_symlink()


def _snapshot(path: Path, copy: Path) -> None:
    if path.suffix != ".sqlite":
        shutil.copy(path, copy)
        return
    try:
        with closing(open_to_read(path)) as source, closing(sqlite3.connect(copy)) as target:
            # One read from first to last, whatever is written meanwhile. It fails on a locked file.
            source.execute("BEGIN").execute("SELECT count(*) FROM sqlite_master").fetchone()
            source.backup(target)
    except sqlite3.Error as error:
        is_busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        reason = "an older release is using it; stop that first" if is_busy else error
        raise InputError(f"cannot copy {path}: {reason}") from error
    shutil.copymode(path, copy)


def _open(backup: Path) -> zipfile.ZipFile:
    if backup.is_file() and not is_backup(backup):
        raise InputError(f"{backup} is not a whole backup made by `railwatch backup`")
    return zipfile.ZipFile(backup)


def _lock(data_dir: Path) -> sqlite3.Connection:
    try:
        return lock_log(data_dir / LOG_FILE)
    except InputError as error:
        raise InputError(f"stop the service before a restore ({error})") from error


def _unpack(archive: zipfile.ZipFile, folder: Path, backup: Path) -> Manifest:
    try:
        stated = archive.read(_MANIFEST)
        if (version := msgspec.json.decode(stated, type=_Versioned).version) != BACKUP_VERSION:
            raise InputError(
                f"it has format version {version}; this release reads {BACKUP_VERSION}"
            )
        manifest = msgspec.json.decode(stated, type=Manifest)
        parts = [archive.getinfo(name) for name in manifest.files]
        if (size := sum(part.file_size for part in parts)) > shutil.disk_usage(folder).free:
            raise InputError(f"it needs {size / 1e6:.0f} MB, and the disk has less")
        for part in parts:
            name = PurePosixPath(part.filename)
            if name.is_absolute() or ".." in name.parts:
                raise InputError(f"it names a file outside the folder: {part.filename!r}")
            path = Path(archive.extract(part, folder))
            _sync(path)
            path.chmod(part.external_attr >> 16 & 0o666 | 0o600)
        AlertLog(folder / LOG_FILE, read_only=True).close()
    except (
        InputError,
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        EOFError,
        msgspec.DecodeError,
    ) as error:
        raise InputError(f"cannot restore {backup}: {error}") from error
    return manifest


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
