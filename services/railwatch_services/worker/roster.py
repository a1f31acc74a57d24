"""A line's channels, as a worker looks them up."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from railwatch.analysis.precedence import Drop
from railwatch.config import ChannelConfig, LineConfig

# A section's id and a channel's.
Place = tuple[str, str]


@dataclass(frozen=True)
class Roster:
    """A renamed section is listed under its former ids too, since a collector may still use one."""

    line: str
    channels: Mapping[Place, ChannelConfig]
    former_ids: Mapping[str, tuple[str, ...]]
    # What the channels drop. It outlasts a change of the file.
    dropped: Counter[Drop]

    @classmethod
    def of(cls, line: LineConfig, dropped: Counter[Drop] | None = None) -> Self:
        """Index the line once for all partitions."""
        channels = {
            (name, channel.id): channel
            for section, channel in line.channels()
            for name in (section.id, *section.formerly)
        }
        former_ids = {section.id: section.formerly for section in line.sections if section.formerly}
        return cls(line.line, channels, former_ids, Counter() if dropped is None else dropped)
