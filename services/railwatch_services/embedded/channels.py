"""A line's channels, and the file in which a station keeps what they have learned."""

import os
from collections import Counter
from pathlib import Path

from railwatch.analysis.messages import Batch, Result
from railwatch.analysis.precedence import Drop
from railwatch.analysis.state import decode_state, encode_state
from railwatch.config import LineConfig, build_channel
from railwatch.errors import InputError


class LineChannels:
    """Routes each batch to its channel."""

    def __init__(self, line: LineConfig) -> None:
        self.dropped: Counter[Drop] = Counter()
        self._channels = {
            (section.id, config.id): build_channel(config, self.dropped)
            for section, config in line.channels()
        }

    def process(self, batch: Batch) -> list[Result]:
        """Return the results that are now due."""
        return self._channels[batch.section, batch.channel].process(batch)

    def save(self, path: Path) -> None:
        """Replace the file in one step, so that a power cut leaves the old state or the new."""
        states = [[*key, channel.state()] for key, channel in self._channels.items()]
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
            if (section, channel) in self._channels:
                self._channels[section, channel].restore(state)
