"""The state that all of the line's rules share: its clock, its circuits and its verdicts."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

from msgspec.structs import replace

from railwatch.analysis.results import Finding, Severity
from railwatch.line.circuit import Circuit
from railwatch.line.layout import Place, weather_peers, within_reach
from railwatch.line.verdicts import Ruling, Verdict

# What is unexplained after this long is a fault. With a row's delay and a tick, a page waits 13 s.
DECIDE_S = 10.0
# Rows of different circuits time the same moment to within this.
SAME_MOMENT_S = 2.5
# A verdict that is over still accounts for findings that come this much later.
_KEPT_S = 120.0
_PLACELESS = ("supply", "weather")


class Docket:
    """Rules change the circuits, and open and close verdicts through it."""

    def __init__(self, places: dict[str, Place], max_occupied_s: float) -> None:
        self.max_occupied_s = max_occupied_s
        self.now_s = 0.0
        self.circuits = {name: Circuit(place=place) for name, place in places.items()}
        self.supplies: dict[str, list[Circuit]] = {}
        peers = weather_peers(places)
        for name, circuit in self.circuits.items():
            circuit.neighbours = self.named(circuit.place.neighbours)
            circuit.in_reach = self.named(within_reach(circuit.place, places))
            circuit.peers = self.named(peers.get(name, ()))
            self.supplies.setdefault(circuit.place.supply, []).append(circuit)
        self.verdicts: dict[str, Verdict] = {}
        # When each circuit is next looked at, even if nothing happens to it.
        self.alarms: dict[str, float] = {}
        self.rulings: list[Ruling] = []
        self._changed: dict[str, Verdict] = {}

    def named(self, names: Iterable[str]) -> list[Circuit]:
        """Return these sections' circuits."""
        return [self.circuits[name] for name in names]

    def look_again(self, circuit: Circuit, at_s: float = 0.0) -> None:
        """Have a circuit looked at by this time, or in the next step."""
        at_s = max(at_s, self.now_s + 1)
        self.alarms[circuit.name] = min(at_s, self.alarms.get(circuit.name, at_s))

    def open(
        self,
        fault: str,
        severity: Severity,
        circuits: list[Circuit],
        start_s: float,
        message: str,
        **fields: Any,
    ) -> Verdict:
        """Begin a verdict. `fields` are further fields of its finding."""
        name = f"{fault}/{fields.get('cause') or ''}/{start_s:.0f}/{circuits[0].name}"
        finding = Finding(fault, severity, start_s, self.now_s, message, open=True, id=name)
        verdict = self.verdicts[name] = Verdict(replace(finding, **fields), [])
        self.cover(verdict, circuits)
        return verdict

    def cover(self, verdict: Verdict, circuits: Iterable[Circuit]) -> None:
        """Add sections to a verdict."""
        for circuit in circuits:
            if verdict.finding.id not in circuit.verdicts:
                circuit.verdicts.append(verdict.finding.id)
                verdict.sections.append(circuit.name)
                self.look_again(circuit)
        self.amend(verdict)

    def amend(self, verdict: Verdict, **fields: Any) -> None:
        """Change a verdict's finding, and have it told."""
        verdict.finding = replace(verdict.finding, **fields)
        self._changed[verdict.finding.id] = verdict

    def close(self, verdict: Verdict, end_s: float | None = None) -> None:
        """End a verdict."""
        if verdict.finding.open:
            verdict.is_pending = False
            self.amend(verdict, open=False, end_s=end_s or self.now_s)

    def withdraw(self, verdict: Verdict) -> None:
        """Take back a verdict that another replaces."""
        self._forget(verdict)
        self.rulings.append(self.ruling(verdict, "withdrawn"))

    def on(self, circuit: Circuit, *faults: str) -> Iterator[Verdict]:
        """Yield the recent verdicts that cover a section, or those of these types."""
        for name in circuit.verdicts:
            verdict = self.verdicts[name]
            if not faults or verdict.finding.type in faults:
                yield verdict

    def standing(self, circuit: Circuit, *faults: str) -> Verdict | None:
        """Return an open verdict of one of these types that covers a section."""
        if not circuit.verdicts:
            return None
        return next((each for each in self.on(circuit, *faults) if each.finding.open), None)

    def of_type(self, fault: str) -> list[Verdict]:
        """Return the line's open verdicts of a type."""
        return [v for v in self.verdicts.values() if v.finding.open and v.finding.type == fault]

    def ruling(self, verdict: Verdict, status: Literal["cause", "withdrawn"] = "cause") -> Ruling:
        """Describe a verdict as it stands now."""
        finding, place = verdict.finding, self.circuits[verdict.sections[0]].place
        section, channel = ("", "") if finding.type in _PLACELESS else (place.name, place.channel)
        return Ruling(
            status,
            self.now_s,
            replace(finding, end_s=self.now_s) if finding.open else finding,
            section,
            channel,
            place.kind,
            list(verdict.sections),
            verdict.supply,
            list(verdict.symptoms.values()),
        )

    def end_step(self) -> None:
        """Tell what changed."""
        if self._changed:
            self.rulings += [self.ruling(v) for v in self._changed.values() if not v.is_pending]
            self._changed.clear()

    def forget_old(self) -> None:
        """Drop the verdicts that can account for nothing more."""
        for verdict in list(self.verdicts.values()):
            if not verdict.finding.open and abs(self.now_s - verdict.finding.end_s) > _KEPT_S:
                self._forget(verdict)

    def _forget(self, verdict: Verdict) -> None:
        name = verdict.finding.id
        del self.verdicts[name]
        self._changed.pop(name, None)
        for circuit in self.named(verdict.sections):
            circuit.verdicts.remove(name)


def fell_together(circuit: Circuit) -> list[Circuit]:
    """Return a circuit and the run of its neighbours that fell with it, as under one generator."""
    found, fall = [circuit], circuit.fall
    seen = {circuit}
    for each in found:
        for other in each.neighbours:
            theirs = other.fall
            if fall and theirs and not theirs.is_blip and other not in seen:
                is_same = abs(theirs.at_s - fall.at_s) <= SAME_MOMENT_S
                seen.add(other)
                found += [other] if is_same and not other.held_by else []
    return sorted(found, key=lambda each: each.place.start_km)
