"""Decides which of the stretches that read as two words are the transmitter's frames.

The end of one frame and the start of the next can spell two other words by chance. Such a stretch
stands alone, while a true frame has others a whole number of frames away.
"""

from collections.abc import Sequence
from typing import NamedTuple

from railwatch.analysis.state import State, Stateful, names
from railwatch.kinds.alsen.code import FRAME_S, SYMBOL_S

# A frame is weighed against those this many frames before and after it.
_REACH = 2
# All that bears on a frame and on its rivals starts within this time of it.
LOOKAHEAD_S = (_REACH + 1.1) * FRAME_S
# The error of a frame's start, and how far the baud may be from the nominal.
_START_ERROR_S, _BAUD_SHARE = 0.3 * SYMBOL_S, 0.016
_LEAST_SUPPORT = 2
_SAME_CARRIER_HZ = 0.35
# Noise may have made the words of a frame with a larger error, so its neighbours must repeat them.
_CLEAN_ERROR = 0.17
# A frame with a larger error still can be confirmed by others, but confirms none.
_TRUSTED_ERROR = 0.25


class Frame(NamedTuple):
    """A stretch of eight symbols that spells two words."""

    start_s: float
    high_word: int
    low_word: int
    current_a: float
    carrier_hz: float
    # What the ideal symbols leave unexplained, as a share of the current.
    error: float


def frames_apart(earlier_s: float, later_s: float) -> int:
    """Return how many frames lie between two starts, or zero if that is no whole number."""
    count = round(abs(later_s - earlier_s) / FRAME_S)
    miss_s = abs(abs(later_s - earlier_s) - count * FRAME_S)
    return count if miss_s <= _START_ERROR_S + _BAUD_SHARE * count * FRAME_S else 0


class Framing(Stateful):
    """Call `add` with the candidates in the order of their starts."""

    saved = names(candidates="_candidates", decided="_decided", last_s="_last_s")

    def __init__(self) -> None:
        self.start_run()

    def start_run(self) -> None:
        """Forget every frame."""
        self._candidates: list[Frame] = []
        self._decided = 0
        self._last_s: float | None = None

    def upgrade(self, state: State) -> State:
        """Tuples come back as lists."""
        return state | {"candidates": list(map(Frame._make, state["candidates"]))}

    def add(self, candidates: Sequence[Frame], until_s: float) -> list[Frame]:
        """Take more candidates, and return the true frames that start before a time."""
        known, frames = self._candidates, []
        known += candidates
        while self._decided < len(known) and known[self._decided].start_s < until_s:
            candidate = known[self._decided]
            self._decided += 1
            if self._is_frame(candidate):
                frames.append(candidate)
                self._last_s = candidate.start_s
        while self._decided and known[0].start_s < until_s - LOOKAHEAD_S:
            del known[0]
            self._decided -= 1
        return frames

    def _is_frame(self, candidate: Frame) -> bool:
        start_s, overlap_s = candidate.start_s, FRAME_S - 0.6 * SYMBOL_S
        support = self._support(candidate)
        if support < _LEAST_SUPPORT:
            return False
        rivals = [
            other
            for other in self._candidates
            if abs(other.start_s - start_s) < overlap_s and other is not candidate
        ]
        if not rivals:
            return True
        if self._last_s is not None and 0 < frames_apart(self._last_s, start_s) <= _REACH:
            return support >= min(max(map(self._support, rivals)), _REACH + 1)
        if self._last_s is not None and start_s - self._last_s < overlap_s:
            return False
        return support > max(map(self._support, rivals)) + 1

    def _support(self, candidate: Frame) -> int:
        """Count the candidates in step with this one. A neighbour with its words counts twice."""
        support = 0
        for other in self._candidates:
            if (
                other.error <= _TRUSTED_ERROR
                and 0 < (count := frames_apart(other.start_s, candidate.start_s)) <= _REACH
                and abs(other.carrier_hz - candidate.carrier_hz) < _SAME_CARRIER_HZ
            ):
                if (other.high_word, other.low_word) == (candidate.high_word, candidate.low_word):
                    support += 2 if count == 1 else 1
                else:
                    support += candidate.error < _CLEAN_ERROR
        return support
