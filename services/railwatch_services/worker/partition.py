"""The sections of one partition: messages in, results and checkpoints out. No Kafka client here."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

from railwatch.analysis.channel import Channel
from railwatch.analysis.messages import Batch
from railwatch.analysis.precedence import Drop
from railwatch.analysis.state import decode_state, encode_state
from railwatch.config import ChannelConfig, LineConfig, build_channel
from railwatch_services.streaming.batches import UnreadableBatch, decode_batch
from railwatch_services.streaming.results import encode_result
from railwatch_services.worker.checkpoints import Checkpoint, DamagedCheckpoint

Reason = Literal["malformed", "version", "limit", "unknown_channel", "analysis"]

log = logging.getLogger(__name__)


class Rejected(Exception):
    """A message that belongs in the dead-letter topic."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Outgoing(NamedTuple):
    """An encoded result, and the time of its batch's end."""

    key: bytes
    value: bytes
    end_s: float


Outcome = list[Outgoing] | Rejected


@dataclass(frozen=True)
class Roster:
    """A line's channels by section and id, and the count of what they drop."""

    line: str
    channels: Mapping[tuple[str, str], ChannelConfig]
    dropped: Counter[Drop]

    @classmethod
    def of(cls, line: LineConfig, dropped: Counter[Drop] | None = None) -> Self:
        """Index the line once for all partitions."""
        channels = {(section.id, item.id): item for section, item in line.channels()}
        return cls(line.line, channels, Counter() if dropped is None else dropped)


@dataclass
class _Section:
    # Messages before this offset are already in the state.
    next_offset: int = 0
    # The same, for the state that Kafka has acknowledged.
    saved_offset: int = 0
    running: dict[str, Channel] = field(default_factory=dict)
    # The state of channels that have had no batch since the restore.
    dormant: dict[str, bytes] = field(default_factory=dict)


class Partition:
    """Feed it each message from `position` on, in order."""

    def __init__(self, roster: Roster, position: int, saved: Mapping[str, Checkpoint]) -> None:
        self.position = position
        self._roster = roster
        self._saved = dict(saved)
        self._sections: dict[str, _Section] = {}

    @property
    def channel_count(self) -> int:
        """How many channels are being analysed."""
        return sum(len(section.running) for section in self._sections.values())

    def analyse(self, messages: Mapping[int, bytes]) -> list[Outcome]:
        """Take messages by their offsets, and return the outcome of each in the same order."""
        outcomes: dict[int, Outcome] = {offset: [] for offset in messages}
        due = []
        for offset, value in messages.items():
            self.position = offset + 1
            try:
                batch, config = self._admit(value)
            except Rejected as rejection:
                outcomes[offset] = rejection
                continue
            section = self._sections.get(batch.section) or self._wake_section(batch.section)
            if offset >= section.next_offset:
                section.next_offset = offset + 1
                due.append((offset, section, batch, config))
        # Unpacking all, then one kind after another, keeps each code in the processor's cache.
        for offset, section, batch, config in sorted(due, key=lambda job: job[3].kind):
            outcomes[offset] = _process(section, batch, config, self._roster)
        return list(outcomes.values())

    def unsaved(self) -> dict[str, Checkpoint]:
        """Return a checkpoint for each section that is ahead of its saved one."""
        return {
            name: _checkpoint(section)
            for name, section in self._sections.items()
            if section.next_offset > section.saved_offset
        }

    def mark_saved(self, checkpoints: Mapping[str, Checkpoint]) -> None:
        """Note that Kafka has these."""
        for name, checkpoint in checkpoints.items():
            self._sections[name].saved_offset = checkpoint.next_offset

    def _admit(self, value: bytes) -> tuple[Batch, ChannelConfig]:
        try:
            batch = decode_batch(value)
        except UnreadableBatch as error:
            raise Rejected(error.reason, str(error)) from None
        config = self._roster.channels.get((batch.section, batch.channel))
        if config is None or batch.line != self._roster.line:
            raise Rejected(
                "unknown_channel",
                f"this worker's configuration has no line {batch.line!r} "
                f"with a section {batch.section!r} and a channel {batch.channel!r}",
            )
        return batch, config

    def _wake_section(self, name: str) -> _Section:
        section = self._sections[name] = _Section()
        if (saved := self._saved.pop(name, None)) is not None:
            try:
                channels = saved.channels()
            except DamagedCheckpoint as error:
                log.warning("section %s starts afresh: its state is damaged (%s)", name, error)
            else:
                section.next_offset = section.saved_offset = saved.next_offset
                known = self._roster.channels
                section.dormant = {key: channels[key] for key in channels if (name, key) in known}
        return section


def _process(section: _Section, batch: Batch, config: ChannelConfig, roster: Roster) -> Outcome:
    key = batch.section.encode()
    try:
        channel = section.running.get(batch.channel) or _wake_channel(
            section, batch, config, roster
        )
        return [Outgoing(key, encode_result(r), r.end_s) for r in channel.process(batch)]
    except Exception as error:
        # One channel's defect must not stop the line. Its half-changed state goes.
        section.running.pop(batch.channel, None)
        place = f"section {batch.section}, channel {batch.channel}"
        rejection = Rejected("analysis", f"{place}: {error!r}")
        rejection.__cause__ = error
        return rejection


def _wake_channel(
    section: _Section, batch: Batch, config: ChannelConfig, roster: Roster
) -> Channel:
    channel = build_channel(config, roster.dropped)
    if (saved := section.dormant.pop(batch.channel, None)) is not None:
        try:
            channel.restore(decode_state(saved))
        except (LookupError, TypeError, ValueError) as error:
            log.warning(
                "section %s, channel %s starts afresh: its state does not fit this release (%r)",
                batch.section,
                batch.channel,
                error,
            )
            channel = build_channel(config, roster.dropped)
    section.running[batch.channel] = channel
    return channel


def _checkpoint(section: _Section) -> Checkpoint:
    running = {name: encode_state(channel.state()) for name, channel in section.running.items()}
    return Checkpoint.pack(section.next_offset, section.dormant | running)
