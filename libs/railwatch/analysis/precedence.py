"""Chooses the one stream that a channel follows, when batches of several arrive."""

import math
from collections import Counter
from typing import Any, Literal

from railwatch.analysis.messages import Batch, origin_of
from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names
from railwatch.wording import Text

Drop = Literal["repeat", "late", "second_source"]
DROPS: tuple[Drop, ...] = ("repeat", "late", "second_source")

_REMEMBERED_STREAMS = 32
# The leader is taken for dead once another stream has gone on without it for a batch and this long.
_PATIENCE_S = 4.0
_LONGEST_BATCH_S = 10.0
_SAME_MOMENT_S = 30.0
# A finding closes once the leader has gone on undisturbed for this long.
_CLEAR_AFTER_S = 12.0

_FINDINGS: dict[Drop, tuple[str, Text]] = {
    "late": (
        "data_late",
        Text("{seconds:.0f} s of samples came after newer ones, and were not judged."),
    ),
    "second_source": (
        "data_two_sources",
        Text("A second collector sends the same channels; {seconds:.0f} s of it were not judged."),
    ),
}


class Precedence(Stateful):
    """The stream that describes the present leads. What others send is counted and reported.

    It goes by the batches alone, never by the wall clock, so a replay decides the same.
    """

    saved = names(leader="leader", streams="_streams", notes="_notes", end_s="_end_s")

    def __init__(self, dropped: Counter[Drop]) -> None:
        self.leader: str | None = None
        self._dropped = dropped
        # By name, the least recently heard first.
        self._streams: dict[str, dict[str, Any]] = {}
        self._notes: dict[Drop, dict[str, float]] = {}
        self._end_s = -math.inf

    def follows(self, batch: Batch) -> bool:
        """Return whether the batch's stream leads, perhaps from this batch on."""
        end = batch.first_sample + batch.samples.shape[1] + batch.last
        is_new = batch.stream not in self._streams
        stream = self._heard(batch)
        if batch.stream != self.leader:
            if end <= stream["end"]:
                self._dropped["repeat"] += 1
                return False
            if not self._takes_over(batch, stream, is_new):
                stream["end"] = end
                if batch.samples.size:
                    self.drop(batch, self._reason(batch))
                return False
            if stream["led"] and not batch.delayed and batch.start_s < self._end_s - 0.01:
                self._note(batch, "second_source", 0.0)
            self.leader, stream["led"], self._end_s = batch.stream, True, batch.end_s
        stream["end"], self._end_s = max(stream["end"], end), batch.end_s
        stream["batches"] += 1
        if batch.last:
            self.leader = None
        return True

    def is_first(self, batch: Batch) -> bool:
        """Return whether this batch, just followed, is the first of its stream that was."""
        return bool(self._streams[batch.stream]["batches"] == 1)

    def drop(self, batch: Batch, reason: Drop) -> None:
        """Count a batch that is not judged, and report it unless it is a repeat."""
        self._dropped[reason] += 1
        if reason != "repeat":
            self._note(batch, reason, batch.end_s - batch.start_s)

    def findings(self, start_s: float, end_s: float, last: bool) -> list[Finding]:
        """Return what to report with the leader's next result, which spans these times.

        Each `id` is the same on all the channels that the other stream struck.
        """
        findings = []
        for reason, note in list(self._notes.items()):
            since_s = note.setdefault("since_s", start_s)
            until_s = max(since_s, note.setdefault("until_s", end_s))
            goes_on = not last and abs(end_s - until_s) < _CLEAR_AFTER_S
            name, text = _FINDINGS[reason]
            message = text.format(seconds=note["seconds"])
            found = Finding(
                name,
                "warning",
                since_s,
                until_s,
                message,
                measured=round(note["seconds"], 1),
                unit="s",
                details={"samples_from_s": note["from_s"]},
                open=goes_on,
                id=f"{name}/{note['from_s']:.3f}",
            )
            findings.append(found)
            if not goes_on:
                del self._notes[reason]
        return findings

    def _heard(self, batch: Batch) -> dict[str, Any]:
        stream = self._streams.pop(batch.stream, None) or {
            "began_s": batch.start_s,
            "end": -1,
            "batches": 0,
            "led": False,
            "outwaited": False,
            # The leader's count of batches when this stream last saw it move, and its own time.
            "alone": [-1, 0.0],
        }
        if batch.samples.size:
            stream["batch_s"] = min(batch.end_s - batch.start_s, _LONGEST_BATCH_S)
        self._streams[batch.stream] = stream
        if len(self._streams) > _REMEMBERED_STREAMS:
            del self._streams[next(name for name in self._streams if name != self.leader)]
        return stream

    def _takes_over(self, batch: Batch, stream: dict[str, Any], is_new: bool) -> bool:
        if self.leader not in self._streams:
            return True
        leader = self._streams[self.leader]
        patience_s = _PATIENCE_S + leader.get("batch_s", 0.0)
        # One spool's streams follow one another, whatever its clock does.
        same_spool = origin_of(batch.stream) == origin_of(self.leader) != ""
        if is_new and (same_spool or batch.start_s > self._end_s - 1e-3):
            return True
        if batch.end_s > self._end_s + patience_s:
            return True
        # What is left is behind the leader, and may lead only if that died and this clock is slow.
        if stream["alone"][0] != leader["batches"]:
            stream["alone"] = [leader["batches"], batch.start_s]
        if batch.delayed or stream["outwaited"] or batch.end_s - stream["alone"][1] <= patience_s:
            return False
        # Only once: if the leader comes back, this was a backlog sent in bursts.
        stream["outwaited"] = True
        for reason, note in list(self._notes.items()):
            if "since_s" not in note:
                del self._notes[reason]
        return True

    def _reason(self, batch: Batch) -> Drop:
        assert self.leader is not None
        since_s = max(self._streams[self.leader]["began_s"], self._end_s - _SAME_MOMENT_S)
        # Only a collector that names its spool also says whether a batch waited there.
        just_recorded = bool(origin_of(batch.stream)) and not batch.delayed
        return "second_source" if just_recorded or batch.end_s > since_s + 0.01 else "late"

    def _note(self, batch: Batch, reason: Drop, seconds: float) -> None:
        note = self._notes.setdefault(reason, {"from_s": batch.start_s, "seconds": 0.0})
        note["seconds"] += seconds
        note.pop("until_s", None)
