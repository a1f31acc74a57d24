"""Decides which of the carriers at a receiver is the section's own, and has it judged."""

from railwatch.analysis.kind import Samples, Signal
from railwatch.analysis.results import Output
from railwatch.analysis.state import State, Stateful, names
from railwatch.errors import InputError
from railwatch.kinds.fsk.judge import Judge
from railwatch.kinds.fsk.receiver import Reading, Receiver, least_rate_hz
from railwatch.kinds.fsk.settings import FskSettings
from railwatch.kinds.fsk.systems import BANDS_HZ, SYSTEMS, band_hz

# Lines under this share of the residual's limit are not looked at.
_LEAST_SHARE = 0.005
# The first carrier that is heard may be a neighbour's, under a train. Readings are held back for
# this many seconds, in case the section's own appears.
_TRIAL_READINGS = 20
_LASTING = 0.8
# A detected carrier gives way to one this much stronger, until it has read clear for so long.
_STRONGER, _SETTLED_READINGS = 1.2, 120


class FskAnalyser(Stateful):
    """One receiver of a UM71, ZPW-2000 or TI21 circuit."""

    saved = names(
        receiver="_receiver",
        judge="_judge",
        band="_band",
        held="_held",
        strongest_v="_strongest_v",
        clear_readings="_clear_readings",
    )

    def __init__(self, settings: FskSettings, signal: Signal) -> None:
        lowest_hz = band_hz(settings.carrier_hz or 0.0)
        if signal.rate_hz < least_rate_hz(lowest_hz):
            raise InputError(
                f"a carrier of {settings.carrier_hz or lowest_hz:g} Hz needs a sampling rate of at "
                f"least {least_rate_hz(lowest_hz):g} Hz, but got {signal.rate_hz:g} Hz"
            )
        self._settings = settings
        self._receiver = Receiver(signal.rate_hz, _LEAST_SHARE * settings.max_residual_v)
        self._judge = Judge(settings)
        # The own carrier's band, once it is known.
        self._band = BANDS_HZ.index(lowest_hz) if settings.carrier_hz else None
        self._held: list[Reading] = []
        self._strongest_v, self._clear_readings = 0.0, 0

    def upgrade(self, state: State) -> State:
        """Tuples come back as lists."""
        return state | {"held": list(map(Reading.restored, state["held"]))}

    def feed(self, samples: Samples) -> Output:
        """Take the next samples."""
        output = Output()
        for reading in self._receiver.listen(samples[0]):
            if self._settings.carrier_hz or self._clear_readings >= _SETTLED_READINGS:
                output.measurements.append(self._judge.take(reading, self._band))
            else:
                self._held.append(reading)
                self._tune(output, may_wait=len(self._held) <= _TRIAL_READINGS)
                self._release(output, _TRIAL_READINGS if self._band is None else 0)
        output.findings += self._judge.drain()
        return output

    def end_run(self) -> Output:
        """Judge what is held back, and close every finding."""
        output = Output()
        if self._held:
            self._tune(output, may_wait=False)
            self._release(output, 0)
        self._receiver.reset()
        output.findings += self._judge.end_run()
        return output

    def _tune(self, output: Output, may_wait: bool) -> None:
        """Follow the strongest carrier ever heard."""
        settings = self._settings
        heard = [
            carrier
            for reading in self._held
            for carrier in reading.carriers
            if settings.system in (None, SYSTEMS[carrier.system].name)
        ]
        if not heard:
            return
        best = max(heard, key=lambda carrier: carrier.level_v)
        if best.band != self._band:
            if self._band is not None:
                is_own = best.level_v > max(_STRONGER * self._strongest_v, settings.max_residual_v)
            elif may_wait:
                is_own = best.level_v >= settings.min_level_v
            else:
                # The harmonics of a pulsed signal can fit by chance, but not for long.
                count = sum(carrier.band == best.band for carrier in heard)
                is_own = best.level_v > settings.max_residual_v or count > _LASTING * len(
                    self._held
                )
            if not is_own:
                return
            output.findings += self._judge.end_run()
            self._judge, self._band, self._clear_readings = Judge(settings), best.band, 0
        self._strongest_v = max(self._strongest_v, best.level_v)
        self._clear_readings += best.level_v >= settings.min_level_v

    def _release(self, output: Output, kept: int) -> None:
        while len(self._held) > kept:
            reading = self._held.pop(0)
            output.measurements.append(self._judge.take(reading, self._band))
