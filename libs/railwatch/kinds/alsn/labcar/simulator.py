"""A laboratory car that runs at a steady speed over an endless row of track circuits."""

import numpy as np

from railwatch.analysis.kind import Samples, SignalSource, Simulator
from railwatch.analysis.scene import Scene
from railwatch.arrays import Float64s
from railwatch.kinds.alsn.channel import code_current, coil_voltage, shunt_current_a, white_noise
from railwatch.kinds.alsn.codes import CODES, MAINS_HZ, coil_volts_per_ampere
from railwatch.kinds.alsn.labcar.settings import LabcarSettings

RATE_HZ = 1000.0
# Short circuits at a high speed let a planted fault show soon.
_SPEED_KMH, _LENGTH_KM = 140.0, 0.5
_PASSAGE_S = 3600 * _LENGTH_KM / _SPEED_KMH
# As multiples of the least current.
_SOUND_ENTRY, _LOW_ENTRY = 1.5, 0.35
_NOISE_A = 0.02
_PATTERNS = (CODES["green", "kpt5"], CODES["green", "kpt7"])


def _create(settings: LabcarSettings, scene: Scene) -> SignalSource:
    carrier_hz = settings.carrier_hz or MAINS_HZ

    def current_a(time_s: Float64s, circuit: int) -> Float64s:
        entered_s = circuit * _PASSAGE_S
        is_low = scene.has_fault("current_low", np.array(entered_s))
        entry_a = settings.least_current_a(carrier_hz) * (_LOW_ENTRY if is_low else _SOUND_ENTRY)
        to_go_km = _LENGTH_KM * (1 - (time_s - entered_s) / _PASSAGE_S)
        level_a = shunt_current_a(to_go_km, carrier_hz, _LENGTH_KM, entry_a)
        # Each transmitter turns in its own time, and the car meets every joint in an interval.
        own_time_s = time_s - entered_s - (0.15, 0.4)[circuit % 2]
        return code_current(_PATTERNS[_type(circuit, scene)], own_time_s, carrier_hz, level_a)

    def sensed(time_s: Float64s, circuit: int) -> Float64s:
        if settings.coil_in_amperes:
            return current_a(time_s, circuit)
        volts = coil_voltage(lambda at_s: current_a(at_s, circuit), time_s)
        return volts * settings.coil_mv_per_a / 1000 / coil_volts_per_ampere(MAINS_HZ)

    def read(first: int, count: int) -> Samples:
        time_s = np.arange(first, first + count) / RATE_HZ
        circuits = (time_s // _PASSAGE_S).astype(int)
        per_ampere = 1.0 if settings.coil_in_amperes else settings.coil_mv_per_a / 1000
        coil = _NOISE_A * per_ampere * white_noise(first, count, scene.seed)
        for circuit in np.unique(circuits).tolist():
            coil[circuits == circuit] += sensed(time_s[circuits == circuit], circuit)
        motion = np.full(count, _SPEED_KMH)
        if settings.motion == "odometer":
            motion *= time_s / 3.6
        return np.array([coil, motion], np.float32)

    return read


def _type(circuit: int, scene: Scene) -> int:
    """Types alternate, but while the fault lasts they stay as where it began."""
    for fault in scene.faults:
        if fault.type == "same_transmitter" and fault.start_s <= circuit * _PASSAGE_S < fault.end_s:
            return int(fault.start_s // _PASSAGE_S) % 2
    return circuit % 2


SIMULATOR = Simulator(RATE_HZ, 2, ("same_transmitter", "current_low"), _create)
