"""Tells the circuit's own transmitter from a neighbour's."""

import math

from railwatch.analysis.state import Stateful, names
from railwatch.kinds.alsn.coded.settings import CodedSettings
from railwatch.kinds.alsn.cycles import Cycle, Reading

# A leak is weaker than this share of the own code. A stronger code is a transmitter's replacement.
_STRONGEST_LEAK = 0.8
# One cycle's type may be misread. It is believed to be own if it follows on at the same level.
_FOLLOWS_S, _SAME_LEVEL = 0.2, 0.25


class OwnSource(Stateful):
    """The transmitter and carrier as given, or else as learned. It outlasts breaks in the data."""

    saved = names(
        transmitter="_transmitter", carrier_hz="carrier_hz", level="_level", end_s="_end_s"
    )

    def __init__(self, settings: CodedSettings) -> None:
        self._given = settings.transmitter
        self._transmitter = settings.transmitter
        self.carrier_hz = settings.carrier_hz
        # The level and the end of its last cycle.
        self._level = 0.0
        self._end_s = -math.inf

    def start_run(self) -> None:
        """Start the clock again."""
        self._end_s = -math.inf

    def sent(self, cycle: Cycle, reading: Reading) -> bool:
        """Tell whether a cycle is the circuit's own, and learn from it."""
        transmitter, level = reading.pattern.transmitter, reading.current_a
        is_known = (transmitter, reading.carrier_hz) == (self._transmitter, self.carrier_hz)
        if cycle.rival:
            return is_known
        may_be_new = self._given in (None, transmitter) and level > _STRONGEST_LEAK * self._level
        if is_known or (may_be_new and cycle.enclosed):
            self._transmitter, self.carrier_hz = transmitter, reading.carrier_hz
            self._end_s = cycle.end_s
            # The last cycles before a train are on their way down.
            self._level = max(level, 0.9 * self._level)
            return True
        follows = cycle.start_s - self._end_s < _FOLLOWS_S
        return may_be_new or (follows and abs(level - self._level) < _SAME_LEVEL * self._level)
