"""Plays the files that recorders leave in a watched folder."""

import dataclasses
import logging
import re
import threading
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from railwatch.analysis.messages import Batch, SourceFault
from railwatch.errors import InputError
from railwatch.kinds import load_kind
from railwatch.readings import read_readings
from railwatch.readings.table import holds_readings
from railwatch.recordings import Recording, open_recording
from railwatch.recordings.recording import cut_off_warning
from railwatch.wording import Text
from railwatch_services.collector import waveforms
from railwatch_services.collector.feed import Outlet, Source
from railwatch_services.collector.folder import REJECTED, Drop, Folder
from railwatch_services.collector.held import HeldChannel, rounds
from railwatch_services.collector.options import Channels, SourceOptions
from railwatch_services.collector.streams import FaultStream, Place, ending, new_stream, notice
from railwatch_services.collector.tables import share_out

MAX_FILE_BYTES = 4 << 30
# A file that cannot be read yet, or that ends early, may be a copy that has stalled.
UNREADABLE_PATIENCE_S, CUT_OFF_PATIENCE_S = 10.0, 60.0
_SCAN_EVERY_S = 0.5
# How well a file's own start, the time in its name, and its time of change tell when it began.
_STATED_S, _NAMED_S, _UNDATED_S = 0.02, 1.0, 5.0
_OVERLAP_S = 10.0
_CUT_OFF = cut_off_warning(0).partition(".")[0]
_STAMP = re.compile(r"(?<!\d)(20\d\d)" + 5 * r"[-_.:T ]?(\d\d)" + r"(?!\d)(Z?)")

log = logging.getLogger(__name__)


class _Unfinished(InputError):
    """The file stops short of its end."""


