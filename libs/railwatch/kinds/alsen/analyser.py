"""Brings the code current to baseband, finds its frames, and has them judged."""

import math

import numpy as np

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Measurement, Output
from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Complex64s
from railwatch.dsp import Downconverter, Lowpass, decimation_factor
from railwatch.dsp.buffers import Tape
from railwatch.errors import InputError
from railwatch.kinds.alsen.code import FRAME_S, SEARCH_BAUD, SEARCH_HZ, SYMBOL_S, WORDS
from railwatch.kinds.alsen.framing import LOOKAHEAD_S, Frame, Framing
from railwatch.kinds.alsen.judge import Judge
from railwatch.kinds.alsen.settings import AlsenSettings
from railwatch_kernels.alsen_frames import find_frames

LEAST_RATE_HZ = 400.0
# The mains' third and fourth harmonics lie 24.6 Hz below and 25.4 Hz above, less their wander.
_LOWPASS = Lowpass(passband_hz=12.0, stopband_hz=22.0, attenuation_db=70.0)
_BASEBAND_HZ = 8 * SEARCH_BAUD
_WORD_OF_BYTE = np.array([WORDS.find(byte) for byte in range(256)], np.int8)
# With its carrier free to fit, one pair of words comes within 0.39 of another.
_MOST_ERROR = 0.36
# A little beyond 174 to 175.2 Hz, for the error of one frame's measurement.
_REACH_HZ = 0.8
# Anything weaker is crosstalk in the recorder.
_LEAST_CURRENT_A = 0.001
# How much of a frame the run's start or end may cut off.
_CUT_OFF_S = 0.3 * SYMBOL_S
_STEP_S = 1.0
_RMS = math.sqrt(0.5)


class AlsenAnalyser(Stateful):
    """One channel of code. Each sample is tried as a frame's start, so no lock can be lost."""

    saved = names(
        converter="_converter", tape="_tape", next="_next", framing="_framing", judge="_judge"
    )

    def __init__(self, settings: AlsenSettings, signal: Signal) -> None:
        if signal.rate_hz < LEAST_RATE_HZ:
            raise InputError(
                f"ALS-EN needs a sampling rate of at least {LEAST_RATE_HZ:g} Hz, "
                f"but got {signal.rate_hz:g} Hz"
            )
        self._factor = factor = decimation_factor(signal.rate_hz, _BASEBAND_HZ)
        self._converter = converter = Downconverter(signal.rate_hz, [SEARCH_HZ], factor, _LOWPASS)
        self._tape = Tape(np.empty(0, np.complex64), converter.output_rate_hz, converter.delay_s)
        self._symbol = SYMBOL_S * converter.output_rate_hz
        self._before, self._after = math.ceil(2 * self._symbol), math.ceil(10 * self._symbol)
        self._step = round(_STEP_S * converter.output_rate_hz)
        # The next sample to be tried as a start.
        self._next = self._before
        self._framing = Framing()
        self._judge = Judge(settings, self._currents_a)

    def feed(self, samples: Samples) -> Output:
        """Take the next samples."""
        tape, rows = self._tape, []
        tape.extend(self._converter.process(samples[0])[0])
        while tape.end >= self._next + self._step + self._after:
            candidates = self._search(self._step)
            rows += self._settle(candidates, tape.time_s(self._next) - LOOKAHEAD_S)
        kept_s = LOOKAHEAD_S + 2 * FRAME_S
        tape.forget_before(self._next - math.ceil(kept_s * tape.rate_hz))
        return Output(rows, self._judge.drain())

    def end_run(self) -> Output:
        """Judge what is buffered, and close every finding."""
        tape, converter = self._tape, self._converter
        end_s = tape.end / tape.rate_hz
        # Silence pushes the last frame through the filter.
        needed = max(tape.end, self._next) + self._after
        while tape.end < needed:
            tape.extend(converter.process(np.zeros(self._step * self._factor, np.float32))[0])
        candidates = self._search(tape.end - self._after - self._next)
        whole = [item for item in candidates if item.start_s + FRAME_S < end_s + _CUT_OFF_S]
        rows = self._settle(whole, end_s, is_cut_off=True)
        converter.reset()
        tape.reset()
        self._framing.start_run()
        self._next = self._before
        return Output(rows, self._judge.end_run())

    def _search(self, count: int) -> list[Frame]:
        tape, first = self._tape, self._next - self._before
        self._next += count
        baseband: Complex64s = tape.between(first, self._next + self._after)
        found = find_frames(baseband, self._before, count, self._symbol, _WORD_OF_BYTE, _MOST_ERROR)
        frames = (
            Frame(
                tape.time_s(first + start),
                high,
                low,
                _RMS * peak_a,
                SEARCH_HZ + turn * SEARCH_BAUD / math.tau,
                error,
            )
            for start, high, low, peak_a, turn, error in found
        )
        return [
            frame
            for frame in frames
            if frame.current_a > _LEAST_CURRENT_A
            and abs(frame.carrier_hz - SEARCH_HZ) < _REACH_HZ
            and frame.start_s > -_CUT_OFF_S
        ]

    def _settle(
        self, candidates: list[Frame], until_s: float, is_cut_off: bool = False
    ) -> list[Measurement]:
        rows = []
        for frame in self._framing.add(candidates, until_s):
            rows += self._judge.take(frame)
        return rows + self._judge.pass_until(until_s, is_cut_off)

    def _currents_a(self, start_s: float, end_s: float) -> list[float]:
        """Return the band's RMS current in equal parts of a stretch, each about a symbol long."""
        powers = np.abs(self._tape.cut(start_s, end_s)[1]) ** 2
        parts = np.array_split(powers, round((end_s - start_s) / SYMBOL_S))
        return [_RMS * math.sqrt(part.sum() / len(part)) for part in parts]
