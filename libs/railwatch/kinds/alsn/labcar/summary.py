"""The account of a run: a line and a verdict for each track circuit, and the current on the way."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot, Summary, Table
from railwatch.kinds.alsn.codes import LAMPS, TRANSMITTER_NAMES
from railwatch.kinds.alsn.cycle_account import HOLE_S, NAMES, CycleAccount, extent, traction_assumed
from railwatch.kinds.alsn.labcar.settings import LabcarSettings
from railwatch.kinds.alsn.labcar.verdicts import LAMP_FAULTS, judged_circuits

_FASTEST_KMH = 400.0
_COLUMNS = (
    "№",
    "From km",
    "Length, m",
    "Type",
    "Entry, A",
    "Exit, A",
    "First interval, s",
    "Cycle, s",
    "Findings",
)

_Circuit = dict[str, Any]


def summarise(
    settings: LabcarSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Describe every circuit that the car ran over."""
    circuits, of_the_run = judged_circuits(settings, rows, findings)
    placed = [row for row in rows if "km" in row.values]
    cycles = CycleAccount(placed, "current_a", "current_a", "Current, A")
    coded = [circuit for circuit in circuits if circuit["transmitter"]]
    length_km = sum(circuit["length_m"] for circuit in circuits) / 1000
    doubts = [*_doubts(settings, placed, length_km), *_lamp_doubts(signal, placed)]
    carrier_hz = next((circuit["carrier_hz"] for circuit in coded), None)
    lines, marks = [_line(c) for c in circuits], [circuit["verdict"] for circuit in circuits]
    motion = "Speed, km/h" if settings.motion == "speed" else "Odometer, m"
    return Summary(
        headline=_headline(circuits, coded, length_km),
        fields={
            "carrier_hz": carrier_hz,
            "length_km": length_km,
            "circuits": circuits,
            "run_findings": list(dict.fromkeys(item.type for item in of_the_run)),
        },
        facts=list(_facts(circuits, placed, cycles, of_the_run)),
        tables=[Table("Track circuits", _COLUMNS, lines, marks=marks), *_lamp_tables(findings)],
        plots=[_current_plot(settings, placed, carrier_hz)] if coded else [],
        spans=cycles.spans(),
        warnings=[*doubts, *_lost_distance(settings, findings), *_spare_inputs(signal)],
        conclusive=bool(coded) and not doubts,
        assumptions=traction_assumed(settings, carrier_hz) if coded else [],
        title="Laboratory-car run",
        input_names=("Coils", motion, *(NAMES[lamp] for lamp in LAMPS))[: signal.inputs],
    )


def _headline(circuits: list[_Circuit], coded: list[_Circuit], length_km: float) -> str:
    if not coded:
        return f"No code was read over {length_km:.3f} km."
    marks = Counter(circuit["verdict"] for circuit in coded)
    counted = f"{len(coded)} track circuit{'s' * (len(coded) > 1)} over {length_km:.3f} km"
    parts = [f"{counted}, {marks['warning'] + marks['critical'] or 'none'} with findings."]
    if marks["unknown"]:
        parts.append(f"Not judged in full: {marks['unknown']}.")
    if len(circuits) > len(coded):
        parts.append(f"Stretches with no code: {len(circuits) - len(coded)}.")
    if measured := [circuit for circuit in coded if circuit["entry_current_a"]]:
        worst = min(measured, key=lambda circuit: circuit["entry_current_a"])
        parts.append(
            f"The lowest entry current is {worst['entry_current_a']:.2f} A, in circuit "
            f"{worst['circuit']} from km {worst['start_km']:.3f}."
        )
    return " ".join(parts)


def _facts(
    circuits: list[_Circuit],
    placed: Sequence[Measurement],
    cycles: CycleAccount,
    of_the_run: Sequence[Finding],
) -> Iterator[tuple[str, str]]:
    if placed:
        yield "Run", f"km {circuits[0]['start_km']:.3f} to {circuits[-1]['end_km']:.3f}"
        yield "Speed", f"{extent([row.values['speed_kmh'] for row in placed], '.0f')} km/h"
    if carriers_hz := sorted({circuit["carrier_hz"] for circuit in circuits} - {None}):
        yield "Carrier", f"{', '.join(f'{hz:g}' for hz in carriers_hz)} Hz"
        yield "Cycles read", f"{len(cycles.read)} of {len(cycles.cycles)}"
    if levels_a := [item.measured or 0.0 for item in of_the_run if item.cause == "traction"]:
        yield "Traction current", f"up to {max(levels_a):.3g} A, charged to no single circuit"


