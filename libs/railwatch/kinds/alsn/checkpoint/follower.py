"""What the kinds that are built on the ALSN analyser share."""

from collections.abc import Iterator

import numpy as np
import numpy.typing as npt

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Output
from railwatch.analysis.state import Stateful, names
from railwatch.dsp import Downconverter, Lowpass, decimation_factor
from railwatch.kinds.alsn import AlsnAnalyser, AlsnSettings
from railwatch.kinds.alsn.codes import CARRIERS_HZ

_TICK_S = 0.5
_BASEBAND_HZ = 100.0
# It parts the carriers, which lie 25 Hz apart, and keeps a 0.12 s interval open.
_LOWPASS = Lowpass(6.0, 23.0, 55.0)
# The analyser's longest lag, and the cycles that a caller needs to make up its mind.
_HISTORY_S = 30.0


class Ticks(Stateful):
    """Cuts samples into pieces of one length, so that nothing after it can see the batches."""

    saved = names(rest="rest")

    def __init__(self, signal: Signal) -> None:
        self._size = max(1, round(_TICK_S * signal.rate_hz))
        self.rest: Samples = np.empty((signal.inputs, 0), np.float32)

    def cut(self, samples: Samples) -> Iterator[Samples]:
        """Yield the ticks that these samples complete."""
        if self.rest.size:
            samples = np.concatenate((self.rest, samples), axis=1)
        whole = samples.shape[1] - samples.shape[1] % self._size
        self.rest = samples[:, whole:].copy()
        for start in range(0, whole, self._size):
            yield samples[:, start : start + self._size]


class CodeFollower(Stateful):
    """The ALSN analyser, and the recent baseband in which to time a change within a cycle."""

    saved = names(analyser="_analyser", converter="_converter", history="_history", count="_count")

    def __init__(self, settings: AlsnSettings, rate_hz: float) -> None:
        self._analyser = AlsnAnalyser(settings, Signal(rate_hz))
        factor = decimation_factor(rate_hz, _BASEBAND_HZ)
        self._converter = Downconverter(rate_hz, CARRIERS_HZ, factor, _LOWPASS)
        self._history = np.empty((len(CARRIERS_HZ), 0), np.complex64)
        self._count = 0

    @property
    def settled_s(self) -> float:
        """Every cycle that starts before this time has been given out."""
        return self._analyser.settled_s

    def feed(self, current_a: npt.NDArray[np.float32]) -> Output:
        """Return the ALSN analyser's rows and findings."""
        new = self._converter.process(current_a)
        kept = round(_HISTORY_S * self._converter.output_rate_hz)
        self._history = np.concatenate((self._history[:, -kept:], new), axis=1)
        self._count += new.shape[1]
        return self._analyser.feed(np.ascontiguousarray(current_a[np.newaxis]))

    def end_run(self) -> Output:
        """Return the last rows. The baseband stays; a new run needs a new follower."""
        return self._analyser.end_run()

    def baseband(
        self, carrier_hz: float, start_s: float, end_s: float
    ) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.complex64]]:
        """Return times and the carrier's complex RMS, as far as the history reaches."""
        indices = np.arange(self._count - self._history.shape[1], self._count)
        time_s = indices / self._converter.output_rate_hz - self._converter.delay_s
        inside = (time_s >= start_s) & (time_s <= end_s)
        peaks = self._history[CARRIERS_HZ.index(carrier_hz), inside]
        return time_s[inside], peaks * np.float32(0.5**0.5)
