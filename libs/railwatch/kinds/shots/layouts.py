"""The states that a section can be in, each as an input impedance with a few unknowns."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from railwatch.circuit import TEST_SHUNT_OHM

Condition = Literal["clear", "short", "break"]
Termination = Literal["none", "shunt", "last_shunt", "leak", "open", "resistive_gap", "earthed_gap"]

MAX_SHUNT_OHM = 1.5
_RARE = 0.002


class Unknown(NamedTuple):
    """A parameter's prior, its bounds, and the values that a search starts from."""

    mean: float
    spread: float
    low: float
    high: float
    starts: tuple[float, ...]

    @classmethod
    def logarithm(cls, low: float, high: float, starts: int) -> "Unknown":
        """The logarithm of a value that may lie anywhere from `low` to `high`."""
        low, high = math.log(low), math.log(high)
        grid = np.linspace(low, high, 2 * starts + 1)[1::2]
        return cls((low + high) / 2, (high - low) / 2.5, low, high, tuple(grid))

    @classmethod
    def near(cls, value: float, spread: float) -> "Unknown":
        """A value that is known but for a tolerance."""
        return cls(value, spread, value - 5 * spread, value + 5 * spread, (value,))


@dataclass(frozen=True)
class Layout:
    """One explanation of a shot: a uniform line up to some place, and what it meets there."""

    name: str
    condition: Condition
    # How likely it is before the shot, relative to the others.
    weight: float
    termination: Termination
    # As a share of the section's length.
    position: Unknown
    # A shunt's ohms; the logarithm of a leak's or a gap's, or of the earth's share of the leakage.
    fault: Unknown
    # How far its own simplifications may misplace the fault, as a share of the distance.
    place_error: float = 0.0

    @property
    def rare(self) -> bool:
        """Whether it is worth trying only when the common layouts leave some misfit, or a break."""
        return self.weight <= _RARE


_LOG_BALLAST = Unknown(math.log(5.0), 1.3, math.log(0.02), math.log(2000.0), tuple(
    np.log([0.08, 0.2, 0.45, 0.9, 1.7, 3.2, 6.0, 11.0, 20.0, 45.0, 150.0])
))  # fmt: skip
# Spilt cargo keeps a sorting track's ballast dirtier than a running line's.
_YARD_LOG_BALLAST = _LOG_BALLAST._replace(mean=math.log(1.5))
_ANYWHERE = Unknown(0.5, 0.4, 1e-4, 1 - 1e-4, (0.01, 0.04, 0.1, 0.18, 0.3, 0.45, 0.6, 0.78, 0.95))
_FAR_END = Unknown.near(1.0, 1e-5)
_NO_FAULT = Unknown.near(0.0, 1.0)
_SHUNT_OHM = Unknown(0.1, 0.4, 1e-4, MAX_SHUNT_OHM, (0.04, 0.14, 0.3, 0.7))
_OPEN_OHM = 1e9

CLEAR = Layout("clear", "clear", 1.0, "none", _FAR_END, _NO_FAULT)
# Without it a wet patch would be read as a break, since both move the leakage towards the feed.
LEAK = Layout("leak", "clear", _RARE, "leak", _ANYWHERE, Unknown.logarithm(MAX_SHUNT_OHM, 300.0, 4))
SHUNT = Layout("shunt", "short", 0.05, "shunt", _ANYWHERE, _SHUNT_OHM)
# Nothing shows from behind it, as when more axles or an insulated joint follow the first.
LAST_SHUNT = Layout("last_shunt", "short", 0.025, "last_shunt", _ANYWHERE, _SHUNT_OHM)
BREAK = Layout("break", "break", 0.1, "open", _ANYWHERE, _NO_FAULT)
RESISTIVE_BREAK = Layout(
    "resistive_break", "break", _RARE, "resistive_gap", _ANYWHERE, Unknown.logarithm(1.0, 300.0, 4)
)
# The soil's resistivity is taken as usual, and is not fitted.
EARTHED_BREAK = Layout(
    "earthed_break", "break", _RARE, "earthed_gap", _ANYWHERE, Unknown.logarithm(0.05, 1.0, 6), 0.03
)
TEST_SHUNT = Layout(
    "test_shunt", "short", 1.0, "shunt", _FAR_END, Unknown.near(TEST_SHUNT_OHM, 0.005)
)


@dataclass(frozen=True)
class Section:
    """What the settings say about the track."""

    length_km: float
    log_load: Unknown
    log_ballast: Unknown = _LOG_BALLAST

    @classmethod
    def loaded(cls, length_m: float, load_ohm: float | None) -> "Section":
        """A track circuit. A load that is not given is fitted."""
        if load_ohm is None:
            return cls(length_m / 1e3, Unknown.logarithm(MAX_SHUNT_OHM, 3000.0, 3))
        return cls(length_m / 1e3, Unknown.near(math.log(load_ohm), 0.05))

    @classmethod
    def open_ended(cls, length_m: float) -> "Section":
        """A sorting track. It ends at insulated joints, with nothing across the rails."""
        return replace(cls.loaded(length_m, _OPEN_OHM), log_ballast=_YARD_LOG_BALLAST)
