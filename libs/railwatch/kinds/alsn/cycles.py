"""What the decoder knows of one cycle."""

import math
from operator import sub
from typing import Any

import msgspec

from railwatch.kinds.alsn.codes import PATTERNS, Code, Pattern
from railwatch.kinds.alsn.frontend import NOISE_BANDWIDTH_HZ
from railwatch.kinds.alsn.leaks import Leak
from railwatch_kernels.alsn_cycles import time_pulses
from railwatch_kernels.rounding import to_places

# The least quiet between the pulses of two cycles.
QUIET_S = 0.3
# A cycle that ends this soon after the recording still counts as whole.
END_TOLERANCE_S = 0.02
# Above this share of the code, noise spoils the stated accuracy of durations and current.
_EXACT_NOISE = 0.05
# A flaw this small leaves nothing for another reading to gain.
CLEAN_FLAW = 0.05
# How far from the table a sound duration may be, and how long the filter makes an impulse.
_NOMINAL_S = 0.03
_IMPULSE_S = 0.15


class Reading(msgspec.Struct, gc=False):
    """A group of pulses that reads as a code. Levels are peak amperes."""

    carrier_hz: float
    # An index into PATTERNS.
    kind: int
    edges_s: list[float]
    # Each pulse's level and its phase at its centre, which advances by `turn_rad_s`.
    levels: list[float]
    phases: list[float]
    turn_rad_s: float
    level: float
    noise: float
    background: float
    # One standard deviation of a duration.
    timing_error_s: float
    # How badly the code explains the signal: 0.02 when clean, 0.25 in heavy noise.
    flaw: float
    # The nats that it explains. Of two rival readings, the one with more is believed.
    merit: float
    # Something brief and strong fell into the cycle or the quiet around it.
    disturbed: bool
    # It was read after bells had been taken away, which may have bent its levels and edges.
    rescued: bool = False
    # It needs no neighbour to vouch for it.
    firm: bool = False
    # The merit of the cycles of the same code that led up to it without being believed.
    backing: float = 0.0
    # By how much slow edges, as behind a tuned filter, make a short interval read too short.
    lag_s: float = 0.0
    # How far the largest stray current in it, such as a leaking code, could have moved an edge.
    shift_s: float = 0.0

    # The rest follows from the above, and is asked for too often to be worked out each time.
    code: Code = "red_yellow"
    # When the first pulse rises.
    start_s: float = 0.0
    # The pulses and the short intervals between them.
    durations_s: list[float] = []
    # The RMS inside the pulses.
    current_a: float = 0.0
    # The most by which a duration differs from the table's, and whether a sound transmitter's may.
    worst_deviation_s: float = 0.0
    is_nominal: bool = False
    # It is nominal and undisturbed.
    is_plain: bool = False

    def __post_init__(self) -> None:
        self.derive()

    def derive(self) -> None:
        """Work out what follows from the edges, the kind and `disturbed`, after any change."""
        edges_s, pattern = self.edges_s, PATTERNS[self.kind]
        self.code, self.start_s = pattern.code, edges_s[0]
        self.durations_s, off_s, power = time_pulses(edges_s, self.levels, pattern.durations_s)
        self.worst_deviation_s = off_s
        if self.disturbed:
            self.current_a = self.level / math.sqrt(2)
            self.is_nominal, self.is_plain = off_s < _NOMINAL_S + 0.025, False
        else:
            self.current_a = math.sqrt(power / 2)
            self.is_nominal = self.is_plain = off_s < _NOMINAL_S or (
                off_s < _NOMINAL_S + min(2 * self.timing_error_s, 0.03)
            )

    @property
    def pattern(self) -> Pattern:
        """The nominal cycle."""
        return PATTERNS[self.kind]

    @property
    def current_error_a(self) -> float:
        """One standard deviation of the current; the background takes half of the evidence."""
        return self.noise / math.sqrt(2 * NOISE_BANDWIDTH_HZ * PATTERNS[self.kind].pulses_s)

    @property
    def may_be_forged(self) -> bool:
        """Whether it is a less permissive code, once pulses as brief as an impulse are left out."""
        pulses = zip(self.edges_s[::2], self.edges_s[1::2], strict=True)
        edges_s = [s for pulse in pulses if pulse[1] - pulse[0] > _IMPULSE_S for s in pulse]
        durations_s = list(map(sub, edges_s[1:], edges_s))
        # Doubled, a red-yellow cycle gives the two pulses of a revolution.
        return len(edges_s) < len(self.edges_s) > 2 and any(
            max(map(abs, map(sub, durations_s, 2 * pattern.durations_s)), default=0.0) < _NOMINAL_S
            for pattern in PATTERNS
            if len(pattern.durations_s) == len(edges_s) or pattern.code == "red_yellow"
        )

    @property
    def interference_a(self) -> float:
        """The RMS of everything else on the carrier."""
        return math.hypot(self.background, self.noise) / math.sqrt(2)

    @property
    def exact(self) -> bool:
        """Whether durations and current are as good as on a clean signal."""
        quiet = self.noise < _EXACT_NOISE * self.level and self.background < 0.5 * self.level
        return quiet and not (self.disturbed or self.rescued)

    @property
    def is_untouched(self) -> bool:
        """Whether nothing struck it, so that it can be held against the limits."""
        return not (self.disturbed or self.rescued)


class Cycle(msgspec.Struct, gc=False):
    """A stretch that holds one cycle of code. Without a reading the code is unknown."""

    start_s: float
    end_s: float
    reading: Reading | None = None
    # The next cycle was seen to start at `end_s`.
    followed: bool = False
    # It has the same code on both sides, in step with it.
    enclosed: bool = False
    # A second code, beside which the reading may be more permissive than the circuit's own.
    rival: Leak | None = None

    def values(self) -> dict[str, Any]:
        """Return what a row says of its code, whatever the signal's unit."""
        reading = self.reading
        if reading is None or self.rival:
            return {"code": "unknown", "transmitter": None, "durations_s": []}
        long_s = self.end_s - reading.edges_s[-1]
        durations_s = [to_places(s, 4) for s in (*reading.durations_s, long_s)]
        values = {
            "code": reading.code,
            "transmitter": reading.pattern.transmitter,
            "carrier_hz": reading.carrier_hz,
            "durations_s": durations_s,
            "exact": reading.exact,
        }
        if len(durations_s) > 2:
            values["first_interval_s"] = durations_s[1]
        return values
