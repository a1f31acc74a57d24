"""The wording of each finding."""

from railwatch.analysis.results import Finding, Severity
from railwatch.kinds.trc.window import PERIODS, Reading
from railwatch.wording import Text

_WEAK_PULSE = 0.65

MAY_PICK_UP = Text(
    "A steady tone of {current:.2f} mA beats with the carrier; above {limit:g} mA it could make "
    "the section read clear under a train."
)
PICKS_UP = Text(
    "A steady tone of {current:.2f} mA beats with the carrier; above {limit:g} mA it can make "
    "the occupied section read clear."
)
DROPS = Text(
    "A steady tone of {current:.2f} mA beats with the carrier; above {limit:g} mA it can make "
    "the clear section read occupied."
)
_FILLED = Text("The pauses hold {level:.2f} V; at most {limit:g} V may stay between pulses.")
_NOISE = Text("Lasting interference of {level:.2f} V lies on the signal.")
_TONE = Text(
    "Lasting interference of {level:.2f} V, strongest at {frequency:.0f} Hz, lies on the signal."
)
_LOST = Text("Pulses are lost or weak: up to {lost:d} of every {periods:d}.")
_EXTRA = Text("There are extra pulses in the pauses, which hold {level:.2f} V.")
_SPIKES = Text("Sharp spikes of up to {level:.1f} V lie on the signal.")


def beat(start_s: float, end_s: float, current_ma: float, limit_ma: float, effect: Text) -> Finding:
    """A steady tone on the carrier. `effect` says what it can do to the section as it stands."""
    message = effect.format(current=current_ma, limit=limit_ma)
    severity: Severity = "warning" if effect is MAY_PICK_UP else "critical"
    return Finding(
        "beat", severity, start_s, end_s, message, None, round(current_ma, 3), limit_ma, "mA"
    )


def filled_pauses(start_s: float, end_s: float, pause_v: float, limit_v: float) -> Finding:
    """A carrier that is not switched off."""
    return _in_volts("extra_pulses", start_s, end_s, _FILLED, pause_v, limit_v)


def interference(start_s: float, end_s: float, stray_v: float, frequency_hz: float) -> Finding:
    """Something lasting that is neither a neighbour's carrier nor hum."""
    if not frequency_hz:
        return _in_volts("interference", start_s, end_s, _NOISE, stray_v)
    return _in_volts("interference", start_s, end_s, _TONE, stray_v, frequency_hz=frequency_hz)


def distortion(name: str, start_s: float, end_s: float, reading: Reading) -> Finding:
    """What the classifier found in one window."""
    if name == "interference":
        size_v = max(reading.stray_v, reading.deviation_v)
        return interference(start_s, end_s, size_v, reading.stray_hz)
    if name == "pulses_lost":
        lost = max(1, sum(height < _WEAK_PULSE for height in reading.pulses))
        message = _LOST.format(lost=lost, periods=PERIODS)
        return Finding(name, "warning", start_s, end_s, message, None, lost, 0, "pulses")
    if name == "extra_pulses":
        return _in_volts(name, start_s, end_s, _EXTRA, reading.pause_v)
    return _in_volts(name, start_s, end_s, _SPIKES, reading.crest_v)


def _in_volts(
    name: str,
    start_s: float,
    end_s: float,
    phrase: Text,
    level_v: float,
    limit_v: float | None = None,
    frequency_hz: float | None = None,
) -> Finding:
    message = phrase.format(level=level_v, limit=limit_v, frequency=frequency_hz)
    details = {"frequency_hz": round(frequency_hz, 1)} if frequency_hz else {}
    figures = round(level_v, 3), limit_v, "V"
    return Finding(name, "warning", start_s, end_s, message, None, *figures, details)
