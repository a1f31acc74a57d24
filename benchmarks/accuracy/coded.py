"""Coded circuits at the relay end: `python -m benchmarks.accuracy.coded [RUNS]`."""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.speed.timing import print_table
from railwatch.kinds.alsn.coded import KIND
from tests.coded.relay import CASES, EDGES, relay
from tests.support.analysers import alarms, run_analyser


def rows(runs: int, errors: dict[str, list[float]]) -> Iterator[list[str]]:
    """Yield each case's score with no setting given, and gather the errors of measurement."""
    for number, (case, expected) in enumerate(CASES.items()):
        right = missed = false = 0
        for run in range(runs):
            edges = EDGES[run % 3]
            made = relay(case, np.random.default_rng([41, number, run]), edges)
            output = run_analyser(KIND, made.samples, made.rate_hz)
            trains = [finding for finding in output.findings if finding.type == "occupied"]
            found = alarms(output)
            right += (is_right := found == expected and len(trains) == bool(made.train_s))
            missed += bool(expected - found)
            false += bool(found - expected)
            if not is_right:
                print(f"{case}, run {run}: {[f.type for f in output.findings]}", file=sys.stderr)
            if case == "sound":
                levels_v = [
                    row.values["pulse_v"] for row in output.measurements if row.values["code"]
                ]
                errors[edges].append(100 * abs(np.median(levels_v) / made.level_v - 1))
            if case == "train" and len(trains) == 1:
                off_s = np.subtract((trains[0].start_s, trains[0].end_s), made.train_s)
                errors["train"].append(np.abs(off_s).max())
        yield [case.capitalize(), f"{right} of {runs}", str(missed), str(false)]


def main(runs: int) -> None:
    """Print the figures."""
    errors: dict[str, list[float]] = {name: [] for name in (*EDGES, "train")}
    print_table("Findings", ["Case", "Right", "Missed", "False"], rows(runs, errors))
    print(f"\nA train's entry and exit: within {max(errors['train']):.2f} s")
    for edges in EDGES:
        print(f"Level against the settled one, {edges}: within {max(errors[edges]):.1f} %")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 12)
