"""One section's channels in a worker. Each is built when its first batch comes."""

import logging
from collections.abc import Callable

from railwatch.analysis.channel import Channel
from railwatch.analysis.messages import Batch, Result
from railwatch.analysis.state import State, decode_state, encode_state
from railwatch.config import build_channel
from railwatch_services.worker.roster import Roster
from railwatch_services.worker.snapshots import DamagedSnapshot, Snapshot

log = logging.getLogger(__name__)


class Section:
    """It goes on from its own snapshot, or else starts with what it learned under a former id."""

    def __init__(
        self, name: str, roster: Roster, own: Snapshot | None, former: Snapshot | None
    ) -> None:
        self._name, self._roster = name, roster
        self.running: dict[str, Channel] = {}
        # The state of channels that have had no batch since the restore.
        self._dormant = self._unpack(own)
        self._inherited = {} if own else self._unpack(former)
        # Messages before this offset are already in the state.
        self.next_offset = own.next_offset if own and self._dormant else 0
        # The same, for the state that Kafka has acknowledged.
        self.saved_offset = self.next_offset

    def process(self, batch: Batch) -> list[Result]:
        """Return the results that are now due. A channel that raises loses its state."""
        try:
            return (self.running.get(batch.channel) or self._wake(batch.channel)).process(batch)
        except Exception:
            self.running.pop(batch.channel, None)
            raise

    def reconfigure(self, roster: Roster) -> None:
        """Leave unchanged channels running. The others are built again, as after a restart."""
        old, self._roster = self._roster.channels, roster
        for name in list(self.running):
            config = roster.channels.get((self._name, name))
            if config is None or not config.continues(old[self._name, name]):
                self._dormant[name] = encode_state(self.running.pop(name).state())
        self._dormant = self._configured(self._dormant)

    def snapshot(self) -> Snapshot:
        """Return the state of every channel."""
        running = {name: encode_state(channel.state()) for name, channel in self.running.items()}
        return Snapshot.pack(self.next_offset, self._dormant | running)

    def _unpack(self, saved: Snapshot | None) -> dict[str, bytes]:
        try:
            return self._configured(saved.channels()) if saved else {}
        except DamagedSnapshot as error:
            log.warning("section %s starts afresh: its state is damaged (%s)", self._name, error)
            return {}

    def _configured(self, states: dict[str, bytes]) -> dict[str, bytes]:
        known = self._roster.channels
        return {name: state for name, state in states.items() if (self._name, name) in known}

    def _wake(self, name: str) -> Channel:
        if name in self._dormant:
            channel = self._build(name, Channel.restore, self._dormant.pop(name))
        else:
            channel = self._build(name, Channel.inherit, self._inherited.pop(name, None))
        self.running[name] = channel
        return channel

    def _build(
        self, name: str, load: Callable[[Channel, State], None], saved: bytes | None
    ) -> Channel:
        channel = build_channel(self._roster.channels[self._name, name], self._roster.dropped)
        try:
            if saved is not None:
                load(channel, decode_state(saved))
        except (LookupError, TypeError, ValueError) as error:
            log.warning(
                "section %s, channel %s starts afresh: its state does not fit this release (%r)",
                self._name,
                name,
                error,
            )
            return self._build(name, load, None)
        return channel
