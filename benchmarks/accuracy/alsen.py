"""ALS-EN: `python -m benchmarks.accuracy.alsen [PART...]`, on simulated signals."""

import numpy as np

from benchmarks.accuracy.tally import print_errors, print_faults, run, seeds
from benchmarks.speed.timing import print_table
from tests.alsen.signals import FAULTS, RATES_HZ, Coded
from tests.support.bench import alarms, strangers

# How the words change, what else is on the rails, and the share of frames with a wrong step.
CONDITIONS = {
    "ALSN of 1.2 to 5 A, words held for about 20 frames": (20, {}, 0),
    "The same, new words in every frame": (1, {}, 0),
    "ALSN at 10 times the code": (20, {"alsn": 10}, 0),
    "ALSN at 20 times the code": (20, {"alsn": 20}, 0),
    "ALSN at 40 times the code": (20, {"alsn": 40}, 0),
    "Noise at 3 times the code": (20, {"noise": 3}, 0),
    "Noise at 5 times the code": (20, {"noise": 5}, 0),
    "A wrong step in a third of the frames": (20, {}, 1 / 3),
}


def reading():
    def row(part, name):
        held, around, spoilt = CONDITIONS[name]
        total, alarmed, chosen = np.zeros(3, int), 0, seeds(40 if part else 200, 20 + part)
        for seed in chosen:
            coded = Coded(seed, 40, held, RATES_HZ[:3] if part else RATES_HZ)
            result = coded.analyse(
                "alsen", coded.code(spoilt=spoilt) + coded.surroundings(**around)
            )
            total += coded.score(result)
            alarmed += bool(alarms(result))
        due, read, wrong = total.tolist()
        return [
            name,
            str(due),
            f"{100 * read / due:.2f} %",
            str(wrong),
            f"{alarmed} of {len(chosen)}",
        ]

    heads = ["Condition", "Frames", "Read", "Wrong", "Recordings with a finding"]
    print_table("Recordings of 40 s", heads, (row(*each) for each in enumerate(CONDITIONS)))


def measurement():
    errors = []
    for seed in seeds(200, 7):
        coded = Coded(seed, 10)
        result = coded.analyse("alsen", coded.code() + coded.surroundings())
        current = 100 * (result["current_a"] / coded.current_a - 1)
        errors.append(
            (current, result["carrier_hz"] - coded.carrier_hz, result["baud"] - coded.baud)
        )
    names = ["Current, %", "Carrier, Hz", "Rate, baud"]
    print_errors(f"{len(errors)} recordings of 10 s", names, np.abs(errors))


def passages():
    false, total = 0, np.zeros(3, int)
    for seed in (chosen := seeds(150, 8)):
        coded = Coded(seed, 30, rates_hz=RATES_HZ[:3])
        result = coded.analyse("alsen", coded.passage() + coded.surroundings())
        false += bool(alarms(result))
        total += coded.score(result)
    due, read, wrong = total
    print(f"\n{len(chosen)} passages: {false} with a finding; {read} of {due} read, {wrong} wrong")


def faults():
    def analysed(seed, name):
        coded = Coded(seed, 30, rates_hz=RATES_HZ[:3])
        return coded.analyse("alsen", coded.faulty(name))

    print_faults(FAULTS, 50, analysed)


def others():
    frames = []
    for seed in seeds(10, 9):
        coded = Coded(seed, 20, rates_hz=(8000,))
        for _, current in strangers(coded):
            frames.append(len(coded.analyse("alsen", current)["frames"]))
    print(f"\n{len(frames)} recordings of other signals: {sum(frames)} frames were read")


if __name__ == "__main__":
    run(reading, measurement, passages, faults, others)
