"""Plays tables of readings."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from railwatch.analysis.messages import Batch
from railwatch.errors import InputError
from railwatch.readings import Readings, read_readings
from railwatch.readings.table import Series
from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.held import HeldChannel, rounds
from railwatch_services.collector.options import Channels, SourceOptions
from railwatch_services.collector.streams import Place

log = logging.getLogger(__name__)


def share_out(
    path: Path, readings: Readings, channels: Channels, outlet: Outlet, others: Channels = ()
) -> dict[Place, Series]:
    """Return each channel's readings. Those of no channel, not even of `others`, are counted."""
    ids: defaultdict[str, list[str]] = defaultdict(list)
    for section, channel in (*channels, *others):
        ids[section.id].append(channel.id)
    wanted = {(section.id, channel.id) for section, channel in channels}
    found: defaultdict[Place, list[Series]] = defaultdict(list)
    strays: dict[str, int] = {}
    for (name, channel_id), series in readings.series.items():
        name = name or (next(iter(ids)) if len(ids) == 1 else "")
        known = ids.get(name, [])
        if not channel_id and len(known) > 1:
            raise InputError(
                f"{path}: section {name} has several channels of readings ({', '.join(known)}); "
                "name each row's in a column `channel`"
            )
        if not known or channel_id not in ("", *known):
            strays["/".join(filter(None, (name, channel_id)))] = len(series.times_s)
        elif (place := (name, channel_id or known[0])) in wanted:
            found[place].append(series)
    named = ", ".join(map(repr, list(strays)[:10]))
    if not found:
        raise InputError(
            f"{path}: no row names a section with a channel of readings that is left to this "
            f"source{f'; it names {named}' if named else ''}"
        )
    if strays:
        what = f"{path} names {named}, for which the line has no channel of readings"
        outlet.drop("unknown_channel", what, sum(strays.values()))
    if readings.unreadable_rows:
        outlet.drop("unreadable", f"{path}: {readings.warnings[0]}", readings.unreadable_rows)
    return {place: _joined(parts) for place, parts in found.items()}


def _joined(parts: Sequence[Series]) -> Series:
    times_s, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(times_s, kind="stable")
    return Series(times_s[order], values[order])


class Tables:
    """The files of `--readings`, read and checked at once. They may overlap in any way."""

    def __init__(
        self, channels: Channels, others: Channels, options: SourceOptions, outlet: Outlet
    ) -> None:
        self._channels, self._options = channels, options
        tables = {path: read_readings(path, options.read) for path in options.readings}
        parts: defaultdict[Place, list[Series]] = defaultdict(list)
        for path, readings in tables.items():
            for place, series in share_out(path, readings, channels, outlet, others).items():
                parts[place].append(series)
        self.series: Mapping[Place, Series] = {place: _joined(p) for place, p in parts.items()}
        self._start_s = min(readings.start_s for readings in tables.values())
        self._length_s = max(readings.end_s for readings in tables.values()) - self._start_s
        self._is_dated = all(readings.is_dated for readings in tables.values())
        if options.start_s == "recorded" and not self._is_dated:
            raise InputError("the readings state no time since 1970; give one with --start")

    def batches(self, line: str, stop: threading.Event) -> Iterator[Batch]:
        """Play the past at once, as the backlog that it is, and the future as it comes."""
        options, held = self._options, []
        start_s = options.start_s
        if start_s is None or isinstance(start_s, str):
            start_s = self._start_s if self._is_dated else time.time()
        for section, config in self._channels:
            if series := self.series.get((section.id, config.id)):
                held.append(HeldChannel(line, section.id, config, config.heartbeat_s))
                held[-1].add(series.times_s + (start_s - self._start_s), series.values)
        end_s = start_s + min(self._length_s, options.duration_s or self._length_s)
        for until_s in self._rounds(held, end_s):
            if stop.wait(until_s - time.time() if options.realtime else 0):
                break
            for channel in held:
                yield from channel.until(until_s)
        for channel in held:
            yield from channel.end()

    def _rounds(self, held: Sequence[HeldChannel], end_s: float) -> Iterator[float]:
        batch_s = self._options.batch_s
        if not self._options.realtime:
            yield from rounds(held, end_s, batch_s)
            return
        until_s = min(end_s, time.time())
        yield from rounds(held, until_s, batch_s)
        while until_s < end_s:
            yield (until_s := min(end_s, until_s + batch_s))
