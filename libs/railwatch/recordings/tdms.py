"""National Instruments TDMS, through npTDMS."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
from nptdms import TdmsChannel, TdmsFile
from nptdms.log import log_manager

from railwatch.errors import InputError
from railwatch.recordings.alignment import apart_warning
from railwatch.recordings.header import is_time_label, time_unit_s
from railwatch.recordings.recording import (
    CHUNK_VALUES,
    TIME_UNITS_S,
    Block,
    ReadOptions,
    Recording,
    as_samples,
    cut_off_warning,
    recut,
    settle_rate,
)
from railwatch.recordings.stamps import Axis, StampScanner, UnevenStampsError, place_rows
from railwatch.recordings.tdms_values import read_values
from railwatch.recordings.units import stated_unit, unit_of

# It would print its own remarks on a cut-off file, which `warnings` reports instead.
log_manager.set_level(logging.CRITICAL)


def open_tdms(path: Path, options: ReadOptions) -> Recording:
    """Open the numeric channels that share the longest one's rate."""
    warnings: list[str] = []
    with _open_file(path) as (file, stream):
        numeric = [
            channel
            for group in file.groups()
            for channel in group.channels()
            if len(channel) and channel.dtype.kind in "iuf"
        ]
        if not numeric:
            raise InputError("the file holds no samples")
        chosen = _choose(numeric, options, warnings)
        stated_hz, axis = _rate_hz(chosen[0]), None
        # LabVIEW writes an increment of 1 when it is given no timing.
        if stated_hz == 1 and (options.rate_hz or is_time_label(chosen[0].name)):
            stated_hz = None
        if stated_hz is None and len(chosen) > 1 and is_time_label(chosen[0].name):
            stated_hz, axis = _read_time(chosen.pop(0), stream, options)
            warnings += axis.warnings() if axis else []
        rate_hz = settle_rate(stated_hz, options, warnings)
        firsts = _first_samples(chosen, rate_hz)
        skips = [max(firsts) - first for first in firsts]
        lengths = [len(channel) - skip for channel, skip in zip(chosen, skips, strict=True)]
        count = min(lengths)
        if apart_s := max(skips) / rate_hz:
            if count <= 0:
                raise InputError(f"its channels start {apart_s:.6g} s apart, and share no time")
            warnings.append(apart_warning(apart_s))
        if file.file_status.incomplete_final_segment or (count < max(lengths) and not apart_s):
            warnings.append(cut_off_warning(count))
        keys = [(channel.group_name, channel.name) for channel in chosen]
        units = tuple(
            stated_unit(str(c.properties.get("unit_string") or "")) or unit_of(c.name)
            for c in chosen
        )
        start_s = _start_s(chosen[skips.index(0)])
    size = max(1, CHUNK_VALUES // len(keys))

    def pieces() -> Iterator[np.ndarray]:
        with _open_file(path) as (file, stream):
            columns = [
                recut(_blocks(file[group][name], stream, skip), size)
                for (group, name), skip in zip(keys, skips, strict=True)
            ]
            for blocks in zip(*columns, strict=False):
                shared = min(block.samples.shape[1] for block in blocks)
                yield np.concatenate([block.samples[:, :shared] for block in blocks])

    return Recording(
        path,
        "TDMS",
        rate_hz=rate_hz,
        channels=len(keys),
        samples=count,
        source=lambda: place_rows(pieces(), axis),
        missing=int(axis.gap_samples.sum()) if axis else 0,
        names=tuple(name for _, name in keys),
        units=units,
        start_s=start_s,
        warnings=tuple(warnings),
    )


@contextmanager
def _open_file(path: Path) -> Iterator[tuple[TdmsFile, BinaryIO]]:
    # Given a stream, npTDMS ignores an index file, which may be stale beside a cut-off recording.
    with path.open("rb") as stream:
        try:
            yield TdmsFile.open(stream), stream
        except InputError:
            raise
        # npTDMS raises whatever the damage happens to cause, plain Exception included.
        except Exception as error:
            raise InputError(f"the TDMS file is damaged: {error!r}") from error


def _choose(
    channels: Sequence[TdmsChannel], options: ReadOptions, warnings: list[str]
) -> list[TdmsChannel]:
    wanted = [channel for channel in channels if _rate_hz(channel) == options.rate_hz is not None]
    longest = max(wanted or channels, key=len)
    # A channel far shorter than the others is a note or a table of settings.
    chosen = [
        channel
        for channel in channels
        if _rate_hz(channel) == _rate_hz(longest) and 2 * len(channel) >= len(longest)
    ]
    if left := [channel.name for channel in channels if not any(channel is c for c in chosen)]:
        warnings.append(
            f"Channels of another rate or length were left out: {', '.join(left[:10])}. "
            "--rate chooses among the rates."
        )
    return chosen


def _blocks(channel: TdmsChannel, stream: BinaryIO, skip: int) -> Iterator[Block]:
    seen = 0
    for values in read_values(channel, stream):
        if len(kept := values[max(0, skip - seen) :]):
            yield Block(max(0, seen - skip), as_samples(kept)[None])
        seen += len(values)


def _first_samples(channels: Sequence[TdmsChannel], rate_hz: float) -> list[int]:
    """Return where each channel starts, counted from the first one's start."""
    dates = [channel.properties.get("wf_start_time") for channel in channels]
    starts_s = np.array([_offset_s(channel) for channel in channels])
    if all(isinstance(date, np.datetime64) for date in dates):
        starts_s += [(date - dates[0]) / np.timedelta64(1, "s") for date in dates]
    return [round(start_s * rate_hz) for start_s in (starts_s - starts_s[0]).tolist()]


def _offset_s(channel: TdmsChannel) -> float:
    offset = channel.properties.get("wf_start_offset")
    unit_s = time_unit_s(str(channel.properties.get("wf_xunit_string", "s"))) or 1.0
    return unit_s * offset if isinstance(offset, int | float) and np.isfinite(offset) else 0.0


def _rate_hz(channel: TdmsChannel) -> float | None:
    increment = channel.properties.get("wf_increment")
    if not isinstance(increment, int | float) or not increment > 0:
        return None
    unit_s = time_unit_s(str(channel.properties.get("wf_xunit_string", "s"))) or 1.0
    return float(f"{1 / increment / unit_s:.12g}")


def _read_time(
    channel: TdmsChannel, stream: BinaryIO, options: ReadOptions
) -> tuple[float | None, Axis | None]:
    scanner = StampScanner()
    for values in read_values(channel, stream):
        scanner.add(values.astype(np.float64))
    labelled_s = time_unit_s(str(channel.properties.get("unit_string") or channel.name))
    unit_s = TIME_UNITS_S[options.time_unit] if options.time_unit else labelled_s or 1.0
    with suppress(UnevenStampsError):
        axis = scanner.axis()
        return axis.rate_hz(unit_s), axis
    return None, None


def _start_s(channel: TdmsChannel) -> float | None:
    start = channel.properties.get("wf_start_time")
    if not isinstance(start, np.datetime64):
        return None
    # LabVIEW writes its own epoch, 1904, when the time is relative.
    start_s = float((start - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    return start_s + _offset_s(channel) if start_s > 0 else None
