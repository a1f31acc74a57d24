"""The channel from the rails to a locomotive's coils: the code, a moving shunt, interference.

Everything is a function of time alone, in amperes in the rails or their equivalent.
"""

import math
from collections.abc import Callable

import numpy as np

from railwatch.arrays import Float64s
from railwatch.circuit import STANDARD_RAILS, TEST_SHUNT_OHM, laplace
from railwatch.kinds.alsn.codes import MAINS_HZ, Pattern, coil_volts_per_ampere
from railwatch.kinds.alsn.keying import code_envelope

_BALLAST_OHM_KM = 1.0
# The feed's limiting resistor and transformer, as the rails see them.
_FEED_OHM = 0.2
# A power line's field is down to a twentieth at 35 m.
_POWER_LINE_WIDTH_M = 20.0
# The stray field of a joint; that of a switch is twice as long.
_JOINT_WIDTH_M = 0.9
_JOINT_WAVELENGTH_M = 1.8
_NOISE_BLOCK = 4096


def code_current(
    pattern: Pattern,
    time_s: Float64s,
    carrier_hz: float,
    current_a: Float64s | float,
    phase: float = 0,
) -> Float64s:
    """Return the keyed carrier, whose RMS inside pulses is `current_a`."""
    return code_envelope(pattern, time_s) * tone(time_s, carrier_hz, current_a, phase)


def tone(
    time_s: Float64s, frequency_hz: float, current_a: Float64s | float, phase: float = 0
) -> Float64s:
    """Return a sine of this RMS."""
    return math.sqrt(2) * current_a * np.sin(2 * np.pi * frequency_hz * time_s + phase)


def shunt_current_a(
    distance_km: Float64s, carrier_hz: float, length_km: float, entry_a: float
) -> Float64s:
    """Return the current through a train's first axle at each distance from the feed.

    The ballast is wet, and the feed is set to give `entry_a` at the far end of the section.
    """
    series_ohm_km = complex(STANDARD_RAILS.impedance(laplace(np.array([carrier_hz])))[0])
    propagation = np.sqrt(series_ohm_km / _BALLAST_OHM_KM)
    wave_ohm = np.sqrt(series_ohm_km * _BALLAST_OHM_KM)

    def transfer_ohm(km: Float64s | float) -> Float64s:
        direct = (TEST_SHUNT_OHM + _FEED_OHM) * np.cosh(propagation * km)
        crossed = (wave_ohm + TEST_SHUNT_OHM * _FEED_OHM / wave_ohm) * np.sinh(propagation * km)
        return np.asarray(np.abs(direct + crossed))

    return entry_a * transfer_ohm(length_km) / transfer_ohm(distance_km)


def power_line(
    time_s: Float64s,
    centre_s: Float64s | float,
    speed_kmh: float,
    current_a: float,
    phase: float = 0,
) -> Float64s:
    """Return the 50 Hz field of a power line that the coils pass under at `centre_s`."""
    distance_m = (time_s - centre_s) * speed_kmh / 3.6
    swell = np.exp(-np.square(distance_m / _POWER_LINE_WIDTH_M))
    return tone(time_s, MAINS_HZ, current_a * swell, phase)


def magnetisation(
    time_s: Float64s,
    centre_s: Float64s | float,
    speed_kmh: float,
    peak_a: float,
    switch: bool = False,
) -> Float64s:
    """Return the pulse U·exp(−a·t²)·sin(b·t) of a magnetised joint or switch."""

    def field(distance_m: Float64s) -> Float64s:
        swing = np.sin(2 * np.pi * distance_m / _JOINT_WAVELENGTH_M)
        return np.asarray(np.exp(-np.square(distance_m / _JOINT_WIDTH_M)) * swing)

    distance_m = (time_s - centre_s) * speed_kmh / 3.6 * (0.5 if switch else 1.0)
    return field(distance_m) * (peak_a / float(field(np.linspace(0, _JOINT_WIDTH_M)).max()))


def white_noise(first: int, count: int, seed: int) -> Float64s:
    """Return any stretch of one endless Gaussian noise of unit variance."""
    blocks = range(first // _NOISE_BLOCK, (first + count) // _NOISE_BLOCK + 1)
    noise = [np.random.default_rng([seed, n]).standard_normal(_NOISE_BLOCK) for n in blocks]
    return np.concatenate(noise)[first % _NOISE_BLOCK :][:count]


def coil_voltage(current: Callable[[Float64s], Float64s], time_s: Float64s) -> Float64s:
    """Return the voltage that a current, given as a function of time, induces in the coils."""
    mutual_h = coil_volts_per_ampere(MAINS_HZ) / (2 * np.pi * MAINS_HZ)
    step_s = 1e-4
    return mutual_h * (current(time_s + step_s / 2) - current(time_s - step_s / 2)) / step_s
