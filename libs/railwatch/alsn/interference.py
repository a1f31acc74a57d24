"""Takes the code that was read out of the signal, and names and places what is left."""

import math
from typing import Literal

import numpy as np

from railwatch.alsn.advice import ADVICE
from railwatch.alsn.codes import CARRIERS_HZ, MAINS_HZ
from railwatch.alsn.cycles import Cycle
from railwatch.alsn.frontend import NOISE_BANDWIDTH_HZ, Tape, baseband_converter
from railwatch.alsn.settings import AlsnSettings
from railwatch.alsn.transients import Floats, PacketMap, Transient, runs
from railwatch.analysis.episodes import Debounce, EpisodeTracker
from railwatch.analysis.results import Finding
from railwatch.analysis.state import Stateful
from railwatch_kernels.alsn_samples import peak_power, subtract_pulse

Cause = Literal["power_line", "magnetisation", "traction", "burst", "noise"]

_BLOCK_S = 2.0
CONTEXT_S = 1.0
# Limits as multiples of `max_interference`. The cab's filter stops much of the traction current.
_NOISE_FACTOR, _TRACTION_FACTOR = 0.45, 4.0
# Longer than any pulse of a code.
_MIN_HUM_S = 0.72
# A locomotive at 20 km/h is past a power line in this time.
_MAX_CROSSING_S = 16.0
# A crossing's mean is at most this share of its peak.
_MAX_CROSSING_FULLNESS = 0.8
_SERIES_S = 10.0
# Where the current steps by this much, a pulse is seldom taken away whole.
_JOINT_STEP = 1.8
_ON_CARRIER_HZ = 5.0

_RULES: dict[Cause, Debounce] = {
    "power_line": Debounce(1.0),
    "traction": Debounce(4.0),
    "magnetisation": Debounce(3.0),
    "burst": Debounce(0.1),
    "noise": Debounce(6.0, min_reports=2),
}
_MESSAGES: dict[Cause, str] = {
    "power_line": "50 Hz from a power line, equal to {:.3g} A in the rails.",
    "traction": "50 Hz traction current, equal to {:.3g} A in the rails.",
    "magnetisation": "Pulses from magnetised rail, equal to {:.3g} A in the rails.",
    "burst": "A brief burst of interference, equal to {:.3g} A in the rails.",
    "noise": "Broadband noise, equal to {:.3g} A in the rails within the code's band.",
}


