"""What an alert keeps: the seconds around it, here and next door, and a clip of the samples."""

import logging
import math
import sqlite3
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from railwatch.analysis.evidence import RecentWaveform
from railwatch.analysis.messages import Batch, Evidence
from railwatch.errors import InputError
from railwatch.history.cells import DAY_S
from railwatch.kinds import load_kind
from railwatch.line.forecast.outlook import HISTORY_DAYS
from railwatch_services.history.channel import ChannelKey, KeptChannel
from railwatch_services.history.levels import PINNED_S
from railwatch_services.history.recall import Recall
from railwatch_services.history.samples import CLIPS_FILE, SampleFile, SampleSource, SampleWriter
from railwatch_services.history.traces import Trace

if TYPE_CHECKING:
    from railwatch_services.alerts.records import Episode

CLIP_BEFORE_S = 10.0
CLIP_AFTER_S = 20.0
# A shared cause may cover hundreds of sections. The first ones stand for the rest.
MOST_TRACED = 12
MOST_CLIPPED = 4
MOST_CLIP_VALUES = 1 << 23
MOST_CLIPS_BYTES = 2e9

_DECLINE = "decline"
_POINTS = 600
_RETRY_S = 30.0
_COPIED_AT_ONCE = 16

log = logging.getLogger(__name__)


class SectionTrace(msgspec.Struct, frozen=True):
    """A channel's level around an alert. `own` is false for a neighbour."""

    section: str
    channel: str
    value: str
    unit: str
    own: bool
    trace: Trace


class Clip(msgspec.Struct, frozen=True):
    """Samples that `/api/samples.wav` can give."""

    section: str
    channel: str
    from_s: float
    to_s: float


class Dossier(msgspec.Struct, frozen=True):
    """An alert's evidence. `at_s` is the fault's first sign."""

    from_s: float
    to_s: float
    at_s: float
    traces: list[SectionTrace]
    samples: list[Clip]


class _Wanted(NamedTuple):
    alert: int
    channel: KeptChannel
    at_s: float
    raised_s: float


def _clipped(at_s: float) -> tuple[float, float]:
    return max(0.0, at_s - CLIP_BEFORE_S), max(0.0, at_s) + CLIP_AFTER_S


