"""Holds back the findings that a leaking code may yet account for, so that a leak is one."""

import math
from collections.abc import Collection

from railwatch.analysis.episodes import EpisodeTracker
from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.alsn.residue import ResidueWatch

# A leak moves no edge further than this.
_MOST_SHIFT_S = 0.05
# A cab takes this long to recover from one.
_AFTERMATH_S = 10.0


class Doubts(Stateful):
    """Stands before an `EpisodeTracker`, for faults of timing and failures of the cab."""

    saved = names(held="_held")

    def __init__(self, episodes: EpisodeTracker, residue: ResidueWatch) -> None:
        self._episodes, self._residue = episodes, residue
        self._held: list[Finding] = []

    def report(self, finding: Finding) -> None:
        """Hold a finding, unless it is of another kind or too grave for a leak to excuse."""
        is_slight = abs((finding.measured or 0.0) - (finding.limit or 0.0)) < _MOST_SHIFT_S
        if (
            finding.type in ("timing", "cab_failure")
            and finding.severity == "warning"
            and is_slight
        ):
            self._held.append(finding)
        else:
            self._episodes.report(finding)

    def advance(self, now_s: float, blind_to: Collection[str] = ()) -> None:
        """Report what is known to be no leak's doing, and let time pass."""
        if self._held:
            self._release(self._residue.decided_s)
            blind_to = [*blind_to, *(finding.type for finding in self._held)]
        self._episodes.advance(now_s, blind_to)

    def close_all(self) -> None:
        """Report the rest, and end every episode."""
        self._release(math.inf)
        self._episodes.close_all()

    def _release(self, decided_s: float) -> None:
        held = [
            item for item in self._held if not self._residue.leaked_at(item.end_s, _AFTERMATH_S)
        ]
        self._held = [finding for finding in held if finding.start_s > decided_s]
        for finding in held:
            if finding.start_s <= decided_s:
                self._episodes.report(finding)
