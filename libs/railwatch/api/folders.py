"""Finds the recordings among files and folders."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from railwatch.errors import InputError
from railwatch.recordings.comtrade import sibling

MAX_FILES = 100_000
# What lies beside recordings, and is never one.
_OTHER_FILES = frozenset(
    {".hdr", ".inf", ".tdms_index", ".json", ".yaml", ".yml", ".md", ".htm", ".html"}
    | {".pdf", ".doc", ".docx", ".png", ".jpg", ".jpeg", ".svg"}
)


def recordings_in(
    paths: Sequence[Path], is_output: Callable[[Path], bool] = lambda _: False
) -> list[Path]:
    """Return each recording once: the files that are named, and those in and below the folders.

    A file that may be a recording is returned, so that one which cannot be read gets its error.
    """
    found: dict[str, Path] = {}
    for path in paths:
        files = (file for file in _below(path) if not is_output(file)) if path.is_dir() else [path]
        for file in files:
            # Either file of a COMTRADE pair stands for both.
            config = file.suffix.lower() == ".dat" and file.is_file() and sibling(file, ".cfg")
            found.setdefault(os.path.realpath(config or file), file)
            if len(found) > MAX_FILES:
                raise InputError(f"there are more than {MAX_FILES} files; take fewer at a time")
    if not found:
        raise InputError(f"there is no recording in {', '.join(map(str, paths))}")
    return list(found.values())


def _below(top: Path) -> Iterator[Path]:
    closed: list[OSError] = []
    for folder, folders, names in os.walk(top, onerror=closed.append):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for file in (Path(folder, name) for name in sorted(names)):
            if not file.name.startswith(".") and file.suffix.lower() not in _OTHER_FILES:
                yield file
    # So that a folder which cannot be listed shows as an error, and not as nothing.
    yield from (Path(error.filename) for error in closed)
