"""The ALSN analyser: the decoder, with the interference watch and a conventional cab beside it."""

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Output
from railwatch.analysis.state import Stateful, names
from railwatch.kinds.alsn.cab import CabReceiver
from railwatch.kinds.alsn.codes import CARRIERS_HZ
from railwatch.kinds.alsn.cycles import END_TOLERANCE_S, Cycle
from railwatch.kinds.alsn.decoder import Decoder
from railwatch.kinds.alsn.frontend import Frontend
from railwatch.kinds.alsn.interference import InterferenceWatch
from railwatch.kinds.alsn.judge import Judge
from railwatch.kinds.alsn.settings import AlsnSettings

# The end of a recording may hold this much of a cycle that could not be read.
_UNREAD_END_S = 1.9


class AlsnAnalyser(Stateful):
    """Reads one channel of code current, in amperes."""

    saved = names(
        frontend="_frontend",
        decoder="_decoder",
        interference="_interference",
        cab="_cab",
        judge="_judge",
        carrier_hz="_carrier_hz",
        count="_count",
    )

    def __init__(self, settings: AlsnSettings, signal: Signal) -> None:
        self._settings = settings
        self._rate_hz = signal.rate_hz
        self._carriers_hz = (settings.carrier_hz,) if settings.carrier_hz else CARRIERS_HZ
        self._carrier_hz = settings.carrier_hz
        self._frontend = Frontend(self._rate_hz, self._carriers_hz)
        self._decoder = Decoder(self._frontend.baseband, self._carriers_hz)
        self._start_run()

    def _start_run(self) -> None:
        self._frontend.reset()
        self._decoder.reset()
        self._interference = InterferenceWatch(self._settings, self._frontend)
        self._cab = CabReceiver(self._settings, self._frontend.baseband)
        self._judge = Judge(self._settings, self._cab, self._interference)
        self._count = 0

    @property
    def settled_s(self) -> float:
        """Every cycle that starts before this time has been given out."""
        return self._decoder.settled_s

    def feed(self, samples: Samples) -> Output:
        """Take the next samples."""
        self._count += samples.shape[1]
        self._frontend.feed(samples[0], self._interference.needs_from_s - 0.5)
        while (cycles := self._decoder.step()) is not None:
            self._take(cycles)
        return self._drain()

    def end_run(self) -> Output:
        """Judge what is buffered, close every finding, and start again from time zero."""
        duration_s = self._count / self._rate_hz
        while (cycles := self._decoder.step(at_end=True)) is not None:
            self._take(cycles, duration_s)
        self._take(self._decoder.finish(duration_s), duration_s)
        self._pass_to(duration_s - _UNREAD_END_S)
        self._interference.finish(self._carrier_hz)
        self._judge.finish()
        output, code_seen = self._drain(), self._judge.code_seen
        self._start_run()
        self._judge.code_seen = code_seen
        return output

    def _take(self, cycles: list[Cycle], duration_s: float = float("inf")) -> None:
        for cycle in cycles:
            if cycle.reading is not None:
                self._carrier_hz = cycle.reading.carrier_hz
            self._interference.remove(cycle)
            self._pass_to(cycle.start_s)
            if cycle.end_s <= duration_s + END_TOLERANCE_S:
                self._listen(cycle.end_s)
                self._judge.take(cycle)
        settled_s = min(self._decoder.settled_s, duration_s - _UNREAD_END_S)
        self._pass_to(settled_s)
        self._interference.advance(settled_s, self._carrier_hz)

    def _pass_to(self, time_s: float) -> None:
        if self._judge.is_silence(time_s):
            self._listen(time_s)
            self._judge.wait(time_s)

    def _listen(self, until_s: float) -> None:
        if self._carrier_hz is None:
            self._cab.skip_to(until_s)
        else:
            self._cab.listen(self._carriers_hz.index(self._carrier_hz), self._carrier_hz, until_s)

    def _drain(self) -> Output:
        rows, self._judge.rows = self._judge.rows, []
        return Output(rows, self._judge.drain() + self._interference.drain())
