"""Reads the code along a run, places everything on the track, and splits the run at the joints."""

import math
from itertools import filterfalse, pairwise, starmap

import msgspec
from msgspec.structs import replace

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import State, Stateful, names
from railwatch.kinds.alsn.codes import LAMPS, TRANSMITTER_NAMES
from railwatch.kinds.alsn.follower import CodeFollower, ticks_of
from railwatch.kinds.alsn.labcar.circuits import Border, Circuit
from railwatch.kinds.alsn.labcar.ends import end_findings
from railwatch.kinds.alsn.labcar.joints import (
    WITNESSES,
    Handover,
    are_twins,
    could_be_a_joint,
    excused,
    is_joint,
    place_joint,
)
from railwatch.kinds.alsn.labcar.lamps import CabWatch
from railwatch.kinds.alsn.labcar.sensors import Coil, Odometer
from railwatch.kinds.alsn.labcar.settings import LabcarSettings
from railwatch.kinds.alsn.labcar.traction import Traction
from railwatch.kinds.alsn.lights import Lights
from railwatch.kinds.alsn.photometer import Photometer
from railwatch.wording import Text

# Longer than the cycles that a joint spoils on its two sides.
_UNCODED_S = 7.0
_LOOK_AHEAD_S = 8.0
# A code under this share of the least current leaks in from another track.
_FAINT_SHARE = 0.05
_REMEMBERED_FINDINGS = 16
_MIN_FLASH_S, _MAX_FLASH_S = 0.05, 2.5
_FROM = Text("From km {km:.3f}.")
_SAME = Text(
    "Circuits {one:d} and {other:d}, which meet at km {km:.3f}, both have a {name} transmitter."
)


class _Memory(msgspec.Struct):
    circuit: Circuit
    # The circuit's last cycles, and the rows that wait for witnesses after them.
    recent: list[Measurement] = []
    waiting: list[Measurement] = []
    ongoing: list[Finding] = []
    # The last closed findings about the current.
    off_limits: list[Finding] = []
    # Closed findings that a joint may yet explain, and the last joints.
    doubtful: list[Finding] = []
    joints: list[Handover] = []
    traction: Traction = msgspec.field(default_factory=Traction)
    # Only with photodetectors: the cab's lamps, and what is wrong with them now.
    cab: CabWatch | None = None
    wrong_lamps: list[Finding] = []


