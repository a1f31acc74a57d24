"""Tells a recording's format from its content."""

import re
import stat
from contextlib import suppress
from pathlib import Path

from railwatch.errors import InputError
from railwatch.recordings.audio import AUDIO_MARKS, open_audio
from railwatch.recordings.comtrade import is_comtrade, open_comtrade, sibling
from railwatch.recordings.recording import ReadOptions, Recording
from railwatch.recordings.table import open_table
from railwatch.recordings.text import detect_encoding, read_head

_TDMS_MARK = b"TDSm"
_CFF_MARK = b"--- file type: cfg"
_SNIFF_BYTES = 1 << 19
_OTHER_FORMATS = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive; save or unpack it as CSV",
    (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!"): "compressed; unpack it first",
    (b"TDSh",): "the index of a TDMS file; give the .tdms file itself",
    (b"OggS",): "lossy audio, which does not keep a signal's shape; record WAV or FLAC",
}


def open_recording(path: Path | str, options: ReadOptions | None = None) -> Recording:
    """Open a WAV, FLAC, COMTRADE, TDMS or LGraph file, or a table, or raise InputError."""
    try:
        return _open(Path(path), options or ReadOptions())
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from error


def _open(path: Path, options: ReadOptions) -> Recording:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        what = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"this is {what}; expected a file")
    with path.open("rb") as file:
        start = file.read(_SNIFF_BYTES)
    if not start:
        raise InputError("the file is empty")
    if start.startswith(AUDIO_MARKS):
        return open_audio(path, options)
    if start.startswith(_TDMS_MARK):
        from railwatch.recordings.tdms import open_tdms

        return open_tdms(path, options)
    # A COMTRADE data file has no mark of its own, and its numbers mean nothing without the CFG.
    if path.suffix.lower() == ".dat" and (config := sibling(path, ".cfg")):
        header: list[str] = []
        with suppress(InputError):
            header = read_head(config, options.encoding)
        if is_comtrade(header):
            return open_comtrade(config, header, options)
    for marks, what in _OTHER_FORMATS.items():
        if start.startswith(marks):
            raise InputError(f"the file is {what}")
    if _CFF_MARK in start[:100].lower():
        # Binary data may follow the text.
        encoding = detect_encoding(start.partition(b"type: DAT")[0], options.encoding)
        lines = re.split(r"\r\n?|\n", start.decode(encoding, "replace"))
    else:
        lines = read_head(path, options.encoding)
    if is_comtrade(lines):
        return open_comtrade(path, lines, options)
    return open_table(path, lines, options)
