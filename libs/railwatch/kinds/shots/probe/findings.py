"""What the probe reports."""

from collections.abc import Mapping
from typing import Any

from railwatch.analysis.results import Finding, Severity
from railwatch.kinds.shots.finder import Burst, Shot
from railwatch.wording import Text

Values = Mapping[str, Any]

_SHORT = Text("A short of {ohm:.2f} Ω lies {metres:.0f} ± {error:.0f} m from the feed.")
_MAY_BE_TRAIN = Text("It may be a standing train.")
_BROKEN = Text("The rail circuit is broken {metres:.0f} ± {error:.0f} m from the feed.")
_BYPASSED = Text("Some current gets past it.")
_OCCUPIED = Text("A train is on the section.")
_FOREIGN = Text("The chirps of circuit {number:d} come in from the track at {volts:.2f} V.")
_UNNAMED = Text("Another circuit's chirps come in from the track at {volts:.2f} V.")
_WRONG = Text("The generator sends the number {number:d} instead of {expected:d}.")


def short(shot: Shot, values: Values, may_be_train: bool) -> Finding:
    """A shunt that stays. One that came like a train, or unseen, may still be one."""
    message = _SHORT.format(ohm=values["shunt_ohm"], **_place(values))
    if may_be_train:
        return _placed("short", "warning", shot, values, f"{message} {_MAY_BE_TRAIN.english}")
    return _placed("short", "critical", shot, values, message)


def broken(shot: Shot, values: Values) -> Finding:
    """An open circuit, whole or bypassed."""
    bypass = "" if values["model"] == "break" else f" {_BYPASSED.english}"
    return _placed("break", "critical", shot, values, _BROKEN.format(**_place(values)) + bypass)


def occupied(shot: Shot) -> Finding:
    """A shunt that moves, or that stood there when the signal began."""
    return Finding("occupied", "info", shot.start_s, shot.end_s, _OCCUPIED.english)


def foreign_code(shot: Shot, heard: Burst, limit_v: float) -> Finding:
    """A neighbour's burst over its limit."""
    return Finding(
        "foreign_code",
        "warning",
        shot.start_s,
        shot.end_s,
        (_UNNAMED if heard.number is None else _FOREIGN).format(
            number=heard.number, volts=heard.volts
        ),
        measured=round(heard.volts, 3),
        limit=limit_v,
        unit="V",
        details={"circuit_number": heard.number},
    )


def wrong_number(shot: Shot, expected: int) -> Finding:
    """A burst from this end's generator with another circuit's number."""
    message = _WRONG.format(number=shot.number, expected=expected)
    details = {"circuit_number": shot.number}
    return Finding("wrong_number", "warning", shot.start_s, shot.end_s, message, details=details)


def _place(values: Values) -> dict[str, float]:
    return {"metres": values["distance_m"], "error": values["distance_error_m"]}


def _placed(kind: str, severity: Severity, shot: Shot, values: Values, message: str) -> Finding:
    details = {name: values[name] for name in ("distance_m", "distance_error_m")}
    return Finding(
        kind,
        severity,
        shot.start_s,
        shot.end_s,
        message,
        measured=values["distance_m"],
        unit="m",
        details=details,
    )
