"""The account of a tonal circuit's recording."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

from railwatch.analysis.kind import Signal
from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Curve, Plot, Span, Summary
from railwatch.kinds.trc.models import DISTORTIONS
from railwatch.kinds.trc.settings import CARRIERS_HZ, TRC4_CARRIERS_HZ, TrcSettings
from railwatch.kinds.trc.spectrum import least_rate_hz
from railwatch.kinds.trc.window import FEATURES, PAPER_FEATURES
from railwatch.wording import Text

_MEDIANS = ("level_v", "pause_v", "entropy", "health", *FEATURES[:PAPER_FEATURES])
DRIVERS = {
    "level": Text("the level"),
    "pause": Text("the voltage in pauses"),
    "shape": Text("the signal's shape"),
}


def summarise(
    settings: TrcSettings, signal: Signal, rows: Sequence[Measurement], findings: Sequence[Finding]
) -> Summary:
    """Describe the section by the medians of its clear windows."""
    tuned = [row for row in rows if row.values.get("keying_hz")]
    last = tuned[-1].values if tuned else dict(settings)
    carrier_hz, keying_hz = last["carrier_hz"], last["keying_hz"]
    own = [
        row
        for row in tuned
        if (row.values["carrier_hz"], row.values["keying_hz"]) == (carrier_hz, keying_hz)
    ]
    distortions = [finding for finding in findings if finding.type in DISTORTIONS]
    unclipped = [row for row in own if not row.values.get("clipped")]
    clear = [row for row in unclipped if "level_v" in row.values]
    clear = [_in_hindsight(row, distortions) for row in clear]
    drivers = Counter(row.values["health_driver"] for row in clear)
    fields = {
        "carrier_hz": carrier_hz,
        "keying_hz": keying_hz,
        **{name: _median(clear, name) for name in _MEDIANS},
        "health_driver": max(drivers, key=drivers.__getitem__, default=None),
        "residual_v": _median(unclipped, "residual_v"),
    }
    return Summary(
        headline=_headline(fields, bool(rows), bool(tuned)),
        fields=fields,
        facts=_facts(settings, fields),
        plots=_plots(settings, own),
        spans=[Span(f.start_s, f.end_s, f.type) for f in findings if f.type == "occupied"],
        warnings=[] if clear else [_why_not_judged(signal, rows, bool(tuned))],
        conclusive=bool(clear),
        title="Tonal track circuit check",
        input_names=("Receiver",),
    )


def _in_hindsight(row: Measurement, distortions: Sequence[Finding]) -> Measurement:
    """A distortion is confirmed seconds after it starts; rows before that did not know of it."""
    if row.values["health"] > HEALTH_AT_LIMIT and any(
        finding.start_s <= row.start_s < finding.end_s for finding in distortions
    ):
        lowered = {"health": HEALTH_AT_LIMIT, "health_driver": "shape"}
        return Measurement(row.start_s, row.end_s, row.values | lowered)
    return row


def _median(rows: Sequence[Measurement], name: str) -> float | None:
    values = [row.values[name] for row in rows if name in row.values]
    return round(median(values), 4) if values else None


def _headline(fields: dict[str, Any], any_rows: bool, tuned: bool) -> str:
    if not any_rows:
        return "The recording is too short to be judged."
    if not tuned:
        return "No keyed carrier was found."
    family = "TRC4" if fields["carrier_hz"] > min(TRC4_CARRIERS_HZ) / 2 else "TRC3"
    circuit = f"{family}, {fields['carrier_hz']:g} Hz keyed at {fields['keying_hz']:g} Hz"
    if fields["level_v"] is None:
        return f"{circuit}: the clear section's level could not be measured."
    return f"{circuit}: {fields['level_v']:.2f} V when clear, health {fields['health']:.2f}."


def _why_not_judged(signal: Signal, rows: Sequence[Measurement], tuned: bool) -> str:
    if not rows:
        return "A tonal circuit needs at least 1.3 s of unbroken signal."
    if any(row.values.get("clipped") for row in rows):
        return "The level cannot be measured on a clipped input."
    if tuned:
        return (
            "The section never reads clear. If no train stood on it, check --scale, --carrier and "
            "--keying, then the circuit itself."
        )
    beyond = [f"{hz:g}" for hz in CARRIERS_HZ if least_rate_hz(hz) > signal.rate_hz]
    return (
        "There is no keyed carrier: a train stood on the section throughout, the circuit is dead, "
        "or this is the wrong channel."
    ) + (f" The sampling rate is too low for {', '.join(beyond)} Hz." if beyond else "")


def _facts(settings: TrcSettings, fields: dict[str, Any]) -> list[tuple[str, str]]:
    facts = []
    if fields["level_v"] is not None:
        most = f", at most {settings.max_level_v:g} V" if settings.max_level_v else ""
        facts += [
            ("Level", f"{fields['level_v']:.3f} V (at least {settings.min_level_v:g} V{most})"),
            ("In pauses", f"{fields['pause_v']:.3f} V (at most {settings.max_pause_v:g} V)"),
            (
                "Health",
                f"{fields['health']:.2f}, driven by {DRIVERS[fields['health_driver']].english}",
            ),
        ]
    if fields["residual_v"] is not None:
        limit = f"at most {settings.max_residual_v:g} V"
        facts.append(("Under a train", f"{fields['residual_v']:.3f} V ({limit})"))
    return facts


def _plots(settings: TrcSettings, rows: Sequence[Measurement]) -> list[Plot]:
    if len(rows) < 2:
        return []
    time_s = [(row.start_s + row.end_s) / 2 for row in rows]

    def curves(**labels: str) -> list[Curve]:
        return [
            Curve(label, time_s, [row.values.get(name, math.nan) for row in rows])
            for name, label in labels.items()
            if any(name in row.values for row in rows)
        ]

    voltages = curves(level_v="Clear", residual_v="Occupied", pause_v="In pauses")
    limits = [("Least when clear", settings.min_level_v)]
    limits.append(("Most under a train", settings.max_residual_v))
    if settings.max_level_v is not None:
        limits.append(("Most when clear", settings.max_level_v))
    plots = [
        Plot("Receiver voltage", "Time, s", "V", voltages, limits),
        Plot("Health", "Time, s", "0 to 1", curves(health="Health")),
    ]
    return [plot for plot in plots if plot.curves]
