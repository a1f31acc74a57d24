"""What a WAV or FLAC header promises, which a recorder that died has left out of date."""

import struct
from contextlib import suppress
from typing import BinaryIO, NamedTuple

RIFF_MARKS = (b"RIFF", b"RIFX", b"RF64")
W64_MARK = b"riff.\x91"
# A recorder that writes to a pipe cannot go back, and leaves one of these lengths in the header.
_PLACEHOLDER_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_MAX_CHUNKS = 1000
# The tags that players append, and the bytes that fill a file up to a block's end.
_TAGS = (b"TAG", b"ID3", b"APETAGEX")
_PADDING = b"\x00\x1a"
_LOOKED_AT_BYTES = 1 << 16


class DataChunk(NamedTuple):
    """Where a WAV file's samples are."""

    offset: int
    # In frames. None when the recorder never filled the length in.
    promised: int | None
    # Whether samples follow the promised ones.
    is_stale: bool
    # Whether each sample is 24 bits in a container of 32.
    is_24_in_32: bool


def find_data_chunk(file: BinaryIO) -> DataChunk | None:
    """Read the length that a WAV header promises, which libsndfile takes or mends in silence."""
    start = file.read(12)
    is_w64 = start.startswith(W64_MARK)
    if not is_w64 and start[:4] not in RIFF_MARKS:
        return None
    order = ">" if start[:4] == b"RIFX" else "<"
    heading = struct.Struct("<4s12xQ" if is_w64 else f"{order}4sI")
    alignment = 8 if is_w64 else 2
    frame_bytes, long_size, is_24_in_32 = 0, None, False
    file.seek(40 if is_w64 else 12)
    with suppress(struct.error, OverflowError, ValueError, OSError):
        for _ in range(_MAX_CHUNKS):
            name, size = heading.unpack(file.read(heading.size))
            offset, size = file.tell(), max(0, size - heading.size * is_w64)
            if name == b"fmt ":
                channels, frame_bytes, bits = struct.unpack(f"{order}2xH8xHH", file.read(16))
                is_24_in_32 = bits == 24 and frame_bytes == 4 * channels
            elif name == b"ds64":
                (long_size,) = struct.unpack("<8xQ", file.read(16))
            elif name == b"data" and frame_bytes:
                size = size if long_size is None else long_size
                if size == 0 or (long_size is None and size in _PLACEHOLDER_SIZES):
                    return DataChunk(offset, None, False, is_24_in_32)
                ends = (offset + size, offset + size + -size % alignment)
                is_stale = all(_holds_samples(file, end, heading) for end in ends)
                return DataChunk(offset, size // frame_bytes, is_stale, is_24_in_32)
            file.seek(offset + size + -size % alignment)
    return None


def _holds_samples(file: BinaryIO, offset: int, heading: struct.Struct) -> bool:
    """Whether what follows an offset is neither a further chunk, a tag nor padding."""
    left = file.seek(0, 2) - offset
    file.seek(min(offset, file.tell()))
    tail = file.read(_LOOKED_AT_BYTES)
    if len(tail.strip(_PADDING)) < heading.size or tail.startswith(_TAGS):
        return False
    name, size = heading.unpack_from(tail)
    is_named = name.isascii() and name.decode().strip(" _").isalnum()
    return not (is_named and (size <= left or name == b"LIST"))


def flac_length_field(file: BinaryIO) -> int:
    """Return the offset of the five bytes whose last 36 bits count a FLAC stream's samples."""
    start = file.read(10)
    tag_bytes = 0
    if start.startswith(b"ID3"):
        tag_bytes = 10 + sum(byte << 7 * place for place, byte in enumerate(start[:5:-1]))
    return tag_bytes + 21
