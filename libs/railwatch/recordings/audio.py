"""WAV and FLAC, through libsndfile."""

import io
import struct
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import numpy.typing as npt
import soundfile

from railwatch.errors import InputError
from railwatch.recordings.recording import (
    CHUNK_VALUES,
    Block,
    ReadOptions,
    Recording,
    as_samples,
    cut_off_warning,
    settle_rate,
)

_RIFF_MARKS = (b"RIFF", b"RIFX", b"RF64")
AUDIO_MARKS = (*_RIFF_MARKS, b"riff.\x91", b"fLaC", b"ID3\x03", b"ID3\x04")

_FULL_SCALE = {"FLOAT": None, "DOUBLE": None, "ULAW": 32124 / 32768, "ALAW": 32256 / 32768}
# A recorder that writes to a pipe cannot go back, and leaves one of these lengths in the header.
_PLACEHOLDER_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_UNKNOWN_LENGTH = 2**62
_MAX_CHUNKS = 1000


class _DataChunk(NamedTuple):
    offset: int
    # None when the recorder never filled the length in.
    promised: int | None


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    """Keeps soundfile from seeking after each read, which fails in a damaged FLAC stream."""

    def seekable(self) -> bool:
        return False


class _Tail(io.FileIO):
    """A file that seems to begin at an offset."""

    def __init__(self, path: Path, origin: int) -> None:
        super().__init__(path)
        self._origin = origin
        self.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        shift = self._origin if whence == io.SEEK_SET else 0
        return super().seek(offset + shift, whence) - self._origin

    def tell(self) -> int:
        return super().tell() - self._origin


def open_audio(path: Path, options: ReadOptions) -> Recording:
    """Open a WAV or FLAC file. Integer samples are read as ±1."""
    with path.open("rb") as file:
        chunk = _find_data_chunk(file)
    raw_offset = chunk.offset if chunk and chunk.promised is None else None

    def source() -> Iterator[Block]:
        with _open_sound(path, raw_offset) as sound:
            yield from _decode(sound)

    with _open_sound(path, raw_offset) as sound:
        is_flac = sound.format == "FLAC"
        promised = chunk.promised if chunk else sound.frames
        held = sound.frames
        if is_flac:
            # Only decoding shows whether the frames are all there.
            held = sum(block.samples.shape[1] for block in source())
        warnings = []
        if raw_offset is not None:
            warnings.append(
                "The header gives no length, so the file may be cut off. "
                f"It was read as far as it goes: {held} samples."
            )
        elif promised and held < promised < _UNKNOWN_LENGTH:
            warnings.append(cut_off_warning(held, promised))
        return Recording(
            path,
            "FLAC" if is_flac else "WAV",
            rate_hz=settle_rate(float(sound.samplerate), options, warnings),
            channels=sound.channels,
            samples=held,
            source=source,
            full_scale=_FULL_SCALE.get(sound.subtype, 1.0),
            warnings=tuple(warnings),
        )


def write_wav(path: Path, rate_hz: float, channels: int, blocks: Iterable[npt.ArrayLike]) -> None:
    """Write blocks shaped (channels, count) as float32, which keeps amperes and volts unscaled."""
    if rate_hz != round(rate_hz):
        raise InputError(f"a WAV file holds a whole number of hertz, not {rate_hz:g}")
    with (
        path.open("wb") as file,
        soundfile.SoundFile(
            file.fileno(), "w", round(rate_hz), channels, "FLOAT", format="WAV", closefd=False
        ) as sound,
    ):
        for block in blocks:
            sound.write(np.atleast_2d(as_samples(block)).T)


@contextmanager
def _open_sound(path: Path, raw_offset: int | None = None) -> Iterator[soundfile.SoundFile]:
    with ExitStack() as stack:
        # Given a descriptor, soundfile goes by the content and not by the name.
        descriptor = stack.enter_context(path.open("rb", buffering=0)).fileno()
        try:
            sound = stack.enter_context(_Sequential(descriptor, closefd=False))
            if raw_offset is not None:
                tail = stack.enter_context(_Tail(path, raw_offset))
                endian = "BIG" if sound.endian == "BIG" else "LITTLE"
                layout = sound.samplerate, sound.channels, sound.subtype, endian, "RAW"
                sound = stack.enter_context(_Sequential(tail, "r", *layout))
        except (soundfile.LibsndfileError, ValueError) as error:
            reason = getattr(error, "error_string", str(error))
            raise InputError(f"the audio header is damaged or cut off: {reason}") from error
        yield sound


def _decode(sound: soundfile.SoundFile) -> Iterator[Block]:
    first, size = 0, max(1, CHUNK_VALUES // sound.channels)
    while True:
        buffer = np.full((size, sound.channels), np.nan, dtype=np.float32)
        try:
            frames = sound.read(size, out=buffer)
        except soundfile.LibsndfileError:
            # What was decoded before the damage is in the buffer.
            frames = buffer[~np.isnan(buffer[:, -1])]
        if len(frames):
            yield Block(first, as_samples(frames.T))
        if len(frames) < size:
            return
        first += size


def _find_data_chunk(file: BinaryIO) -> _DataChunk | None:
    """Read the length that a WAV header promises, which libsndfile corrects without a word."""
    mark = file.read(12)[:4]
    if mark not in _RIFF_MARKS:
        return None
    order = ">" if mark == b"RIFX" else "<"
    frame_bytes, long_size = 0, None
    with suppress(struct.error):
        for _ in range(_MAX_CHUNKS):
            name, size = struct.unpack(f"{order}4sI", file.read(8))
            offset = file.tell()
            if name == b"fmt ":
                (frame_bytes,) = struct.unpack(f"{order}12xH", file.read(14))
            elif name == b"ds64":
                (long_size,) = struct.unpack("<8xQ", file.read(16))
            elif name == b"data" and frame_bytes:
                size = size if long_size is None else long_size
                unset = size == 0 or (long_size is None and size in _PLACEHOLDER_SIZES)
                return _DataChunk(offset, None if unset else size // frame_bytes)
            file.seek(offset + size + size % 2)
    return None
