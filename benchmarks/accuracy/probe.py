"""The chirp probe on a lumped ladder: `python -m benchmarks.accuracy.probe [SECTIONS] [CASE...]`.

Each section has its own rails, load and rig, and one calibration shot at another ballast. It then
gives two shots of each state. The first case gets three times as many sections. The case `stream`
follows whole channels instead.
"""

import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from railwatch.errors import InputError
from railwatch.kinds.shots.probe import KIND
from tests.probe.rig import ChirpRig, random_rig, random_section, track_signal, traction
from tests.shots.ladder import log_uniform
from tests.shots.station import Station, save_shot
from tests.support.analysers import run_analyser

WITHIN_M = 15
WITHIN_SHARE = 0.1
SHOT_PERIOD_S = 4.0


@dataclass(frozen=True)
class Case:
    """What differs from the first case."""

    rig: dict = field(default_factory=dict)
    track: dict = field(default_factory=dict)
    interference: object = None
    calibrated: bool = True
    knows_capacitance: bool = False
    calibration_ballast: tuple[float, float] = (1, 20)
    faults: tuple[str, ...] = ("clear", "short", "break")


CASES = {
    "30 dB": Case(),
    "no capacitance": Case(track={"farad_km": 0.0}),
    "capacitance given": Case(knows_capacitance=True),
    "calibrated dry": Case(calibration_ballast=(10, 20)),
    "20 dB": Case(rig={"snr_db": 20}),
    "10 dB": Case(rig={"snr_db": 10}),
    "0 dB": Case(rig={"snr_db": 0}),
    "track signal 1 V": Case(interference=track_signal(1.0)),
    "track signal 3 V": Case(interference=track_signal(3.0)),
    "traction 2 V": Case(interference=traction(2.0)),
    "traction 20 V": Case(interference=traction(20.0)),
    "half by earth": Case(track={"earth_share": 0.5}, faults=("earthed_break",)),
    "all by earth": Case(track={"earth_share": 1.0}, faults=("earthed_break",)),
    "no calibration": Case(calibrated=False),
}


def section_shots(case, seed):
    """Yield each shot's track and its reading. A refused calibration reads `unknown` throughout."""
    rng = np.random.default_rng([4, seed])
    rig, section = random_rig(rng, **case.rig), random_section(rng, **case.track)
    shunted = section.with_ballast(log_uniform(rng, *case.calibration_ballast)).shunted_at_end()
    calibration = rig.shot(shunted, rng, case.interference) if case.calibrated else None
    given = {"capacitance_uf_km": section.farad_km * 1e6} if case.knows_capacitance else {}
    try:
        station = Station(KIND, rig.rate_hz, calibration, load_ohm=section.load_ohm, **given)
    except InputError:
        station = None
    for fault in case.faults * 2:
        track = section.with_ballast(log_uniform(rng, 1, 20))
        if fault != "clear":
            ohm = rng.uniform(0.02, 0.2) if fault == "short" else None
            track = track.having(fault, rng.uniform(20, 980), ohm)
        shot = rig.shot(track, rng, case.interference)
        reading = station.read(shot) if station else {"state": "unknown", "alarms": []}
        yield replace(track, fault=fault.removeprefix("earthed_")), reading


def share(flags):
    """Return a percentage, or a dash for no shots."""
    return f"{100 * np.mean(flags):.1f}" if len(flags) else "–"


def misses_m(shots, fault, name="distance_m"):
    """Return the errors of the shots that were read as this fault."""
    right = [(track, read) for track, read in shots if track.fault == read["state"] == fault]
    return np.array([abs(read[name] - track.at_m) for track, read in right])


def ballast_flags(shots, fault):
    """Return whether each shot of a state gave the ballast closely enough."""
    return [
        abs((read.get("ballast_ohm_km") or 0) / track.ballast_ohm_km - 1) <= WITHIN_SHARE
        for track, read in shots
        if track.fault == read["state"] == fault
    ]


