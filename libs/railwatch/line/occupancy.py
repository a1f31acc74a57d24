"""A train enters a section from a neighbour and leaves into one. Anything else is a fault.

Sections report in any order and at any delay, so a change is judged on the signal's own clock,
once the neighbours have reported past it.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from railwatch.analysis.results import Finding

# Covers the analysers' windows and the collectors' clocks.
TOLERANCE_S = 5.0
# A lost train is looked for this long before the blame is placed.
SEARCH_S = 60.0
# Rows further apart than this leave the time between them unknown.
_MAX_ROW_GAP_S = 3.0
_MEMORY_S = 900.0
_MAX_SPELLS = 200
# A finding stays listed for this long after it was made and the fault was last seen.
_LISTED_S = 30.0


@dataclass(eq=False)
class _Spell:
    """A stretch of time in one state. A change is seen when no gap in the data hides it."""

    occupied: bool
    start_s: float
    end_s: float
    start_seen: bool
    end_seen: bool = False
    phantom: bool = False


@dataclass(eq=False)
class _Verdict:
    section: "Occupancy"
    start_s: float
    end_s: float
    message: str
    made_s: float
    # The false occupancy, which may still be going on. A lost shunt has none.
    spell: _Spell | None = None


@dataclass(eq=False)
class Occupancy:
    """One section's recent states. Give it both neighbours to have it judged."""

    name: str
    neighbours: list["Occupancy"] = field(default_factory=list)
    # A train may enter or leave here by points, unseen by the neighbours.
    junction: bool = False
    _spells: deque[_Spell] = field(default_factory=lambda: deque(maxlen=_MAX_SPELLS))
    _entries: list[_Spell] = field(default_factory=list)
    _exits: list[_Spell] = field(default_factory=list)
    _verdicts: list[_Verdict] = field(default_factory=list)

    @property
    def is_busy(self) -> bool:
        """Whether `findings` has anything to do."""
        return bool(self._entries or self._exits or self._verdicts)

    def observe(self, start_s: float, end_s: float, occupied: bool) -> None:
        """Take the next window's state."""
        if end_s < self._known_until_s - TOLERANCE_S:
            # The clock stepped back, and the times before and after it cannot be compared.
            for record in (self._spells, self._entries, self._exits, self._verdicts):
                record.clear()
        last = self._spells[-1] if self._spells else None
        joined = last is not None and start_s - last.end_s <= _MAX_ROW_GAP_S
        if last and joined and last.occupied == occupied:
            last.end_s = max(last.end_s, end_s)
            return
        self._judge()
        self._spells.append(spell := _Spell(occupied, start_s, end_s, start_seen=joined))
        if last and joined:
            last.end_seen = True
            if len(self.neighbours) == 2 and not self.junction:
                (self._entries if occupied else self._exits).append(spell if occupied else last)
        while self._spells[0].end_s < end_s - 2 * _MEMORY_S:
            self._spells.popleft()

    def findings(self) -> Iterator[tuple[str, Finding]]:
        """Yield the present findings, each at least once, with the section to blame."""
        self._judge()
        verdicts, self._verdicts = self._verdicts, []
        for verdict in verdicts:
            end_s = verdict.spell.end_s if verdict.spell else verdict.end_s
            if self._known_until_s < max(end_s, verdict.made_s) + _LISTED_S:
                self._verdicts.append(verdict)
            fault = "false_occupancy" if verdict.spell else "lost_shunt"
            finding = Finding(fault, "critical", verdict.start_s, end_s, verdict.message, open=True)
            yield verdict.section.name, finding

    @property
    def _known_until_s(self) -> float:
        return self._spells[-1].end_s if self._spells else float("-inf")

    def _judge(self) -> None:
        self._entries = [spell for spell in self._entries if not self._settle_entry(spell)]
        self._exits = [spell for spell in self._exits if not self._settle_exit(spell)]

    def _settle_entry(self, spell: _Spell) -> bool:
        at_s = spell.start_s
        if not self._heard(self.neighbours, at_s + TOLERANCE_S):
            return False
        if not self._is_alone(at_s):
            return True
        beyond = [far for _, far in self._beyond()]
        train_near = not all(far._is_clear(at_s - TOLERANCE_S, at_s) for far in beyond)
        if not self._heard(beyond, at_s + (SEARCH_S + TOLERANCE_S if train_near else 0)):
            return False
        nearby = [self, *self.neighbours, *beyond]
        if not any(each._lost_train(at_s - _MEMORY_S, at_s + SEARCH_S, spell) for each in nearby):
            spell.phantom = True
            message = f"It became occupied while {self._neighbour_names()} stayed clear."
            self._conclude(self, at_s, at_s, message, spell)
        return True

    def _settle_exit(self, spell: _Spell) -> bool:
        at_s = spell.end_s
        if spell in self._entries or not self._heard(self.neighbours, at_s + TOLERANCE_S):
            return False
        if not self._vanished(spell):
            return True
        if back := self._entry_between(at_s, at_s + SEARCH_S):
            message = f"It read clear for {back.start_s - at_s:.0f} s with a train in it."
            self._conclude(self, at_s, back.start_s, message)
            return True
        for near, far in self._beyond():
            found = far._entry_between(at_s - SEARCH_S, at_s + SEARCH_S)
            if found and near._is_clear(*sorted((at_s, found.start_s))):
                message = f"It stayed clear while a train went from {self.name} to {far.name}."
                self._conclude(near, min(at_s, found.start_s), max(at_s, found.start_s), message)
                return True
        if not self._heard([self, *(far for _, far in self._beyond())], at_s + SEARCH_S):
            return False
        message = f"A train vanished from it while {self._neighbour_names()} stayed clear."
        self._conclude(self, at_s, at_s, message)
        return True

    def _conclude(
        self,
        section: "Occupancy",
        start_s: float,
        end_s: float,
        message: str,
        spell: _Spell | None = None,
    ) -> None:
        verdict = _Verdict(section, start_s, end_s, message, self._known_until_s, spell)
        self._verdicts = [*self._verdicts, verdict][-_MAX_SPELLS:]

    def _heard(self, sections: list["Occupancy"], until_s: float) -> bool:
        """Whether they have reported up to this time, or are no longer waited for."""
        given_up = self._known_until_s > until_s + _MEMORY_S
        return given_up or all(section._known_until_s >= until_s for section in sections)

    def _beyond(self) -> list[tuple["Occupancy", "Occupancy"]]:
        return [(n, far) for n in self.neighbours for far in n.neighbours if far is not self]

    def _is_clear(self, start_s: float, end_s: float) -> bool:
        return any(
            not s.occupied and s.start_s <= start_s and s.end_s >= end_s for s in self._spells
        )

    def _is_alone(self, at_s: float) -> bool:
        around = at_s - TOLERANCE_S, at_s + TOLERANCE_S
        judged = len(self.neighbours) == 2 and not self.junction
        return judged and all(neighbour._is_clear(*around) for neighbour in self.neighbours)

    def _vanished(self, spell: _Spell) -> bool:
        was_train = spell.occupied and spell.start_seen and not spell.phantom
        return was_train and spell.end_seen and self._is_alone(spell.end_s)

    def _lost_train(self, start_s: float, end_s: float, other_than: _Spell) -> bool:
        earlier = (spell for spell in self._spells if spell.start_s < other_than.start_s)
        return any(start_s <= spell.end_s <= end_s and self._vanished(spell) for spell in earlier)

    def _entry_between(self, start_s: float, end_s: float) -> _Spell | None:
        entries = (spell for spell in self._spells if spell.occupied and spell.start_seen)
        return next((spell for spell in entries if start_s - 1 <= spell.start_s <= end_s), None)

    def _neighbour_names(self) -> str:
        return " and ".join(neighbour.name for neighbour in self.neighbours)
