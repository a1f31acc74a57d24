"""Logged levels and contacts, simulated: `python -m benchmarks.accuracy.level [CASES]`."""

import sys

import numpy as np

from benchmarks.speed.timing import print_table
from railwatch.kinds import load_kind
from tests.level.logger import circuit, findings, held, limits, logged, relay

LEVEL, CONTACT = load_kind("level"), load_kind("contact")
FAULTS = "level_low", "level_high", "residual_high"
# Apart from the seeds that the tests use.
FIRST_SEED = 100_000


def judge(seed, dead_band, fault=None, slowest_kmh=20):
    rng = np.random.default_rng(seed)
    made = circuit(rng, fault, slowest_kmh=slowest_kmh)
    samples = held(*logged(rng, made.time_s, made.level, dead_band), made.time_s[-1])
    return made, findings(LEVEL, samples, **limits(made))


def alarms(found):
    return [finding.type for finding in found if finding.severity != "info"]


def count_seen(trains, found):
    """Count the trains that one `occupied` covers, and only one."""
    spans = [(f.start_s, f.end_s) for f in found if f.type == "occupied"]
    return sum(sum(a < end_s and b > start_s for a, b in spans) == 1 for start_s, end_s in trains)


def levels(cases):
    rows, seeds = [], range(FIRST_SEED, FIRST_SEED + cases)
    for dead_band, slowest_kmh in (0.02, 20), (0.05, 20), (0.1, 20), (0.02, 5), (0.1, 5):
        sound = [judge(seed, dead_band, None, slowest_kmh) for seed in seeds]
        trains = sum(len(made.trains) for made, _ in sound)
        seen = sum(count_seen(made.trains, found) for made, found in sound)
        false = sum(len(alarms(found)) for _, found in sound)
        row = [f"{dead_band:.0%}", f"{slowest_kmh} km/h", f"{seen} of {trains}", str(false)]
        for fault in FAULTS:
            found = [set(alarms(judge(seed, dead_band, fault, slowest_kmh)[1])) for seed in seeds]
            row.append(
                f"{sum(fault in f for f in found)} ({sum(f == {fault} for f in found)} alone)"
            )
        rows.append(row)
    print_table(
        "A logged level", ["Dead band", "Slowest", "Trains seen", "False alarms", *FAULTS], rows
    )


def contacts(cases):
    trains = seen = false = chatters = 0
    for seed in range(FIRST_SEED, FIRST_SEED + cases):
        rng = np.random.default_rng(seed)
        made = circuit(rng)
        state, end_s = relay(made), made.time_s[-1]
        found = findings(CONTACT, held(*logged(rng, made.time_s, state, 0.5, noise=0), end_s))
        trains, seen = trains + len(made.trains), seen + count_seen(made.trains, found)
        false += len(alarms(found))
        # A loose wire: for a minute the contact is open half of the time, in spells of 0.5 s.
        loose = np.repeat(rng.random(len(state) // 10 + 1) < 0.5, 10)[: len(state)]
        state[loose & (made.time_s < 60)] = 0
        found = findings(CONTACT, held(*logged(rng, made.time_s, state, 0.5, noise=0), end_s))
        chatters += "chatter" in alarms(found)
    row = [f"{seen} of {trains}", str(false), f"{chatters} of {cases}"]
    print_table(
        "A track relay", ["Trains seen by the relay", "False alarms", "Loose wires found"], [row]
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    print(f"Simulated; {count} circuits for each cell.")
    levels(count)
    contacts(count)