class InterferenceWatch(Stateful):
    """Works through the wideband tape in blocks, once the decoder is done with them."""

    saved = ("_trackers", "_block_s", "_cycles", "_hum", "_last_event_s", "_last_bell_s")

    def __init__(self, settings: AlsnSettings, tape: Tape) -> None:
        self._settings = settings
        self._tape = tape
        self._mains = baseband_converter(tape.rate_hz, (MAINS_HZ,))
        self._trackers = [EpisodeTracker({"interference": rule}) for rule in _RULES.values()]
        self._block_s = 0.0
        # The start, end and current of the cycles near the block, then the edges of those read.
        self._cycles: list[list[float]] = []
        # The start, end, peak, limit and area of 50 Hz that is not yet known to pass or to last.
        self._hum: list[float] = []
        self._last_event_s = 0.0
        self._last_bell_s = -_SERIES_S
        self._is_quiet = False

    @property
    def needs_from_s(self) -> float:
        """The earliest time that it will look at again."""
        return self._block_s - CONTEXT_S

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
        while self._block_s + _BLOCK_S + CONTEXT_S <= settled_s:
            self._judge_block(carrier_hz, math.inf)

    def finish(self, carrier_hz: float | None) -> None:
        """Judge the rest, and close every finding."""
        while self._block_s < self._tape.end_s:
            self._judge_block(carrier_hz, self._tape.end_s)
        self._name_hum(carrier_hz)
        for tracker in self._trackers:
            tracker.close_all()

    def drain(self) -> list[Finding]:
        """Return the findings that closed, and those that are open."""
        if self._is_quiet:
            return []
        findings = [finding for tracker in self._trackers for finding in tracker.drain()]
        self._is_quiet = not findings
        return findings

    def _judge_block(self, carrier_hz: float | None, last_s: float) -> None:
        start_s, end_s = self._block_s, self._block_s + _BLOCK_S
        self._block_s = end_s
        self._cycles = [cycle for cycle in self._cycles if cycle[1] > start_s - 2 * _BLOCK_S]
        currents_a = [cycle[2] for cycle in self._cycles if cycle[0] < end_s + 2 * _BLOCK_S]
        currents_a = currents_a or [self._settings.least_current_a(carrier_hz)]
        share = self._settings.max_interference
        low_a, high_a = share * min(currents_a), share * max(currents_a)
        first, samples = self._tape.cut(max(start_s - CONTEXT_S, 0.0), end_s + CONTEXT_S)
        rate_hz = self._tape.rate_hz
        if (
            len(samples) > rate_hz
            and peak_power(samples, round(0.1 * rate_hz)) > (0.8 * low_a) ** 2
        ):
            origin_s = self._tape.time_s(first)
            block_s = start_s, min(end_s, last_s)
            hums_s = self._find_hum(samples, origin_s, block_s, low_a, carrier_hz)
            packets = PacketMap(samples, rate_hz, origin_s)
            if (noise_a := packets.noise_a(NOISE_BANDWIDTH_HZ)) > _NOISE_FACTOR * low_a:
                self._report("noise", *block_s, noise_a, _NOISE_FACTOR * low_a)
            # Whatever is steady also starts and stops with the recording, and so makes a click.
            guard_s = 0.7 if packets.steady_a > 2 * high_a else 0.05
            for event in packets.transients(high_a, *block_s):
                is_new = self._last_event_s <= event.start_s < end_s
                if is_new and guard_s < event.start_s and event.end_s < last_s - guard_s:
                    self._name_transient(event, high_a, carrier_hz, hums_s)
        if self._hum and self._hum[1] < end_s - 0.5:
            self._name_hum(carrier_hz)
        for tracker in self._trackers:
            tracker.advance(end_s)

    def _find_hum(
        self,
        samples: Floats,
        origin_s: float,
        block_s: tuple[float, float],
        limit_a: float,
        carrier_hz: float | None,
    ) -> list[tuple[float, float]]:
        """Follow the lasting 50 Hz in this block, and return where it lies, however weak."""
        mains = self._mains
        mains.reset()
        levels_a = np.abs(mains.process(samples)[0, mains.warmup :]) / math.sqrt(2)
        rate_hz = mains.output_rate_hz
        origin_s += mains.warmup / rate_hz - mains.delay_s
        lasting = [
            run for run in runs(levels_a > 0.8 * limit_a) if run[1] - run[0] > _MIN_HUM_S * rate_hz
        ]
        if carrier_hz not in (MAINS_HZ, None):
            limit_a *= _TRACTION_FACTOR
        block = [max(0, round((time_s - origin_s) * rate_hz)) for time_s in block_s]
        for first, end in lasting:
            offset = max(first, block[0])
            part = levels_a[offset : min(end, block[1])]
            above = np.flatnonzero(part > limit_a)
            # The highest tenth of a second may be a burst on top of it.
            if (
                len(above) > (spare := round(0.1 * rate_hz))
                and 2 * np.count_nonzero(levels_a[first:end] > limit_a) > end - first
            ):
                start_s, end_s = (origin_s + (offset + int(above[n])) / rate_hz for n in (0, -1))
                peak_a = float(np.partition(part, -spare)[-spare])
                area = float(part[above].sum()) / rate_hz
                self._add_hum([start_s, end_s, peak_a, limit_a, area], carrier_hz)
        return [(origin_s + first / rate_hz, origin_s + end / rate_hz) for first, end in lasting]

    def _add_hum(self, hum: list[float], carrier_hz: float | None) -> None:
        if self._hum and hum[0] > self._hum[1] + 0.5:
            self._name_hum(carrier_hz)
        if known := self._hum:
            hum = [known[0], hum[1], max(known[2], hum[2]), hum[3], known[4] + hum[4]]
        self._hum = hum
        if carrier_hz == MAINS_HZ or hum[1] - hum[0] > _MAX_CROSSING_S:
            self._name_hum(carrier_hz)
            # What follows without a break has the same cause.
            self._hum = [hum[0], hum[1], 0.0, hum[3], math.inf]

    def _name_hum(self, carrier_hz: float | None) -> None:
        """A 50 Hz code is never sent under AC traction; elsewhere a power line swells and fades."""
        if self._hum and self._hum[2]:
            start_s, end_s, peak_a, limit_a, area = self._hum
            passing = end_s - start_s <= _MAX_CROSSING_S
            swells = passing and area < _MAX_CROSSING_FULLNESS * peak_a * (end_s - start_s)
            cause: Cause = "power_line" if swells or carrier_hz == MAINS_HZ else "traction"
            self._report(cause, start_s, end_s, peak_a, limit_a)
        self._hum = []

    def _name_transient(
        self,
        event: Transient,
        limit_a: float,
        carrier_hz: float | None,
        hums_s: list[tuple[float, float]],
    ) -> None:
        middle_s = (event.start_s + event.end_s) / 2
        if event.duration_s > _MIN_HUM_S and event.is_flat:
            return
        if abs(event.frequency_hz - MAINS_HZ) < 2 * _ON_CARRIER_HZ and any(
            start_s < middle_s < end_s for start_s, end_s in hums_s
        ):
            return
        if self._may_be_code(event, limit_a, carrier_hz):
            return
        is_magnetic = event.is_magnetic
        if is_magnetic:
            # A soft burst of the 25 Hz supply has the same shape, but joints come in series.
            is_lone = event.start_s > self._last_bell_s + _SERIES_S
            is_magnetic = not (is_lone and event.may_be_supply)
            self._last_bell_s = event.end_s
        self._last_event_s = event.end_s
        cause: Cause = "magnetisation" if is_magnetic else "burst"
        self._report(cause, event.start_s, event.end_s, event.level_a, limit_a, event.frequency_hz)

    def _may_be_code(self, event: Transient, limit_a: float, carrier_hz: float | None) -> bool:
        """Tell whether this is a pulse that was not read, or what subtracting one left behind."""
        code_a = limit_a / self._settings.max_interference
        brief = event.duration_s < 0.06
        edges_s = [edge_s for cycle in self._cycles for edge_s in cycle[3:]]
        middle_s = (event.start_s + event.end_s) / 2
        if brief and event.level_a < code_a and any(abs(middle_s - s) < 0.06 for s in edges_s):
            return True
        if carrier_hz and event.level_a < code_a and event.is_harmonic(carrier_hz):
            ends_s = event.start_s, event.end_s
            if all(any(abs(end_s - s) < 0.04 for s in edges_s) for end_s in ends_s):
                return True
        carriers_hz = CARRIERS_HZ if carrier_hz is None else (carrier_hz,)
        near_hz = _ON_CARRIER_HZ + 0.3 / event.duration_s
        if all(abs(event.frequency_hz - hz) > near_hz for hz in carriers_hz):
            return False
        if not self._cycles:
            return not event.is_magnetic
        if event.level_a > 1.7 * code_a:
            return False
        currents_a = [cycle[2] for cycle in self._cycles if abs(cycle[0] - middle_s) < _BLOCK_S]
        if currents_a and max(currents_a) > _JOINT_STEP * min(currents_a):
            return True
        in_pulse = sum(edge_s < middle_s for edge_s in edges_s) % 2 == 1
        return in_pulse or not any(cycle[0] < middle_s < cycle[1] for cycle in self._cycles)

    def _report(
        self,
        cause: Cause,
        start_s: float,
        end_s: float,
        level_a: float,
        limit_a: float,
        frequency_hz: float | None = None,
    ) -> None:
        details = {"level_a": round(level_a, 4), "service": ADVICE[f"interference.{cause}"].service}
        if frequency_hz is not None:
            details["frequency_hz"] = round(frequency_hz, 1)
        tracker = self._trackers[list(_RULES).index(cause)]
        tracker.advance(start_s)
        message = _MESSAGES[cause].format(level_a)
        level_a, limit_a = round(level_a, 4), round(limit_a, 4)
        tracker.report(
            Finding(
                "interference",
                "warning",
                start_s,
                end_s,
                message,
                cause,
                level_a,
                limit_a,
                "A",
                details,
            )
        )
        self._is_quiet = False
