"""A line's channels, and the file in which a station keeps what they have learned."""

import os
from collections import Counter
from pathlib import Path

from railwatch.analysis.channel import Channel
from railwatch.analysis.messages import Batch, Result
from railwatch.analysis.precedence import Drop
from railwatch.analysis.state import decode_state, encode_state
from railwatch.config import ChannelConfig, LineConfig, build_channel
from railwatch.errors import InputError
from railwatch_services.collector.streams import Place


class LineChannels:
    """Routes each batch to its channel."""

    def __init__(self, line: LineConfig) -> None:
        self.dropped: Counter[Drop] = Counter()
        self._channels: dict[Place, tuple[ChannelConfig, Channel]] = {}
        self._line = self._next_line = line
        self._build()

    def reconfigure(self, line: LineConfig) -> None:
        """Take the changed line before the next batch. Any thread may call this."""
        self._next_line = line

    def process(self, batch: Batch) -> list[Result]:
        """Return the results that are now due: none once the channel has left the line."""
        if self._line is not self._next_line:
            self._line = self._next_line
            self._build()
        channel = self._find(batch.section, batch.channel)
        return channel.process(batch) if channel else []

    def _build(self) -> None:
        """Keep each unchanged channel. The others go on from their state, as after a restart."""
        known, self._channels, self._renamed = self._channels, {}, self._line.renamed()
        for section, config in self._line.channels():
            places = ((name, config.id) for name in (section.id, *section.formerly))
            was, channel = next(filter(None, map(known.get, places)), (None, None))
            if channel is None or was is None or not config.continues(was):
                old, channel = channel, build_channel(config, self.dropped)
                if old:
                    channel.restore(old.state())
            self._channels[section.id, config.id] = config, channel

    def _find(self, section: str, channel: str) -> Channel | None:
        found = self._channels.get((self._renamed.get(section, section), channel))
        return found[1] if found else None

    def save(self, path: Path) -> None:
        """Replace the file in one step, so that a power cut leaves the old state or the new."""
        states = [[*key, channel.state()] for key, (_, channel) in self._channels.items()]
        unfinished = path.with_suffix(".part")
        try:
            with unfinished.open("wb") as file:
                file.write(encode_state({"channels": states}))
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)

    def load(self, path: Path) -> None:
        """Continue from the file, if there is one."""
        if not path.exists():
            return
        try:
            states = decode_state(path.read_bytes())["channels"]
        except InputError as error:
            raise InputError(f"{path}: {error}; move it away to start afresh") from error
        for section, channel, state in states:
            if found := self._find(section, channel):
                found.restore(state)
