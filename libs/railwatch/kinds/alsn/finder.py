"""Finds the next cycles: where the rhythm expects one, or else by trying every proposal."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import CODES, PATTERNS
from railwatch.kinds.alsn.cycles import CLEAN_FLAW, QUIET_S, Reading
from railwatch.kinds.alsn.fitting import HIDDEN_S
from railwatch.kinds.alsn.reader import CycleReader
from railwatch.kinds.alsn.rescue import Rescuer
from railwatch.kinds.alsn.search import SEARCH_S, Proposal, Search

# A fit from the wrong guess can settle on a wrong level, and take a pulse for an outlier.
_GUESSES = (
    CODES["red_yellow", "kpt7"],
    CODES["yellow", "kpt5"],
    CODES["yellow", "kpt7"],
    CODES["green", "kpt5"],
)
_MAX_USUAL_FLAW = 0.4
# A code this much weaker than one on another carrier is its harmonic, or crosstalk.
_ECHO = 0.8
_OUTSHONE = 2.0
_SURE_MERIT = 25.0


class Finder:
    """Chooses among rival readings of the same stretch. It keeps no state."""

    def __init__(
        self, tape: Tape, carriers_hz: tuple[float, ...], reader: CycleReader, rescuer: Rescuer
    ) -> None:
        self._rescuer = rescuer
        self._carriers_hz = carriers_hz
        self._tape = tape
        self._reader = reader

    @cached_property
    def _search(self) -> Search:
        return Search(self._tape)

    def follow(self, last: Reading) -> Reading | None:
        """Return the cycle right after this one, if it is beyond doubt."""
        start_s = last.start_s + last.pattern.period_s
        reading = self._reader.read(last.carrier_hz, last.pattern, start_s, last)
        if reading is not None and _precedes(last, reading):
            if _is_convincing(reading, last):
                return None if self._is_outshone(reading) else reading
            # Bells could also explain away a fault of timing.
            if not reading.disturbed:
                return None
        return self._rescuer.read(start_s, last)

    def search(self, from_s: float, earliest_s: float, like: Reading | None) -> list[Reading]:
        """Return the best cycle that starts within SEARCH_S, after those since `earliest_s`."""
        found = self._search_on(like.carrier_hz, from_s, like) if like else []
        if like is None or not any(
            own.is_plain and 2 * own.level > like.level and not self._is_outshone(own)
            for own in found
        ):
            for carrier_hz in self._carriers_hz:
                if like is None or carrier_hz != like.carrier_hz:
                    found += self._search_on(carrier_hz, from_s, None)
        if all(reading.disturbed for reading in found):
            found = self._rescuer.start(from_s) or found
        if not found:
            return []
        readings = [_best(found)]
        while earlier := self._preceding(readings[0], earliest_s, found):
            readings.insert(0, earlier)
        return readings

    def _is_outshone(self, reading: Reading) -> bool:
        """Tell whether a stronger code may be on another carrier, and this one only its echo."""
        if len(self._carriers_hz) == 1:
            return False
        sizes = np.abs(self._tape.cut(reading.start_s - QUIET_S, reading.edges_s[-1] + QUIET_S)[1])
        if sizes.max() < _OUTSHONE * reading.level:
            return False
        low, high = np.quantile(sizes, (0.1, 0.8), axis=1)
        return bool(((high > _OUTSHONE * reading.level) & (low < 0.1 * high)).any())

    def _search_on(self, carrier_hz: float, from_s: float, like: Reading | None) -> list[Reading]:
        proposals = self._search.propose(self._carriers_hz.index(carrier_hz), from_s)
        if like is not None and proposals:
            period_s = like.pattern.period_s
            start_s = from_s + (like.start_s - from_s) % period_s
            proposals[:0] = _guesses(start_s, like)
        if from_s < 0 and proposals:
            # The templates need a quiet that the start of a recording may not give.
            proposals += [Proposal(0.05, pattern) for pattern in _GUESSES]
        readings = []
        for start_s, pattern in proposals:
            reading = self._reader.read(carrier_hz, pattern, start_s, like)
            if reading is not None and from_s <= reading.start_s < from_s + SEARCH_S + QUIET_S:
                readings.append(reading)
                if _is_clean(reading) and reading.start_s < from_s + 2 * QUIET_S:
                    break
        return readings

    def _preceding(
        self, later: Reading, earliest_s: float, rivals: list[Reading]
    ) -> Reading | None:
        """Read the cycle before this one, which the search may have passed over."""
        kinds = [later.kind, *(kind for kind in range(len(PATTERNS)) if kind != later.kind)]
        found = [
            rival
            for rival in rivals
            if _precedes(rival, later) and rival.carrier_hz == later.carrier_hz
        ]
        for kind in kinds:
            start_s = later.start_s - PATTERNS[kind].period_s
            if start_s < earliest_s:
                continue
            reading = self._reader.read(later.carrier_hz, PATTERNS[kind], start_s, later)
            if reading is None or reading.start_s < earliest_s or not _precedes(reading, later):
                continue
            if _is_convincing(reading, later):
                return reading
            found.append(reading)
        start_s = later.start_s - later.pattern.period_s
        is_struck = start_s >= earliest_s and all(reading.disturbed for reading in found)
        if is_struck and (rescued := self._rescuer.read(start_s, later)):
            return rescued
        # One that lies further back is found again from the cycle in between.
        latest_s = max((reading.start_s for reading in found), default=0.0)
        near = [reading for reading in found if reading.edges_s[-1] + QUIET_S > latest_s]
        return _best(near) if near else None


def _guesses(start_s: float, like: Reading) -> Iterable[Proposal]:
    patterns = [like.pattern, *(pattern for pattern in _GUESSES if pattern != like.pattern)]
    return [Proposal(start_s, pattern) for pattern in patterns]


def _is_clean(reading: Reading) -> bool:
    return reading.flaw < CLEAN_FLAW and reading.background < 0.1 * reading.level


def _is_convincing(reading: Reading, like: Reading) -> bool:
    """A clean cycle needs no rival; nor does a repeat of a sound one, in the same noise."""
    return _is_clean(reading) or (
        reading.code == like.code
        and reading.background < 1.3 * like.background + 0.1 * reading.level + reading.noise
        and reading.is_plain
        and reading.flaw < min(_MAX_USUAL_FLAW, 1.5 * like.flaw)
    )


def _precedes(earlier: Reading, later: Reading) -> bool:
    return earlier.edges_s[-1] + QUIET_S <= later.start_s


def _best(rivals: list[Reading]) -> Reading:
    """Return the reading that explains most, unless it is the echo of a stronger code."""
    best = max(rivals, key=lambda reading: reading.merit)
    stronger = [
        rival
        for rival in rivals
        if rival.carrier_hz != best.carrier_hz
        and (rival.is_plain or rival.start_s < HIDDEN_S)
        and _ECHO * rival.level > best.level
        and rival.merit > _SURE_MERIT
    ]
    return max(stronger, key=lambda reading: reading.merit, default=best)
