"""The state topics' format: one record for a section, with the offset that it has reached."""

import struct
from dataclasses import dataclass
from typing import Self

import msgspec
import zstandard

from railwatch.errors import InputError

SNAPSHOT_VERSION = 1
# 64 channels of a section, at 1 MiB each.
_MAX_UNPACKED_BYTES = 64 * 1024 * 1024
_HEADER = struct.Struct(">4sHQ")
_MAGIC = b"RWCP"


class DamagedSnapshot(Exception):
    """A record that no release could have written."""


@dataclass(frozen=True)
class Snapshot:
    """A section after every message before `next_offset`. Its channels stay packed until needed."""

    next_offset: int
    packed: bytes

    @classmethod
    def pack(cls, next_offset: int, channels: dict[str, bytes]) -> Self:
        """Take each channel's encoded state."""
        compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
        return cls(next_offset, compressor.compress(msgspec.msgpack.encode(channels)))

    def channels(self) -> dict[str, bytes]:
        """Return each channel's encoded state."""
        try:
            if zstandard.frame_content_size(self.packed) > _MAX_UNPACKED_BYTES:
                raise DamagedSnapshot("it is too large")
            return msgspec.msgpack.decode(zstandard.decompress(self.packed), type=dict[str, bytes])
        except (zstandard.ZstdError, msgspec.DecodeError, UnicodeDecodeError) as error:
            raise DamagedSnapshot(str(error)) from error

    def encode(self) -> bytes:
        """Return the record's value."""
        return _HEADER.pack(_MAGIC, SNAPSHOT_VERSION, self.next_offset) + self.packed

    @classmethod
    def decode(cls, data: bytes) -> Self:
        """Read a record's value. A newer format is refused, since going on would overwrite it."""
        if len(data) < _HEADER.size or not data.startswith(_MAGIC):
            raise DamagedSnapshot("it has no header")
        _, version, next_offset = _HEADER.unpack_from(data)
        if version != SNAPSHOT_VERSION:
            raise InputError(
                f"the workers' state has format version {version}; "
                f"this release reads {SNAPSHOT_VERSION}"
            )
        return cls(next_offset, data[_HEADER.size :])
