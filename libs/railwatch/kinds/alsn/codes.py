"""The six codes, the carriers, and what a cab makes of them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal

from railwatch.wording import Text

Code = Literal["red_yellow", "yellow", "green"]
Transmitter = Literal["kpt5", "kpt7"]
Aspect = Literal["red_yellow", "yellow", "green", "red", "white"]

CARRIERS_HZ = (25.0, 50.0, 75.0)
MAINS_HZ = 50.0
# In the order of the channels of their photodetectors.
LAMPS: tuple[Aspect, ...] = ("green", "yellow", "red_yellow", "red", "white")
PERMISSIVENESS: dict[Code, int] = {"red_yellow": 0, "yellow": 1, "green": 2}
ASPECT_NAMES = {
    "green": Text("green"),
    "yellow": Text("yellow"),
    "red_yellow": Text("red-yellow"),
    "red": Text("red"),
    "white": Text("white"),
}
TRANSMITTER_NAMES = {"kpt5": Text("KPT-5"), "kpt7": Text("KPT-7")}
# The cab signal changes 5 to 6 s after the code does.
CAB_DELAY_S = 5.5
# Only a joint changes the current this many times from one cycle to the next.
JOINT_STEP = 2.0
_COIL_V_PER_A_AT_MAINS = 0.165


@dataclass(frozen=True)
class Pattern:
    """One cycle of one code from one type of transmitter: pulses and intervals in turn."""

    code: Code
    transmitter: Transmitter
    durations_s: tuple[float, ...]

    @cached_property
    def period_s(self) -> float:
        """The length of the cycle."""
        return sum(self.durations_s)

    @cached_property
    def pulses_s(self) -> float:
        """For how long in a cycle the current flows."""
        return sum(self.durations_s[::2])

    @cached_property
    def edges_s(self) -> tuple[float, ...]:
        """When each pulse rises and falls."""
        return tuple(accumulate(self.durations_s[:-1], initial=0.0))


PATTERNS = (
    Pattern("red_yellow", "kpt5", (0.23, 0.57)),
    Pattern("red_yellow", "kpt7", (0.30, 0.63)),
    Pattern("yellow", "kpt5", (0.38, 0.12, 0.38, 0.72)),
    Pattern("yellow", "kpt7", (0.35, 0.12, 0.60, 0.79)),
    Pattern("green", "kpt5", (0.35, 0.12, 0.22, 0.12, 0.22, 0.57)),
    Pattern("green", "kpt7", (0.35, 0.12, 0.24, 0.12, 0.24, 0.79)),
)
CODES = {(pattern.code, pattern.transmitter): pattern for pattern in PATTERNS}


def aspect_for(code: Code | None, previous: Aspect | None) -> Aspect:
    """Return the cab's aspect under a code. No code gives red after red-yellow, else white."""
    if code is not None:
        return code
    return "red" if previous in ("red_yellow", "red") else "white"


def coil_volts_per_ampere(frequency_hz: float) -> float:
    """Return what one ampere in the rails induces in the locomotive's coils."""
    return _COIL_V_PER_A_AT_MAINS * frequency_hz / MAINS_HZ
