"""Splitting simulated runs at their joints: `python -m benchmarks.accuracy.labcar [RUNS]`."""

import sys
from collections import Counter

import numpy as np

from railwatch.kinds.alsn.labcar import KIND
from tests.labcar.car import Circuit, run_over
from tests.support.analysers import run_analyser

CIRCUITS_IN_A_RUN = 6
FOUND_WITHIN_M = 100
MAGNETISED_PEAK_A = 20.0


def random_circuits(random: np.random.Generator) -> list[Circuit]:
    """Return 200 to 2,000 m circuits. One neighbour in four has the same type of transmitter."""
    carrier_hz = float(random.choice([25, 50, 75]))
    types = np.cumsum(random.random(CIRCUITS_IN_A_RUN) < 0.75) + random.integers(2)
    circuits = []
    for index in types:
        length_m, entry_a = random.uniform(200, 2000), random.uniform(1.6, 2.4)
        exit_a = min(24, entry_a * (1 + length_m / 150))
        code = str(random.choice(["green", "green", "yellow", "red_yellow"]))
        transmitter = ("kpt5", "kpt7")[index % 2]
        circuits.append(Circuit(length_m, transmitter, entry_a, exit_a, code, carrier_hz))
    return circuits


def short_circuits_told_apart(runs: int) -> int:
    """Count the runs over ten short circuits of one type that are split into exactly ten."""
    right = 0
    for seed in range(runs):
        random = np.random.default_rng([10, seed])
        code = str(random.choice(["green", "yellow", "red_yellow"]))
        carrier_hz = float(random.choice([25, 50, 75]))
        circuit = Circuit(500, ("kpt5", "kpt7")[seed % 2], 3, 7.8, code, carrier_hz)
        channels = run_over([circuit] * 10, speeds_kmh=(120, 120), seed=seed)[:2]
        rows = run_analyser(KIND, channels, 500).measurements
        right += sum("circuit" in row.values for row in rows) == 10
    return right


def main(runs: int) -> None:
    """Print the joints found and invented, their errors, and the neighbours flagged."""
    errors_m, stated_m, entry_errors, exit_errors = [], [], [], []
    invented = flagged = alike = wrongly_flagged = off_limits = 0
    passed: Counter[str] = Counter()
    blamed: Counter[str] = Counter()
    for seed in range(runs):
        random = np.random.default_rng([9, seed])
        circuits, rate_hz = random_circuits(random), int(random.choice([400, 1000]))
        state = ("Sound", "Magnetised")[seed % 2]
        volts, speed_kmh, _ = run_over(
            circuits,
            rate_hz=rate_hz,
            speeds_kmh=tuple(random.uniform(40, 140, 2)),
            seed=seed,
            noise_a=random.uniform(0.02, 0.3),
            joint_a=MAGNETISED_PEAK_A * (state == "Magnetised"),
        )
        output = run_analyser(KIND, [volts, speed_kmh], rate_hz)
        found = [row.values for row in output.measurements if "circuit" in row.values]
        flags_km = [f.details["km"] for f in output.findings if f.type == "same_transmitter"]
        joints_m = np.cumsum([circuit.length_m for circuit in circuits[:-1]])
        pulses_km = [
            finding.details["km"]
            for finding in output.findings
            if finding.type == "interference" and finding.severity != "info"
        ]
        off_limits += sum(finding.type.startswith("current_") for finding in output.findings)
        matched = 0
        for joint_m, old, new in zip(joints_m, circuits, circuits[1:], strict=False):
            index = min(range(len(found)), key=lambda n: abs(1000 * found[n]["end_km"] - joint_m))
            before, error_m = found[index], abs(1000 * found[index]["end_km"] - joint_m)
            passed[state] += 1
            blamed[state] += any(abs(1000 * km - joint_m) < FOUND_WITHIN_M for km in pulses_km)
            alike += old.transmitter == new.transmitter
            if error_m > FOUND_WITHIN_M or index + 1 == len(found):
                print(f"Run {seed}: missed the joint at {joint_m:.0f} m")
                continue
            matched += 1
            errors_m.append(error_m)
            stated_m.append(before["end_error_m"])
            entry_errors.append((found[index + 1]["entry_current_a"] or 0) / new.entry_a - 1)
            exit_errors.append((before["exit_current_a"] or 0) / old.exit_a - 1)
            if old.transmitter == new.transmitter and before["end_km"] in flags_km:
                flagged += 1
                flags_km.remove(before["end_km"])
        if len(found) - 1 > matched or flags_km:
            print(f"Run {seed}: {len(found) - 1 - matched} false joint(s), false flags {flags_km}")
        invented += len(found) - 1 - matched
        wrongly_flagged += len(flags_km)
    print(f"Joints: {len(errors_m)} of {runs * (CIRCUITS_IN_A_RUN - 1)} found, {invented} false")
    print(
        "Position error, m: median {:.0f}, 95 % {:.0f}".format(*np.percentile(errors_m, [50, 95]))
    )
    print(f"Within the stated error: {np.mean(np.less_equal(errors_m, stated_m)):.0%}")
    print(f"Same transmitter: {flagged} of {alike} flagged, {wrongly_flagged} false")
    print(f"False findings about the current: {off_limits}")
    for state, count in passed.items():
        print(f"{state} joints with a warning of interference: {blamed[state]} of {count}")
    for name, errors in (("Entry", entry_errors), ("Exit", exit_errors)):
        low, median, high = np.percentile(errors, [5, 50, 95])
        print(f"{name} current error: median {median:+.1%}, 5 to 95 % {low:+.1%} to {high:+.1%}")
    print(f"Ten short circuits of one type: {short_circuits_told_apart(runs)} of {runs} runs right")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
