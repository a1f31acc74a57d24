"""The model of one line. It goes through the signal's time a second at a step."""

import heapq
import math
from collections.abc import Iterable, Mapping

import msgspec
from msgspec.structs import replace

from railwatch.analysis.foreign_growth import ForeignWatch
from railwatch.analysis.state import State
from railwatch.line import carriers, joints, normals, relays, supply, symptoms, trains, weather
from railwatch.line.circuit import BACK, NEVER, UNSURE_S, Circuit, CircuitState
from railwatch.line.docket import SAME_MOMENT_S, Docket
from railwatch.line.events import Event, Note, Sample
from railwatch.line.layout import Place
from railwatch.line.verdicts import Ruling, Symptom, Verdict

_TIDY_EVERY_S = 10.0
# What a circuit keeps when the clock is set back.
_KEPT = (
    "clear", "witness", "base", "normal", "residual", "learned_s", "carrier_hz", "is_wet", "step",
    "held_by", "verdicts",
)  # fmt: skip


class _Saved(msgspec.Struct):
    now_s: float | None
    tidied_s: float
    circuits: dict[str, CircuitState]
    verdicts: dict[str, Verdict]
    alarms: dict[str, float]

    def rename(self, names: Mapping[str, str]) -> None:
        """Give sections their present ids."""

        def now(name: str) -> str:
            return names.get(name, name)

        def moved(symptom: Symptom) -> Symptom:
            return replace(symptom, section=now(symptom.section))

        self.circuits = {now(name): circuit for name, circuit in self.circuits.items()}
        self.alarms = {now(name): at_s for name, at_s in self.alarms.items()}
        for circuit in self.circuits.values():
            if circuit.stay and circuit.stay.came_from:
                circuit.stay.came_from = now(circuit.stay.came_from)
            if circuit.ghost:
                circuit.ghost.last_seen_in = now(circuit.ghost.last_seen_in)
            for case in circuit.cases.values():
                case.symptom = moved(case.symptom)
        for verdict in self.verdicts.values():
            verdict.sections = list(map(now, verdict.sections))
            verdict.awaited = {now(name): level for name, level in verdict.awaited.items()}
            verdict.symptoms = {name: moved(each) for name, each in verdict.symptoms.items()}


