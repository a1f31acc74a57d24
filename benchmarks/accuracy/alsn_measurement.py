"""Errors and false findings: `python -m benchmarks.accuracy.alsn_measurement [RUNS]`."""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.speed.timing import print_table
from railwatch.kinds.alsn import KIND
from tests.alsn import conditions, signals
from tests.alsn.signals import GREEN, SIX_CODES, read_cycles
from tests.support.analysers import alarms, run_analyser

RATES_HZ = (400, 1000, 2205, 8000, 11025)


def error_rows(runs: int) -> Iterator[list[str]]:
    """Yield the largest errors on each carrier, with the noise 40 dB below the code in 1 kHz."""
    for carrier_hz in (25, 50, 75):
        durations_s, currents = [], []
        for run in range(runs):
            random = np.random.default_rng([carrier_hz, run])
            rate_hz = int(random.choice(RATES_HZ))
            trial = conditions.coded(SIX_CODES[run % 6], random, 12, carrier_hz, rate_hz)
            for row in read_cycles(run_analyser(KIND, trial.samples, rate_hz)):
                error_s = np.subtract(row.values["durations_s"], trial.cycles[0].durations_s)
                durations_s.append(np.abs(error_s).max())
                currents.append(abs(row.values["current_a"] / conditions.CURRENT_A - 1))
        worst = f"{1000 * max(durations_s):.1f} ms", f"{max(currents):.2%}"
        yield [f"{carrier_hz} Hz", f"{len(currents):,}", *worst]


def burst_error_s(run: int) -> float:
    """Hide 0.15 s of 25 or 50 Hz in a pause of 80 s of green, and return the error in its place."""
    random = np.random.default_rng([1, run])
    trial = conditions.coded(GREEN, random, 80, 25)
    start_s = trial.cycles[random.integers(2, 47)].end_s - random.uniform(0.25, 0.47)
    tone = random.choice([25, 50]), random.uniform(1, 4), random.uniform(0, 7)
    trial.samples += signals.burst(trial.time_s, start_s, 0.15, *tone)
    findings = run_analyser(KIND, trial.samples, trial.rate_hz).findings
    if [finding.cause for finding in findings] != ["burst"]:
        return np.inf
    return max(abs(findings[0].start_s - start_s), abs(findings[0].end_s - start_s - 0.15))


def forged_cycles(run: int) -> int:
    """Count the codes read from 10 s of magnetised joints that come in the rhythm of red-yellow."""
    random, time_s = np.random.default_rng([12, run]), signals.times(10, 400)
    centres_s = np.arange(random.uniform(0.3, 1), 10, random.choice([0.8, 0.93]))
    shape = random.uniform(10, 35), random.uniform(0.03, 0.22)
    samples = signals.magnetised(time_s, centres_s, 8.5, *shape)
    samples += signals.noise(time_s, random.uniform(0, 0.5), random)
    return len(read_cycles(run_analyser(KIND, samples, 400)))


def alarmed_runs(runs: int) -> int:
    """Count the sound runs over three sections that raise an alarm."""
    count = 0
    for run in range(runs):
        trial = conditions.sections(SIX_CODES[run % 6], np.random.default_rng([13, run]))
        count += bool(alarms(run_analyser(KIND, trial.samples, trial.rate_hz)))
    return count


def main(runs: int) -> None:
    """Print the figures."""
    print_table("Largest errors", ["Carrier", "Cycles", "Duration", "Current"], error_rows(runs))
    errors_s = [error_s for error_s in map(burst_error_s, range(runs)) if error_s < 0.1]
    print(f"\nBursts named and placed: {len(errors_s)} of {runs}, within {max(errors_s):.3f} s")
    print(f"Codes read from magnetisation alone: {sum(map(forged_cycles, range(runs)))}")
    print(f"Sound runs with an alarm: {alarmed_runs(runs)} of {runs}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 120)
