"""Turns the car's two channels into current in the rails and distance along them."""

import numpy as np

from railwatch.analysis.state import Stateful, names
from railwatch.arrays import Float32s
from railwatch.kinds.alsn.codes import CARRIERS_HZ, MAINS_HZ
from railwatch.kinds.alsn.labcar.settings import LabcarSettings

_TAP_SPACING_S = 0.005
_REMEMBERED_TICKS = 240
# An odometer that moves this far in one sample was reset, or rolled over.
_ODOMETER_JUMP_M = 500.0


class Coil(Stateful):
    """A coil's voltage grows with frequency, and the carrier is not known beforehand.

    Five symmetric taps undo that exactly at all three carriers, and smear an edge by only 20 ms.
    """

    saved = names(history="_history")

    def __init__(self, settings: LabcarSettings, rate_hz: float) -> None:
        self._spacing = max(1, round(_TAP_SPACING_S * rate_hz))
        carriers_hz = np.array(CARRIERS_HZ)
        gains = 1000 / settings.coil_mv_per_a * MAINS_HZ / carriers_hz
        angles = 2 * np.pi * np.outer(carriers_hz, range(3)) * self._spacing / rate_hz
        middle, near, far = np.linalg.solve(np.cos(angles), gains).tolist()
        self._taps = [far / 2, near / 2, middle, near / 2, far / 2]
        if settings.coil_in_amperes:
            self._taps = [0.0, 0.0, 1.0, 0.0, 0.0]
        # Half of the filter's span, so that its output is not late.
        self._history: Float32s = np.zeros(2 * self._spacing, np.float32)

    def current_a(self, volts: Float32s) -> Float32s:
        """Return the current, as far as these samples complete it."""
        joined = np.concatenate((self._history, volts))
        count = max(0, len(joined) - 4 * self._spacing)
        self._history = joined[count:]
        current_a = np.zeros(count, np.float32)
        for index, tap in enumerate(self._taps):
            current_a += tap * joined[index * self._spacing :][:count]
        return current_a


class Odometer(Stateful):
    """The distance run by each recent moment. It goes on counting across breaks in the signal."""

    saved = names(times_s="_times_s", distances_m="_distances_m", reading_m="_reading_m")

    def __init__(self, settings: LabcarSettings, rate_hz: float) -> None:
        self._reads_speed, self._rate_hz = settings.motion == "speed", rate_hz
        self._times_s, self._distances_m = [0.0], [0.0]
        self._reading_m: float | None = None

    def feed(self, samples: Float32s) -> None:
        """Take one tick of the speed or of the odometer."""
        if not len(samples):
            return
        elapsed_s = len(samples) / self._rate_hz
        if self._reads_speed:
            moved_m = float(samples.mean(dtype=np.float64)) / 3.6 * elapsed_s
        else:
            if self._reading_m is None:
                self._reading_m = float(samples[0])
            elif self.now_s == 0:
                # The car went on while the signal was broken.
                self._distances_m[0] += float(samples[0]) - self._reading_m
                self._reading_m = float(samples[0])
            steps_m = np.diff(samples.astype(np.float64), prepend=self._reading_m)
            self._reading_m = float(samples[-1])
            moved_m = float(steps_m[np.abs(steps_m) < _ODOMETER_JUMP_M].sum())
        self._times_s = [*self._times_s[-_REMEMBERED_TICKS:], self._times_s[-1] + elapsed_s]
        self._distances_m = [
            *self._distances_m[-_REMEMBERED_TICKS:],
            self._distances_m[-1] + moved_m,
        ]

    @property
    def now_s(self) -> float:
        """The time of the last sample."""
        return self._times_s[-1]

    def distance_m(self, time_s: float) -> float:
        """Return the distance from the start, whichever way the sensor counts."""
        return abs(float(np.interp(time_s, self._times_s, self._distances_m)))

    def restart_clock(self) -> None:
        """Keep the distance, and count time from zero again."""
        self._times_s, self._distances_m = [0.0], self._distances_m[-1:]
