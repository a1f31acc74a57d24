"""Measures the track coil's voltage against the local coil's, and has each second judged."""

import math

import numpy as np

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.dsp import Downconverter, Lowpass, decimation_factor
from railwatch.dsp.buffers import Tape
from railwatch.errors import InputError
from railwatch.kinds.phase.judge import Judge, Reading
from railwatch.kinds.phase.pauses import CONTEXT_S, without_code
from railwatch.kinds.phase.settings import RELAYS, PhaseSettings

LEAST_RATE_HZ = 200.0
# Flat over any wander of the supply. It stops traction, an offset and the other codes, which are
# all 25 Hz away, and is short enough to settle within a code's pause.
_LOWPASS = Lowpass(passband_hz=2.0, stopband_hz=22.0, attenuation_db=70.0)
_BASEBAND_HZ = 20.0
_PARTS = 4
# A local coil under this share of its rating gives no torque, and no phase to measure against.
_DEAD_SHARE = 0.25
# A step under this share of the residual's limit is no code's edge, but noise or a slow train.
_LEAST_EDGE_SHARE = 0.15
_RMS = math.sqrt(0.5)


class PhaseAnalyser(Stateful):
    """One two-coil relay. Both coils pass the same filter, so the supply's wander cancels."""

    saved = names(
        converters="_converters", tape="_tape", next="_next", choice="_choice", judge="_judge"
    )

    def __init__(self, settings: PhaseSettings, signal: Signal) -> None:
        if signal.rate_hz < LEAST_RATE_HZ:
            raise InputError(
                f"a phase-sensitive circuit needs a sampling rate of at least "
                f"{LEAST_RATE_HZ:g} Hz, but got {signal.rate_hz:g} Hz"
            )
        self._settings = settings
        self._carriers_hz = [settings.carrier_hz] if settings.carrier_hz else list(RELAYS)
        factor = decimation_factor(signal.rate_hz, _BASEBAND_HZ)
        self._converters = [
            Downconverter(signal.rate_hz, self._carriers_hz, factor, _LOWPASS) for _ in range(2)
        ]
        first = self._converters[0]
        # Shaped (coils, carriers, time).
        empty = np.empty((2, len(self._carriers_hz), 0), np.complex64)
        self._tape = Tape(empty, first.output_rate_hz, first.delay_s)
        self._part = round(first.output_rate_hz / _PARTS)
        self._context = round(CONTEXT_S * first.output_rate_hz)
        # The next row's first sample, and the carrier on which the local coil was last alive.
        self._next = self._warmup = first.warmup
        self._choice = 0
        self._judge = Judge(settings)

    def feed(self, samples: Samples) -> Output:
        """Take the next samples."""
        track, local = self._converters
        self._tape.extend((track.process(samples[0]), local.process(samples[1])))
        rows = []
        while self._tape.end >= self._next + _PARTS * self._part + self._context:
            rows.append(self._read_row(_PARTS))
        self._tape.forget_before(self._next - self._context)
        return Output(rows, self._judge.drain())

    def end_run(self) -> Output:
        """Judge what is buffered, and close every finding."""
        rows = []
        while (parts := min(_PARTS, (self._tape.end - self._next) // self._part)) > 1:
            rows.append(self._read_row(parts))
        for converter in self._converters:
            converter.reset()
        self._tape.reset()
        self._next = self._warmup
        return Output(rows, self._judge.end_run())

    def _read_row(self, parts: int) -> Measurement:
        tape, first = self._tape, self._next
        self._next = end = first + parts * self._part
        start = max(first - self._context, self._warmup)
        row = slice(first - start, end - start)
        track, local = tape.between(start, end + self._context)
        sizes = np.abs(local)
        supplies = sizes[:, row].tolist()
        strongest = max(range(len(supplies)), key=lambda index: sum(supplies[index]))
        if max(supplies[strongest]) > self._dead_peak_v(strongest):
            self._choice = strongest
        choice, dead_v = self._choice, self._dead_peak_v(self._choice)
        # Its angle is the track's lag.
        voltage = track[choice].conj() * local[choice] * (_RMS / np.maximum(sizes[choice], dead_v))
        least_edge_v = _LEAST_EDGE_SHARE * self._settings.max_residual_v
        voltage = without_code(voltage, row, tape.rate_hz, least_edge_v)
        supply = supplies[choice]
        reading = Reading(
            self._carriers_hz[choice],
            (voltage.reshape(parts, -1).sum(axis=1) / self._part).tolist(),
            _RMS * sum(supply) / len(supply),
            sum(size <= dead_v for size in supply) / len(supply),
        )
        return self._judge.take(tape.time_s(first - 0.5), tape.time_s(end - 0.5), reading)

    def _dead_peak_v(self, choice: int) -> float:
        return _DEAD_SHARE * self._settings.relay(self._carriers_hz[choice]).supply_v / _RMS
