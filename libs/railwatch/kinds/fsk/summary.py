"""The account of a frequency-shift circuit's recording."""

from collections.abc import Sequence
from statistics import mode

from railwatch.analysis.foreign import carriers_in
from railwatch.analysis.kind import Signal
from railwatch.analysis.level_summary import LevelAccount, column, median_of, time_plots
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Summary
from railwatch.kinds.fsk.receiver import least_rate_hz
from railwatch.kinds.fsk.settings import FskSettings
from railwatch.kinds.fsk.systems import BANDS_HZ, SYSTEMS, band_hz

# Readings of one code lie this close together.
_SAME_CODE_HZ = 0.3


def summarise(
    settings: FskSettings, signal: Signal, rows: Sequence[Measurement], findings: Sequence[Finding]
) -> Summary:
    """Describe the section by the medians of its seconds without a train, and by their worst."""
    rows = _of_last_carrier(rows)
    account = LevelAccount(settings.level(), rows, findings)
    names = [row.values["system"] for row in rows if "system" in row.values]
    system = next((s for s in SYSTEMS if names and s.name == mode(names)), None)
    fields = {
        "system": system.name if system else settings.system,
        "carrier_hz": median_of(rows, "carrier_hz"),
        "shift_hz": median_of(rows, "shift_hz"),
        "keying_hz": median_of(_of_commonest_code(rows), "keying_hz"),
        **account.fields(),
    }
    headline, facts = "No frequency-shift carrier of the section's own reads clear.", []
    if system:
        carrier = f"{fields['carrier_hz']:.2f} Hz ± {fields['shift_hz']:.1f} Hz"
        keying = f"{fields['keying_hz']:.2f} Hz"
        headline = f"{system.title}, {carrier}, keyed at {keying}: {account.clause()}."
        facts = [("Carrier", carrier), ("Keying", keying)]
    foreign_v: dict[float, float] = {}
    for row in account.rows:
        for hz, level_v in carriers_in(row.values).items():
            foreign_v[hz] = max(level_v, foreign_v.get(hz, 0.0))
    facts += account.facts()
    facts += [(f"Foreign {hz:g} Hz", f"up to {v:.3g} V") for hz, v in sorted(foreign_v.items())]
    plots = account.plots() + time_plots(rows, "Keying rate", "Hz", {"keying_hz": "Keying"})
    if foreign_v:
        plots += time_plots(account.rows, "Foreign carriers", "V", {"foreign_v": "Strongest"})
    is_judged = account.level is not None
    return Summary(
        headline=headline,
        fields=fields,
        facts=facts,
        plots=plots,
        spans=account.spans,
        warnings=[] if is_judged else [_why_not_judged(signal, rows)],
        conclusive=is_judged,
        title="Frequency-shift track circuit check",
        input_names=("Receiver",),
    )


def _of_last_carrier(rows: Sequence[Measurement]) -> Sequence[Measurement]:
    """Detection may have begun with a neighbour's carrier, while a train hid the section's own."""
    bands_hz = [
        (n, band_hz(row.values["carrier_hz"]))
        for n, row in enumerate(rows)
        if "system" in row.values
    ]
    others = [n for n, hz in bands_hz if hz != bands_hz[-1][1]]
    return rows[others[-1] + 1 :] if others else rows


def _of_commonest_code(rows: Sequence[Measurement]) -> list[Measurement]:
    """The keying rate is a code, and a median could fall between two of them."""
    keyed = [row for row in rows if "keying_hz" in row.values]
    if not keyed:
        return []
    commonest_hz = mode(round(hz, 1) for hz in column(keyed, "keying_hz"))
    return [row for row in keyed if abs(row.values["keying_hz"] - commonest_hz) < _SAME_CODE_HZ]


def _why_not_judged(signal: Signal, rows: Sequence[Measurement]) -> str:
    if not rows:
        return "A frequency-shift circuit needs at least 1.4 s of unbroken signal."
    if any(row.values.get("clipped") for row in rows):
        return "The level cannot be measured on a clipped input."
    beyond = [hz for hz in BANDS_HZ if least_rate_hz(hz) > signal.rate_hz]
    return (
        "A train stood on the section throughout, the circuit is dead, or this is the wrong "
        "channel. Check --scale, --carrier and --system."
    ) + (f" The sampling rate is too low for carriers from {beyond[0]:g} Hz up." if beyond else "")
