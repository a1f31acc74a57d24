"""Text as people's programs save it: UTF-8, UTF-16 with or without a mark, and Windows-1251."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from railwatch.errors import InputError

_HEAD_BYTES = 1 << 16
_PIECE_CHARACTERS = 1 << 19
MAX_LINE_CHARACTERS = 1 << 16
# DOS ends a text with 0x1A, and a file that was open when the power failed often ends in zeros.
_PADDING = "\x1a\x00"
# The marks of UTF-32 come first, because one of them starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1e]")
_MAX_CONTROL_SHARE = 0.02


def detect_encoding(data: bytes, encoding: str | None = None) -> str:
    """Name the encoding of a file's first bytes. A byte-order mark overrules `encoding`."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if encoding is not None:
        try:
            "".encode(encoding)
        except (LookupError, UnicodeError) as error:
            raise InputError(f"--encoding: {encoding!r} is not a text encoding") from error
        return encoding
    # In UTF-16 the high byte of a digit, a space or a line end is zero.
    even, odd = data[0:_HEAD_BYTES:2].count(0), data[1:_HEAD_BYTES:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + min(len(data), _HEAD_BYTES) // 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return "cp1251"
    return "utf-8"


def decode_text(data: bytes, encoding: str | None = None) -> str:
    """Return a whole file's text, with every line end as a line feed."""
    name = detect_encoding(data, encoding)
    try:
        text = codecs.getincrementaldecoder(name)().decode(data)
    except UnicodeError as error:
        raise InputError(f"the file is not {name} text; save it as UTF-8") from error
    _refuse_binary(text)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip(_PADDING)


def read_lines(path: Path, encoding: str | None = None) -> Iterator[list[str]]:
    """Yield a file of any length as lists of lines.

    The last list holds only what follows the last line end, which is "" in a whole file.
    A byte that does not decode spoils its own cell and no more.
    """
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    name = detect_encoding(head, encoding)
    rest = ""
    try:
        _refuse_binary(codecs.getincrementaldecoder(name)("replace").decode(head))
        with path.open(encoding=name, errors="replace") as text:
            while piece := text.read(_PIECE_CHARACTERS):
                *lines, rest = (rest + piece.replace("\ufeff", "")).rstrip(_PADDING).split("\n")
                if max(map(len, [rest, *lines])) > MAX_LINE_CHARACTERS:
                    raise InputError(
                        f"a line is longer than {MAX_LINE_CHARACTERS} characters; "
                        "expected one row for each sample"
                    )
                if lines:
                    yield lines
    except UnicodeError as error:
        raise InputError(f"the file is not {name} text; check --encoding") from error
    yield [rest.removesuffix("\ufffd")]


def read_head(path: Path, encoding: str | None = None) -> list[str]:
    """Return a file's first lines, some hundreds of kilobytes of them."""
    pieces = read_lines(path, encoding)
    lines = next(pieces)
    following = next(pieces, [])
    return lines + following if len(following) == 1 else lines


def _refuse_binary(text: str) -> None:
    head = text[:_HEAD_BYTES].rstrip(_PADDING)
    if (text and not head) or len(_CONTROL.findall(head)) > _MAX_CONTROL_SHARE * len(head):
        raise InputError("the file is neither text nor a binary format that Railwatch reads")
