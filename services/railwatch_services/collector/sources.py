"""Runs the sources, and changes what they read. One whose channels stay is not disturbed."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from railwatch.analysis.messages import Batch
from railwatch.config import ChannelConfig, LineConfig
from railwatch.errors import InputError
from railwatch_services.collector.feed import Junction, Outlet, Source
from railwatch_services.collector.options import Channels, SourceOptions
from railwatch_services.collector.plan import Live, Plan, collector_channels, collector_name
from railwatch_services.collector.streams import Place, ending

__all__ = ["SourceOptions", "Sources", "collector_name", "open_source"]

# What a source needs to know of each channel. Limits and the like are the analyser's business.
Wiring = dict[Place, object]


@dataclass
class _Running:
    wiring: Wiring
    stop: threading.Event = field(default_factory=threading.Event)
    ended: threading.Event = field(default_factory=threading.Event)


class Sources:
    """A live source starts again if its channels change. A replay gains and loses single ones."""

    def __init__(
        self, line: LineConfig, options: SourceOptions, stop: threading.Event, outlet: Outlet
    ) -> None:
        self._options, self._stop, self._outlet = options, stop, outlet
        self._plan = Plan(line, options, stop, outlet)
        self._wiring = _wiring(collector_channels(line, options.collector))
        self._junction = Junction(outlet, stop)
        self._live: dict[str, _Running] = {}
        # The channels that each replay may still play.
        self._replays: list[Wiring] = []
        # Every channel that a later file brought.
        self.added: dict[Place, ChannelConfig] = {}

    def batches(self) -> Iterator[Batch]:
        """Yield batches, in order for each channel, until every source has ended.

        Each stream ends with a `last` batch, also when `stop` cuts it short.
        """
        with self._junction.kept_open():
            self._start(self._plan)
        threading.Thread(target=self._pass_on_stop, daemon=True).start()
        yield from self._junction

    def prepare(self, line: LineConfig) -> Callable[[], None]:
        """Check a changed line, and return the function that puts it in force."""
        channels = collector_channels(line, self._options.collector)
        if (wiring := _wiring(channels)) == self._wiring:
            return lambda: None
        tabled = self._plan.tabled
        if not self._options.cannot_wait or any(wiring.get(p) != self._wiring[p] for p in tabled):
            raise InputError(
                "channels cannot change under --pace fast, or while --readings has them"
            )
        playing = {
            p for each in self._replays for p, wired in each.items() if wiring.get(p) == wired
        }
        plan = Plan(line, self._options, self._stop, self._outlet, tabled, playing)

        def put_in_force() -> None:
            self.added |= {(section.id, channel.id): channel for section, channel in channels}
            self._wiring = wiring
            # A source that has ended may be the last one, so the new ones are held a place.
            with self._junction.kept_open():
                for replay in self._replays:
                    for place in replay.keys() - playing:
                        del replay[place]
                self._start(plan)

        return put_in_force

    def _start(self, plan: Plan) -> None:
        for name in self._live.keys() - plan.live.keys():
            self._live[name].wiring = {}
            self._live[name].stop.set()
        for name, live in plan.live.items():
            old, new = self._live.get(name), _Running(_wiring(live.channels))
            if old is None or old.wiring != new.wiring:
                self._live[name] = new
                self._junction.add(self._succeed(old, new, live))
        for channels, batches in plan.replays:
            self._replays.append(wiring := _wiring(channels))
            self._junction.add(_only(wiring, batches))

    def _succeed(self, old: _Running | None, new: _Running, live: Live) -> Source:
        try:
            if old:
                old.stop.set()
                old.ended.wait()
            if not (new.stop.is_set() or self._stop.is_set()):
                yield from live.batches(new.stop)
        finally:
            new.ended.set()

    def _pass_on_stop(self) -> None:
        self._stop.wait()
        for running in list(self._live.values()):
            running.stop.set()


def open_source(
    line: LineConfig, options: SourceOptions, stop: threading.Event, outlet: Outlet | None = None
) -> Iterator[Batch]:
    """Check the sources at once, and return their batches, for a line that will not change."""
    return Sources(line, options, stop, outlet or Outlet()).batches()


def _wiring(channels: Channels) -> Wiring:
    return {
        (section.id, channel.id): (
            channel.model_dump(exclude={"settings", "silent_after_s"}),
            channel.heartbeat_s,
            "scale" in channel.model_fields_set,
        )
        for section, channel in channels
    }


def _only(wiring: Wiring, batches: Iterator[Batch]) -> Iterator[Batch]:
    """End a channel's stream once it has left the wiring, and the replay once all have."""
    left = set(wiring)
    for batch in batches:
        if (place := (batch.section, batch.channel)) in wiring:
            yield batch
        elif place in left:
            left.remove(place)
            yield ending(replace(batch, samples=batch.samples[:, :0]))
            if not left:
                return
