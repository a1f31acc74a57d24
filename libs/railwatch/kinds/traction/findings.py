"""What the traction analyser reports, and what a crew should do about it."""

from railwatch.analysis.advice import Advice
from railwatch.analysis.episodes import Debounce
from railwatch.analysis.results import Finding
from railwatch.kinds.traction.bands import Band
from railwatch.kinds.traction.stretches import Stretch
from railwatch.wording import Text

HARMONIC = "harmonic_over_limit"
ASYMMETRY = "asymmetry"
RULES = {HARMONIC: Debounce(clear_after_s=0.5), ASYMMETRY: Debounce(5.0, min_duration_s=1.5)}
_CRITICAL_TIMES_LIMIT = 3.0


def harmonic_finding(band: Band, start_s: float, end_s: float, stretch: Stretch) -> Finding:
    """Describe a violation. Its cause is the band, so each band has its own episode."""
    current_a, frequency_hz = float(f"{stretch.current_a:.4g}"), stretch.frequency_hz
    return Finding(
        HARMONIC,
        "critical" if current_a >= _CRITICAL_TIMES_LIMIT * band.limit_a else "warning",
        start_s,
        end_s,
        f"The traction current holds {current_a:.3g} A at {frequency_hz:.1f} Hz; "
        f"the limit for {band.label} Hz is {band.limit_a:g} A.",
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
        f"The rails carry {rails_a[0]:.1f} A and {rails_a[1]:.1f} A: an asymmetry of "
        f"{percent:.1f} %, where the limit is {limit_percent:g} %. Rail {weaker} carries less.",
        measured=percent,
        limit=limit_percent,
        unit="%",
        details={"asymmetry_percent": percent, "weaker_rail": weaker},
    )


ADVICE = {
    HARMONIC: Advice(
        Text("Traction harmonic over its limit"),
        Text(
            "A faulty converter or input filter on a train, or a substation's rectifier or "
            "smoothing filter."
        ),
        Text(
            "Find which train was drawing current at that time and have its converter and filter "
            "tested. If it happens with every train, check the substation. Check the track "
            "circuits that work in this band."
        ),
        "rolling_stock",
    ),
    ASYMMETRY: Advice(
        Text("Unequal traction current in the rails"),
        Text(
            "A broken or loose rail bond or impedance-bond lead in the rail that carries less, or "
            "a mast's earthing that leaks from one rail."
        ),
        Text(
            "Measure the joints and the impedance-bond leads of the rail that carries less, then "
            "the spark gaps of the masts."
        ),
        "track",
    ),
}
