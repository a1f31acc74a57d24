"""The account of a run: a line for each track circuit, and the current along the way."""

from collections.abc import Iterator, Sequence
from typing import Any

from railwatch.analysis.data_faults import DATA_ADVICE
from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot, Span, Summary, Table
from railwatch.kinds.alsn.labcar.analyser import TRANSMITTER_NAMES
from railwatch.kinds.alsn.labcar.settings import LabcarSettings

_FASTEST_KMH = 400.0
# A finding that reaches this far into a circuit belongs to it, though most of it lies elsewhere.
_OVERLAP_S = 4.0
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
    circuits = [_circuit(row, findings) for row in rows if "circuit" in row.values]
    placed = [row for row in rows if "km" in row.values]
    cycles = [row for row in placed if row.values["code"]]
    coded = [circuit for circuit in circuits if circuit["transmitter"]]
    length_km = sum(circuit["length_m"] for circuit in circuits) / 1000
    doubts = list(_doubts(settings, placed, length_km))
    carrier_hz = next((circuit["carrier_hz"] for circuit in coded), None)
    return Summary(
        headline=_headline(circuits, len(coded), length_km),
        fields={"carrier_hz": carrier_hz, "length_km": length_km, "circuits": circuits},
        facts=list(_facts(circuits, placed, cycles)),
        tables=[Table("Track circuits", _COLUMNS, [_line(circuit) for circuit in circuits])],
        plots=[_current_plot(settings, placed, carrier_hz)] if coded else [],
        spans=[Span(row.start_s, row.end_s, row.values["code"]) for row in cycles],
        warnings=[*doubts, *_lost_distance(settings, findings)],
        conclusive=bool(coded) and not doubts,
        title="Laboratory-car run",
        input_names=("Coils", "Speed, km/h" if settings.motion == "speed" else "Odometer, m"),
    )


def _circuit(row: Measurement, findings: Sequence[Finding]) -> _Circuit:
    values = dict(row.values)
    start_s, end_s = round(row.end_s - values.pop("passage_s"), 3), round(row.end_s, 3)

    def is_here(finding: Finding) -> bool:
        if "circuits" in finding.details:
            return values["circuit"] in finding.details["circuits"]
        overlap_s = min(end_s, finding.end_s) - max(start_s, finding.start_s)
        return overlap_s >= min(_OVERLAP_S, (finding.end_s - finding.start_s) / 2)

    alarms = (item.type for item in findings if item.severity != "info" and is_here(item))
    return {**values, "start_s": start_s, "end_s": end_s, "findings": list(dict.fromkeys(alarms))}


def _headline(circuits: list[_Circuit], coded: int, length_km: float) -> str:
    if not coded:
        return f"No code was read over {length_km:.3f} km."
    found = (set(circuit["findings"]) for circuit in circuits if circuit["transmitter"])
    faulty = sum(not types <= set(DATA_ADVICE) for types in found)
    uncoded = f" Stretches with no code: {len(circuits) - coded}." * (len(circuits) > coded)
    counted = f"{coded} track circuit{'s' * (coded > 1)}"
    return f"{counted} over {length_km:.3f} km, {faulty or 'none'} with findings.{uncoded}"


def _facts(
    circuits: list[_Circuit], placed: Sequence[Measurement], cycles: Sequence[Measurement]
) -> Iterator[tuple[str, str]]:
    if placed:
        speeds_kmh = [row.values["speed_kmh"] for row in placed]
        yield "Run", f"km {circuits[0]['start_km']:.3f} to {circuits[-1]['end_km']:.3f}"
        ends_kmh = dict.fromkeys(f"{pick(speeds_kmh):.0f}" for pick in (min, max))
        yield "Speed", f"{' to '.join(ends_kmh)} km/h"
    if carriers_hz := sorted({circuit["carrier_hz"] for circuit in circuits} - {None}):
        yield "Carrier", f"{', '.join(f'{hz:g}' for hz in carriers_hz)} Hz"
        read = sum(row.values["code"] != "unknown" for row in cycles)
        yield "Cycles read", f"{read} of {len(cycles)}"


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
        TRANSMITTER_NAMES.get(circuit["transmitter"], "no code"),
        "≤ " * (began_inside and entry_a != "–") + entry_a,
        "≥ " * (ended_inside and exit_a != "–") + exit_a,
        figure("first_interval_s", ".3f"),
        figure("revolution_s", ".2f"),
        ", ".join(circuit["findings"]).replace("_", " "),
    ]


def _current_plot(
    settings: LabcarSettings, placed: Sequence[Measurement], carrier_hz: float | None
) -> Plot:
    km = [row.values["km"] for row in placed]
    curves = []
    for transmitter, name in TRANSMITTER_NAMES.items():
        own = (row.values.get("transmitter") == transmitter for row in placed)
        current_a = [
            (is_own and row.values["current_a"]) or float("nan")
            for row, is_own in zip(placed, own, strict=True)
        ]
        curves.append(Curve(name, km, current_a))
    limits = [("Least", settings.least_current_a(carrier_hz)), ("Largest", settings.max_current_a)]
    return Plot("Code current along the run", "km", "A", curves, limits, log_y=True)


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
