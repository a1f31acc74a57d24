"""Takes the code that was read out of the signal, and names and places what is left."""

import math

from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.alsn.causes import Cause, InterferenceLog
from railwatch.kinds.alsn.codes import CARRIERS_HZ, JOINT_STEP, MAINS_HZ
from railwatch.kinds.alsn.cycles import Cycle
from railwatch.kinds.alsn.frontend import NOISE_BANDWIDTH_HZ, Tape
from railwatch.kinds.alsn.hum import MIN_HUM_S, HumWatch
from railwatch.kinds.alsn.settings import AlsnSettings
from railwatch.kinds.alsn.transients import PacketMap, Transient
from railwatch_kernels.alsn_samples import peak_power, subtract_pulse

_BLOCK_S = 2.0
_CONTEXT_S = 1.0
# The limit of noise in the code's band, as a multiple of `max_interference`.
_NOISE_FACTOR = 0.45
# Magnetised joints follow one another within this time.
_SERIES_S = 6.0
_ON_CARRIER_HZ = 5.0


class InterferenceWatch(Stateful):
    """Works through the wideband tape in blocks, once the decoder is done with them."""

    saved = names(
        log="_log",
        hum="_hum",
        block_s="_block_s",
        cycles="_cycles",
        last_event_s="_last_event_s",
        last_bell_s="_last_bell_s",
        lone_bell="_lone_bell",
    )

    def __init__(self, settings: AlsnSettings, tape: Tape) -> None:
        self._settings = settings
        self._tape = tape
        self._log = InterferenceLog()
        self._hum = HumWatch(tape.rate_hz, self._log)
        self._block_s = 0.0
        # The start, end and current of the cycles near the block, then the edges of those read.
        self._cycles: list[list[float]] = []
        self._last_event_s = 0.0
        self._last_bell_s = -_SERIES_S
        # The limit, then the fields of a bell that is a burst unless another follows.
        self._lone_bell: list[float] = []

    @property
    def needs_from_s(self) -> float:
        """The earliest time that it will look at again."""
        return self._block_s - _CONTEXT_S

    def remove(self, cycle: Cycle) -> None:
        """Subtract a cycle's pulses from the tape."""
        reading, tape = cycle.reading, self._tape
        if reading is None:
            return
        self._cycles.append([cycle.start_s, cycle.end_s, reading.current_a, *reading.edges_s])
        carrier_rad_s = 2 * math.pi * reading.carrier_hz
        turn = (carrier_rad_s + reading.turn_rad_s) / tape.rate_hz
        zero = tape.index(0.0) - tape.first
        for pulse, (level, phase) in enumerate(zip(reading.levels, reading.phases, strict=True)):
            rise_s, fall_s = reading.edges_s[2 * pulse : 2 * pulse + 2]
            phase += carrier_rad_s * ((rise_s + fall_s) / 2 + tape.delay_s)
            rise, fall = zero + rise_s * tape.rate_hz, zero + fall_s * tape.rate_hz
            subtract_pulse(tape.values, rise, fall, level, phase, turn)

    def advance(self, settled_s: float, carrier_hz: float | None) -> None:
        """Judge the blocks from which all code has been removed."""
        while self._block_s + _BLOCK_S + _CONTEXT_S <= settled_s:
            self._judge_block(carrier_hz, math.inf)

    def finish(self, carrier_hz: float | None) -> None:
        """Judge the rest, and close every finding."""
        while self._block_s < self._tape.end_s:
            self._judge_block(carrier_hz, self._tape.end_s)
        self._hum.advance(math.inf, carrier_hz)
        self._name_lone_bell("burst")
        self._log.close_all()

    def drain(self) -> list[Finding]:
        """Return the findings that closed, and those that are open."""
        return self._log.drain()

    def _judge_block(self, carrier_hz: float | None, last_s: float) -> None:
        start_s, end_s = self._block_s, self._block_s + _BLOCK_S
        self._block_s = end_s
        self._cycles = [cycle for cycle in self._cycles if cycle[1] > start_s - 2 * _BLOCK_S]
        currents_a = [cycle[2] for cycle in self._cycles if cycle[0] < end_s + 2 * _BLOCK_S]
        currents_a = currents_a or [self._settings.least_current_a(carrier_hz)]
        share = self._settings.max_interference
        low_a, high_a = share * min(currents_a), share * max(currents_a)
        first, samples = self._tape.cut(max(start_s - _CONTEXT_S, 0.0), end_s + _CONTEXT_S)
        rate_hz = self._tape.rate_hz
        if len(samples) > rate_hz and peak_power(samples, round(rate_hz / 10)) > (0.8 * low_a) ** 2:
            origin_s, block_s = self._tape.time_s(first), (start_s, min(end_s, last_s))
            packets = PacketMap(samples, rate_hz, origin_s)
            if (noise_a := packets.noise_a(NOISE_BANDWIDTH_HZ)) > _NOISE_FACTOR * low_a:
                self._log.report("noise", block_s, noise_a, _NOISE_FACTOR * low_a)
            hum_a, at_joint = max(low_a, 2 * noise_a), self._is_near_joint(end_s - _BLOCK_S / 2)
            hums_s = self._hum.find(samples, origin_s, block_s, hum_a, carrier_hz, at_joint)
            # Whatever is steady also starts and stops with the recording, and so makes a click.
            guard_s = 0.7 if packets.steady_a > 2 * high_a else 0.05
            for event in packets.transients(high_a, *block_s):
                is_new = self._last_event_s <= event.start_s < end_s
                if is_new and guard_s < event.start_s and event.end_s < last_s - guard_s:
                    in_hum = any(from_s < event.middle_s < to_s for from_s, to_s in hums_s)
                    self._name_transient(event, high_a, carrier_hz, in_hum)
        self._hum.advance(end_s, carrier_hz)
        if end_s > self._last_bell_s + _SERIES_S:
            self._name_lone_bell("burst")
        self._log.advance(end_s)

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

    def _is_near_joint(self, time_s: float) -> bool:
        near_a = [cycle[2] for cycle in self._cycles if cycle[0] - 2 < time_s < cycle[1] + 2]
        return bool(near_a) and max(near_a) > JOINT_STEP * min(near_a)
