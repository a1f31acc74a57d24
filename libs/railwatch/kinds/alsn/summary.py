"""The account of a whole ALSN recording."""

from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Plot, Summary
from railwatch.kinds.alsn.cycle_account import CycleAccount, extent, traction_assumed
from railwatch.kinds.alsn.settings import AlsnSettings

_TITLE = "ALSN code check"


def summarise(
    settings: AlsnSettings,
    signal: Signal,
    measurements: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Say which codes were sent, on what carrier and how strongly."""
    account = CycleAccount(measurements, "current_a", "current_a", "Current, A")
    read = account.read
    if not read:
        fields: dict[str, Any] = {"carrier_hz": settings.carrier_hz, "cycles": []}
        return Summary("No ALSN code was found.", fields, conclusive=False, title=_TITLE)
    carrier_hz = Counter(row.values["carrier_hz"] for row in read).most_common(1)[0][0]
    currents_a = [row.values["current_a"] for row in read]
    least_a = settings.least_current_a(carrier_hz)
    worst = f"lowest {min(currents_a):.3g} A"
    if max(currents_a) > settings.max_current_a:
        worst += f", highest {max(currents_a):.3g} A"
    facts = [
        ("Carrier", f"{carrier_hz:g} Hz"),
        ("Cycles read", f"{len(read)} of {len(account.cycles)}"),
        ("Code current", f"{extent(currents_a)} A"),
        ("Allowed current", f"{least_a:g} to {settings.max_current_a:g} A"),
    ]
    curves = [
        account.curve("Code", "current_a"),
        account.curve("Interference on the carrier", "interference_a"),
    ]
    plot = Plot("Code current", "Time, s", "Current, A", curves, [("Least current", least_a)])
    return Summary(
        f"ALSN at {carrier_hz:g} Hz, about {median(currents_a):.3g} A ({worst}). "
        f"Cycles read: {account.counts()}.",
        {"carrier_hz": carrier_hz, "cycles": account.objects()},
        facts,
        tables=account.tables(cab="Modelled cab"),
        plots=[plot, *account.interval_plots(settings)],
        spans=account.spans(),
        conclusive=2 * len(read) > len(account.cycles),
        assumptions=traction_assumed(settings, carrier_hz),
        title=_TITLE,
    )
