"""The account of a tonal circuit's recording."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from railwatch.analysis.foreign import carriers_in
from railwatch.analysis.kind import Signal
from railwatch.analysis.level_summary import LevelAccount, column, median_of, time_plots
from railwatch.analysis.margins import HEALTH_AT_LIMIT
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Summary
from railwatch.kinds.trc.models import DISTORTIONS
from railwatch.kinds.trc.settings import CARRIERS_HZ, TRC4_CARRIERS_HZ, TrcSettings
from railwatch.kinds.trc.spectrum import least_rate_hz
from railwatch.kinds.trc.window import FEATURES, PAPER_FEATURES
from railwatch.wording import Text

_MEDIANS = ("pause_v", "entropy", *FEATURES[:PAPER_FEATURES])
DRIVERS = {
    "level": Text("Level"),
    "pause": Text("Voltage in pauses"),
    "shape": Text("Shape of the signal"),
}


def summarise(
    settings: TrcSettings, signal: Signal, rows: Sequence[Measurement], findings: Sequence[Finding]
) -> Summary:
    """Describe the section by the median and the worst of its clear windows."""
    tuned = [row for row in rows if row.values.get("keying_hz")]
    last = tuned[-1].values if tuned else dict(settings)
    carrier_hz, keying_hz = last["carrier_hz"], last["keying_hz"]
    own = [
        row
        for row in tuned
        if (row.values["carrier_hz"], row.values["keying_hz"]) == (carrier_hz, keying_hz)
    ]
    distortions = [finding for finding in findings if finding.type in DISTORTIONS]
    account = LevelAccount(
        settings.level(), [_in_hindsight(row, distortions) for row in own], findings
    )
    clear = [row for row in account.rows if "level_v" in row.values]
    drivers = Counter(column(clear, "health_driver"))
    neighbours = _neighbours(clear)
    fields = {
        "carrier_hz": carrier_hz,
        "keying_hz": keying_hz,
        **account.fields(),
        **{name: median_of(clear, name) for name in _MEDIANS},
        "health_driver": max(drivers, key=drivers.__getitem__, default=None),
        "neighbours": neighbours,
    }
    others = {"pause_v": "In pauses"}
    others |= {f"foreign_{n['carrier_hz']:.0f}_v": f"{n['carrier_hz']:g} Hz" for n in neighbours}
    return Summary(
        headline=_headline(fields, account, bool(rows), bool(tuned)),
        fields=fields,
        facts=[*account.facts(), *_facts(settings, fields)],
        plots=[
            *account.plots("Receiver voltage"),
            *time_plots(account.rows, "Pauses and other circuits' carriers", "V", others),
        ],
        spans=account.spans,
        warnings=[] if clear else [_why_not_judged(signal, rows, bool(tuned))],
        conclusive=bool(clear),
        title="Tonal track circuit check",
        input_names=("Receiver",),
    )


def _in_hindsight(row: Measurement, distortions: Sequence[Finding]) -> Measurement:
    """A distortion is confirmed seconds after it starts; rows before that did not know of it."""
    if row.values.get("health", 0) > HEALTH_AT_LIMIT and any(
        finding.start_s <= row.start_s < finding.end_s for finding in distortions
    ):
        lowered = {"health": HEALTH_AT_LIMIT, "health_driver": "shape"}
        return Measurement(row.start_s, row.end_s, row.values | lowered)
    return row


def _neighbours(rows: Sequence[Measurement]) -> list[dict[str, float]]:
    """Return each other circuit's carrier that was heard for more than a moment."""
    heard = [carriers_in(row.values) for row in rows]
    neighbours = []
    for carrier_hz in sorted({hz for carriers in heard for hz in carriers}):
        levels_v = sorted(carriers.get(carrier_hz, 0.0) for carriers in heard)
        # One or two windows may hold a train's edge.
        if highest_v := levels_v[max(-3, -len(levels_v))]:
            level_v = levels_v[len(levels_v) // 2]
            neighbours.append({"carrier_hz": carrier_hz, "level_v": level_v, "worst_v": highest_v})
    return neighbours


def _headline(fields: dict[str, Any], account: LevelAccount, any_rows: bool, tuned: bool) -> str:
    if not any_rows:
        return "The recording is too short to be judged."
    if not tuned:
        return "No keyed carrier was found."
    family = "TRC4" if fields["carrier_hz"] > min(TRC4_CARRIERS_HZ) / 2 else "TRC3"
    circuit = f"{family}, {fields['carrier_hz']:g} Hz keyed at {fields['keying_hz']:g} Hz"
    if fields["level_v"] is None:
        return f"No level of a clear section was found for {circuit}."
    return f"{circuit}: {account.clause()}."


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
    if fields["level_v"] is None:
        return []
    return [
        ("Health driven by", DRIVERS[fields["health_driver"]].english.lower()),
        ("In pauses", f"{fields['pause_v']:.3f} V (at most {settings.max_pause_v:g} V)"),
        *(
            (
                f"Another circuit, {other['carrier_hz']:g} Hz",
                f"{other['level_v']:.2f} V, highest {other['worst_v']:.2f} V",
            )
            for other in fields["neighbours"]
        ),
    ]