class Exhibits:
    """Pins alerts' seconds, and copies their samples in a thread, since Kafka may be slow."""

    def __init__(self, recall: Recall, database: sqlite3.Connection, data_dir: Path) -> None:
        self.clips = SampleFile(data_dir / CLIPS_FILE)
        self._recall, self._database = recall, database
        self._thread = ThreadPoolExecutor(1, "clips")
        self._copying: tuple[Future[None], list[_Wanted]] | None = None
        self._retry_at_s = -math.inf

    def pin(self, episode: "Episode", until_s: float | None) -> None:
        """Keep an alert's evidence until this time, or with None until further notice."""
        own, others = self._channels_of(episode)
        times = episode.first_seen_s, episode.raised_s
        rows = [
            (episode.id, channel.number, *times, channel in own[:MOST_CLIPPED])
            for channel in own + others
        ]
        self._database.executemany("INSERT OR IGNORE INTO pins VALUES (?,?,?,?,NULL,?)", rows)
        self._database.execute("UPDATE pins SET until_s = ? WHERE alert = ?", (until_s, episode.id))

    def tick(self, source: SampleSource, now_s: float) -> None:
        """Note the clips that were copied, and begin on those whose samples have all come."""
        if self._copying and self._copying[0].done():
            (job, copied), self._copying = self._copying, None
            if error := job.exception():
                log.warning("cannot copy the samples of alert %d yet: %s", copied[0].alert, error)
                self._retry_at_s = now_s + _RETRY_S
            self._database.executemany(
                "UPDATE pins SET wants_samples = 0 WHERE (alert, channel) = (?, ?)",
                [(w.alert, w.channel.number) for w in copied if not error or _is_stale(w, now_s)],
            )
        if self._copying is None and now_s >= self._retry_at_s:
            due = [wanted for wanted in self._wanted() if _is_due(wanted, now_s)][:_COPIED_AT_ONCE]
            if due:
                self._copying = self._thread.submit(self._copy, source, due), due

    def expire(self, now_s: float) -> None:
        """Let go of the evidence whose time is up."""
        query = "DELETE FROM pins WHERE until_s < ? RETURNING channel, at_s"
        shared = "SELECT 1 FROM pins WHERE channel = ? AND abs(at_s - ?) < ?"
        unwanted = [
            (key, at_s)
            for number, at_s in self._database.execute(query, (now_s,)).fetchall()
            if number in self._recall.numbered
            and not self._database.execute(shared, (number, at_s, 2 * CLIP_AFTER_S)).fetchone()
            for key in self._recall.numbered[number].keys
        ]
        if unwanted:
            self._thread.submit(self._drop, unwanted)

    def close(self, source: SampleSource) -> None:
        """Copy what the ring has so far: after a restart it may have moved on."""
        if isinstance(source, SampleFile) and (wanted := self._wanted()):
            self._thread.submit(self._copy, source, wanted)
        self._thread.shutdown()

    def dossier(self, episode: "Episode") -> Dossier:
        """Return the traces of an alert's channels and their neighbours, and its clips."""
        own, others = self._channels_of(episode)
        at_s = max(0.0, episode.first_seen_s)
        from_s, to_s = max(0.0, at_s - PINNED_S), at_s + PINNED_S
        is_decline = episode.subject.type == _DECLINE
        if is_decline:
            from_s, to_s = max(0.0, at_s - HISTORY_DAYS * DAY_S), max(to_s, episode.last_seen_s)
        traces = []
        for channel in own + others:
            trend = load_kind(channel.config.kind).trend_for(channel.config.settings)
            value = trend.value if trend and is_decline else channel.value
            trace = self._recall.trace(channel.key, from_s, to_s, _POINTS, value)
            unit = channel.unit_of(value)
            traces.append(SectionTrace(*channel.key[1:], value, unit, channel in own, trace))
        return Dossier(from_s, to_s, at_s, traces, self._clips_of(episode))

    def waveform(self, episode: "Episode") -> Evidence | None:
        """Return the clip's envelope. For a decline, or with no clip, return the level's."""
        own, _ = self._channels_of(episode)
        if own and episode.subject.type != _DECLINE:
            recent, origin_s = None, 0.0
            span = _clipped(episode.first_seen_s)
            for batch in (each for key in own[0].keys for each in self.clips.read(key, *span)):
                unit = load_kind(own[0].config.kind).units_for(own[0].config.settings)[0]
                recent = recent or RecentWaveform(batch.rate_hz, unit)
                recent.extend(batch.first_sample, batch.samples[0])
                origin_s = batch.start_s - batch.first_sample / batch.rate_hz
            onset = msgspec.structs.replace(episode.finding, start_s=episode.first_seen_s)
            if recent and (evidence := recent.evidence(onset, origin_s)):
                return evidence
        traces = self.dossier(episode).traces
        return _envelope(episode.finding.id, traces[0]) if traces else None

    def _channels_of(self, episode: "Episode") -> tuple[list[KeptChannel], list[KeptChannel]]:
        """Return the alert's own channels, and their like in the neighbouring sections."""
        subject, recall = episode.subject, self._recall
        named = recall.channels.get((subject.line, subject.section, subject.channel))
        sections = [s for s in dict.fromkeys([subject.section, *episode.sections]) if s]
        own = [
            each for s in sections[:MOST_TRACED] if (each := recall.like(subject.line, s, named))
        ]
        near = [s for each in own for s in recall.neighbours(subject.line, each.key[1])]
        others = [recall.like(subject.line, s, named) for s in dict.fromkeys(near)]
        return own, [each for each in others if each and each not in own][:MOST_TRACED]

    def _clips_of(self, episode: "Episode") -> list[Clip]:
        clips = []
        query = "SELECT channel, at_s, wants_samples FROM pins WHERE alert = ?"
        own = self._channels_of(episode)[0]
        for number, at_s, awaited in self._database.execute(query, (episode.id,)).fetchall():
            if (channel := self._recall.numbered.get(number)) and channel in own:
                kept = (self.clips.span(key, *_clipped(at_s)) for key in channel.keys)
                span = _clipped(at_s) if awaited else next(filter(None, kept), None)
                clips += [Clip(*channel.key[1:], *span)] if span else []
        return clips

    def _wanted(self) -> list[_Wanted]:
        query = "SELECT alert, channel, at_s, raised_s FROM pins WHERE wants_samples"
        return [
            _Wanted(alert, self._recall.numbered[number], *times)
            for alert, number, *times in self._database.execute(query)
            if number in self._recall.numbered
        ]

    def _copy(self, source: SampleSource, wanted: Sequence[_Wanted]) -> None:
        with closing(SampleWriter(self.clips.path)) as writer:
            for each in wanted:
                room = MOST_CLIP_VALUES
                try:
                    for batch in _around(source, each):
                        if (room := room - batch.samples.size) < 0:
                            break
                        writer.keep(batch, each.raised_s)
                except InputError as error:
                    log.warning("alert %d keeps no samples: %s", each.alert, error)
            writer.trim(-math.inf, MOST_CLIPS_BYTES)

    def _drop(self, unwanted: Sequence[tuple[ChannelKey, float]]) -> None:
        with closing(SampleWriter(self.clips.path)) as writer:
            for key, at_s in unwanted:
                writer.drop(key, *_clipped(at_s))


def _around(source: SampleSource, wanted: _Wanted) -> Iterator[Batch]:
    """Yield the clip from under the first of the section's ids that has any."""
    for key in wanted.channel.keys:
        batches = source.read(key, *_clipped(wanted.at_s), wanted.raised_s)
        if first := next(batches, None):
            yield first
            yield from batches
            return


def _is_due(wanted: _Wanted, now_s: float) -> bool:
    has_come = wanted.channel.newest_s >= wanted.at_s + CLIP_AFTER_S
    return has_come or abs(now_s - wanted.raised_s) > 3 * CLIP_AFTER_S


def _is_stale(wanted: _Wanted, now_s: float) -> bool:
    return now_s - wanted.raised_s > DAY_S


def _envelope(finding_id: str, shown: SectionTrace) -> Evidence | None:
    """Return the trace from its first data to its last. A gap holds the figures before it."""
    trace, low, high, start_s = shown.trace, list[float](), list[float](), 0.0
    last = max((i for i, value in enumerate(trace.mean) if value is not None), default=-1)
    for time_s, lowest, highest in zip(
        trace.time_s[: last + 1], trace.min, trace.max, strict=False
    ):
        start_s = start_s if low else time_s
        low += low[-1:] if lowest is None else [lowest]
        high += high[-1:] if highest is None else [highest]
    return Evidence(finding_id, start_s, trace.step_s, shown.unit, low, high) if low else None