def _line(circuit: _Circuit) -> list[str]:
    def figure(name: str, form: str) -> str:
        return "–" if circuit[name] is None else format(circuit[name], form)

    # The run began or ended inside the circuit, so that end was not measured.
    began_inside, ended_inside = circuit["start_error_m"] is None, circuit["end_error_m"] is None
    entry_a, exit_a = figure("entry_current_a", ".2f"), figure("exit_current_a", ".2f")
    return [
        str(circuit["circuit"]),
        figure("start_km", ".3f") + ("" if began_inside else f" ±{circuit['start_error_m']:g} m"),
        "≥ " * (began_inside or ended_inside) + str(circuit["length_m"]),
        NAMES.get(circuit["transmitter"], "no code"),
        "≤ " * (began_inside and entry_a != "–") + entry_a,
        "≥ " * (ended_inside and exit_a != "–") + exit_a,
        figure("first_interval_s", ".3f"),
        figure("revolution_s", ".2f"),
        ", ".join(circuit["findings"]).replace("_", " "),
    ]


def _lamp_tables(findings: Sequence[Finding]) -> list[Table]:
    faults = [item for item in findings if item.type in LAMP_FAULTS]
    lines = [
        [
            f"{item.details['km']:.3f}",
            item.type.replace("_", " "),
            NAMES.get(item.details["lamp"], "none"),
            f"{item.end_s - item.start_s:.2f}",
            str(item.cause).replace("_", " "),
        ]
        for item in faults
    ]
    columns = ("km", "Fault", "Lamp", "Lasted, s", "Cause")
    marks: list[Any] = [item.severity for item in faults]
    return [Table("Cab signal", columns, lines, marks=marks)] if faults else []


def _current_plot(
    settings: LabcarSettings, placed: Sequence[Measurement], carrier_hz: float | None
) -> Plot:
    points: list[dict[str, Any]] = []
    for before, row in zip([*placed[:1], *placed], placed, strict=False):
        # Where samples were lost there is no row to break the curve.
        is_broken = row.start_s - before.end_s > HOLE_S
        points += [{"km": row.values["km"]}, row.values] if is_broken else [row.values]
    km = [values["km"] for values in points]
    curves = []
    for transmitter, name in TRANSMITTER_NAMES.items():
        own = (v["current_a"] if v.get("transmitter") == transmitter else math.nan for v in points)
        curves.append(Curve(name.english, km, list(own)))
    limits = [("Least", settings.least_current_a(carrier_hz)), ("Largest", settings.max_current_a)]
    return Plot("Code current along the run", "km", "A", curves, limits, log_y=True)


def _lamp_doubts(signal: Signal, placed: Sequence[Measurement]) -> Iterator[str]:
    if signal.inputs == 2 + len(LAMPS) and not any(row.values.get("lamp") for row in placed):
        yield (
            "No lamp was seen lit on the third to seventh channels, so the cab signal was not "
            "judged. If they are no photodetectors, give --channel 1,2."
        )


def _spare_inputs(signal: Signal) -> Iterator[str]:
    if 2 < signal.inputs < 2 + len(LAMPS):
        yield "The channels after the second were not used: the cab's lamps take five."


def _doubts(
    settings: LabcarSettings, placed: Sequence[Measurement], length_km: float
) -> Iterator[str]:
    advice = "Speed is read in km/h and an odometer in metres: check --motion and --scale."
    fastest_kmh = max((row.values["speed_kmh"] for row in placed), default=0)
    if fastest_kmh > _FASTEST_KMH:
        yield f"The second channel gives {fastest_kmh:.0f} km/h, so positions are wrong. {advice}"
    elif 1000 * length_km < settings.min_circuit_m:
        yield f"The car hardly moved, so the run was not split into circuits. {advice}"


def _lost_distance(settings: LabcarSettings, findings: Sequence[Finding]) -> Iterator[str]:
    breaks = (item for item in findings if item.type in ("data_gap", "data_invalid"))
    if settings.motion == "speed" and (first := next(breaks, None)):
        yield (
            f"Positions after {first.start_s:.1f} s lack the distance run while samples were lost."
        )
