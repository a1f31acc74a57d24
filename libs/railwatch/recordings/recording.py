"""What every reader returns, and the options that settle an ambiguous file."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import starmap
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import numpy.typing as npt

from railwatch.arrays import Float32s
from railwatch.errors import InputError
from railwatch.recordings.fillers import without_fills
from railwatch.recordings.units import Unit

MAX_CHANNELS = 1024
MIN_RATE_HZ = 1e-6
MAX_RATE_HZ = 1e12
_SLOWEST_WAVEFORM_HZ = 100.0
# How many values a reader holds at once.
CHUNK_VALUES = 1 << 17
TIME_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file may leave open. None means: find it in the file."""

    rate_hz: float | None = None
    encoding: str | None = None
    # One character, or "tab" or "space".
    separator: str | None = None
    decimal: str | None = None
    time_unit: str | None = None
    # Counts from 1; 0 says that every column is a channel.
    time_column: int | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(f"--rate must be a positive number of hertz, not {self.rate_hz:g}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.time_unit is not None and self.time_unit not in TIME_UNITS_S:
            raise InputError(f"--time-unit must be one of {', '.join(TIME_UNITS_S)}")
        if self.time_column is not None and self.time_column < 0:
            raise InputError("--time-column counts from 1; 0 says that there is none")


class Block(NamedTuple):
    """Consecutive samples, shaped (channels, count). A value that the file lacks is NaN."""

    first_sample: int
    samples: npt.NDArray[np.float32]


@dataclass(frozen=True)
class Recording:
    """An opened file. It holds neither samples nor a file handle: each pass reads afresh."""

    path: Path
    format: str
    rate_hz: float
    channels: int
    # The samples per channel that the file holds, and those that its time stamps skip.
    samples: int
    # Yields the samples in pieces of any size.
    source: Callable[[], Iterator[Block]]
    missing: int = 0
    names: tuple[str, ...] = ()
    # Where the input clips, if the format says.
    full_scale: float | None = None
    # Unix time of the first sample, if the file says. A time without a zone is taken as local.
    start_s: float | None = None
    warnings: tuple[str, ...] = ()
    # Other files without which the samples mean nothing, such as a COMTRADE configuration.
    companions: tuple[Path, ...] = ()
    # What each channel's numbers are, where the file says. Samples come as they are stored.
    units: tuple[Unit | None, ...] = ()

    def __post_init__(self) -> None:
        if self.samples == 0 or self.channels == 0:
            raise InputError("the file holds no samples")
        if self.channels > MAX_CHANNELS:
            raise InputError(f"the file has {self.channels} channels; the limit is {MAX_CHANNELS}")
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(f"the file gives an impossible sampling rate, {self.rate_hz:g} Hz")

    @property
    def duration_s(self) -> float:
        """The time from the first sample to just after the last, gaps included."""
        return (self.samples + self.missing) / self.rate_hz

    def factors(self) -> Float32s:
        """Return a column of the volts or amperes in one stored unit of each channel.

        They apply where the user gives no scale. A scale multiplies the stored numbers.
        """
        units = self.units or [None] * self.channels
        return as_samples([[unit.factor if unit else 1.0] for unit in units])

    def in_units(self, inputs: Iterable[int] = (), wanted: Iterable[str] = ()) -> Self:
        """Return the recording with those factors applied.

        It warns of the `inputs` that are in volts where amperes are `wanted`, or the reverse.
        """
        factors = self.factors().astype(np.float64)
        doubts = [
            f"The file gives channel {number} in {unit.symbol}, and it was read as {symbol}. "
            "Give the sensor's scale."
            for number, symbol in zip(inputs, wanted, strict=False)
            if self.units
            and (unit := self.units[number - 1])
            and {unit.symbol, symbol} == {"V", "A"}
        ]

        def source() -> Iterator[Block]:
            for first, samples in self.source():
                yield Block(first, as_samples(samples * factors))

        return replace(
            self,
            source=self.source if (factors == 1).all() else source,
            units=tuple(unit and Unit(unit.symbol) for unit in self.units),
            warnings=(*self.warnings, *doubts),
        )

    def digests(self) -> dict[str, str]:
        """Return the SHA-256 of the file and of each companion, by file name."""
        digests = {}
        for path in (self.path, *self.companions):
            with path.open("rb") as file:
                digests[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
        return digests

    def blocks(self, size: int) -> Iterator[Block]:
        """Yield `size` samples at a time; fewer before a gap, where `first_sample` jumps.

        A dropout that the recorder filled in is NaN.
        """
        # A logger's readings are held between its rows, so standing still is their nature.
        if self.rate_hz < _SLOWEST_WAVEFORM_HZ:
            return recut(self.source(), size)
        return recut(starmap(Block, without_fills(self.source(), self.rate_hz)), size)

    def read_all(self) -> npt.NDArray[np.float32]:
        """Return the samples that the file holds, shaped (channels, samples), gaps closed up."""
        return np.concatenate([block.samples for block in self.source()], axis=1)


def recut(pieces: Iterable[Block], size: int) -> Iterator[Block]:
    """Cut pieces of any size into blocks of `size`, starting afresh after each gap."""
    for run in _gather(pieces, size):
        for offset in range(0, run.samples.shape[1], size):
            part = run.samples[:, offset : offset + size]
            yield Block(run.first_sample + offset, np.ascontiguousarray(part))


def _gather(pieces: Iterable[Block], size: int) -> Iterator[Block]:
    """Join pieces into unbroken runs whose length is a multiple of `size`, except before a gap."""
    held: list[npt.NDArray[np.float32]] = []
    first = count = 0
    for piece in pieces:
        if piece.first_sample != first + count:
            if count:
                yield Block(first, np.concatenate(held, axis=1))
            held, first, count = [], piece.first_sample, 0
        held.append(piece.samples)
        count += piece.samples.shape[1]
        if count >= size:
            joined, whole = np.concatenate(held, axis=1), count - count % size
            yield Block(first, joined[:, :whole])
            held, first, count = [joined[:, whole:]], first + whole, count - whole
    if count:
        yield Block(first, np.concatenate(held, axis=1))


def as_samples(values: npt.ArrayLike) -> npt.NDArray[np.float32]:
    """Convert to float32. A value beyond its range turns infinite, which is a fault of the data."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(values, dtype=np.float32)


def settle_rate(stated_hz: float | None, options: ReadOptions, warnings: list[str]) -> float:
    """Return the file's own rate, or `--rate` where it states none."""
    if not stated_hz:
        if options.rate_hz is None:
            raise InputError("the file states no sampling rate; give it with --rate")
        return options.rate_hz
    if options.rate_hz is not None and not math.isclose(stated_hz, options.rate_hz, rel_tol=1e-4):
        warnings.append(
            f"The file states {stated_hz:g} Hz, so --rate {options.rate_hz:g} was not used."
        )
    return stated_hz


def cut_off_warning(held: int, promised: int | None = None) -> str:
    """Say that a file ends early."""
    extent = f"{held} of {promised} samples" if promised else f"{held} samples"
    return f"The file is cut off. It was read as far as it goes: {extent}."
