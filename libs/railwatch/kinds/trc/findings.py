"""The wording of each finding."""

from railwatch.analysis.results import Finding, Severity
from railwatch.kinds.trc.window import PERIODS, Reading

_WEAK_PULSE = 0.65


def occupied(start_s: float, end_s: float) -> Finding:
    """A train, or anything else that takes the signal away."""
    return Finding("occupied", "info", start_s, end_s, "The section reads occupied.")


def level_low(start_s: float, end_s: float, level_v: float, limit_v: float) -> Finding:
    """A steady level between the two limits."""
    message = (
        f"The clear section's level is {level_v:.2f} V; the receiver needs at least {limit_v:g} V."
    )
    return _in_volts("level_low", "warning", start_s, end_s, message, level_v, limit_v)


def level_high(start_s: float, end_s: float, level_v: float, limit_v: float) -> Finding:
    """A level above the adjustment table's."""
    message = f"The clear section's level is {level_v:.2f} V; at most {limit_v:g} V is allowed."
    return _in_volts("level_high", "warning", start_s, end_s, message, level_v, limit_v)


def residual_high(start_s: float, end_s: float, level_v: float, limit_v: float) -> Finding:
    """A sudden drop that stops between the two limits."""
    message = (
        f"The level dropped as under a train, but {level_v:.2f} V remains; at most {limit_v:g} V "
        "may. The section could read clear while it is occupied."
    )
    return _in_volts("residual_high", "critical", start_s, end_s, message, level_v, limit_v)


def beat(
    start_s: float, end_s: float, current_ma: float, limit_ma: float, effect: str | None
) -> Finding:
    """A steady tone on the carrier. `effect` is what it can do to the section as it stands."""
    message = f"A steady tone of {current_ma:.2f} mA beats with the carrier; " + (
        f"above {limit_ma:g} mA it can {effect}."
        if effect
        else f"above {limit_ma:g} mA it could make the section read clear under a train."
    )
    severity: Severity = "critical" if effect else "warning"
    return Finding(
        "beat", severity, start_s, end_s, message, None, round(current_ma, 3), limit_ma, "mA"
    )


def filled_pauses(start_s: float, end_s: float, pause_v: float, limit_v: float) -> Finding:
    """A carrier that is not switched off."""
    message = f"The pauses hold {pause_v:.2f} V; at most {limit_v:g} V may stay between pulses."
    return _in_volts("extra_pulses", "warning", start_s, end_s, message, pause_v, limit_v)


def interference(start_s: float, end_s: float, stray_v: float, frequency_hz: float) -> Finding:
    """Something lasting that is neither a neighbour's carrier nor hum."""
    place = f", strongest at {frequency_hz:.0f} Hz," if frequency_hz else ""
    message = f"Lasting interference of {stray_v:.2f} V{place} lies on the signal."
    details = {"frequency_hz": round(frequency_hz, 1)} if frequency_hz else {}
    return Finding(
        "interference",
        "warning",
        start_s,
        end_s,
        message,
        None,
        round(stray_v, 3),
        None,
        "V",
        details,
    )


def distortion(name: str, start_s: float, end_s: float, reading: Reading) -> Finding:
    """What the classifier found in one window."""
    if name == "interference":
        size_v = max(reading.stray_v, reading.deviation_v)
        return interference(start_s, end_s, size_v, reading.stray_hz)
    if name == "pulses_lost":
        lost = max(1, sum(height < _WEAK_PULSE for height in reading.pulses))
        message = f"Pulses are lost or weak: up to {lost} of every {PERIODS}."
        return Finding(name, "warning", start_s, end_s, message, None, lost, 0, "pulses")
    if name == "extra_pulses":
        message = f"There are extra pulses in the pauses, which hold {reading.pause_v:.2f} V."
        return _in_volts(name, "warning", start_s, end_s, message, reading.pause_v, None)
    message = f"Sharp spikes of up to {reading.crest_v:.1f} V lie on the signal."
    return _in_volts(name, "warning", start_s, end_s, message, reading.crest_v, None)


def _in_volts(
    name: str,
    severity: Severity,
    start_s: float,
    end_s: float,
    message: str,
    measured_v: float,
    limit_v: float | None,
) -> Finding:
    measured_v = round(measured_v, 3)
    return Finding(name, severity, start_s, end_s, message, None, measured_v, limit_v, "V")
