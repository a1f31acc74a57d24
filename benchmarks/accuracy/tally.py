"""What the benchmarks of phase, fsk and alsen count alike."""

import sys
from collections import Counter

import numpy as np

from benchmarks.speed.timing import print_table
from tests.support.bench import alarms, trains

# Apart from the seeds that the tests use.
FIRST_SEED = 100_000


def seeds(count, part=0):
    return range(FIRST_SEED * (1 + part), FIRST_SEED * (1 + part) + count)


def print_errors(title, names, errors):
    columns = np.quantile(errors, [0.5, 0.99, 1], axis=0).T
    rows = ([name, *map("{:.3f}".format, row)] for name, row in zip(names, columns, strict=True))
    print_table(title, ["Error", "Median", "99 %", "Worst"], rows)


def print_passages(results):
    """Each result is of one train on a sound section."""
    counts, false = Counter(), Counter()
    for result in results:
        counts[len(trains(result))] += 1
        false.update(alarms(result))
    print(
        f"\n{counts.total()} passages: {counts[1]} read as one train; false alarms: {dict(false)}"
    )


def print_faults(names, count, analysed):
    """`analysed(seed, name)` gives the result of a recording with that fault."""

    def row(part, name):
        found = [alarms(analysed(seed, name)) for seed in seeds(count, 10 + part)]
        return [
            name,
            str(found.count({name})),
            str(sum(name in types for types in found)),
            str(sum(map(bool, found))),
        ]

    heads = ["Fault", "Named alone", "Named", "Any alarm"]
    print_table(
        f"{count} recordings of each fault", heads, (row(*each) for each in enumerate(names))
    )


def run(*parts):
    """Run the parts that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    for chosen in sys.argv[1:] or by_name:
        by_name[chosen]()
