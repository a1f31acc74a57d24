"""WAV and FLAC, through libsndfile."""

import io
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import soundfile

from railwatch.errors import InputError
from railwatch.recordings.fillers import without_marks
from railwatch.recordings.recording import (
    CHUNK_VALUES,
    Block,
    ReadOptions,
    Recording,
    as_samples,
    cut_off_warning,
    settle_rate,
)
from railwatch.recordings.wav_header import RIFF_MARKS, W64_MARK, find_data_chunk, flac_length_field

AUDIO_MARKS = (*RIFF_MARKS, W64_MARK, b"fLaC", b"ID3\x03", b"ID3\x04")

_FLOATS = ("FLOAT", "DOUBLE")
_FULL_SCALE = {"FLOAT": None, "DOUBLE": None, "ULAW": 32124 / 32768, "ALAW": 32256 / 32768}
_UNKNOWN_LENGTH = 2**62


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


class _Lengthless(io.FileIO):
    """A FLAC file that seems to state no length, so that it is decoded to its real end."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._field = flac_length_field(self)
        self.seek(0)

    def readinto(self, buffer: Any, /) -> int:
        place = self._field - self.tell()
        count, view = super().readinto(buffer) or 0, memoryview(buffer)
        for index, mask in enumerate(b"\xf0\0\0\0\0", place):
            if 0 <= index < count:
                view[index] &= mask
        return count


def open_audio(path: Path, options: ReadOptions) -> Recording:
    """Open a WAV or FLAC file. Integer samples are read as ±1."""
    with path.open("rb") as file:
        chunk = find_data_chunk(file)
    with _open_sound(path) as sound:
        is_flac, stated_hz, channels = sound.format == "FLAC", sound.samplerate, sound.channels
        subtype = "PCM_32" if chunk and chunk.is_24_in_32 else sound.subtype
        layout = stated_hz, channels, subtype, "BIG" if sound.endian == "BIG" else "LITTLE", "RAW"
        promised, held = chunk.promised if chunk else sound.frames, sound.frames
    is_raw = chunk and (chunk.promised is None or chunk.is_stale or chunk.is_24_in_32)

    @contextmanager
    def whole() -> Iterator[soundfile.SoundFile]:
        if chunk and is_raw:
            with _Tail(path, chunk.offset) as tail, _open_sound(tail, *layout) as sound:
                yield sound
        else:
            with (
                _Lengthless(path) if is_flac else nullcontext(path) as file,
                _open_sound(file) as sound,
            ):
                yield sound

    if is_raw or is_flac:
        with whole() as sound:
            # Only decoding shows how many of a FLAC file's frames there are.
            held = sum(b.samples.shape[1] for b in _decode(sound)) if is_flac else sound.frames
    if chunk and promised and not chunk.is_stale:
        held = min(held, promised)
    is_low_aligned = False
    if chunk and chunk.is_24_in_32:
        with whole() as sound:
            is_low_aligned = _is_low_aligned(sound)

    def source() -> Iterator[Block]:
        with whole() as sound:
            for first, samples in _decode(sound, is_low_aligned):
                if first < held:
                    kept = samples[:, : held - first]
                    yield Block(first, kept if subtype not in _FLOATS else without_marks(kept))

    warnings = _length_warnings(held, promised)
    return Recording(
        path,
        "FLAC" if is_flac else "WAV",
        rate_hz=settle_rate(float(stated_hz), options, warnings),
        channels=channels,
        samples=held,
        source=source,
        full_scale=_FULL_SCALE.get(subtype, 1.0),
        warnings=tuple(warnings),
    )


def _length_warnings(held: int, promised: int | None) -> list[str]:
    if promised is None:
        return [
            "The header gives no length, so the file may be cut off. "
            f"It was read as far as it goes: {held} samples."
        ]
    if held > promised:
        return [
            f"The header gives {promised} samples, as when a recorder stops before it mends it. "
            f"All {held} in the file were read."
        ]
    return [cut_off_warning(held, promised)] if held < promised < _UNKNOWN_LENGTH else []


def _is_low_aligned(sound: soundfile.SoundFile) -> bool:
    """ALSA puts 24 bits at the bottom of 32, and the WAV standard at the top."""
    return bool(np.any(sound.read(CHUNK_VALUES, "int32") & 0xFF))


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
def _open_sound(file: Path | io.FileIO, *raw_layout: object) -> Iterator[soundfile.SoundFile]:
    with ExitStack() as stack:
        try:
            if isinstance(file, Path):
                # Given a descriptor, soundfile goes by the content and not by the name.
                descriptor = stack.enter_context(file.open("rb", buffering=0)).fileno()
                sound = stack.enter_context(_Sequential(descriptor, closefd=False))
            else:
                file.name = ""
                sound = stack.enter_context(_Sequential(file, "r", *raw_layout))
        except (soundfile.LibsndfileError, ValueError) as error:
            reason = getattr(error, "error_string", str(error))
            raise InputError(f"the audio header is damaged or cut off: {reason}") from error
        yield sound


def _decode(sound: soundfile.SoundFile, is_low_aligned: bool = False) -> Iterator[Block]:
    first, size = 0, max(1, CHUNK_VALUES // sound.channels)
    while True:
        buffer = np.full((size, sound.channels), np.nan, dtype=np.float32)
        try:
            if is_low_aligned:
                frames = (sound.read(size, "int32", always_2d=True) << 8) / np.float32(2**31)
            else:
                frames = sound.read(size, out=buffer)
        except soundfile.LibsndfileError:
            # What was decoded before the damage is in the buffer.
            frames = buffer[~np.isnan(buffer[:, -1])]
        if len(frames):
            yield Block(first, as_samples(frames.T))
        if len(frames) < size:
            return
        first += size
