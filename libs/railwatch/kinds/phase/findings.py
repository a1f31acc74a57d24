"""The wording of each finding."""

from railwatch.analysis.results import Finding, Severity
from railwatch.wording import Text

_SHIFT = Text(
    "The track voltage is {error:.0f}° off its ideal phase; at most {limit:g}° is allowed."
)
_REVERSED = Text(
    "The track voltage has the neighbour's phase: the effective voltage is {effective:.1f} V."
)
_SUPPLY = Text("The local coil has {supply:.0f} V; it needs at least {limit:g} V.")


def phase_shift(start_s: float, end_s: float, error_deg: float, limit_deg: float) -> Finding:
    """A clear section whose lag is too far from the ideal."""
    off_deg = round(abs(error_deg), 1)
    message = _SHIFT.format(error=off_deg, limit=limit_deg)
    return Finding("phase_shift", "warning", start_s, end_s, message, None, off_deg, limit_deg, "°")


def reverse_phase(start_s: float, end_s: float, effective_v: float) -> Finding:
    """A torque that holds the relay down: the neighbour's feed, through a failed joint."""
    message = _REVERSED.format(effective=effective_v)
    measured_v = round(effective_v, 2)
    return Finding("reverse_phase", "critical", start_s, end_s, message, None, measured_v, 0.0, "V")


def supply_low(
    start_s: float, end_s: float, supply_v: float, limit_v: float, is_lost: bool
) -> Finding:
    """A local voltage that is low, or gone for longer than a changeover takes."""
    severity: Severity = "critical" if is_lost else "warning"
    message = _SUPPLY.format(supply=supply_v, limit=limit_v)
    measured_v = round(supply_v, 1)
    return Finding("supply_low", severity, start_s, end_s, message, None, measured_v, limit_v, "V")
