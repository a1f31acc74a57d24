"""Cuts a receiver's voltage into windows, finds its carrier, and has each window judged."""

import math
from functools import partial

import numpy as np
from scipy.fft import next_fast_len

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Finding, Measurement, Output
from railwatch.analysis.state import State, Stateful, names
from railwatch.arrays import Float32s
from railwatch.dsp.buffers import Tape
from railwatch.errors import InputError
from railwatch.kinds.trc.judge import Judge
from railwatch.kinds.trc.settings import CARRIERS_HZ, TrcSettings
from railwatch.kinds.trc.spectrum import is_overshadowed, least_rate_hz, spectrum_of
from railwatch.kinds.trc.tuner import Tuner, Tuning
from railwatch.kinds.trc.window import WindowReader, carriers_within, keyings_with
from railwatch_kernels.trc_spectrum import survey

# The search for a carrier looks at this much, and steps on by half of it.
_SEARCH_S, _SHORTEST_SEARCH_S = 2.0, 0.8
# A carrier that never reached the least level may be a neighbour's, heard under a train. What it
# shows is held back for this long, in case the section's own appears.
_TRIAL_S = 20.0
# The levels of a row in which the section's own carrier was too weak to be found.
_ABSENT = {"input_v": 0.0, "lowest_v": 0.0}


class TrcAnalyser(Stateful):
    """One receiver of a TRC3 or TRC4 circuit."""

    saved = names(
        tuner="_tuner",
        judge="_judge",
        tape="_tape",
        held="_held",
        trusted="_trusted",
        tuned_s="_tuned_s",
    )

    def __init__(self, settings: TrcSettings, signal: Signal) -> None:
        self._settings, self._rate_hz = settings, signal.rate_hz
        lowest_hz = settings.carrier_hz or min(CARRIERS_HZ)
        if signal.rate_hz < least_rate_hz(lowest_hz):
            raise InputError(
                f"a carrier of {lowest_hz:g} Hz needs a sampling rate of at least "
                f"{least_rate_hz(lowest_hz):g} Hz, but got {signal.rate_hz:g} Hz"
            )
        self._carriers_hz = carriers_within(signal.rate_hz, settings.carrier_hz)
        self._keyings_hz = keyings_with(settings.keying_hz)
        self._search_length = next_fast_len(math.ceil(_SEARCH_S * signal.rate_hz), real=True)
        self._tuner = Tuner(settings, self._carriers_hz, self._keyings_hz)
        self._judge = Judge(settings)
        self._reader = self._tuned_reader()
        # The samples from the next window's start on.
        self._tape = Tape(np.empty(0, np.float32), signal.rate_hz)
        self._held: list[Measurement] = []
        self._trusted = settings.carrier_hz is not None
        self._tuned_s = 0.0
        self._output = Output()

    def upgrade(self, state: State) -> State:
        """Release 1 held the samples itself."""
        return {"tape": {"values": state.get("buffer"), "first": state.get("first")}} | state

    def restore(self, state: State) -> None:
        """Continue from the state of an analyser built with the same arguments."""
        super().restore(state)
        self._reader = self._tuned_reader()

    def feed(self, samples: Samples) -> Output:
        """Take the next samples."""
        self._tape.extend(samples[0])
        while self._tape.held >= (self._reader.length if self._reader else self._search_length):
            if self._reader:
                self._read_window(self._reader)
            else:
                self._search(self._search_length)
        return self._drain()

    def end_run(self) -> Output:
        """Judge what is buffered, and close every finding."""
        if self._reader is None and self._tape.held >= _SHORTEST_SEARCH_S * self._rate_hz:
            self._search(self._tape.held)
            while self._reader and self._tape.held >= self._reader.length:
                self._read_window(self._reader)
        self._judge.end_run()
        self._release()
        self._output.findings += self._judge.drain()
        self._tape.reset()
        self._tuned_s = 0.0
        output, self._output = self._output, Output()
        return output

    def _tuned_reader(self) -> WindowReader | None:
        tuning = self._tuner.tuning
        return None if tuning is None else WindowReader(self._rate_hz, *tuning)

    def _skip(self, count: int) -> None:
        self._tape.forget_before(self._tape.first + count)

    def _search(self, length: int) -> None:
        samples = self._tape.values[:length]
        _, sizes, bin_hz = spectrum_of(samples, self._rate_hz)
        carriers_hz, keyings_hz = np.array(self._carriers_hz), np.array(self._keyings_hz)
        carriers = survey(sizes, bin_hz, carriers_hz, keyings_hz)
        for row in carriers:
            if row[3:].any() and is_overshadowed(sizes, bin_hz, row[0], row[1]):
                row[1:] = 0
        self._tuner.first_look(carriers, partial(self._intact_level_v, samples))
        self._reader = self._tuned_reader()
        start_s = self._tuned_s = self._tape.first / self._rate_hz
        if self._reader:
            if self._tape.first:
                self._judge.report_occupied(0.0, start_s)
            return
        self._skip(length // 2)
        end_s, known = self._tape.first / self._rate_hz, self._settings.carrier_hz is not None
        values = {"carrier_hz": self._settings.carrier_hz, "occupied": True if known else None}
        values |= _ABSENT
        self._output.measurements.append(Measurement(start_s, end_s, values))
        if known:
            self._judge.report_occupied(0.0, end_s)

    def _intact_level_v(self, samples: Float32s, tuning: Tuning) -> float:
        reader = WindowReader(self._rate_hz, *tuning)
        if len(samples) < reader.length:
            return 0.0
        ends = samples[: reader.length], samples[-reader.length :]
        return max(reader.read(window).keyed_v for window in ends)

    def _read_window(self, reader: WindowReader) -> None:
        reading = reader.read(self._tape.values[: reader.length])
        offset_s = self._tape.first / self._rate_hz
        if not self._tuner.fixed:
            self._tuner.follow(reading.carriers, reader.hop / self._rate_hz)
            if tuple(self._tuner.tuning or ()) != (reader.carrier_hz, reader.keying_hz):
                self._skip(reader.hop)
                self._retune(reader, offset_s)
                return
        row = self._judge.take(offset_s, reading)
        row.values.update(carrier_hz=reader.carrier_hz, keying_hz=reader.keying_hz)
        self._held.append(row)
        self._skip(reader.hop)
        if not self._trusted:
            reached = row.values.get("level_v", 0.0) >= self._settings.min_level_v
            self._trusted = reached or offset_s - self._tuned_s >= _TRIAL_S
        if self._trusted:
            self._release()

    def _retune(self, old: WindowReader, now_s: float) -> None:
        """Start afresh on another signal. If it is another carrier, a train had hidden it."""
        self._reader = reader = self._tuned_reader()
        assert reader is not None
        self._judge.end_run()
        dropped: list[Finding] = self._judge.drain()
        if self._trusted:
            self._output.findings += dropped
        self._judge = Judge(self._settings)
        if reader.carrier_hz != old.carrier_hz:
            self._judge.report_occupied(self._tuned_s if self._trusted else 0.0, now_s)
            self._held = [
                Measurement(row.start_s, row.end_s, {"occupied": True, **_ABSENT})
                for row in self._held
            ]
            self._trusted, self._tuned_s = False, now_s

    def _release(self) -> None:
        self._output.measurements += self._held
        self._held = []

    def _drain(self) -> Output:
        output, self._output = self._output, Output()
        if self._trusted:
            output.findings += self._judge.drain()
        return output