def row(name, shots):
    """Return one line of the table."""
    placed = [(t, read) for t, read in shots if t.fault == read["state"] != "clear"]
    cells = [
        name,
        len(shots),
        share([track.fault == read["state"] for track, read in shots]),
        sum(read["state"] == "unknown" for _, read in shots),
        sum(track.fault != "clear" == read["state"] for track, read in shots),
        sum(track.fault == "clear" and bool(read["alarms"]) for track, read in shots),
        *(share(misses_m(shots, fault) <= WITHIN_M) for fault in ("short", "break")),
        share([abs(read["distance_m"] - t.at_m) <= read["distance_error_m"] for t, read in placed]),
        share(ballast_flags(shots, "clear")),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def print_details(shots):
    """Print the fit beside peak picking, and the ballast in front of a fault."""
    for fault in ("short", "break"):
        for name in ("distance_m", "peak_picking_m"):
            errors_m = misses_m(shots, fault, name)
            middle, high, worst = np.quantile(errors_m, [0.5, 0.95, 1])
            print(
                f"{fault}, {name}: median {middle:.1f} m, 95 % {high:.0f} m, worst {worst:.0f} m, "
                f"{share(errors_m <= WITHIN_M)} % within {WITHIN_M} m"
            )
        print(f"{fault}: ballast within 10 % in {share(ballast_flags(shots, fault))} %")


def passage(rng, section):
    """Return the nearest axle's place at each shot, for a train of any speed and direction."""
    step_m, train_m = SHOT_PERIOD_S * rng.uniform(40, 140) / 3.6, rng.uniform(30, 600)
    heads_m = np.arange(rng.uniform(0, step_m), section.length_m + train_m, step_m)
    if rng.random() < 0.3:
        stop = rng.integers(1, len(heads_m))
        heads_m = np.insert(heads_m, stop, [heads_m[stop]] * 5)
    places_m = heads_m - train_m if rng.random() < 0.5 else section.length_m - heads_m
    return np.maximum(places_m, 0.5)


def watch(seed):
    """Return the findings of one channel through rain, a train, drying, and then a fault."""
    rng = np.random.default_rng([6, seed])
    rig = ChirpRig(8000.0, 20.0, 3400.0, 0.5, lead_s=1.0, tail_s=SHOT_PERIOD_S - 1.5)
    section = random_section(rng, ballast_ohm_km=log_uniform(rng, 5, 20))
    weather = np.geomspace(section.ballast_ohm_km, rng.uniform(1.2, 2), 12)
    rain = [section.with_ballast(ballast) for ballast in weather]
    train = [
        rain[-1].having("short", at_m, rng.uniform(0.02, 0.2)) for at_m in passage(rng, section)
    ]
    sound = [*[section] * 4, *rain, *train, *rain[::-3], section]
    fault = ("short", "break", "ballast_low")[seed % 3]
    faulty = section.with_ballast(0.7)
    if fault != "ballast_low":
        faulty = section.having(fault, rng.uniform(100, 900))
    with TemporaryDirectory() as folder:
        path = Path(folder, "shot.wav")
        save_shot(path, rig.shot(section.shunted_at_end(), rng), rig.rate_hz)
        samples = rig.stream([*sound, *[faulty] * 3], rng)
        output = run_analyser(
            KIND, samples, rig.rate_hz, load_ohm=section.load_ohm, calibration=path
        )
    early = [f for f in output.findings if f.start_s < len(sound) * SHOT_PERIOD_S]
    return {
        "false alarms": sum(finding.severity != "info" for finding in early),
        "trains seen": [finding.type for finding in early].count("occupied"),
        "faults found": [f.type for f in output.findings if f not in early] == [fault],
    }


def print_stream(channels):
    """Print the totals of that."""
    runs = [watch(seed) for seed in range(channels)]
    totals = (f"{sum(run[name] for run in runs)} {name}" for name in runs[0])
    print(f"{channels} channels: {', '.join(totals)}")


def main(sections, names):
    """Print a row for each case."""
    print(
        "| Case | Shots | Right state, % | Unknown | Fault read clear | False alarms "
        "| Shorts in 15 m, % | Breaks in 15 m, % | In stated interval, % | Ballast in 10 %, % |"
    )
    for name in names:
        if name == "stream":
            print_stream(sections)
            continue
        first = name == next(iter(CASES))
        seeds = range(sections * (3 if first else 1))
        shots = [shot for seed in seeds for shot in section_shots(CASES[name], seed)]
        print(row(name, shots), flush=True)
        if first:
            print_details(shots)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 25, sys.argv[2:] or [*CASES, "stream"])
