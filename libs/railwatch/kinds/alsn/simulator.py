"""A coded section for the simulated line: the current that a train's coils see, or would see."""

from dataclasses import replace

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.arrays import Float64s
from railwatch.kinds.alsn import channel
from railwatch.kinds.alsn.codes import CODES, MAINS_HZ, Code, Pattern, Transmitter
from railwatch.kinds.alsn.keying import code_envelope
from railwatch.kinds.alsn.settings import AlsnSettings

RATE_HZ = 2000.0
_LENGTH_KM = 2.6
# As multiples of the least current.
_ENTRY, _LOW, _NOISE = 1.4, 0.82, 0.01
_LEAK = 0.4
_LONG_INTERVAL_S = 0.215
# A code holds for this many revolutions of the transmitter.
_REVOLUTIONS = 25
_CODES: tuple[Code, ...] = ("green", "green", "yellow", "red_yellow")
# A planted gap recurs, since a channel that was never coded is no fault.
_GAP_EVERY_S, _GAP_S = 12.0, 4.5
_SPEED_KMH = 70.0
_CROSSING_EVERY_S = 15.0
_JOINT_EVERY_S = 2.9


class SimulatedTransmitter:
    """A section's transmitter, with the faults that are planted in it or beside it."""

    def __init__(self, scene: Scene, transmitter: Transmitter | None = None) -> None:
        self._scene = scene
        self._transmitter = transmitter or ("kpt7" if scene.seed % 2 else "kpt5")
        self._revolution_s = CODES["green", self._transmitter].period_s

    def envelope(self, time_s: Float64s) -> Float64s:
        """Return 1 in its pulses and 0 between them."""
        scene, envelope = self._scene, np.zeros(len(time_s))
        revolutions = (time_s // self._revolution_s).astype(int)
        for revolution in np.unique(revolutions).tolist():
            start_s = np.array(revolution * self._revolution_s)
            if (
                scene.has_fault("code_gap", start_s)
                and start_s % _GAP_EVERY_S > _GAP_EVERY_S - _GAP_S
            ):
                continue
            pattern = CODES[_CODES[revolution // _REVOLUTIONS % len(_CODES)], self._transmitter]
            if scene.has_fault("timing", start_s):
                pattern = _with_long_interval(CODES["green", self._transmitter])
            inside = revolutions == revolution
            # The first edge's ramp begins a moment before its cycle.
            envelope[inside] = code_envelope(pattern, time_s[inside] - start_s - 0.005)
        return envelope

    def leak(self, time_s: Float64s, carrier_hz: float, level: Float64s | float) -> Float64s:
        """Return the neighbour's code wherever a `foreign_code` is planted."""
        if not (planted := self._scene.has_fault("foreign_code", time_s)).any():
            return np.zeros(len(time_s))
        other = CODES["yellow", "kpt5" if self._transmitter == "kpt7" else "kpt7"]
        return planted * channel.code_current(other, time_s, carrier_hz, level)


class _Section:
    def __init__(self, settings: AlsnSettings, scene: Scene) -> None:
        self._scene = scene
        self._carrier_hz = settings.carrier_hz or (25.0 if settings.traction == "ac" else MAINS_HZ)
        self._least_a = settings.least_current_a(self._carrier_hz)
        self._most_a = settings.max_current_a
        self._transmitter = SimulatedTransmitter(scene)
        self._progress = np.linspace(0, 1, 65)
        distance_km = _LENGTH_KM * (1 - self._progress)
        currents_a = channel.shunt_current_a(
            distance_km, self._carrier_hz, _LENGTH_KM, _ENTRY * self._least_a
        )
        self._passage_a = np.minimum(currents_a, 0.85 * self._most_a)

    def read(self, first: int, count: int) -> Samples:
        time_s = (first + np.arange(count)) / RATE_HZ
        code_a, transmitter = self._current_a(time_s), self._transmitter
        carrier = channel.tone(time_s, self._carrier_hz, code_a, self._scene.seed % 7)
        current = transmitter.envelope(time_s) * carrier + self._interference(time_s)
        current += transmitter.leak(time_s, self._carrier_hz, _LEAK * code_a)
        current += _NOISE * self._least_a * channel.white_noise(first, count, self._scene.seed)
        return current.astype(np.float32)[np.newaxis]

    def _current_a(self, time_s: Float64s) -> Float64s:
        scene = self._scene
        progress = np.nan_to_num(scene.train_progress(time_s))
        current_a = np.interp(progress, self._progress, self._passage_a)
        current_a[scene.has_fault("current_low", time_s)] = _LOW * self._least_a
        current_a[scene.has_fault("current_high", time_s)] = 1.2 * self._most_a
        return current_a

    def _interference(self, time_s: Float64s) -> Float64s:
        scene, entry_a = self._scene, _ENTRY * self._least_a
        current = np.zeros(len(time_s))
        if (planted := scene.has_fault("interference", time_s)).any():
            if self._carrier_hz == MAINS_HZ:
                centre_s = (time_s // _CROSSING_EVERY_S + 0.5) * _CROSSING_EVERY_S
                field = channel.power_line(time_s, centre_s, _SPEED_KMH, 3 * entry_a)
            else:
                centre_s = (time_s // _JOINT_EVERY_S + 0.5) * _JOINT_EVERY_S
                field = channel.magnetisation(time_s, centre_s, _SPEED_KMH, 4 * entry_a)
            current += planted * field
        if (planted := scene.has_fault("cab_failure", time_s)).any():
            current += planted * channel.tone(
                time_s, self._carrier_hz + 0.02, 3 * self._current_a(time_s)
            )
        return current


def _with_long_interval(pattern: Pattern) -> Pattern:
    """The cycle's length is fixed, so the second pulse is as much shorter."""
    first_s, interval_s, second_s, *rest_s = pattern.durations_s
    second_s -= _LONG_INTERVAL_S - interval_s
    return replace(pattern, durations_s=(first_s, _LONG_INTERVAL_S, second_s, *rest_s))


def _create(settings: AlsnSettings, scene: Scene) -> SignalSource:
    return _Section(settings, scene).read


SIMULATOR = Simulator(
    RATE_HZ,
    1,
    (
        "current_low",
        "current_high",
        "timing",
        "code_gap",
        "interference",
        "cab_failure",
        "foreign_code",
    ),
    _create,
)
