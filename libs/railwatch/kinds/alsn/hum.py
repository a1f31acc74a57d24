"""Follows lasting 50 Hz, and tells a power line that passes from traction current that stays."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Float32s
from railwatch.dsp import Downconverter
from railwatch.dsp.envelopes import runs
from railwatch.kinds.alsn.causes import Cause, InterferenceLog
from railwatch.kinds.alsn.codes import MAINS_HZ
from railwatch.kinds.alsn.frontend import baseband_converter

# Longer than any pulse of a code, and than the unread pulses of two sections run together.
MIN_HUM_S, _MIN_HUM_AT_JOINT_S = 0.72, 1.3
# The cab's filter stops much of the traction current, so its limit is this many times higher.
_TRACTION_FACTOR = 4.0
# A locomotive at 20 km/h is past a power line in this time.
_MAX_CROSSING_S = 16.0
# A crossing's mean is at most this share of its peak.
_MAX_CROSSING_FULLNESS = 0.8
_MAX_BREAK_S = 0.5


class _Hum(NamedTuple):
    start_s: float
    end_s: float
    # Zero once it has been reported.
    peak_a: float
    limit_a: float
    ampere_seconds: float


class HumWatch(Stateful):
    """Holds 50 Hz back until it is known to pass or to last."""

    saved = names(held="_held")

    def __init__(self, rate_hz: float, log: InterferenceLog) -> None:
        self._rate_hz = rate_hz
        self._log = log
        self._held: list[float] = []

    @cached_property
    def _mains(self) -> Downconverter:
        return baseband_converter(self._rate_hz, (MAINS_HZ,))

    def find(
        self,
        samples: Float32s,
        origin_s: float,
        block_s: tuple[float, float],
        limit_a: float,
        carrier_hz: float | None,
        at_joint: bool,
    ) -> list[tuple[float, float]]:
        """Judge the block that lies within these samples, and return where 50 Hz lasts in them."""
        mains = self._mains
        mains.reset()
        levels_a = np.abs(mains.process(samples)[0, mains.warmup :]) / math.sqrt(2)
        rate_hz = mains.output_rate_hz
        origin_s += mains.warmup / rate_hz - mains.delay_s
        least = rate_hz * (_MIN_HUM_AT_JOINT_S if at_joint else MIN_HUM_S)
        lasting = [run for run in runs(levels_a > 0.8 * limit_a) if run[1] - run[0] > least]
        if not lasting:
            return []
        if carrier_hz not in (MAINS_HZ, None):
            limit_a *= _TRACTION_FACTOR
        block = [max(0, round((time_s - origin_s) * rate_hz)) for time_s in block_s]
        # The highest tenth of a second may be a burst on top of it.
        spare = round(0.1 * rate_hz)
        for first, end in lasting:
            offset = max(first, block[0])
            part = levels_a[offset : min(end, block[1])]
            above = np.flatnonzero(part > limit_a)
            if len(above) > spare and np.median(levels_a[first:end]) > limit_a:
                start_s, end_s = (origin_s + (offset + int(above[n])) / rate_hz for n in (0, -1))
                peak_a = float(np.partition(part, -spare)[-spare])
                area = float(part[above].sum()) / rate_hz
                self._add(_Hum(start_s, end_s, peak_a, limit_a, area), carrier_hz)
        return [(origin_s + first / rate_hz, origin_s + end / rate_hz) for first, end in lasting]

    def advance(self, now_s: float, carrier_hz: float | None) -> None:
        """Name the hum that is held, if it ended before this time."""
        if self._held and (hum := _Hum(*self._held)).end_s < now_s - _MAX_BREAK_S:
            self._name(hum, carrier_hz)
            self._held = []

    def _add(self, hum: _Hum, carrier_hz: float | None) -> None:
        self.advance(hum.start_s, carrier_hz)
        if self._held:
            known = _Hum(*self._held)
            hum = hum._replace(
                start_s=known.start_s,
                peak_a=max(known.peak_a, hum.peak_a),
                ampere_seconds=known.ampere_seconds + hum.ampere_seconds,
            )
        if carrier_hz == MAINS_HZ or hum.end_s - hum.start_s > _MAX_CROSSING_S:
            self._name(hum, carrier_hz)
            # What follows without a break has the same cause.
            hum = hum._replace(peak_a=0.0, ampere_seconds=math.inf)
        self._held = list(hum)

    def _name(self, hum: _Hum, carrier_hz: float | None) -> None:
        """A 50 Hz code is never sent under AC traction; elsewhere a power line swells and fades."""
        if hum.peak_a:
            duration_s = hum.end_s - hum.start_s
            swells = hum.ampere_seconds < _MAX_CROSSING_FULLNESS * hum.peak_a * duration_s
            passes = swells and duration_s <= _MAX_CROSSING_S
            cause: Cause = "power_line" if passes or carrier_hz == MAINS_HZ else "traction"
            self._log.report(cause, (hum.start_s, hum.end_s), hum.peak_a, hum.limit_a)
