"""Accuracy of the traction analyser on synthetic currents.

Run it as `python -m benchmarks.accuracy.traction`.

Each case draws its supply, band, rate, frequency, phase and drift at random, and is rounded to
16 bits. The signals come from the tests' generator, which shares no code with the simulator.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from railwatch.kinds.traction import KIND
from tests.support.analysers import run_analyser
from tests.traction.currents import BANDS, Current

Band = tuple[float, float, float]


@dataclass(frozen=True)
class Violation:
    """What a case should yield. Without a frequency or duration, those are not compared."""

    current_a: float
    frequency_hz: float | None = None
    duration_s: float | None = None


Case = Callable[[Current, Band], Violation | None]


def inside(current: Current, band: Band) -> float:
    """Half of the tones lie half a hertz from an edge."""
    low_hz, high_hz = band[0] + 0.5, band[1] - 0.5
    anywhere = current.random.uniform(low_hz, high_hz, 2)
    return float(current.random.choice([low_hz, high_hz, *anywhere]))


def outside(current: Current, band: Band, distance_hz: float) -> tuple[float, float]:
    """Return a frequency beside the band, and the current that is legal there."""
    frequency_hz = current.random.choice([band[0] - distance_hz, band[1] + distance_hz])
    limits_a = [a for low, high, a in BANDS[current.traction] if low - 1 < frequency_hz < high + 1]
    return frequency_hz, min([10 * band[2], *(0.8 * limit_a for limit_a in limits_a)])


def steady(times: float, current: Current, band: Band) -> Violation | None:
    frequency_hz = inside(current, band)
    current.tone(frequency_hz, times * band[2])
    return Violation(times * band[2], frequency_hz) if times > 1 else None


def burst(times: float, duration_s: float, current: Current, band: Band) -> Violation | None:
    frequency_hz, edge_s = inside(current, band), current.random.choice([1e-9, 0.02])
    current.tone(frequency_hz, times * band[2], current.random.uniform(0.5, 3), duration_s, edge_s)
    return Violation(times * band[2], frequency_hz, duration_s) if duration_s > 0.3 else None


def repeated_bursts(period_s: float, current: Current, band: Band) -> None:
    frequency_hz = inside(current, band)
    for start_s in np.arange(current.random.uniform(0, period_s), 4, period_s):
        current.tone(frequency_hz, 5 * band[2], start_s, 0.2)


def burst_on_legal_tone(current: Current, band: Band) -> None:
    steady(0.7, current, band)
    burst(10, 0.2, current, band)


def neighbour(current: Current, band: Band) -> None:
    start_s, duration_s = current.random.uniform(0, 2), current.random.choice([0.25, 0.4, 1, 9])
    current.tone(*outside(current, band, current.random.uniform(0.5, 5)), start_s, duration_s)


def beside_neighbour(distance_hz: float, current: Current, band: Band) -> Violation | None:
    current.tone(*outside(current, band, distance_hz))
    return steady(1.2, current, band)


def two_tones(current: Current, band: Band) -> Violation | None:
    """Tones only a hertz apart are one tone that swells, so narrow bands get a single one."""
    if band[1] - band[0] < 6:
        return steady(1.2, current, band)
    current.tone(band[0] + 0.5, 0.85 * band[2]).tone(band[1] - 0.5, 0.85 * band[2])
    return Violation(0.85 * np.sqrt(2) * band[2])


def load_changes(current: Current, band: Band) -> None:
    for at_s in np.cumsum(current.random.uniform(0.3, 1.2, 6)) - 0.3:
        over_s = current.random.choice([1e-9, 1e-9, 0.05, 0.3])
        current.change_load(at_s, current.random.uniform(0, 1), over_s)


def through_step(case: Case, current: Current, band: Band) -> Violation | None:
    current.change_load(current.random.uniform(0.5, 3.5), current.random.uniform(0.2, 0.8))
    return case(current, band)


CASES: dict[str, Case] = {
    "Steady, 1.05 × limit": partial(steady, 1.05),
    "Steady, 20 × limit": partial(steady, 20),
    "0.4 s, 1.05 × limit": partial(burst, 1.05, 0.4),
    "0.4 s, 20 × limit": partial(burst, 20, 0.4),
    "0.33 s, 1.5 × limit": partial(burst, 1.5, 0.33),
    "Steady, 1.2 × limit, a tone of up to 10 × limit 5 Hz outside": partial(beside_neighbour, 5),
    "The same, 2 Hz outside": partial(beside_neighbour, 2),
    "Two tones of 0.85 × limit in one band": two_tones,
    "Steady, 1.2 × limit, through a load step": partial(through_step, partial(steady, 1.2)),
    "0.5 s, 1.5 × limit, a load step at any time": partial(through_step, partial(burst, 1.5, 0.5)),
    "Steady, 0.95 × limit": partial(steady, 0.95),
    "0.15 s, 20 × limit": partial(burst, 20, 0.15),
    "0.25 s, 20 × limit": partial(burst, 20, 0.25),
    "0.27 s, 3 × limit": partial(burst, 3, 0.27),
    "0.2 s in every 0.4 s, 5 × limit": partial(repeated_bursts, 0.4),
    "0.2 s in every 0.3 s, 5 × limit": partial(repeated_bursts, 0.3),
    "0.2 s, 10 × limit, on a steady 0.7 × limit": burst_on_legal_tone,
    "0.2 s, 5 × limit, a load step at any time": partial(through_step, partial(burst, 5, 0.2)),
    "Up to 10 × limit, 0.5 to 5 Hz outside": neighbour,
    "Load steps and ramps alone": load_changes,
}


def trial(case: Case, seed: int, noise_a: float) -> tuple[bool, list[float]]:
    """Return whether the verdict was right, and the errors of level, frequency and duration."""
    random = np.random.default_rng([seed, 1])
    traction = ("ac", "dc")[seed % 2]
    band = BANDS[traction][seed // 2 % len(BANDS[traction])]
    rate_hz = random.choice([12_000, 16_000, 22_050] if band[0] > 1000 else [2000, 4410, 8000])
    current = Current(seed, traction, int(rate_hz), noise_a=noise_a)
    truth = case(current, band)
    step_a = np.abs(current.samples).max() / 30_000
    samples = np.round(current.samples / step_a) * step_a
    found = run_analyser(KIND, samples, current.rate_hz, traction=traction).findings
    if truth is None or [finding.cause for finding in found] != [f"{band[0]}-{band[1]}"]:
        return truth is None and not found, [np.nan] * 3
    return True, [
        100 * abs(found[0].details["current_a"] / truth.current_a - 1),
        abs(found[0].details["frequency_hz"] - (truth.frequency_hz or np.nan)),
        1000 * abs(found[0].end_s - found[0].start_s - (truth.duration_s or np.nan)),
    ]


def spread(errors: np.ndarray) -> str:
    """Return the 95th percentile and the worst."""
    errors = errors[~np.isnan(errors)]
    return f"{np.percentile(errors, 95):.2f} / {errors.max():.2f}" if len(errors) else ""


def asymmetry_error(seed: int, noise_a: float) -> float:
    """Return the worst second's error in percentage points, through a change of load."""
    current = Current(seed, ("ac", "dc")[seed % 2], noise_a=0)
    percent, at_s, share = current.random.uniform((0, 0.5, 0.2), (20, 3.5, 1))
    rails = np.outer([100 + percent, 100 - percent], current.change_load(at_s, share).samples / 200)
    rails += current.random.normal(0, noise_a, rails.shape)
    rows = run_analyser(KIND, rails, current.rate_hz, traction=current.traction).measurements
    return float(max(abs(row.values["asymmetry_percent"] - percent) for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=500_000)
    parser.add_argument("--noise-a", type=float, default=0.02)
    options = parser.parse_args()
    print("| Case | Right | Level, % | Frequency, Hz | Duration, ms |\n" + "| --- " * 5 + "|")
    for number, (name, case) in enumerate(CASES.items()):
        first = options.seed + number * options.trials
        results = [trial(case, first + i, options.noise_a) for i in range(options.trials)]
        errors = np.array([errors for _, errors in results])
        right = f"{sum(right for right, _ in results)} of {options.trials}"
        print("|", " | ".join([name, right, *map(spread, errors.T)]), "|", flush=True)
    points = [asymmetry_error(options.seed + i, options.noise_a) for i in range(options.trials)]
    print(f"\nError of the asymmetry, in percentage points: {spread(np.array(points))}")


if __name__ == "__main__":
    main()
