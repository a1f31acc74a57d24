"""Reads the one cycle that starts near a given time, against ever freer backgrounds."""

from typing import NamedTuple

import numpy as np

from railwatch.dsp.buffers import Tape
from railwatch.kinds.alsn.codes import Pattern
from railwatch.kinds.alsn.cycles import CLEAN_FLAW, Reading
from railwatch.kinds.alsn.fitting import Fit, backgrounds_for, fitter_for
from railwatch.kinds.alsn.trials import FIRM_MERIT, check, heard_s, is_plausible, judge_fit, measure


class Slot(NamedTuple):
    """What was found where the rhythm expects a cycle."""

    reading: Reading | None
    # From the first pulse that was there to the last, if any was.
    heard_s: tuple[float, float] | None


class CycleReader:
    """Reads cycles from the baseband tape. It keeps no state."""

    def __init__(self, tape: Tape, carriers_hz: tuple[float, ...]) -> None:
        self._tape = tape
        self._carriers_hz = carriers_hz
        self._fitter = fitter_for(tape.rate_hz, tape.delay_s)

    def read(
        self, carrier_hz: float, pattern: Pattern, start_s: float, like: Reading | None = None
    ) -> Reading | None:
        """Read whichever code starts near here. The pattern and `like` are only first guesses."""
        edges_s = [start_s + edge_s for edge_s in pattern.edges_s]
        tape, best = self._tape, None
        row = tape.values[self._carriers_hz.index(carrier_hz)]
        turn_rad_s, level = (like.turn_rad_s, like.level) if like else (0.0, 0.0)
        for shape in backgrounds_for(carrier_hz):
            fields = self._fitter.settle(row, tape.first, edges_s, shape, turn_rad_s, level)
            reading = check(Fit(row, tape.rate_hz, *fields), carrier_hz, like) if fields else None
            if reading is not None and (best is None or _is_better(reading, best)):
                best = reading
            elif best is not None and best.firm:
                break
            if best is not None and best.flaw < CLEAN_FLAW:
                break
        return best

    def confirm(self, start_s: float, before: Reading, after: Reading) -> Slot:
        """Look for the cycle that two neighbours lead one to expect, and for nothing else."""
        edges_s = [start_s + edge_s - before.start_s for edge_s in before.edges_s]
        tape = self._tape
        row = tape.values[self._carriers_hz.index(before.carrier_hz)]
        low, high = sorted((before.level, after.level))
        # At a joint the current may have grown further before it dropped.
        like = (
            before.turn_rad_s,
            before.level,
            before.kind,
            low,
            high * (1.5 if high > 2 * low else 1),
        )
        fits: list[Fit] = []
        for shape in backgrounds_for(before.carrier_hz):
            if (fields := self._fitter.hold(row, tape.first, edges_s, shape, *like)) is None:
                return Slot(None, None)
            fit = Fit(row, tape.rate_hz, *fields)
            if not fits or fit.level > shape.least_level * fit.noise:
                fits.append(fit)
        fit = max(fits, key=lambda fit: judge_fit(fit)[1])
        reading = measure(fit, before.carrier_hz) if is_plausible(fit) else None
        if reading is not None:
            reading.disturbed = True
            reading.derive()
        return Slot(reading, heard_s(fit))

    def is_led_in(self, reading: Reading) -> bool:
        """Tell whether the cycle's last pulse was also sent one period earlier."""
        rise_s, fall_s = (edge_s - reading.pattern.period_s for edge_s in reading.edges_s[-2:])
        pulse = self._tape.cut(rise_s, fall_s)[1][self._carriers_hz.index(reading.carrier_hz)]
        if not len(pulse) or reading.background > 0.5 * reading.level:
            return False
        return 0.6 < float(np.median(np.abs(pulse))) / reading.level < 1.5


def _is_better(freer: Reading, stiffer: Reading) -> bool:
    """A stiff background explains more, but may do so by ignoring a part of the cycle."""
    if freer.code == stiffer.code and stiffer.disturbed and not freer.disturbed:
        return freer.merit > min(stiffer.merit, FIRM_MERIT)
    return freer.merit > stiffer.merit
