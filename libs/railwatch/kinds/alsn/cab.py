"""A model of the conventional receiver: band-pass filter, gain control, threshold, pulse counter.

The baseband's own filter is the cab's at 25 Hz. Three taps widen it for the other carriers.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railwatch.analysis.state import Stateful, names
from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import Aspect, Code, aspect_for
from railwatch.kinds.alsn.frontend import baseband_gain
from railwatch.kinds.alsn.settings import AlsnSettings
from railwatch_kernels.alsn_samples import count_pulses

# The gain recovers from a drop of fifteen times in about 1.5 s.
_GAIN_RECOVERY_S = 0.8
_GAIN_SHARE = 0.5
_RELEASE_SHARE = 0.85
# A code counts as arriving for this long after a cycle of it: a little over the longest period.
_ARRIVING_S = 2.3
# The long interval goes on for about this long after a cycle is counted.
_REST_OF_CYCLE_S = 0.2
# While pulses are still being counted, a new code has two more cycles in which to settle.
SETTLING_S = 3.8
# A group that starts sooner after the model does may be the end of a longer one.
_WHOLE_AFTER_S = 0.25
# Between the points where the filter passes 0.7.
_WIDTHS_HZ = {25.0: 12.7, 50.0: 14.0, 75.0: 22.5}
_BY_COUNT: dict[int, Code] = {1: "red_yellow", 2: "yellow"}


@lru_cache(maxsize=64)
def _widening(carrier_hz: float, rate_hz: float) -> float:
    """Return the a of the taps −a, 1 + 2a, −a that give the baseband the cab's width."""
    edge_hz = _WIDTHS_HZ[carrier_hz] / 2
    lift = math.sqrt(0.5) / baseband_gain(edge_hz) - 1
    return lift / (2 - 2 * math.cos(2 * math.pi * edge_hz / rate_hz))


class Receiver(NamedTuple):
    """A cab's relay and pulse counter, tuned to one carrier's baseband."""

    rate_hz: float
    delay_s: float
    # What a sample leaves of the gain control's peak. The relay picks up above both `sensitivity`
    # and `gain_share` of that peak.
    decay: float
    sensitivity: float
    gain_share: float
    release_share: float
    widening: float
    # The shortest long interval, lone pulse, first pulse and later pulse.
    long_s: float
    lone_s: float
    first_s: float
    later_s: float
    least_interval_s: float
    most_interval_s: float


class CabReceiver(Stateful):
    """Follows one carrier's baseband, and shows the aspect that a locomotive's cab would."""

    saved = names(
        aspect="aspect",
        aspect_since_s="aspect_since_s",
        was_lit="was_lit",
        memory="_memory",
        next="_next",
        changes_s="_changes_s",
        aspect_heard_s="_aspect_heard_s",
        arriving="_arriving",
        deaf_until_s="_deaf_until_s",
    )

    def __init__(self, settings: AlsnSettings, tape: Tape) -> None:
        self._settings, self._delay_s = settings, settings.cab_delay_s
        self._tape = tape
        # None until the first cycle, since the cab's aspect before the recording is not known.
        self.aspect: Aspect | None = None
        self.aspect_since_s = 0.0
        self.was_lit = False
        self._memory = np.zeros(2)
        self._next = 0
        self._deaf_until_s = _WHOLE_AFTER_S
        self._receivers: dict[float, Receiver] = {}
        # When the relay picked up and released during the group of pulses under way.
        self._changes_s: list[float] = []
        self._aspect_heard_s = 0.0
        # The last code counted, when its run began, its latest cycle's end, and its cycles.
        self._arriving: tuple[Code | None, float, float, int] = (None, 0.0, 0.0, 0)

    def listen(self, row: int, carrier_hz: float, until_s: float) -> list[tuple[float, Code]]:
        """Run up to a time, and return the start and the code of each cycle that was counted."""
        tape, receiver = self._tape, self._receivers.get(carrier_hz) or self._tune(carrier_hz)
        # The taps reach one sample to either side.
        first, window = tape.cut(tape.time_s(self._next - 1.5), until_s + 1 / tape.rate_hz)
        self._next = max(self._next, first + window.shape[1] - 1)
        groups = count_pulses(window[row], first, until_s, self._memory, self._changes_s, receiver)
        counted: list[tuple[float, Code]] = []
        for start_s, end_s, pulses in groups:
            self._show(end_s)
            if pulses and start_s >= self._deaf_until_s:
                counted.append((start_s, code := _BY_COUNT.get(pulses, "green")))
                self._take(code, start_s, end_s)
        self._show(until_s)
        return counted

    def skip_to(self, time_s: float) -> None:
        """Pass over a stretch for which no carrier is known."""
        self._next = math.ceil(self._tape.index(time_s))
        self._aspect_heard_s, self._deaf_until_s = time_s, time_s + _WHOLE_AFTER_S

    def _tune(self, carrier_hz: float) -> Receiver:
        settings, rate_hz = self._settings, self._tape.rate_hz
        receiver = self._receivers[carrier_hz] = Receiver(
            rate_hz,
            self._tape.delay_s,
            math.exp(-1 / (_GAIN_RECOVERY_S * rate_hz)),
            math.sqrt(2) * settings.cab_sensitivity * settings.least_current_a(carrier_hz),
            _GAIN_SHARE,
            _RELEASE_SHARE,
            _widening(carrier_hz, rate_hz),
            # The relay's own timing is known to a sample.
            settings.cab_min_long_interval_s - 1 / rate_hz,
            settings.cab_min_red_yellow_pulse_s,
            settings.cab_min_first_pulse_s,
            settings.cab_min_later_pulse_s,
            settings.cab_min_interval_s,
            settings.cab_max_interval_s,
        )
        return receiver

    def _take(self, code: Code, start_s: float, end_s: float) -> None:
        last, since_s, heard_s, cycles = self._arriving
        if code != last or end_s - heard_s > _ARRIVING_S:
            since_s, cycles = start_s, 0
        self._arriving = code, since_s, end_s, cycles + 1
        if self.aspect == code or (self.aspect is None and cycles):
            self._change(code, end_s)

    def _show(self, now_s: float) -> None:
        delay_s = self._delay_s
        code, since_s, heard_s, cycles = self._arriving
        if self.aspect in ("white", "red"):
            due_s = max(since_s + delay_s, self.aspect_since_s)
            if code is not None and due_s <= min(now_s, heard_s + _ARRIVING_S):
                self._change(code, due_s)
            return
        expiry_s = self._aspect_heard_s + _REST_OF_CYCLE_S + delay_s
        if now_s < expiry_s:
            return
        if cycles >= 2 and expiry_s - heard_s < _ARRIVING_S:
            due_s = max(expiry_s, heard_s)
        else:
            due_s = min(expiry_s + SETTLING_S, max(expiry_s, heard_s + _REST_OF_CYCLE_S + delay_s))
            code = code if due_s - heard_s < _ARRIVING_S else None
        if due_s <= now_s:
            self._change(aspect_for(code, self.aspect), due_s)

    def _change(self, aspect: Aspect, time_s: float) -> None:
        if aspect != self.aspect:
            self.aspect, self.aspect_since_s = aspect, time_s
        if aspect not in ("white", "red"):
            self.was_lit, self._aspect_heard_s = True, self._arriving[2]
