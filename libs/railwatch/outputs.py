"""Keeps what a command writes off recordings, off its inputs and off its other outputs."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from railwatch.errors import InputError

_HEAD_BYTES = 1 << 16
_PAGE_OR_PICTURE = re.compile(
    rb"\s*(<!doctype html|<html|<svg|<\?xml[^>]*>\s*<(!doctype )?svg|\x89PNG|%PDF)", re.IGNORECASE
)
# Text without a figure holds no measurement.
_DATA = re.compile(rb"[\d\x00]")


def check_outputs(
    outputs: Iterable[Path | None],
    inputs: Iterable[Path | None] = (),
    is_own: Callable[[Path], bool] = lambda _: False,
) -> None:
    """Raise InputError unless every output can be written without losing anything.

    Call it before the work starts. A slip such as `--report a.wav b.wav` names a recording that is
    no input, so an existing file is replaced only if it is a page, a picture, or what `is_own`
    knows for an earlier output of the same command.
    """
    taken = {_identity(path): f"the input {path}" for path in inputs if path}
    for output in filter(None, outputs):
        if not output.parent.is_dir():
            raise InputError(f"cannot write {output}: there is no folder {output.parent}")
        if output.is_dir():
            raise InputError(f"cannot write {output}: it is a folder")
        if output.exists() and not output.is_file():
            # A pipe or a device keeps nothing.
            continue
        if other := taken.get(_identity(output)):
            raise InputError(f"writing {output} would overwrite {other}; choose another name")
        if output.exists() and _holds_data(output) and not is_own(output):
            raise InputError(
                f"writing {output} would overwrite a recording or other data; choose another "
                "name, or delete it first"
            )
        taken[_identity(output)] = f"the other output {output}"


def starts_with(mark: bytes) -> Callable[[Path], bool]:
    """Return an `is_own` for outputs that always begin alike."""
    return lambda path: _head(path).startswith(mark)


def _identity(path: Path) -> object:
    """The same for every name of a file, through links of both sorts."""
    if not path.exists():
        return path.resolve()
    status = path.stat()
    return status.st_dev, status.st_ino


def _holds_data(path: Path) -> bool:
    head = _head(path)
    return not _PAGE_OR_PICTURE.match(head) and bool(_DATA.search(head))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
