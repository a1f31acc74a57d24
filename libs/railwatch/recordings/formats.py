"""Tells a recording's format from its content."""

import re
import stat
from contextlib import suppress
from pathlib import Path

from railwatch.errors import InputError
from railwatch.recordings.arrays import MAT_MARK, NPY_MARK, is_npz, open_arrays
from railwatch.recordings.audio import AUDIO_MARKS, open_audio
from railwatch.recordings.comtrade import is_comtrade, open_comtrade, sibling
from railwatch.recordings.labview import LVM_MARK, open_labview
from railwatch.recordings.recording import ReadOptions, Recording
from railwatch.recordings.table import open_table
from railwatch.recordings.text import detect_encoding, read_head

_TDMS_MARK = b"TDSm"
_CFF_MARK = b"--- file type: cfg"
_SNIFF_BYTES = 1 << 19
_AS_OTHER = "which Railwatch does not read; save it as WAV, CSV, MAT (version 7) or NPY"
_OTHER_FORMATS = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive; save or unpack it as CSV",
    (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh91AY"): (
        "compressed; unpack it first"
    ),
    (b"TDSh",): "the index of a TDMS file; give the .tdms file itself",
    (b"OggS", b"\xff\xfb", b"\xff\xf3"): (
        "lossy audio, which does not keep a signal's shape; record WAV or FLAC"
    ),
    (b"MATLAB 7.3",): "a MAT file of version 7.3, which is HDF5; save it with -v7",
    **{
        marks: f"{name}, {_AS_OTHER}"
        for name, marks in {
            "HDF5": (b"\x89HDF",),
            "NetCDF": (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
            "ASAM MDF": (b"MDF     ", b"UnFinMF "),
            "Parquet": (b"PAR1",),
            "Arrow": (b"ARROW1",),
            "an SQLite database": (b"SQLite format 3",),
            "a Python pickle": (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
            "AIFF": (b"FORM\x00", b"FORM\x01"),
            "Sun audio": (b".snd",),
            "Core Audio": (b"caff\x00",),
            "MP4": tuple(b"\x00\x00\x00%cftyp" % size for size in range(16, 44, 4)),
            "a Tektronix waveform": (b"\x0f\x0f:WFM", b"\xf0\xf0:WFM", b":WFMP", b"#WFMP"),
            "a LeCroy waveform": (b"WAVEDESC", b"#9"),
            "a PDF": (b"%PDF-",),
            "a picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"),
            "XML or HTML": (b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"),
            "JSON": (b'{"', b"[{", b"{\n", b"{\r\n"),
        }.items()
    },
}


def open_recording(path: Path | str, options: ReadOptions | None = None) -> Recording:
    """Open a recording in any format that is read, or raise InputError."""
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
    forms = {"NPY": start.startswith(NPY_MARK), "MAT": start.startswith(MAT_MARK)}
    forms["NPZ"] = start.startswith(b"PK") and is_npz(path)
    if any(forms.values()):
        return open_arrays(path, max(forms, key=forms.__getitem__), options)
    return _open_text(path, start, options)


def _open_text(path: Path, start: bytes, options: ReadOptions) -> Recording:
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
    if lines[0].startswith(LVM_MARK):
        return open_labview(path, lines, options)
    return open_table(path, lines, options)
