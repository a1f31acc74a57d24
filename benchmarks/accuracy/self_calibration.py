"""Channels that calibrate themselves: `python -m benchmarks.accuracy.self_calibration [COUNT]`.

A probed section has no calibration shot. A sorting track has one, and then its inductance changes.
Each is shown clear for some shots, and then with faults or wagons in other weather.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.probe import WITHIN_M, share
from railwatch.kinds.shots import hump, probe
from tests.hump import rig as steps
from tests.probe import rig as chirps
from tests.shots.ladder import log_uniform
from tests.shots.station import Station


def probe_shots(seed, clear_shots, changing, knows_load=True):
    """Yield each fault's place and its reading."""
    rng = np.random.default_rng([8, seed])
    rig, section = chirps.random_rig(rng), chirps.random_section(rng)
    station = Station(probe.KIND, rig.rate_hz, load_ohm=section.load_ohm if knows_load else None)
    for _ in range(clear_shots):
        ballast_ohm_km = log_uniform(rng, 1, 20) if changing else section.ballast_ohm_km
        station.learn(rig.shot(section.with_ballast(ballast_ohm_km), rng))
    for fault in ("short", "break") * 2:
        ohm = rng.uniform(0.02, 0.2) if fault == "short" else None
        track = section.with_ballast(log_uniform(rng, 1, 20))
        track = track.having(fault, rng.uniform(20, 980), ohm)
        read = station.read(rig.shot(track, rng))
        place_m = read["distance_m"] if read["state"] == fault else None
        yield track.at_m, place_m, read["distance_error_m"]


def hump_shots(seed, clear_shots, drift):
    """Yield each wagon's place and its reading. Without a drift there is no calibration shot."""
    rng = np.random.default_rng([9, seed])
    rig, empty = steps.random_rig(rng), steps.random_track(rng)
    calibration = rig.shot(empty.shunted_at_end(), rng) if drift else None
    settings = {"step_v": rig.step_v, "series_ohm": rig.series_ohm}
    station = Station(hump.KIND, rig.rate_hz, calibration, **settings)
    empty = replace(empty, inductance=empty.inductance * (drift or 1))
    ballast_ohm_km = log_uniform(rng, 0.5, 20)
    for _ in range(clear_shots):
        station.learn(rig.shot(empty.with_ballast(ballast_ohm_km), rng))
    for free_m in rng.uniform(10, 890, 4):
        track = empty.with_ballast(log_uniform(rng, 0.5, 20))
        read = station.read(rig.shot(track.having("short", free_m, rng.uniform(0.02, 0.3)), rng))
        yield free_m, read["free_m"] if read["state"] == "occupied" else None, read["free_error_m"]


CASES = {
    "Probe, no clear shot": (probe_shots, 0, False),
    "Probe, 1 clear shot": (probe_shots, 1, False),
    "Probe, 20 clear shots in one weather": (probe_shots, 20, False),
    "Probe, the same with no load given": (probe_shots, 20, False, False),
    "Probe, 6 clear shots in changing weather": (probe_shots, 6, True),
    "Hump, inductance 3 % up, no empty shot": (hump_shots, 0, 1.03),
    "Hump, 3 % up, 1 empty shot": (hump_shots, 1, 1.03),
    "Hump, 3 % up, 20 empty shots": (hump_shots, 20, 1.03),
    "Hump, 3 % down, 20 empty shots": (hump_shots, 20, 0.97),
    "Hump, no drift, 20 empty shots": (hump_shots, 20, 1.0),
    "Hump, no calibration shot, 20 empty shots": (hump_shots, 20, None),
}


def row(name, shots):
    """Return one line of the table. A shot whose state was wrong counts as a miss."""
    misses_m = np.array([np.inf if m is None else abs(m - true_m) for true_m, m, _ in shots])
    covered = [abs(m - true_m) <= error_m for true_m, m, error_m in shots if m is not None]
    cells = name, len(shots), share(misses_m <= WITHIN_M), f"{np.median(misses_m):.1f}"
    return f"| {' | '.join(map(str, (*cells, share(covered))))} |"


if __name__ == "__main__":
    print("| Case | Shots | Within 15 m, % | Median error, m | In the stated interval, % |")
    for name, (shots_of, *arguments) in CASES.items():
        if all(word in name for word in sys.argv[2:]):
            seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
            shots = [shot for seed in seeds for shot in shots_of(seed, *arguments)]
            print(row(name, shots), flush=True)
