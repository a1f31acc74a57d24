"""Names and places the interference that is left once the code is taken out."""

import math

from railwatch.analysis.results import Finding
from railwatch.analysis.state import names
from railwatch.kinds.alsn.causes import Cause, InterferenceLog
from railwatch.kinds.alsn.codes import CARRIERS_HZ, JOINT_STEP, MAINS_HZ
from railwatch.kinds.alsn.frontend import NOISE_BANDWIDTH_HZ, Frontend
from railwatch.kinds.alsn.hum import MIN_HUM_S, HumWatch
from railwatch.kinds.alsn.leaks import LEAST_SHARE, WINDOW_S
from railwatch.kinds.alsn.residue import BLOCK_S, Block, ResidueWatch
from railwatch.kinds.alsn.settings import AlsnSettings
from railwatch.kinds.alsn.transients import PacketMap, Transient

# The limit of noise in the code's band, as a multiple of `max_interference`.
_NOISE_FACTOR = 0.45
# Magnetised joints follow one another within this time.
_SERIES_S = 6.0
_ON_CARRIER_HZ = 5.0
# What a tuned filter's ringing and a transformer's inrush leave at an edge, as shares of the code.
_RINGING, _INRUSH = 0.6, 1.3


class InterferenceWatch(ResidueWatch):
    """Names whatever no leaking code accounts for."""

    saved = names(
        **ResidueWatch.saved,
        log="_log",
        hum="_hum",
        last_event_s="_last_event_s",
        last_bell_s="_last_bell_s",
        lone_bell="_lone_bell",
    )

    def __init__(self, settings: AlsnSettings, frontend: Frontend) -> None:
        super().__init__(frontend, settings.least_current_a, "A")
        self._settings = settings
        self._log = InterferenceLog()
        self._hum = HumWatch(self._tape.rate_hz, self._log)
        self._last_event_s = 0.0
        self._last_bell_s = -_SERIES_S
        # The limit, then the fields of a bell that is a burst unless another follows.
        self._lone_bell: list[float] = []

    def finish(self, carrier_hz: float | None) -> None:
        """Judge the rest, and close every finding."""
        super().finish(carrier_hz)
        self._hum.advance(math.inf, carrier_hz)
        self._name_lone_bell("burst")
        self._log.release(math.inf, self._is_leak)
        self._log.close_all()

    def drain(self) -> list[Finding]:
        """Return the findings that closed, and those that are open."""
        return self._log.drain() + self.leaks.drain()

    def _judge(self, block: Block, carrier_hz: float | None, last_s: float) -> None:
        if block.peak > 0.8 * self._settings.max_interference * block.weakest:
            self._examine(block, carrier_hz, last_s)
        self._hum.advance(block.end_s, carrier_hz)
        if block.end_s > self._last_bell_s + _SERIES_S:
            self._name_lone_bell("burst")
        self._log.advance(block.end_s)
        super()._judge(block, carrier_hz, last_s)
        self._log.release(self.decided_s, self._is_leak)

    def _is_leak(self, sighting: Finding) -> bool:
        """A leak also misleads the subtraction, which may leave both codes together."""
        leak = self._last_leak
        if leak is None or not self.leaked_at(sighting.end_s, WINDOW_S):
            return False
        both_a = (leak.limit or 0.0) / LEAST_SHARE + 1.5 * (leak.measured or 0.0)
        return (sighting.measured or 0.0) < both_a

    def _examine(self, block: Block, carrier_hz: float | None, last_s: float) -> None:
        start_s, end_s = block.start_s, block.end_s
        samples, origin_s = block.samples, block.origin_s
        share, block_s = self._settings.max_interference, (start_s, min(end_s, last_s))
        low_a, high_a = share * block.weakest, share * block.strongest
        packets = PacketMap(samples, self._tape.rate_hz, origin_s)
        if (noise_a := packets.noise_a(NOISE_BANDWIDTH_HZ)) > _NOISE_FACTOR * low_a:
            self._log.report("noise", block_s, noise_a, _NOISE_FACTOR * low_a)
        hum_a, at_joint = max(low_a, 2 * noise_a), self._is_near_joint(end_s - BLOCK_S / 2)
        hums_s = self._hum.find(samples, origin_s, block_s, hum_a, carrier_hz, at_joint)
        # Whatever is steady also starts and stops with the recording, and so makes a click.
        guard_s = 0.7 if packets.steady_a > 2 * high_a else 0.05
        for event in packets.transients(high_a, *block_s):
            is_new = self._last_event_s <= event.start_s < end_s
            if is_new and guard_s < event.start_s and event.end_s < last_s - guard_s:
                in_hum = any(from_s < event.middle_s < to_s for from_s, to_s in hums_s)
                self._name_transient(event, high_a, carrier_hz, in_hum)

    def _name_transient(
        self, event: Transient, limit_a: float, carrier_hz: float | None, in_hum: bool
    ) -> None:
        is_hum = in_hum and abs(event.frequency_hz - MAINS_HZ) < 2 * _ON_CARRIER_HZ
        if is_hum or (event.duration_s > MIN_HUM_S and event.is_flat):
            return
        if self._may_be_code(event, limit_a / self._settings.max_interference, carrier_hz):
            return
        self._last_event_s = event.end_s
        # A swell of 50 Hz under a bell spoils its shape and its spectrum, but not its line.
        if not (event.is_magnetic or (in_hum and event.frequency_hz < MAINS_HZ)):
            self._name_lone_bell("burst")
            self._report("burst", event, limit_a)
            return
        # A soft burst of the 25 Hz supply has the same shape, but joints come in series.
        is_lone = event.start_s > self._last_bell_s + _SERIES_S
        self._last_bell_s = event.end_s
        self._name_lone_bell("burst" if is_lone else "magnetisation")
        if is_lone and event.may_be_supply:
            self._lone_bell = [limit_a, *event]
        else:
            self._report("magnetisation", event, limit_a)

    def _name_lone_bell(self, cause: Cause) -> None:
        if self._lone_bell:
            limit_a, *fields = self._lone_bell
            self._lone_bell = []
            self._report(cause, Transient(*fields), limit_a)

    def _report(self, cause: Cause, event: Transient, limit_a: float) -> None:
        span_s = event.start_s, event.end_s
        self._log.report(cause, span_s, event.level_a, limit_a, event.frequency_hz)

    def _may_be_code(self, event: Transient, code_a: float, carrier_hz: float | None) -> bool:
        """Tell whether this is a pulse that was not read, or what subtracting one left behind."""
        edges_s = [edge_s for cycle in self._cycles for edge_s in cycle[3:]]
        in_pulse = sum(edge_s < event.middle_s for edge_s in edges_s) % 2 == 1
        at_joint = self._is_near_joint(event.middle_s)

        def is_at_edge(time_s: float) -> bool:
            return any(abs(time_s - edge_s) < 0.06 for edge_s in edges_s)

        if carrier_hz is not None and event.level_a < code_a:
            is_click = event.duration_s < 0.06 and is_at_edge(event.middle_s)
            is_keyed = is_at_edge(event.start_s) and is_at_edge(event.end_s)
            if is_click or (is_keyed and event.is_harmonic(carrier_hz)) or (in_pulse and at_joint):
                return True
            # A joint can leave less than a period of the last pulse before it.
            if at_joint and event.duration_s < 0.025 and not event.is_magnetic:
                return True
        if carrier_hz is not None and self._is_real_edge(event, code_a, carrier_hz):
            return True
        carriers_hz = CARRIERS_HZ if carrier_hz is None else (carrier_hz,)
        near_hz = _ON_CARRIER_HZ + 0.3 / event.duration_s
        if all(abs(event.frequency_hz - hz) > near_hz for hz in carriers_hz):
            return False
        if not self._cycles:
            return not event.is_magnetic
        is_unread = not any(cycle[0] < event.middle_s < cycle[1] for cycle in self._cycles)
        # The current grows fastest in the last cycle before a joint, which is seldom read whole.
        most_a = code_a * (2.4 if at_joint or is_unread else 1.7)
        return event.level_a < most_a and (in_pulse or at_joint or is_unread)

    def _is_real_edge(self, event: Transient, code_a: float, carrier_hz: float) -> bool:
        """Tell whether this is the code ringing in a filter, or the offset that starts a pulse."""
        edges_s = self._own_edges_s(event.start_s - BLOCK_S, event.end_s)
        if event.frequency_hz < 15 and event.duration_s < 0.15:
            is_at_rise = any(-0.05 < event.start_s - rise_s < 0.03 for rise_s in edges_s[::2])
            if is_at_rise and event.level_a < _INRUSH * code_a:
                return True
        return (
            self._rang_s > event.start_s - BLOCK_S
            and event.level_a < _RINGING * code_a
            and abs(event.frequency_hz - carrier_hz) < 15
            and all(any(abs(s - edge_s) < 0.11 for edge_s in edges_s) for s in event[:2])
        )

    def _is_near_joint(self, time_s: float) -> bool:
        near_a = [cycle[2] for cycle in self._cycles if cycle[0] - 2 < time_s < cycle[1] + 2]
        return bool(near_a) and max(near_a) > JOINT_STEP * min(near_a)
