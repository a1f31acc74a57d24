"""The sections of one partition: messages in, results and snapshots out. No Kafka client here."""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from railwatch.analysis.messages import Batch
from railwatch_services.streaming.batches import UnreadableBatch, decode_batch
from railwatch_services.streaming.results import encode_result
from railwatch_services.worker.roster import Place, Roster
from railwatch_services.worker.section import Section
from railwatch_services.worker.snapshots import Snapshot

Reason = Literal["malformed", "version", "limit", "unknown_channel", "analysis"]

_REMEMBERED_UNKNOWN_CHANNELS = 4096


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


class Partition:
    """Feed it each message from `position` on, in order."""

    def __init__(self, roster: Roster, position: int, saved: Mapping[str, Snapshot]) -> None:
        self.position = position
        # By a renamed section's present id, the snapshot that it left under a former one.
        self.legacies: dict[str, Snapshot] = {}
        self._roster = roster
        self._saved = dict(saved)
        self._sections: dict[str, Section] = {}
        # The first offset of each channel that the roster lacks.
        self._unknown: dict[Place, int] = {}

    @property
    def channel_count(self) -> int:
        """How many channels are being analysed."""
        return sum(len(section.running) for section in self._sections.values())

    def has_state(self, section: str) -> bool:
        """Return whether the section has ever been analysed under this id."""
        return section in self._sections or section in self._saved

    def reconfigure(self, roster: Roster) -> dict[Place, int]:
        """Take a changed line. Return the first offset of each channel that was refused so far."""
        self._roster = roster
        for section in self._sections.values():
            section.reconfigure(roster)
        added = [place for place in self._unknown if place in roster.channels]
        return {place: self._unknown.pop(place) for place in added}

    def analyse(self, messages: Mapping[int, bytes]) -> list[Outcome]:
        """Take messages by their offsets, and return the outcome of each in the same order."""
        outcomes: dict[int, Outcome] = {offset: [] for offset in messages}
        due = []
        for offset, value in messages.items():
            self.position = offset + 1
            try:
                batch, kind = self._admit(offset, value)
            except Rejected as rejection:
                outcomes[offset] = rejection
                continue
            section = self._section(batch.section)
            if offset >= section.next_offset:
                section.next_offset = offset + 1
                due.append((kind, offset, section, batch))
        # Unpacking all, then one kind after another, keeps each code in the processor's cache.
        for _, offset, section, batch in sorted(due):
            outcomes[offset] = _process(section, batch)
        return list(outcomes.values())

    def make_up(self, offset: int, value: bytes, places: Collection[Place]) -> Outcome:
        """Take a message from before `position` again, if it is from one of these channels."""
        try:
            batch, _ = self._admit(offset, value)
        except Rejected:
            return []
        if (batch.section, batch.channel) not in places:
            return []
        section = self._section(batch.section)
        section.next_offset = self.position
        return _process(section, batch)

    def unsaved(self) -> dict[str, Snapshot]:
        """Return a snapshot for each section that is ahead of its saved one."""
        return {
            name: section.snapshot()
            for name, section in self._sections.items()
            if section.next_offset > section.saved_offset
        }

    def mark_saved(self, snapshots: Mapping[str, Snapshot]) -> None:
        """Note that Kafka has these."""
        for name, snapshot in snapshots.items():
            self._sections[name].saved_offset = snapshot.next_offset

    def _admit(self, offset: int, value: bytes) -> tuple[Batch, str]:
        try:
            batch = decode_batch(value)
        except UnreadableBatch as error:
            raise Rejected(error.reason, str(error)) from None
        place, is_ours = (batch.section, batch.channel), batch.line == self._roster.line
        if is_ours and (config := self._roster.channels.get(place)):
            return batch, config.kind
        if is_ours and len(self._unknown) < _REMEMBERED_UNKNOWN_CHANNELS:
            self._unknown.setdefault(place, offset)
        raise Rejected(
            "unknown_channel",
            f"this worker's configuration has no line {batch.line!r} "
            f"with a section {batch.section!r} and a channel {batch.channel!r}",
        )

    def _section(self, name: str) -> Section:
        if (section := self._sections.get(name)) is None:
            snapshots = self._saved.pop(name, None), self.legacies.pop(name, None)
            section = self._sections[name] = Section(name, self._roster, *snapshots)
        return section


def _process(section: Section, batch: Batch) -> Outcome:
    key = batch.section.encode()
    try:
        return [Outgoing(key, encode_result(r), r.end_s) for r in section.process(batch)]
    except Exception as error:
        # One channel's defect must not stop the line.
        place = f"section {batch.section}, channel {batch.channel}"
        rejection = Rejected("analysis", f"{place}: {error!r}")
        rejection.__cause__ = error
        return rejection