class LineModel:
    """Give it events in any order, and say up to when it has them all.

    What it concludes depends only on the events: not on their arrival, on the times at which it is
    advanced, or on a save and restore. Quiet sections and quiet times cost nothing.
    """

    def __init__(self, places: dict[str, Place], max_occupied_s: float) -> None:
        self.docket = Docket(places, max_occupied_s)
        # Every event before this time has been taken.
        self.now_s: float | None = None
        self.queue: list[tuple[float, str, str, int, Event]] = []
        self._count = 0
        self._tidied_s = 0.0
        self._watches = {
            name: ForeignWatch(place.level)
            for name, place in places.items()
            if place.level and place.learns_carriers
        }

    def add(self, event: Event) -> None:
        """Queue an event. A channel's own must come in their order."""
        self._count += 1
        heapq.heappush(self.queue, (event.time_s, event.section, event.channel, self._count, event))

    def advance(self, until_s: float, most_events: float = math.inf) -> list[Ruling]:
        """Judge up to this time, or as far as this many events go."""
        docket, queue, until_s = self.docket, self.queue, math.floor(until_s)
        while most_events > 0:
            next_s = queue[0][0] // 1 + 1 if queue else math.inf
            alarm_s = min(docket.alarms.values(), default=math.inf)
            next_s = min(next_s, -(-alarm_s // 1) if docket.alarms else math.inf)
            next_s = max(next_s, -math.inf if self.now_s is None else self.now_s + 1)
            if next_s > until_s:
                if self.now_s is not None:
                    self.now_s = docket.now_s = max(self.now_s, until_s)
                break
            self.now_s = docket.now_s = next_s
            events = []
            while queue and queue[0][0] < next_s:
                events.append(heapq.heappop(queue)[-1])
            self._step(events)
            most_events -= len(events)
        rulings, docket.rulings = docket.rulings, []
        return rulings

    def standing(self) -> list[Ruling]:
        """Return the causes that stand now."""
        verdicts = self.docket.verdicts.values()
        return [self.docket.ruling(v) for v in verdicts if v.finding.open and not v.is_pending]

    def state(self) -> State:
        """Return all but the queued events."""
        docket = self.docket
        circuits = {
            name: _fields(each, CircuitState.__struct_fields__)
            for name, each in docket.circuits.items()
        }
        saved = _Saved(self.now_s, self._tidied_s, circuits, docket.verdicts, docket.alarms)
        return {
            "line": msgspec.msgpack.encode(saved),
            "carriers": {name: watch.state() for name, watch in self._watches.items()},
        }

    def restore(self, state: State, renamed: Mapping[str, str]) -> None:
        """Continue from a state. What it says of sections that have left the line is dropped."""
        docket, saved = self.docket, msgspec.msgpack.decode(state["line"], type=_Saved)
        saved.rename(renamed)
        watches = {renamed.get(name, name): each for name, each in state["carriers"].items()}
        self.now_s, self._tidied_s = saved.now_s, saved.tidied_s
        docket.now_s = saved.now_s or 0.0
        kept = docket.circuits.keys() & saved.circuits.keys()
        docket.verdicts = {
            name: verdict
            for name, verdict in saved.verdicts.items()
            if kept.issuperset(verdict.sections) and verdict.supply in ("", *docket.supplies)
        }
        docket.alarms = {name: at_s for name, at_s in saved.alarms.items() if name in kept}
        for name in kept:
            circuit = docket.circuits[name]
            _copy(saved.circuits[name], circuit, CircuitState.__struct_fields__)
            circuit.verdicts = [each for each in circuit.verdicts if each in docket.verdicts]
            if len(kept) < len(saved.circuits):
                circuit.stay = circuit.ghost = None
                circuit.blind_s = NEVER
            if name in self._watches and name in watches:
                self._watches[name].restore(watches[name])

    def restart_clock(self) -> None:
        """Forget the time and the trains. Normals and standing faults stay."""
        docket = self.docket
        for verdict in list(docket.verdicts.values()):
            verdict.fell_s = -math.inf
        for circuit in docket.circuits.values():
            fresh = _fields(circuit, _KEPT)
            _copy(fresh, circuit, CircuitState.__struct_fields__)
        docket.alarms.clear()
        self.now_s, self.queue = None, []

    def _step(self, events: list[Event]) -> None:
        docket, now_s = self.docket, self.docket.now_s
        due = [name for name, at_s in docket.alarms.items() if at_s <= now_s]
        for name in due:
            del docket.alarms[name]
        awake = dict.fromkeys(docket.named(due))
        for event in events:
            if circuit := docket.circuits.get(event.section):
                self._take(circuit, event)
                awake[circuit] = None
        for circuit in list(awake):
            if _read(docket, circuit):
                awake.update(dict.fromkeys(circuit.in_reach))
        circuits = list(awake)
        for circuit in circuits:
            _feel(docket, circuit)
        supply.judge_supplies(docket, circuits)
        trains.follow_trains(docket, circuits)
        for circuit in circuits:
            normals.judge_level(docket, circuit)
            relays.judge_relay(docket, circuit)
            watch = self._watches.get(circuit.name)
            carriers.judge_carriers(docket, circuit, watch.findings if watch else [])
        for circuit in circuits:
            if circuit.cases:
                symptoms.judge_cases(docket, circuit)
            joints.judge_joint(docket, circuit)
        if abs(now_s - self._tidied_s) >= _TIDY_EVERY_S:
            self._tidied_s = now_s
            docket.forget_old()
            for verdict in docket.of_type("weather"):
                weather.rank(docket, verdict)
        docket.end_step()

    def _take(self, circuit: Circuit, event: Event) -> None:
        roles = circuit.place.roles
        if isinstance(event, Note):
            symptoms.take_note(self.docket, circuit, event)
        elif roles.get(event.channel) == "supply":
            circuit.supply_is_off = (
                circuit.supply_is_off if event.occupied is None else event.occupied
            )
        elif event.channel == circuit.place.channel:
            if watch := self._watches.get(circuit.name):
                carriers.feed_watch(watch, circuit, event.time_s)
            circuit.take(event)
        elif event.channel in roles:
            circuit.relay_is_down = event.occupied


def _fields(circuit: CircuitState, names: Iterable[str]) -> CircuitState:
    return CircuitState(**{name: getattr(circuit, name) for name in names})


def _copy(source: CircuitState, target: CircuitState, names: Iterable[str]) -> None:
    for name in names:
        setattr(target, name, getattr(source, name))


def _read(docket: Docket, circuit: Circuit) -> bool:
    """Say what a circuit shows now, and return whether that is news to its neighbours."""
    was = circuit.is_known, circuit.is_down, circuit.is_shunted
    sample, unsure_s = circuit.sample, circuit.unsure_s
    if unsure_s is not None and docket.now_s <= unsure_s + UNSURE_S:
        docket.look_again(circuit)
    elif sample is None or unsure_s is not None:
        # The relay stands in for a level that is not known.
        circuit.is_known = circuit.is_by_relay = circuit.relay_is_down is not None
        if circuit.relay_is_down is not None:
            circuit.is_down = circuit.is_shunted = circuit.relay_is_down
        sample = None
    if sample:
        if circuit.is_by_relay:
            # What only the relay showed may have been its own fault.
            circuit.blind_s = NEVER
        circuit.is_known, circuit.is_by_relay = True, False
        circuit.is_shunted = circuit.is_residual(sample.level) or (
            sample.level is None and bool(sample.occupied)
        )
        circuit.is_down = circuit.is_shunted or _reads_occupied(docket, circuit, sample)
        if circuit.is_shunted and weather.is_drowned(docket, circuit):
            circuit.is_down = circuit.is_shunted = False
    if circuit.is_down and not was[1]:
        circuit.down_s = max(sample.time_s if sample else docket.now_s, docket.now_s - 1)
    return was != (circuit.is_known, circuit.is_down, circuit.is_shunted)


def _reads_occupied(docket: Docket, circuit: Circuit, sample: Sample) -> bool:
    """Whether a level above the residual's limit is taken for a train."""
    if circuit.relay_is_down and sample.level is not None and circuit.depth > 1 - BACK:
        return not weather.is_weather(docket, circuit, sample.level)
    if (
        not (circuit.is_down if sample.occupied is None else sample.occupied)
        or sample.level is None
    ):
        return False
    if not (circuit.is_down or circuit.is_under_minimum or circuit.called_s >= docket.now_s - 1):
        return False
    # An analyser waits for the level that it knew before the train, which rain may have lowered.
    fall = circuit.fall
    has_fallen = bool(fall and not (fall.by_train or fall.is_blip) and fall.back_s is None)
    return has_fallen or not (circuit.is_under_minimum and weather.has_lowered(docket, circuit))


def _feel(docket: Docket, circuit: Circuit) -> None:
    """Note whether a shunt within reach may lower a circuit's level."""
    now_s, (since_s, until_s) = docket.now_s, circuit.beside
    is_beside = any(
        (other.is_shunted and other.is_known) or (other.ghost and other.sag_s is not None)
        for other in circuit.in_reach
    )
    if is_beside and until_s is not None:
        circuit.beside = (since_s if now_s - until_s <= SAME_MOMENT_S else now_s, None)
    elif not is_beside and until_s is None:
        circuit.beside = (since_s, now_s)
    fall = circuit.fall
    if fall and not fall.by_train and now_s - fall.at_s <= SAME_MOMENT_S + 1:
        # A neighbour that fell in the same moment is no train's doing.
        fall.by_train = any(
            other.ghost
            or (
                other.is_known
                and other.is_down
                and other.down_s < fall.at_s - SAME_MOMENT_S
                and _has_train(docket, other)
            )
            for other in circuit.in_reach
        )


def _has_train(docket: Docket, circuit: Circuit) -> bool:
    verdict = docket.verdicts.get(circuit.held_by or "")
    return verdict.met_train if verdict else circuit.holds_train
