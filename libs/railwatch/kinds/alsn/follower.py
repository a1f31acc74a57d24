"""What the kinds that are built on the ALSN analyser share."""

import numpy as np

from railwatch.analysis.kind import Signal
from railwatch.analysis.results import Output
from railwatch.analysis.state import State, Stateful, names
from railwatch.arrays import Complex64s, Float32s, Float64s
from railwatch.dsp import Downconverter, Lowpass, decimation_factor
from railwatch.dsp.buffers import Framer, Tape
from railwatch.kinds.alsn.analyser import AlsnAnalyser
from railwatch.kinds.alsn.codes import CARRIERS_HZ
from railwatch.kinds.alsn.settings import AlsnSettings

_TICK_S = 0.5
_BASEBAND_HZ = 100.0
# It parts the carriers, which lie 25 Hz apart, and keeps a 0.12 s interval open.
_LOWPASS = Lowpass(6.0, 23.0, 55.0)
# The analyser's longest lag, and the cycles that a caller needs to make up its mind.
_HISTORY_S = 30.0


def ticks_of(signal: Signal) -> Framer:
    """Return what cuts samples into pieces of one length, which hides the batches from the rest."""
    return Framer(np.empty((signal.inputs, 0), np.float32), max(1, round(_TICK_S * signal.rate_hz)))


class CodeFollower(Stateful):
    """The ALSN analyser, and the recent baseband in which to time a change within a cycle."""

    saved = names(analyser="_analyser", converter="_converter", tape="_tape")

    def __init__(self, settings: AlsnSettings, rate_hz: float) -> None:
        self._analyser = AlsnAnalyser(settings, Signal(rate_hz))
        factor = decimation_factor(rate_hz, _BASEBAND_HZ)
        self._converter = Downconverter(rate_hz, CARRIERS_HZ, factor, _LOWPASS)
        empty = np.empty((len(CARRIERS_HZ), 0), np.complex64)
        self._tape = Tape(empty, self._converter.output_rate_hz, self._converter.delay_s)

    def upgrade(self, state: State) -> State:
        """Release 1 stored the baseband, and the count of samples up to its end."""
        if "history" not in state:
            return state
        values = state["history"]
        return state | {"tape": {"values": values, "first": state["count"] - values.shape[1]}}

    @property
    def settled_s(self) -> float:
        """Every cycle that starts before this time has been given out."""
        return self._analyser.settled_s

    def feed(self, current_a: Float32s) -> Output:
        """Return the ALSN analyser's rows and findings."""
        self._tape.extend(self._converter.process(current_a), self._tape.end_s - _HISTORY_S)
        return self._analyser.feed(np.ascontiguousarray(current_a[np.newaxis]))

    def end_run(self) -> Output:
        """Return the last rows. The baseband stays; a new run needs a new follower."""
        return self._analyser.end_run()

    def baseband(
        self, carrier_hz: float, start_s: float, end_s: float
    ) -> tuple[Float64s, Complex64s]:
        """Return times and the carrier's complex RMS, as far as the history reaches."""
        first, rows = self._tape.cut(start_s, end_s)
        time_s = self._tape.time_s(first) + np.arange(rows.shape[1]) / self._tape.rate_hz
        return time_s, rows[CARRIERS_HZ.index(carrier_hz)] * np.float32(0.5**0.5)
