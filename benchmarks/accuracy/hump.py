"""Hump-yard fill on a lumped ladder: `python -m benchmarks.accuracy.hump [TRACKS] [CASE...]`.

Each track has its own rails and rig, and one calibration shot at 0.5 to 20 Ω·km. It then gives one
empty shot and four with a wagon. The first case gets three times as many tracks.
"""

import sys
from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks.accuracy.probe import WITHIN_M, share
from railwatch.errors import InputError
from railwatch.kinds.shots.hump import KIND
from tests.hump.rig import random_rig, random_track
from tests.shots.ladder import log_uniform
from tests.shots.station import Station


@dataclass(frozen=True)
class Case:
    """What differs from the first case."""

    rig: dict = field(default_factory=dict)
    ballast_ohm_km: tuple[float, float] = (0.5, 20)
    shunt_ohm: tuple[float, float] = (0.02, 0.3)
    calibrated: bool = True
    # The inductance at the shot, over that at the calibration.
    drift: float = 1.0


CASES = {
    "60 dB": Case(),
    "0.5 Ω·km, 0.3 Ω": Case(ballast_ohm_km=(0.5, 0.5), shunt_ohm=(0.3, 0.3)),
    **{
        f"{ohm_km} Ω·km": Case(ballast_ohm_km=(ohm_km, ohm_km))
        for ohm_km in (0.5, 0.3, 0.2, 0.1, 0.05)
    },
    "40 dB": Case(rig={"snr_db": 40}),
    "30 dB": Case(rig={"snr_db": 30}),
    "1 % hum": Case(rig={"hum": 0.01}),
    "inductance drifts 3 %": Case(drift=1.03),
    "no calibration": Case(calibrated=False),
}


def track_shots(case, seed):
    """Yield each shot's true free length (None if empty) and its reading."""
    rng = np.random.default_rng([5, seed])
    rig, empty = random_rig(rng, **case.rig), random_track(rng)
    calibration = rig.shot(empty.shunted_at_end(), rng) if case.calibrated else None
    settings = {"step_v": rig.step_v, "series_ohm": rig.series_ohm}
    try:
        station = Station(KIND, rig.rate_hz, calibration, **settings)
    except InputError:
        station = None
    for free_m in (None, *rng.uniform(10, 890, 4)):
        track = empty.with_ballast(log_uniform(rng, *case.ballast_ohm_km))
        track = replace(track, inductance=track.inductance * case.drift)
        if free_m:
            track = track.having("short", free_m, rng.uniform(*case.shunt_ohm))
        yield free_m, station.read(rig.shot(track, rng)) if station else {"state": "unknown"}


def row(name, shots):
    """Return one line of the table. A wagon that was not read counts as a miss."""
    wagons = [(free_m, read) for free_m, read in shots if free_m]
    empties = [read for free_m, read in shots if not free_m]
    fit_m, network_m = (
        np.array([abs((read.get(key) or np.inf) - free_m) for free_m, read in wagons])
        for key in ("free_m", "network_free_m")
    )
    near = np.array([free_m < 450 for free_m, _ in wagons])
    seen = [(free_m, read) for free_m, read in wagons if read["state"] == "occupied"]
    cells = [
        name,
        len(wagons),
        share(fit_m <= WITHIN_M),
        share(fit_m[near] <= WITHIN_M),
        f"{np.median(fit_m):.1f}",
        share([abs(read["free_m"] - free_m) <= read["free_error_m"] for free_m, read in seen]),
        sum(read["state"] == "empty" for _, read in wagons),
        share([read["state"] == "empty" for read in empties]),
        share(network_m <= WITHIN_M),
        f"{np.median(network_m):.1f}",
        share([read.get("network_free_m") == 900 for read in empties]),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main(tracks, names):
    """Print a row for each case."""
    print(
        "| Case | Wagons | In 15 m, % | In 15 m, nearer half, % | Median, m "
        "| In stated interval, % | Wagon read empty | Empty recognised, % "
        "| Network in 15 m, % | Network median, m | Network empty, % |"
    )
    for name in names:
        seeds = range(tracks * (3 if name == next(iter(CASES)) else 1))
        shots = [shot for seed in seeds for shot in track_shots(CASES[name], seed)]
        print(row(name, shots), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20, sys.argv[2:] or list(CASES))
