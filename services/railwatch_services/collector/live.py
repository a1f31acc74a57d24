"""Keeps a live logger's channels up with the clock, however seldom its readings come."""

import math
import queue
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from railwatch.analysis.messages import Batch, SourceFault
from railwatch.config import ChannelConfig
from railwatch.wording import Text
from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.held import HeldChannel, rounds
from railwatch_services.collector.options import Channels, SourceOptions
from railwatch_services.collector.streams import FaultStream, Place, notice

MAX_QUEUED_READINGS = 100_000
# A live logger must be heard from some time, or its death would never show.
_DEFAULT_HEARTBEAT_S = 3600.0
# A source that is back this soon has only reconnected.
_GRACE_S = 5.0
# A reading that is later than this is a backlog; one that is dated further ahead is wrong.
_LATE_S, _AHEAD_S = 5.0, 60.0
# A backlog has ended once nothing late has come for this long.
_BACKLOG_ENDS_S = 3.0


class Reading(NamedTuple):
    """A value, dated by its logger or as it arrived."""

    place: Place
    time_s: float
    value: float


class _Channel:
    def __init__(self, line: str, section: str, config: ChannelConfig) -> None:
        self.held = HeldChannel(line, section, config, config.heartbeat_s or _DEFAULT_HEARTBEAT_S)
        self.delay_s = config.mqtt.delay_s if config.mqtt and config.mqtt.time_field else 0.0
        self.latest_s = self.backlog_seen_s = -math.inf
        self.latest: Reading | None = None
        self.fault_stream: FaultStream | None = None

    def target_s(self, now_s: float) -> float:
        """Return how far it may be played. During a backlog, more of the past is yet to come."""
        in_backlog = abs(now_s - self.backlog_seen_s) < _BACKLOG_ENDS_S
        return min(now_s - self.delay_s, self.latest_s if in_backlog else math.inf)


class LiveReadings:
    """Any thread may `put` readings and `set_fault`; one takes the batches."""

    def __init__(
        self, line: str, channels: Channels, options: SourceOptions, outlet: Outlet
    ) -> None:
        self._line, self._options, self._outlet = line, options, outlet
        self._channels = {(s.id, config.id): _Channel(line, s.id, config) for s, config in channels}
        self._queue: queue.Queue[Reading] = queue.Queue(MAX_QUEUED_READINGS)
        self._faults: dict[Place, tuple[SourceFault, float]] = {}
        self._advanced_s = -math.inf

    def put(self, reading: Reading) -> None:
        """Take a reading. A flood is held back for a while, and then dropped."""
        try:
            self._queue.put(reading, timeout=_GRACE_S)
        except queue.Full:
            self._outlet.drop("overflow", "readings come faster than they are taken")

    def set_fault(self, places: Iterable[Place], fault: SourceFault | None, now_s: float) -> None:
        """Say why these channels have no readings, or with None that they have again."""
        for place in places:
            if fault:
                self._faults[place] = fault, self._faults.get(place, (fault, now_s))[1]
            else:
                self._faults.pop(place, None)

    def batches(self, stop: threading.Event) -> Iterator[Batch]:
        """Yield batches until `stop` is set or the duration has passed."""
        batch_s, end_s = self._options.batch_s, time.monotonic() + (self._options.duration_s or 1e9)
        while time.monotonic() < end_s and not stop.is_set():
            stop.wait(0 if self._queue.full() else batch_s - time.time() % batch_s)
            yield from self.advance(time.time())
        for channel in self._channels.values():
            yield from channel.fault_stream.end() if channel.fault_stream else channel.held.end()

    def advance(self, now_s: float) -> Iterator[Batch]:
        """Yield what is due by this time."""
        if now_s < self._advanced_s - _LATE_S:
            # The clock was set back. Waiting for it would leave the track unwatched.
            for channel in self._channels.values():
                yield from channel.held.end(forget=True)
                channel.latest_s = -math.inf
        self._advanced_s = now_s
        working = []
        for place, channel in self._channels.items():
            fault = self._faults.get(place)
            yield from self._follow_fault(channel, fault, now_s)
            if not fault:
                working.append(channel)
        arrived: defaultdict[Place, list[Reading]] = defaultdict(list)
        for _ in range(self._queue.qsize()):
            if self._is_news(reading := self._queue.get(), now_s):
                arrived[reading.place].append(reading)
        for place, readings in arrived.items():
            yield from self._add(self._channels[place], readings, now_s)
        targets_s = {channel.held: channel.target_s(now_s) for channel in working}
        behind = [held for held, target_s in targets_s.items() if held.due_s < target_s - _LATE_S]
        # Old readings of several channels are played side by side, as they happened.
        caught_up_s = min((targets_s[held] for held in behind), default=-math.inf)
        for until_s in rounds(behind, caught_up_s, max(self._options.batch_s, _LATE_S)):
            for held in behind:
                yield from held.until(until_s)
        for held, target_s in targets_s.items():
            for until_s in rounds([held], target_s, max(self._options.batch_s, _LATE_S)):
                yield from held.until(until_s)

    def _follow_fault(
        self, channel: _Channel, fault: tuple[SourceFault, float] | None, now_s: float
    ) -> Iterator[Batch]:
        if fault and (channel.fault_stream or now_s - fault[1] >= _GRACE_S):
            if channel.fault_stream is None:
                # What the logger last said may have changed unseen.
                yield from channel.held.end(forget=True)
                channel.fault_stream = FaultStream(self._line, [channel.held.place], fault[1])
            yield from channel.fault_stream.until(now_s, fault[0])
        elif channel.fault_stream:
            yield from channel.fault_stream.end()
            channel.fault_stream = None

    def _is_news(self, reading: Reading, now_s: float) -> bool:
        channel, name = self._channels[reading.place], "/".join(reading.place)
        if reading.time_s > now_s + _AHEAD_S:
            ahead_s = reading.time_s - now_s
            self._outlet.drop("future", f"a reading of {name} is dated {ahead_s:.0f} s ahead")
        elif reading.time_s < channel.latest_s:
            self._outlet.drop("out_of_order", f"a reading of {name} is older than the one before")
        # A broker repeats its retained reading at each connection, and a stuck logger for ever.
        elif reading != channel.latest or channel.held.played_s == -math.inf:
            channel.latest, channel.latest_s = reading, reading.time_s
            return True
        return False

    def _add(self, channel: _Channel, readings: list[Reading], now_s: float) -> Iterator[Batch]:
        held, first_s = channel.held, readings[0].time_s
        if readings[-1].time_s < now_s - channel.delay_s - _LATE_S:
            channel.backlog_seen_s = now_s
        if first_s < held.played_s - _LATE_S:
            played_s = held.played_s
            message = Text(
                "Readings came {seconds:.0f} s late. The time since then is judged again."
            ).format(seconds=now_s - first_s)
            yield from held.end(forget=True)
            yield from notice(
                self._line, [held.place], played_s, SourceFault("data_backlog", message)
            )
        held.add([reading.time_s for reading in readings], [reading.value for reading in readings])
