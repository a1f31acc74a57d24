"""The account of a phase-sensitive circuit's recording."""

import cmath
import math
from collections.abc import Sequence
from statistics import median, mode

from railwatch.analysis.kind import Signal
from railwatch.analysis.level_summary import LevelAccount, column, median_of, time_plots
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Summary
from railwatch.kinds.phase.settings import PhaseSettings, wrapped_deg

_TITLE = "Phase-sensitive track circuit check"
_INPUTS = ("Track coil", "Local coil")


def summarise(
    settings: PhaseSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Describe the relay by the medians of the seconds without a train, and by their worst."""
    account = LevelAccount(settings.level(), rows, findings)
    supplied = [row for row in account.rows if row.values.get("health_driver") != "supply"]
    carrier_hz = mode(column(supplied, "carrier_hz") or [settings.carrier_hz])
    lags_deg = column(account.rows, "phase_deg")
    lag_deg = _middle_deg(lags_deg) if lags_deg else None
    supplies_v = column(account.rows, "supply_v")
    fields = {
        "carrier_hz": carrier_hz,
        "level_v": median_of(account.rows, "level_v"),
        "phase_deg": lag_deg,
        **account.fields(),
        "supply_v": median_of(account.rows, "supply_v"),
        "worst_supply_v": min(supplies_v, default=None),
    }
    facts = account.facts("Effective voltage")
    plots = account.plots("Effective voltage")
    headline = f"The section never reads clear: {account.clause()}."
    if lag_deg is not None:
        carrier_hz = carrier_hz or account.rows[0].values["carrier_hz"]
        ideal_deg, most_deg = (
            settings.relay(carrier_hz).ideal_phase_deg,
            settings.max_phase_error_deg,
        )
        errors_deg = [
            abs(wrapped_deg(lag - ideal_deg)) for lag in column(account.steady, "phase_deg")
        ]
        worst_deg = max([abs(wrapped_deg(lag_deg - ideal_deg)), *errors_deg])
        lag = f"{lag_deg:.1f}°, at worst {worst_deg:.1f}° off"
        headline = f"{carrier_hz:g} Hz, effective {account.clause()}; the track lags by {lag}."
        facts[:0] = [
            ("Track coil", f"{fields['level_v']:.3g} V"),
            ("Lag", f"{lag} (ideal {ideal_deg:g}°, at most {most_deg:g}° off)"),
        ]
        lines = [("Least", ideal_deg - most_deg), ("Most", ideal_deg + most_deg)]
        plots[1:1] = time_plots(account.rows, "The track's lag", "°", {"phase_deg": "Lag"}, lines)
    if supplies_v:
        least_v = settings.least_supply_v(carrier_hz or account.rows[0].values["carrier_hz"])
        supply = f"{fields['supply_v']:.0f} V, lowest {min(supplies_v):.0f} V"
        facts.append(("Local coil", f"{supply} (at least {least_v:g} V)"))
        lines = [("Least", least_v)]
        plots += time_plots(account.rows, "Local coil", "V", {"supply_v": "Supply"}, lines)
    return Summary(
        headline=headline,
        fields=fields,
        facts=facts,
        plots=plots,
        spans=account.spans,
        warnings=[] if lags_deg else [_why_not_judged(rows, account.rows, bool(supplied))],
        conclusive=bool(lags_deg),
        title=_TITLE,
        input_names=_INPUTS,
    )


def _middle_deg(angles_deg: Sequence[float]) -> float:
    """Return the median of angles that may lie on both sides of 180°."""
    centre_deg = math.degrees(cmath.phase(sum(cmath.rect(1, math.radians(a)) for a in angles_deg)))
    middle_deg = median(wrapped_deg(angle - centre_deg) for angle in angles_deg)
    return round(wrapped_deg(centre_deg + middle_deg), 2)


def _why_not_judged(
    rows: Sequence[Measurement], unclipped: Sequence[Measurement], is_supplied: bool
) -> str:
    if not rows:
        return "A phase-sensitive circuit needs at least 0.8 s of unbroken signal."
    if not unclipped:
        return "The voltages cannot be measured on a clipped input."
    if not is_supplied:
        return (
            "The local coil has no voltage at 25 or 50 Hz. If the supply was on, check --scale and "
            "--carrier, and that the track coil is the first input and the local coil the second."
        )
    return (
        "The section never reads clear. If no train stood on it, check --scale, then the circuit."
    )
