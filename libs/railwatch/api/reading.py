"""A file or an array as a recording."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from railwatch import recordings
from railwatch.analysis.kind import Kind, Settings
from railwatch.arrays import Float32s
from railwatch.errors import InputError
from railwatch.recordings.recording import CHUNK_VALUES, MAX_CHANNELS, as_samples

# 4 GiB. `analyze` reads in pieces, and has no such limit.
MAX_LOADED_VALUES = 1 << 30


class Recording:
    """An opened file, as `read` returns it. Its samples are read when they are asked for."""

    def __init__(self, opened: recordings.Recording) -> None:
        self._opened = opened
        self.path, self.format = opened.path, opened.format
        self.files = (opened.path, *opened.companions)
        self.rate_hz, self.duration_s = opened.rate_hz, opened.duration_s
        self.channels = opened.channels
        self.names = opened.names or tuple(f"Channel {n + 1}" for n in range(opened.channels))
        # Unix time of the first sample, or None if the file does not say.
        self.start_s = opened.start_s
        self.warnings = opened.warnings

    def samples(self) -> Float32s:
        """Return all samples, shaped (n, channels). A gap keeps its length, filled with NaN.

        Where the file names a unit such as mV, they are in volts or amperes.
        """
        count = self._opened.samples + self._opened.missing
        if count * self.channels > MAX_LOADED_VALUES:
            raise InputError(
                f"{self.path}: {count * self.channels} values are more than the "
                f"{MAX_LOADED_VALUES} that are loaded at once; give the recording to analyze()"
            )
        loaded = np.full((count, self.channels), np.nan, np.float32)
        for first, samples in self._opened.in_units().source():
            loaded[first : first + samples.shape[1]] = samples.T
        return loaded

    def __repr__(self) -> str:
        return (
            f"<Recording {self.path.name!r}: {self.format}, {self.channels} channel(s), "
            f"{self.rate_hz:g} Hz, {self.duration_s:.6g} s>"
        )


def read(path: str | PathLike[str], **options: Any) -> Recording:
    """Open a recording in any format that Railwatch reads, or raise InputError.

    The options settle what a file leaves open: `rate_hz`, `encoding`, `separator`, `decimal`,
    `time_unit` and `time_column`.

    >>> _ = Path("scope.csv").write_text("time (ms);U\\n0;0,5\\n1;0,25\\n2;0\\n")
    >>> recording = read("scope.csv")
    >>> recording.rate_hz, recording.names, recording.samples().tolist()
    (1000.0, ('U',), [[0.5], [0.25], [0.0]])
    """
    known = [field.name for field in fields(recordings.ReadOptions)]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"{unknown[0]}: unknown option; expected one of {', '.join(known)}")
    return Recording(recordings.open_recording(Path(path), recordings.ReadOptions(**options)))


def read_for(
    kind: Kind[Any],
    settings: Settings,
    path: Path,
    options: recordings.ReadOptions,
    section: str | None = None,
) -> Recording:
    """Open a file as this kind takes it: a logger's table as readings that hold."""
    if kind.heartbeat_s:
        from railwatch.readings import open_readings

        return Recording(open_readings(path, options, section, kind.heartbeat_s(settings)))
    if section is not None:
        raise InputError(f"{kind.name} takes a waveform, which has no sections to choose from")
    return Recording(recordings.open_recording(path, options))


def opened(source: object, rate_hz: float | None) -> recordings.Recording:
    """Return a `Recording` or an array as the analysis reads it."""
    if not isinstance(source, Recording):
        return _in_memory(source, rate_hz)
    if rate_hz not in (None, source.rate_hz):
        raise InputError(f"the recording's rate is {source.rate_hz:g} Hz; leave rate_hz out")
    return source._opened


@dataclass(frozen=True)
class _Array(recordings.Recording):
    def digests(self) -> dict[str, str]:
        digest = hashlib.sha256()
        for block in self.source():
            digest.update(block.samples.T.tobytes())
        return {self.path.name: digest.hexdigest()}


def _in_memory(given: object, rate_hz: float | None) -> _Array:
    values = _real_columns(given)
    if not (isinstance(rate_hz, int | float | np.number) and 0 < rate_hz < np.inf):
        raise InputError(f"an array needs rate_hz, a positive number of hertz; found {rate_hz!r}")
    # A copy, so that a later report shows what was analysed whatever becomes of the array.
    with np.errstate(over="ignore", invalid="ignore"):
        kept = np.ma.filled(values.astype(np.float32), np.nan)
    size = max(1, CHUNK_VALUES // kept.shape[1])

    def source() -> Iterator[recordings.Block]:
        for first in range(0, len(kept), size):
            yield recordings.Block(first, as_samples(kept[first : first + size].T))

    count, channels = kept.shape
    return _Array(Path("<array>"), "Array", float(rate_hz), channels, count, source)


def _real_columns(given: object) -> npt.NDArray[Any]:
    expected = "expected a path, a recording or an array of real numbers"
    try:
        values = given if isinstance(given, np.ma.MaskedArray) else np.asarray(given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}: {error}") from error
    if values.dtype.kind not in "biuf":
        raise InputError(f"{expected}, found {type(given).__name__} of {values.dtype}")
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"expected samples shaped (n,) or (n, inputs), found {values.shape}")
    if values.ndim == 2 and values.shape[1] > min(MAX_CHANNELS, max(len(values), 16)):
        raise InputError(
            f"expected samples shaped (n, inputs), found {values.shape}; transpose the array"
        )
    return values.reshape(len(values), -1)
