"""The account of a contact's readings."""

from collections.abc import Sequence

from railwatch.analysis.held import joined_rows, step_curve
from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Finding, Measurement
from railwatch.analysis.summary import Plot, Span, Summary
from railwatch.kinds.contact.settings import ContactSettings

_SWITCHED_OFF = "The supply went off, so its circuits were dead meanwhile."
_ALONE = "A relay alone cannot show a lost shunt: a line's file sets it beside the level."


def summarise(
    settings: ContactSettings,
    signal: Signal,
    rows: Sequence[Measurement],
    findings: Sequence[Finding],
) -> Summary:
    """Count the times that it was down, and how long."""
    rows, is_relay = joined_rows(rows), settings.role == "track_relay"
    drops = [finding for finding in findings if finding.type in ("occupied", "supply_off")]
    down_s = sum(row.end_s - row.start_s for row in rows if not row.values["energised"])
    longest_s = max((drop.end_s - drop.start_s for drop in drops), default=0.0)
    name, down = ("The track relay", "down") if is_relay else ("The supply", "off")
    headline = f"{name} was {down} {len(drops)} time(s), for {longest_s:.1f} s at the longest."
    if not drops:
        headline = f"{name} was never {down}." if rows else "There are no readings."
    was_up = any(row.values["energised"] for row in rows)
    warnings = [_SWITCHED_OFF] if drops and not is_relay else []
    if rows and not was_up:
        warnings.append(f"{name} is {down} throughout. For a back contact, give --inverted.")
    curve = step_curve("Energised", rows, "energised")
    return Summary(
        headline=headline,
        fields={
            "role": settings.role,
            "drops": len(drops),
            "down_s": round(down_s, 1),
            "longest_down_s": round(longest_s, 1),
        },
        facts=[(f"Time {down}", f"{down_s:.1f} s")] if rows else [],
        plots=[Plot("State", "Time, s", "1 when energised", [curve])] if rows else [],
        spans=[Span(drop.start_s, drop.end_s, down, "grey") for drop in drops],
        warnings=warnings,
        conclusive=was_up and not warnings,
        assumptions=[_ALONE] if is_relay else [],
        title="Contact check",
        input_names=("Contact",),
    )
