"""Numbered chirps on a lumped ladder: `python -m benchmarks.accuracy.probe_numbers [SECTIONS]`.

Each section has its own rails, number, rate and clock, and no calibration shot. It gives four
bursts clear, then three with a short or a break.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.probe import WITHIN_M, share
from railwatch.kinds.shots.probe import KIND
from tests.probe.numbered import NumberedRig
from tests.probe.rig import random_section, traction
from tests.shots.ladder import log_uniform
from tests.support.analysers import alarms, run_analyser

CLEAR, FAULTY = 4, 3
CASES = {
    "30 dB": ({}, False, None),
    "10 dB": ({"snr_db": 10}, False, None),
    "0 dB": ({"snr_db": 0}, False, None),
    "−6 dB": ({"snr_db": -6}, False, None),
    "30 dB, a neighbour at a third": ({}, True, None),
    "0 dB, a neighbour as strong": ({"snr_db": 0, "neighbour_v": 5.0}, True, None),
    "30 dB, traction 20 V": ({}, False, traction(20.0)),
}


def section_run(case, seed):
    """Return the rig, the faulty track and what the analyser said."""
    options, has_neighbour, interference = case
    rng = np.random.default_rng([7, seed])
    number, neighbour = map(int, rng.choice(256, 2, replace=False))
    rig = NumberedRig(
        number,
        float(rng.choice([8000, 16_000, 22_050])),
        log_uniform(rng, 0.5, 10),
        1 + rng.uniform(-2e-4, 2e-4),
        **options,
    )
    if has_neighbour:
        rig = replace(rig, neighbour=neighbour, neighbour_lag_s=rng.uniform(0, 2))
    section = random_section(rng)
    faulty = section.having(("short", "break")[seed % 2], rng.uniform(20, 980))
    samples = rig.stream([section] * CLEAR + [faulty] * FAULTY, rng, interference)
    settings = {"circuit_number": number, "load_ohm": section.load_ohm}
    return rig, faulty, run_analyser(KIND, samples, rig.rate_hz, **settings)


def row(name, runs):
    """Return one line of the table."""
    rows = [(rig, row.values) for rig, _, output in runs for row in output.measurements]
    right = sum(values.get("circuit_number") == rig.number for rig, values in rows)
    wrong = sum(
        values.get("circuit_number") not in (None, rig.number)
        or values.get("foreign_number") not in (None, rig.neighbour)
        for rig, values in rows
    )
    named = [
        any(row.values.get("foreign_number") is not None for row in output.measurements)
        for rig, _, output in runs
        if rig.neighbour is not None
    ]
    heard = [any("foreign_v" in row.values for row in output.measurements) for _, _, output in runs]
    placed = [
        any(
            f.type == track.fault and abs(f.details["distance_m"] - track.at_m) <= WITHIN_M
            for f in output.findings
        )
        for _, track, output in runs
    ]
    cells = [
        name,
        f"{100 * right / (len(runs) * (CLEAR + FAULTY)):.1f}",
        wrong,
        share(heard),
        share(named),
        share([track.fault in alarms(output) for _, track, output in runs]),
        share(placed),
        sum(
            f.severity != "info" and f.type != "foreign_code" and f.start_s < 2 * CLEAR - 0.5
            for _, _, output in runs
            for f in output.findings
        ),
    ]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print(
        "| Case | Numbers read, % | Wrong numbers | Neighbour heard, % | Named, % "
        "| Fault reported, % | Within 15 m, % | False alarms |"
    )
    for name, case in CASES.items():
        if all(word in name for word in sys.argv[2:]):
            seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
            print(row(name, [section_run(case, seed) for seed in seeds]), flush=True)
