"""What the traction analyser reports."""

from railwatch.analysis.episodes import Debounce
from railwatch.analysis.results import Finding
from railwatch.circuit.bands import Band
from railwatch.kinds.traction.stretches import Stretch
from railwatch.wording import Text

HARMONIC = "harmonic_over_limit"
ASYMMETRY = "asymmetry"
RULES = {HARMONIC: Debounce(clear_after_s=0.5), ASYMMETRY: Debounce(5.0, min_duration_s=1.5)}
_CRITICAL_TIMES_LIMIT = 3.0
_OVER_LIMIT = Text(
    "The traction current holds {current:.3g} A at {frequency:.1f} Hz; the limit for "
    "{low:g}-{high:g} Hz is {limit:g} A."
)
_UNEQUAL = Text(
    "The rails carry {first:.1f} A and {second:.1f} A: an asymmetry of {percent:.1f} %, where the "
    "limit is {limit:g} %. Rail {rail:d} carries less."
)


def harmonic_finding(band: Band, start_s: float, end_s: float, stretch: Stretch) -> Finding:
    """Describe a violation. Its cause is the band, so each band has its own episode."""
    current_a, frequency_hz = float(f"{stretch.current_a:.4g}"), stretch.frequency_hz
    return Finding(
        HARMONIC,
        "critical" if current_a >= _CRITICAL_TIMES_LIMIT * band.limit_a else "warning",
        start_s,
        end_s,
        _OVER_LIMIT.format(
            current=current_a,
            frequency=frequency_hz,
            low=band.low_hz,
            high=band.high_hz,
            limit=band.limit_a,
        ),
        cause=band.label,
        measured=current_a,
        limit=band.limit_a,
        unit="A",
        details={"frequency_hz": round(frequency_hz, 2), "current_a": current_a},
    )


def asymmetry_finding(
    start_s: float, end_s: float, rails_a: list[float], percent: float, limit_percent: float
) -> Finding:
    """Describe unequal traction currents in the two rails."""
    weaker = 1 if rails_a[0] < rails_a[1] else 2
    return Finding(
        ASYMMETRY,
        "critical" if percent >= _CRITICAL_TIMES_LIMIT * limit_percent else "warning",
        start_s,
        end_s,
        _UNEQUAL.format(
            first=rails_a[0], second=rails_a[1], percent=percent, limit=limit_percent, rail=weaker
        ),
        measured=percent,
        limit=limit_percent,
        unit="%",
        details={"asymmetry_percent": percent, "weaker_rail": weaker},
    )
