"""The wording of what a receiver's level shows."""

from railwatch.analysis.kind import Level
from railwatch.analysis.results import Finding, Severity
from railwatch.wording import Text

_OCCUPIED = Text("The section reads occupied.")
_LOW = Text(
    "The clear section's level is {level:.3g} {unit}; the receiver needs at least {limit:g} {unit}."
)
_HIGH = Text(
    "The clear section's level is {level:.3g} {unit}; at most {limit:g} {unit} is allowed."
)
_RESIDUAL = Text(
    "The level dropped as under a train, but {level:.3g} {unit} remains; at most {limit:g} {unit} "
    "may. The section could read clear while it is occupied."
)


def occupied(start_s: float, end_s: float) -> Finding:
    """A train, or anything else that takes the signal away."""
    return Finding("occupied", "info", start_s, end_s, _OCCUPIED.format())


def level_low(start_s: float, end_s: float, level: float, limits: Level) -> Finding:
    """A steady level between the two limits."""
    return _past("level_low", "warning", start_s, end_s, _LOW, level, limits.minimum, limits.unit)


def level_high(start_s: float, end_s: float, level: float, limits: Level) -> Finding:
    """A level above the adjustment table's."""
    assert limits.maximum is not None
    return _past("level_high", "warning", start_s, end_s, _HIGH, level, limits.maximum, limits.unit)


def residual_high(start_s: float, end_s: float, level: float, limits: Level) -> Finding:
    """A sudden drop that stops between the two limits."""
    limit, unit = limits.max_residual, limits.unit
    return _past("residual_high", "critical", start_s, end_s, _RESIDUAL, level, limit, unit)


def _past(
    name: str,
    severity: Severity,
    start_s: float,
    end_s: float,
    phrase: Text,
    level: float,
    limit: float,
    unit: str,
) -> Finding:
    message = phrase.format(level=level, limit=limit, unit=unit)
    return Finding(name, severity, start_s, end_s, message, None, round(level, 3), limit, unit)
