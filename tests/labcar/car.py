"""A car's run over track circuits, written apart from the simulator."""

from dataclasses import dataclass

import numpy as np

from tests.checkpoint.rig import LAMPS, keying


@dataclass
class Circuit:
    length_m: float
    # None where no code is sent.
    transmitter: str | None
    entry_a: float = 2.5
    exit_a: float = 15.0
    code: str = "green"
    carrier_hz: float = 50.0


def run_over(circuits, *, rate_hz=500, speeds_kmh=(90, 90), seed=0, noise_a=0.05, joint_a=0.0):
    """Return the coils' volts, the speed in km/h and the metres run. The speed changes evenly."""
    random = np.random.default_rng(seed)
    joints_m = np.cumsum([0, *(circuit.length_m for circuit in circuits)])
    duration_s = joints_m[-1] / (np.mean(speeds_kmh) / 3.6)
    time_s = np.arange(int(duration_s * rate_hz)) / rate_hz
    speed_kmh = np.interp(time_s, [0, duration_s], speeds_kmh)
    distance_m = np.cumsum(speed_kmh) / 3.6 / rate_hz
    volts = 0.165 * random.normal(0, noise_a, len(time_s))
    for circuit, start_m in zip(circuits, joints_m, strict=False):
        share = (distance_m - start_m) / circuit.length_m
        here = (share >= 0) & (share < 1)
        if circuit.transmitter:
            # The current goes inversely with the length of rail that is left before the feed.
            current_a = 1 / np.interp(
                share[here], [0, 1], [1 / circuit.entry_a, 1 / circuit.exit_a]
            )
            keyed = keying(circuit.code, circuit.transmitter, time_s[here] + random.uniform(0, 9))
            carrier = np.sin(2 * np.pi * circuit.carrier_hz * time_s[here] + random.uniform(0, 7))
            volts[here] += 0.165 * circuit.carrier_hz / 50 * 2**0.5 * current_a * keyed * carrier
    for joint_m in joints_m[1:-1]:
        past_m = distance_m - joint_m
        volts += 0.165 * joint_a * np.exp(-(past_m**2)) * np.sin(3 * past_m)
    return volts, speed_kmh, distance_m


def detectors(distance_m, *lit):
    """Five photodetectors. From each (metres, lamp) on, that lamp is lit, or none."""
    starts_m, lamps = zip(*lit, strict=True)
    shown = np.array(lamps, object)[np.searchsorted(starts_m, distance_m, "right") - 1]
    glow = np.array([shown == lamp for lamp in LAMPS])
    return 0.2 + 0.6 * glow + np.random.default_rng(1).normal(0, 0.003, glow.shape)