class WatchSource:
    """A file is moved away only once its batches are safe, so a crash loses none of it."""

    def __init__(
        self, line: str, channels: Channels, options: SourceOptions, outlet: Outlet
    ) -> None:
        self._line, self._channels, self._outlet = line, channels, outlet
        # Beside --stdin, --rate is the card's: a file that states no rate must not take it.
        read = dataclasses.replace(options.read, rate_hz=None) if options.stdin else options.read
        self._options = dataclasses.replace(options, duration_s=None, read=read)
        self._duration_s = options.duration_s or 1e9
        self._folders = [Folder(path) for path in options.watch]
        self._held = {
            (section.id, config.id): HeldChannel(line, section.id, config, config.heartbeat_s)
            for section, config in channels
            if load_kind(config.kind).logged
        }
        waveforms.require_one_recorder(
            [(s, c) for s, c in channels if not c.watch and (s.id, c.id) not in self._held]
        )
        # Each waveform channel's latest batch. Unless that is `last`, the next file may go on.
        self._latest: dict[Place, Batch] = {}
        self._outages: dict[Folder, FaultStream] = {}
        # Files that were played, but could not be moved.
        self._unmoved: dict[tuple[Path, float], str | None] = {}
        self._stop = threading.Event()

    def batches(self, stop: threading.Event) -> Source:
        """Watch until `stop` is set. A file that has been begun is played to its end."""
        self._stop, end_s = stop, time.monotonic() + self._duration_s
        while not stop.wait(_SCAN_EVERY_S) and time.monotonic() < end_s:
            for folder in self._folders:
                yield from self._scan(folder)
        for outage in self._outages.values():
            yield from outage.end()
        yield from self._end(_places(self._channels))

    def _scan(self, folder: Folder) -> Source:
        name, trouble = f"watch {folder.path}", None
        try:
            drops = folder.settled()
        except OSError as error:
            message = Text("The watched folder cannot be read: {reason}.").format(
                reason=error.strerror
            )
            self._outlet.report(name, message)
            # With several folders, its channels fall silent: the others' must go on.
            if len(self._folders) == 1:
                yield from self._end(places := _places(self._channels))
                outage = FaultStream(self._line, places, time.time() - 1)
                outage = self._outages.setdefault(folder, outage)
                yield from outage.until(time.time(), SourceFault("data_source_down", message))
            return
        if folder in self._outages:
            yield from self._outages.pop(folder).end()
        drops.sort(key=lambda drop: (_named_s(drop.files[0]) or drop.modified_s, drop.files[0]))
        for drop in drops:
            if self._stop.is_set():
                break
            try:
                yield from self._take(folder, drop)
            except OSError as error:
                trouble = f"cannot move {drop.files[0]}: {error.strerror}"
        self._outlet.report(name, trouble)

    def _take(self, folder: Folder, drop: Drop) -> Source:
        path, cause = drop.files[0], None
        if (identity := (path, drop.modified_s)) not in self._unmoved:
            channels = [
                pair for pair in self._channels if pair[1].watch and path.match(pair[1].watch)
            ]
            channels = channels or [pair for pair in self._channels if not pair[1].watch]
            began = False
            try:
                for batch in () if folder.was_taken(drop) else self._play(drop, channels):
                    while not (self._outlet.has_room() or self._stop.wait(_SCAN_EVERY_S)):
                        pass
                    began = True
                    yield batch
            # Whatever a file does to its reader, it must not stop the watch at every start.
            except Exception as error:
                cut_off = isinstance(error, _Unfinished)
                patience_s = CUT_OFF_PATIENCE_S if cut_off else UNREADABLE_PATIENCE_S
                if not path.exists() or (drop.unchanged_s < patience_s and not began):
                    return
                cause = str(error).removeprefix(f"{path}: ") or repr(error)
                yield from self._refuse(path, _places(channels), cause)
            yield (safe := threading.Event())
            safe.wait()
            self._unmoved[identity] = cause
        folder.put_away(drop, self._unmoved[identity])
        del self._unmoved[identity]

    def _refuse(self, path: Path, places: list[Place], cause: str) -> Iterator[Batch]:
        # A name that is not UTF-8 cannot be sent as it is.
        name = path.name.encode(errors="replace").decode()
        log.error("%s is set aside in %s: %s", path, REJECTED, cause)
        self._outlet.drop("bad_file", name)
        message = Text("The file {name} was not judged.").format(name=name)
        ends_s = [batch.end_s for batch in self._latest.values()]
        ends_s += [held.played_s for held in self._held.values() if held.played_s > 0]
        yield from self._end(places)
        at_s = max(ends_s, default=time.time())
        yield from notice(self._line, places, at_s, SourceFault("data_file_refused", message))

    def _play(self, drop: Drop, channels: Channels) -> Iterator[Batch]:
        if not channels:
            raise InputError("its name fits no channel's `watch`")
        if drop.size_bytes > MAX_FILE_BYTES:
            raise InputError(f"larger than the limit of {MAX_FILE_BYTES >> 30} GiB")
        logged = [(s, c) for s, c in channels if (s.id, c.id) in self._held]
        sampled = [(s, c) for s, c in channels if (s.id, c.id) not in self._held]
        if not sampled or (logged and holds_readings(drop.files[0], self._options.read, "section")):
            return self._play_readings(drop, logged)
        return self._play_recording(drop, sampled)

    def _play_readings(self, drop: Drop, channels: Channels) -> Iterator[Batch]:
        _require_whole_lines(drop)
        readings = read_readings(path := drop.files[0], self._options.read)
        if not readings.is_dated:
            raise InputError("its readings state no date")
        found = share_out(path, readings, channels, self._outlet)
        # A channel that the file does not name has stayed within its dead band.
        held = [self._held[place] for place in _places(channels)]
        for channel in held:
            if series := found.get(channel.place):
                if series.times_s[0] < channel.played_s - _OVERLAP_S:
                    yield from channel.end(forget=True)
                channel.add(*series)
        for until_s in rounds(held, readings.end_s, self._options.batch_s):
            for channel in held:
                yield from channel.until(until_s)

    def _play_recording(self, drop: Drop, channels: Channels) -> Iterator[Batch]:
        recording = open_recording(drop.files[0], self._options.read)
        if cut_off := [warning for warning in recording.warnings if _CUT_OFF in warning]:
            raise _Unfinished(cut_off[0].partition(" It was")[0])
        _require_whole_lines(drop)
        taps, places = waveforms.taps(recording, channels), _places(channels)
        for warning in recording.warnings:
            log.warning("%s: %s", recording.path, warning)
        before = self._latest.get(places[0])
        start_s, is_dated = _start_s(recording, drop, before)
        stream, offset = new_stream(), 0
        goes_on = before and is_dated and not before.last and before.rate_hz == recording.rate_hz
        if before and goes_on and start_s == before.end_s:
            stream, offset = before.stream, ending(before).first_sample
        else:
            yield from self._end(places)
        recorder = waveforms.Recorder(recording, taps, lambda at: start_s + at / recording.rate_hz)
        for batch in waveforms.timeline(self._line, stream, recorder, self._options):
            if not (batch.last and is_dated):
                batch = dataclasses.replace(batch, first_sample=batch.first_sample + offset)
                self._latest[batch.section, batch.channel] = batch
                yield batch

    def _end(self, places: list[Place]) -> Iterator[Batch]:
        for place in places:
            if place in self._held:
                yield from self._held[place].end()
            elif place in self._latest and not self._latest[place].last:
                self._latest[place] = ending(self._latest[place])
                yield self._latest[place]


def _places(channels: Channels) -> list[Place]:
    return [(section.id, channel.id) for section, channel in channels]


def _require_whole_lines(drop: Drop) -> None:
    """A table has no length to check. One that stops within a line is given time to go on."""
    path = drop.files[0]
    if path.suffix.lower() in (".csv", ".tsv", ".txt") and drop.unchanged_s < UNREADABLE_PATIENCE_S:
        with path.open("rb") as file:
            file.seek(max(0, drop.size_bytes - 2))
            if not file.read().rstrip(b"\0").endswith((b"\n", b"\r")):
                raise _Unfinished


def _named_s(path: Path) -> float | None:
    if not (stamp := _STAMP.search(path.stem)):
        return None
    try:
        return datetime.fromisoformat("{}-{}-{}T{}:{}:{}{}".format(*stamp.groups())).timestamp()
    except ValueError:
        return None


def _start_s(recording: Recording, drop: Drop, before: Batch | None) -> tuple[float, bool]:
    """Return when a file began, and whether it says so. Near enough, it follows the one before."""
    start_s, within_s = recording.start_s, _STATED_S
    if start_s is None or start_s < 1e8:
        start_s, within_s = _named_s(drop.files[0]), _NAMED_S
    if start_s is None:
        start_s = max(0.0, drop.modified_s - recording.duration_s)
        return before.end_s if before and start_s < before.end_s + _UNDATED_S else start_s, False
    return before.end_s if before and abs(start_s - before.end_s) < within_s else start_s, True
