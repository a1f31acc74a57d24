"""The account of a whole ALSN recording."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from statistics import median
from typing import Any

from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot, Span, Summary, Table
from railwatch.kinds.alsn.codes import ASPECT_NAMES, TRANSMITTER_NAMES
from railwatch.kinds.alsn.settings import AlsnSettings

_NAMES = {k: t.english for k, t in (ASPECT_NAMES | TRANSMITTER_NAMES).items()} | {
    "unknown": "unknown"
}
_CYCLE_FIELDS = ("code", "transmitter", "durations_s", "current_a")
_MAX_TERMINAL_ROWS = 20
_TITLE = "ALSN code check"


def summarise(
    settings: AlsnSettings,
    signal: Signal,
    measurements: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Say which codes were sent, on what carrier and how strongly."""
    cycles = [row for row in measurements if row.values["code"] is not None]
    read = [row for row in cycles if row.values["code"] != "unknown"]
    if not read:
        fields: dict[str, Any] = {"carrier_hz": settings.carrier_hz, "cycles": []}
        return Summary("No ALSN code was found.", fields, conclusive=False, title=_TITLE)
    carrier_hz = Counter(row.values["carrier_hz"] for row in read).most_common(1)[0][0]
    currents_a = [row.values["current_a"] for row in read]
    counts = Counter(_NAMES[row.values["code"]] for row in read)
    codes = ", ".join(f"{count} {name}" for name, count in counts.most_common())
    facts = [
        ("Carrier", f"{carrier_hz:g} Hz"),
        ("Cycles read", f"{len(read)} of {len(cycles)}"),
        ("Code current", f"{_extent(currents_a)} A"),
        (
            "Allowed current",
            f"{settings.least_current_a(carrier_hz):g} to {settings.max_current_a:g} A",
        ),
    ]
    stretches = _stretches(read)
    return Summary(
        f"ALSN at {carrier_hz:g} Hz, about {median(currents_a):.3g} A. Cycles read: {codes}.",
        {"carrier_hz": carrier_hz, "cycles": [_cycle_object(row) for row in cycles]},
        facts,
        tables=[stretches, _cycle_table(cycles)],
        plots=_plots(settings, carrier_hz, read),
        spans=[Span(row.start_s, row.end_s, _NAMES[row.values["code"]]) for row in cycles],
        conclusive=2 * len(read) > len(cycles),
        title=_TITLE,
    )


def _cycle_object(row: Measurement) -> dict[str, Any]:
    times = {"start_s": round(row.start_s, 4), "end_s": round(row.end_s, 4)}
    measured = {name: row.values[name] for name in _CYCLE_FIELDS}
    return times | measured | {"exact": row.values.get("exact", False)}


def _extent(values: Sequence[float]) -> str:
    least, most = f"{min(values):.3g}", f"{max(values):.3g}"
    return least if least == most else f"{least} to {most}"


def _durations(durations_s: Sequence[float]) -> str:
    return " ".join(f"{duration_s:.3f}" for duration_s in durations_s)


def _stretches(read: Sequence[Measurement]) -> Table:
    rows = []
    for (code, transmitter), group in groupby(
        read, key=lambda row: (row.values["code"], row.values["transmitter"])
    ):
        run = list(group)
        currents_a = [row.values["current_a"] for row in run]
        columns = zip(*(row.values["durations_s"] for row in run), strict=True)
        rows.append(
            [
                f"{run[0].start_s:.1f} to {run[-1].end_s:.1f}",
                _NAMES[code],
                _NAMES[transmitter],
                str(len(run)),
                _extent(currents_a),
                _durations([median(column) for column in columns]),
            ]
        )
    headings = ("Time, s", "Code", "Transmitter", "Cycles", "Current, A", "Median durations, s")
    return Table("Codes", headings, rows, in_terminal=len(rows) <= _MAX_TERMINAL_ROWS)


def _cycle_table(cycles: Sequence[Measurement]) -> Table:
    rows = [
        [
            f"{row.start_s:.3f}",
            _NAMES[row.values["code"]],
            _NAMES.get(row.values["transmitter"], ""),
            "" if row.values["current_a"] is None else f"{row.values['current_a']:.3g}",
            _durations(row.values["durations_s"]),
            _NAMES.get(row.values["cab"], ""),
        ]
        for row in cycles
    ]
    headings = ("Start, s", "Code", "Transmitter", "Current, A", "Durations, s", "Modelled cab")
    return Table("Cycles", headings, rows, in_terminal=False)


def _curve(label: str, rows: Sequence[Measurement], name: str) -> Curve:
    return Curve(label, [row.start_s for row in rows], [row.values[name] for row in rows])


def _plots(settings: AlsnSettings, carrier_hz: float, read: Sequence[Measurement]) -> list[Plot]:
    curves = [
        _curve("Code", read, "current_a"),
        _curve("Interference on the carrier", read, "interference_a"),
    ]
    limits = [("Least current", settings.least_current_a(carrier_hz))]
    plots = [Plot("Code current", "Time, s", "Current, A", curves, limits)]
    if timed := [row for row in read if "first_interval_s" in row.values]:
        curves = [_curve("First interval", timed, "first_interval_s")]
        limits = [
            ("Shortest", settings.min_first_interval_s),
            ("Longest", settings.max_first_interval_s),
        ]
        plots.append(Plot("First interval", "Time, s", "Duration, s", curves, limits))
    return plots
