"""A model of the conventional receiver: band-pass filter, gain control, threshold, pulse counter.

The baseband's own filter is the cab's at 25 Hz. Three taps widen it for the other carriers.
"""

import math
from functools import lru_cache

import numpy as np

from railwatch.analysis.state import Stateful, names
from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import Aspect, Code, aspect_for
from railwatch.kinds.alsn.frontend import baseband_gain
from railwatch.kinds.alsn.settings import AlsnSettings
from railwatch_kernels.alsn_samples import switch_relay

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
_BY_COUNT: tuple[Code, ...] = ("red_yellow", "yellow", "green")


@lru_cache(maxsize=64)
def _widening(carrier_hz: float, rate_hz: float) -> float:
    """Return the a of the taps −a, 1 + 2a, −a that give the baseband the cab's width."""
    edge_hz = _WIDTHS_HZ[carrier_hz] / 2
    lift = math.sqrt(0.5) / baseband_gain(edge_hz) - 1
    return lift / (2 - 2 * math.cos(2 * math.pi * edge_hz / rate_hz))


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
        self._settings = settings
        self._tape = tape
        # None until the first cycle, since the cab's aspect before the recording is not known.
        self.aspect: Aspect | None = None
        self.aspect_since_s = 0.0
        self.was_lit = False
        self._memory = np.zeros(2)
        self._next = 0
        self._deaf_until_s = _WHOLE_AFTER_S
        self._relays: dict[float, tuple[float, float, float, float, float]] = {}
        # When the relay picked up and released during the group of pulses under way.
        self._changes_s: list[float] = []
        self._aspect_heard_s = 0.0
        # The last code counted, when its run began, its latest cycle's end, and its cycles.
        self._arriving: tuple[Code | None, float, float, int] = (None, 0.0, 0.0, 0)

    def listen(self, row: int, carrier_hz: float, until_s: float) -> list[tuple[float, Code]]:
        """Run up to a time, and return the start and the code of each cycle that was counted."""
        tape = self._tape
        # The taps reach one sample to either side.
        first, window = tape.cut(tape.time_s(self._next - 1.5), until_s + 1 / tape.rate_hz)
        self._next = max(self._next, first + window.shape[1] - 1)
        counted: list[tuple[float, Code]] = []
        relay = self._relays.get(carrier_hz) or self._tune(carrier_hz)
        for change in switch_relay(window[row], self._memory, *relay):
            change_s = (first + change) / tape.rate_hz - tape.delay_s
            if not len(self._changes_s) % 2:
                self._wait(change_s, counted)
            # A relay that chatters on has long since spoilt its group.
            if len(self._changes_s) > 20:
                del self._changes_s[2:4]
                self._changes_s[1] = self._changes_s[0]
            self._changes_s.append(change_s)
        self._wait(until_s, counted)
        self._show(until_s)
        return counted

    def skip_to(self, time_s: float) -> None:
        """Pass over a stretch for which no carrier is known."""
        self._next = math.ceil(self._tape.index(time_s))
        self._aspect_heard_s, self._deaf_until_s = time_s, time_s + _WHOLE_AFTER_S

    def _tune(self, carrier_hz: float) -> tuple[float, float, float, float, float]:
        rate_hz, least_a = self._tape.rate_hz, self._settings.least_current_a(carrier_hz)
        self._relays[carrier_hz] = (
            math.exp(-1 / (_GAIN_RECOVERY_S * rate_hz)),
            math.sqrt(2) * self._settings.cab_sensitivity * least_a,
            _GAIN_SHARE,
            _RELEASE_SHARE,
            _widening(carrier_hz, rate_hz),
        )
        return self._relays[carrier_hz]

    def _wait(self, now_s: float, counted: list[tuple[float, Code]]) -> None:
        """Close the group if a long interval has passed."""
        changes_s = self._changes_s
        if not changes_s or len(changes_s) % 2:
            return
        # The relay's own timing is known to a sample.
        end_s = changes_s[-1] + self._settings.cab_min_long_interval_s - 1 / self._tape.rate_hz
        if now_s < end_s:
            return
        self._changes_s = []
        self._show(end_s)
        if changes_s[0] < self._deaf_until_s or (code := self._count(changes_s)) is None:
            return
        counted.append((changes_s[0], code))
        last, since_s, heard_s, cycles = self._arriving
        if code != last or end_s - heard_s > _ARRIVING_S:
            since_s, cycles = changes_s[0], 0
        self._arriving = code, since_s, end_s, cycles + 1
        if self.aspect == code or (self.aspect is None and cycles):
            self._change(code, end_s)

    def _count(self, changes_s: list[float]) -> Code | None:
        settings, pulses = self._settings, len(changes_s) // 2
        first_s = (
            settings.cab_min_first_pulse_s if pulses > 1 else settings.cab_min_red_yellow_pulse_s
        )
        if changes_s[1] - changes_s[0] < first_s:
            return None
        for rise in range(2, len(changes_s), 2):
            interval_s = changes_s[rise] - changes_s[rise - 1]
            if not settings.cab_min_interval_s <= interval_s <= settings.cab_max_interval_s:
                return None
            if changes_s[rise + 1] - changes_s[rise] < settings.cab_min_later_pulse_s:
                return None
        return _BY_COUNT[min(pulses, 3) - 1]

    def _show(self, now_s: float) -> None:
        delay_s = self._settings.cab_delay_s
        code, since_s, heard_s, cycles = self._arriving
        if self.aspect in ("white", "red"):
            due_s = max(since_s + delay_s, self.aspect_since_s)
            if code is not None and due_s <= min(now_s, heard_s + _ARRIVING_S):
                self._change(code, due_s)
            return
        expiry_s = self._aspect_heard_s + _REST_OF_CYCLE_S + delay_s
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