class LabcarAnalyser(Stateful):
    """Gives the ALSN analyser's rows and findings with their place, and a row for each circuit."""

    saved = names(
        ticks="_ticks",
        coil="_coil",
        follower="_follower",
        odometer="_odometer",
        photometers="_photometers",
    )

    def __init__(self, settings: LabcarSettings, signal: Signal) -> None:
        self._settings, self._signal = settings, signal
        self._odometer = Odometer(settings, signal.rate_hz)
        self._start_run(1)

    def _start_run(self, circuit_number: int) -> None:
        self._ticks = ticks_of(self._signal)
        self._follower = CodeFollower(self._settings, self._signal.rate_hz)
        self._coil = Coil(self._settings, self._signal.rate_hz)
        self._odometer.restart_clock()
        self._memory = _Memory(Circuit(circuit_number, Border(0.0, 0.0)))
        self._photometers: list[Photometer] = []
        if self._signal.inputs == 2 + len(LAMPS):
            self._photometers = [Photometer(self._signal.rate_hz)]
            lights = Lights(_MIN_FLASH_S, _MAX_FLASH_S)
            self._memory.cab = CabWatch(lights, self._settings.cab_delay_s)

    def feed(self, samples: Samples) -> Output:
        """Take the coils' voltage, and the speed or the odometer."""
        output = Output()
        for _, tick in self._ticks.frames(samples):
            self._observe(tick, output)
            self._sort_rows(output, self._follower.settled_s)
            self._settle_doubts(output, self._follower.settled_s)
            self._judge_lamps(output)
        memory = self._memory
        output.findings += filterfalse(could_be_a_joint, memory.ongoing)
        output.findings += memory.traction.ongoing() + memory.wrong_lamps
        return output

    def end_run(self) -> Output:
        """Close the last circuit where the signal stops."""
        output = Output()
        self._observe(self._ticks.values, output, is_last=True)
        self._take(self._follower.end_run(), output)
        self._sort_rows(output, math.inf)
        self._settle_doubts(output, math.inf)
        self._judge_lamps(output, is_last=True)
        end_s, recent = self._odometer.now_s, self._memory.recent
        if recent and self._is_uncoded(recent[-1].end_s, end_s):
            self._cross(self._code_border(recent[-1], is_last=True), output)
        if end_s:
            self._cross(Border(end_s, self._odometer.distance_m(end_s)), output)
        output.findings += self._memory.traction.close()
        self._start_run(self._memory.circuit.number)
        return output

    def state(self) -> State:
        """Return everything that is carried between batches."""
        return super().state() | {"memory": msgspec.msgpack.encode(self._memory)}

    def restore(self, state: State) -> None:
        """Continue from the state of an analyser built with the same arguments."""
        super().restore(state)
        self._memory = msgspec.msgpack.decode(state["memory"], type=_Memory)

    def _observe(self, samples: Samples, output: Output, is_last: bool = False) -> None:
        is_first = self._odometer.now_s == 0
        self._odometer.feed(samples[1])
        if is_first:
            self._memory.circuit.entry.distance_m = self._odometer.distance_m(0.0)
        if cab := self._memory.cab:
            cab.lights.watch(self._photometers[0], samples[2:], is_last)
        self._take(self._follower.feed(self._coil.current_a(samples[0])), output)

    def _take(self, decoded: Output, output: Output) -> None:
        memory = self._memory
        for row in decoded.measurements:
            place = {"distance_m": round(self._odometer.distance_m(row.start_s), 1)}
            place["km"] = self._settings.km_at(place["distance_m"])
            place["speed_kmh"] = round(3.6 * self._speed_m_s(row.start_s, row.end_s), 1)
            lamp = {"lamp": memory.cab.lamp_at(row.start_s)} if memory.cab else {}
            memory.waiting.append(replace(row, values=row.values | place | lamp))
        if memory.cab:
            memory.cab.note(decoded.measurements, decoded.findings)
        placed = [self._placed(finding) for finding in decoded.findings]
        placed = memory.traction.take(placed)
        for finding in placed:
            if not finding.open:
                (memory.doubtful if could_be_a_joint(finding) else output.findings).append(finding)
        off_limits = (f for f in placed if not f.open and f.type.startswith("current_"))
        memory.off_limits = [*memory.off_limits, *off_limits][-_REMEMBERED_FINDINGS:]
        memory.ongoing = [finding for finding in placed if finding.open]

    def _judge_lamps(self, output: Output, is_last: bool = False) -> None:
        memory = self._memory
        if memory.cab:
            seen_s = self._odometer.now_s if is_last else self._photometers[0].known_s
            found = memory.cab.judge(self._follower.settled_s, seen_s, is_last)
            placed = [self._placed(finding) for finding in found]
            output.findings += [finding for finding in placed if not finding.open]
            memory.wrong_lamps = [finding for finding in placed if finding.open]

    def _placed(self, finding: Finding) -> Finding:
        # The odometer may have forgotten the start of a finding that has lasted.
        ongoing = self._memory.ongoing + self._memory.wrong_lamps + self._memory.traction.ongoing()
        known = (f for f in ongoing if _identity(f) == _identity(finding))
        here_km = self._settings.km_at(self._odometer.distance_m(finding.start_s))
        km = next((other.details["km"] for other in known), here_km)
        message = f"{_FROM.format(km=km)} {finding.message}"
        return replace(finding, message=message, details=finding.details | {"km": km})

    def _sort_rows(self, output: Output, settled_s: float) -> None:
        """Give each row to its circuit, once the cycles after it are known or overdue."""
        memory = self._memory
        while memory.waiting:
            row = memory.waiting[0]
            if row.values.get("transmitter"):
                horizon_s = row.end_s + _LOOK_AHEAD_S
                after = [cycle for cycle in self._witnesses() if cycle.start_s < horizon_s]
                if len(after) < WITNESSES and settled_s < horizon_s:
                    return
                if after and after[0] is row:
                    self._look_for_joint(after[:WITNESSES], output)
                    memory.recent = [*memory.recent[1 - WITNESSES :], row]
                    memory.circuit.add(row)
            output.measurements.append(memory.waiting.pop(0))

    def _settle_doubts(self, output: Output, settled_s: float) -> None:
        memory = self._memory
        sorted_s = memory.waiting[0].start_s if memory.waiting else settled_s
        while memory.doubtful and sorted_s > memory.doubtful[0].end_s + _UNCODED_S / 2:
            output.findings.append(excused(memory.doubtful.pop(0), memory.joints))

    def _witnesses(self) -> list[Measurement]:
        """Return the waiting cycles that a neighbour bears out."""
        known = self._memory.recent[-1:]
        rows = known + self._memory.waiting
        paired = [False, *starmap(are_twins, pairwise(rows)), False]
        least_a = _FAINT_SHARE * self._settings.least_current_a()
        return [
            row
            for index, row in enumerate(rows)
            if index >= len(known) and any(paired[index : index + 2])
            if row.values["current_a"] > least_a
        ]

    def _look_for_joint(self, after: list[Measurement], output: Output) -> None:
        memory, new = self._memory, after[0]
        if not memory.recent:
            if self._is_uncoded(0.0, new.start_s) and not memory.circuit.sources:
                self._cross(self._code_border(new, is_last=False), output)
            return
        old = memory.recent[-1]
        if self._is_too_soon(old, new) or not is_joint(memory.recent, after):
            return
        memory.recent = []
        if self._is_uncoded(old.end_s, new.start_s):
            self._cross(self._code_border(old, is_last=True), output)
            self._cross(self._code_border(new, is_last=False), output)
            return
        earliest_s, latest_s = place_joint(old, new, self._follower)
        time_s = (earliest_s + latest_s) / 2
        error_m = math.ceil(self._speed_m_s(earliest_s, latest_s) * (latest_s - time_s))
        joint = Border(time_s, self._odometer.distance_m(time_s), error_m)
        if all(cycle.values["transmitter"] == memory.circuit.transmitter for cycle in after):
            output.findings.append(self._same_transmitter(joint, new))
        self._cross(joint, output)
        louder = max(old.values, new.values, key=lambda values: values["current_a"])
        handover = Handover(time_s, louder["current_a"], louder["carrier_hz"])
        memory.joints = [*memory.joints[-3:], handover]

    def _is_too_soon(self, old: Measurement, new: Measurement) -> bool:
        """The first cycles past a joint may be misread, which must not make a second one."""
        entry, recent = self._memory.circuit.entry, self._memory.recent
        travelled_m = abs(new.values["distance_m"] - entry.distance_m)
        is_unsure = len(recent) < WITNESSES and new.values["current_a"] > old.values["current_a"]
        return entry.time_s > 0 and (travelled_m < self._settings.min_circuit_m or is_unsure)

    def _cross(self, border: Border, output: Output) -> None:
        memory = self._memory
        output.measurements.append(row := memory.circuit.row(self._settings, border))
        output.findings += end_findings(self._settings, row, memory.off_limits + memory.ongoing)
        output.findings += memory.traction.cross()
        memory.circuit = memory.circuit.following(border)

    def _code_border(self, cycle: Measurement, is_last: bool) -> Border:
        """The code stops within a cycle after the last one read, or starts before the first."""
        period_s = cycle.end_s - cycle.start_s
        offset_s = period_s if is_last else -period_s / 2
        speed_m_s = cycle.values["speed_kmh"] / 3.6
        distance_m = cycle.values["distance_m"] + speed_m_s * offset_s
        return Border(cycle.start_s + offset_s, distance_m, math.ceil(speed_m_s * period_s))

    def _is_uncoded(self, start_s: float, end_s: float) -> bool:
        length_m = self._speed_m_s(start_s, end_s) * (end_s - start_s)
        return end_s - start_s > _UNCODED_S and length_m >= self._settings.min_circuit_m

    def _speed_m_s(self, start_s: float, end_s: float) -> float:
        moved_m = self._odometer.distance_m(end_s) - self._odometer.distance_m(start_s)
        return abs(moved_m) / (end_s - start_s) if end_s > start_s else 0.0

    def _same_transmitter(self, joint: Border, first: Measurement) -> Finding:
        number, km = self._memory.circuit.number, self._settings.km_at(joint.distance_m)
        transmitter = first.values["transmitter"]
        name = TRANSMITTER_NAMES[transmitter]
        message = _SAME.format(one=number, other=number + 1, km=km, name=name)
        details = {"km": km, "transmitter": transmitter, "circuits": [number, number + 1]}
        return Finding(
            "same_transmitter", "warning", joint.time_s, first.end_s, message, details=details
        )


def _identity(finding: Finding) -> tuple[str, str | None, float]:
    return finding.type, finding.cause, finding.start_s
