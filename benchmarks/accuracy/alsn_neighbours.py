"""Leaks, real edges and rail joints: `python -m benchmarks.accuracy.alsn_neighbours [RUNS]`."""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.speed.timing import print_table
from railwatch.kinds.alsn import KIND
from tests.alsn import conditions, signals
from tests.alsn.signals import SIX_CODES, Score, readings_of
from tests.alsn.switched import CIRCUITS, switched
from tests.support.analysers import run_analyser

WITHOUT_A_LEAK = (
    conditions.power_line,
    conditions.magnetisation,
    conditions.traction,
    conditions.white_noise,
    conditions.sections,
    conditions.changes,
)


def leak_rows(runs: int) -> Iterator[list[str]]:
    """Yield, for each strength of leak, how often it is named, and how often nothing else is."""
    for share in (0.2, 0.4, 0.7, 1.0):
        named = alone = 0
        score, errors = Score(), []
        for run in range(runs):
            random = np.random.default_rng([51, round(10 * share), run])
            trial = conditions.leak(SIX_CODES[run % 6], random, share)
            output = run_analyser(KIND, trial.samples, trial.rate_hz)
            leaks = [finding for finding in output.findings if finding.type == "foreign_code"]
            named += bool(leaks)
            alone += len(leaks) == len(output.findings) == 1
            errors += [abs(leak.measured / share / conditions.CURRENT_A - 1) for leak in leaks]
            score += conditions.score(trial, readings_of(output))
        figures = f"{np.quantile(errors, 0.95):.1%}", f"{score.rate:.1%} ({score.permissive})"
        yield [f"{share:g}", f"{named} of {runs}", str(alone), *figures]


def false_leaks(runs: int) -> str:
    """Count the leaks that are found in other interference, and at sound joints."""
    count, total_s = 0, 0.0
    for condition in WITHOUT_A_LEAK:
        for run in range(runs):
            trial = condition(SIX_CODES[run % 6], np.random.default_rng([52, run]))
            findings = run_analyser(KIND, trial.samples, trial.rate_hz).findings
            count += sum(finding.type == "foreign_code" for finding in findings)
            total_s += trial.duration_s
    return f"{count} in {len(WITHOUT_A_LEAK) * runs} recordings, {total_s / 3600:.1f} h"


def edge_rows(runs: int) -> Iterator[list[str]]:
    """Yield how many sound codes behind each circuit raise anything."""
    time_s = signals.times(14, 1000)
    for name, circuit in CIRCUITS.items():
        alarmed, score = 0, Score()
        for run in range(runs):
            random = np.random.default_rng([53, run])
            start_s, clock = -random.uniform(0, 1.8), random.uniform(0.99, 1.01)
            cycles = signals.lasting(SIX_CODES[run % 6], 14, start_s, clock)
            carrier_hz = random.choice([25, 50, 75]) + random.uniform(-0.2, 0.2)
            parts = {"time_constant_s": random.uniform(0.03, 0.05)}
            samples = switched(
                circuit, cycles, time_s, carrier_hz, 2, random.uniform(0, 7), **parts
            )
            output = run_analyser(KIND, samples + signals.noise(time_s, 0.02, random), 1000)
            alarmed += bool(output.findings)
            score += signals.score_output(cycles, 14, output)
        yield [name.capitalize(), f"{alarmed} of {runs}", f"{score.rate:.1%} ({score.permissive})"]


def joint_rows(runs: int) -> Iterator[list[str]]:
    """Yield the cycles read at 25 Hz under a magnetised joint every 0.56 s."""
    for name, codes in (("Green", SIX_CODES[:2]), ("Yellow and red-yellow", SIX_CODES[2:])):
        score = Score()
        for run in range(runs):
            trial = conditions.rail_joints(
                codes[run % len(codes)], np.random.default_rng([54, run])
            )
            output = run_analyser(KIND, trial.samples, trial.rate_hz)
            score += conditions.score(trial, readings_of(output))
        yield [name, f"{score.sent:,}", f"{score.rate:.1%} ({score.permissive})"]


def main(runs: int) -> None:
    """Print the figures."""
    read = "Cycles read (too permissive)"
    heads = ["Share of the code", "Named", "As the only finding", "Level error, 95 %", read]
    print_table("Another transmitter's code", heads, leak_rows(2 * runs))
    print(f"\nFalse leaks: {false_leaks(runs)}")
    print_table("Edges solved by ngspice", ["Circuit", "With a finding", read], edge_rows(runs))
    print_table("A magnetised joint at every rail", ["Code", "Cycles", read], joint_rows(runs))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
