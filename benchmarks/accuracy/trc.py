"""Tonal circuits: `python -m benchmarks.accuracy.trc [PART...]`, on simulated signals.

The parts are windows, recordings, trains, neighbours and health. All take about ten minutes.
"""

import sys
from collections import Counter

import numpy as np

from benchmarks.speed.timing import print_table
from railwatch.kinds.trc.models import load_classifier, load_health_model
from railwatch.kinds.trc.settings import CARRIERS_HZ, KEYINGS_HZ
from railwatch.kinds.trc.training import (
    CLASSES,
    TEST,
    TRAINING,
    VALIDATION,
    class_scores,
    health_examples,
    simulated_examples,
    train_classifier,
)
from railwatch.kinds.trc.window import FEATURE_FLOOR, FEATURES, PAPER_FEATURES
from railwatch.learning.anfis import rms_error
from railwatch.learning.network import Examples
from tests.trc.scenes import CIRCUITS, Site, alarm_types, analyse
from tests.trc.signals import Bench

WINDOWS = 20_000
# Three inputs need far fewer examples than all of them do.
PAPER_WINDOWS = 5_000
RECORDINGS_PER_CLASS = 1_008
PASSAGES = 3_600
NEIGHBOURS = 360
# Apart from the seeds that the tests use.
FIRST_SEED = 300_000 * len(CIRCUITS)


def percent(right, count):
    return f"{100 * right / count:.2f} %"


def windows():
    """The network alone, on one window each of signals that it never saw."""

    def papers(examples):
        return Examples(examples.inputs[:, :PAPER_FEATURES], examples.targets)

    test, ours = simulated_examples(WINDOWS, TEST), load_classifier()
    theirs = train_classifier(
        papers(simulated_examples(PAPER_WINDOWS, TRAINING)),
        papers(simulated_examples(PAPER_WINDOWS // 4, VALIDATION)),
    )
    columns = {
        "The paper's 3 features": class_scores(theirs, papers(test)),
        f"All {len(FEATURES)}": class_scores(ours, test),
        "And no second class named": class_scores(ours, test, exactly=True),
    }
    rows = ([name, *(percent(*scores[name]) for scores in columns.values())] for name in CLASSES)
    print_table(f"{WINDOWS // len(CLASSES)} windows of each class", ["Class", *columns], rows)

    ratios = np.exp(papers(test).inputs) - FEATURE_FLOOR
    medians = (np.median(ratios[turn :: len(CLASSES)], axis=0) for turn in range(len(CLASSES)))
    rows = ([n, *map("{:.3f}".format, row)] for n, row in zip(CLASSES, medians, strict=True))
    print_table("The paper's features, as medians", ["Class", *FEATURES[:PAPER_FEATURES]], rows)


def recordings():
    """The whole analyser, told nothing. Right means the right tuning and that one finding alone."""
    rows, level_errors = [], []
    for turn, name in enumerate(CLASSES):
        right, first = 0, FIRST_SEED + turn * RECORDINGS_PER_CLASS
        for seed in range(first, first + RECORDINGS_PER_CLASS):
            site = Site(8, seed)
            findings, fields = analyse(site, site.recording(name))
            tuned = (fields["carrier_hz"], fields["keying_hz"]) == site.nominal
            right += tuned and alarm_types(findings) == [name] * (name != "sound")
            if name == "sound":
                site = Site(4, seed)
                level_v = analyse(site, site.sound() + site.surroundings())[1]["level_v"]
                level_errors.append(abs(level_v / site.level_v - 1))
        rows.append([name, percent(right, RECORDINGS_PER_CLASS)])
    print_table(f"{RECORDINGS_PER_CLASS} recordings of 8 s of each class", ["Class", "Right"], rows)
    middle, worst = 100 * np.quantile(level_errors, [0.5, 1])
    print(f"\nThe level's error over 4 s: median {middle:.1f} %, worst {worst:.1f} %")


def trains():
    """One passage a recording. Every other round of circuits is told its carrier."""
    alerts, seen = Counter(), 0
    for seed in range(2 * FIRST_SEED, 2 * FIRST_SEED + PASSAGES):
        site = Site(28, seed)
        told = {"carrier_hz": site.nominal[0]} if seed // len(CIRCUITS) % 2 else {}
        findings, _ = analyse(site, site.passage(), **told)
        alerts.update(alarm_types(findings))
        seen += [finding.type for finding in findings].count("occupied") == 1
    print(f"\n{PASSAGES} passages: {seen} read as one train, {alerts.total()} false alerts")
    for name, count in alerts.items():
        print(f"  {name}: {count}")


def neighbours():
    """A neighbour at 30 to 200 % of the level in the rails, and at twice its fixed limit."""
    rows = []
    for name, width_hz in (("None", None), ("150 Hz wide", 150), ("60 Hz wide", 60)):
        right, own_errors, foreign_errors = 0, [], []
        for seed in range(3 * FIRST_SEED, 3 * FIRST_SEED + NEIGHBOURS):
            site = Site(8, seed)
            own_hz, random = site.nominal[0], site.random
            other_hz = random.choice([hz for hz in CARRIERS_HZ if 20 < abs(hz - own_hz) < 600])
            keying_hz = random.choice(KEYINGS_HZ) * random.uniform(0.99, 1.01)
            other_v = site.level_v * random.uniform(0.3, 2)
            own = site.sound()
            other = site.neighbour(other_hz + random.uniform(-1, 1), keying_hz, other_v)
            if width_hz:
                own, other = site.filtered(own, width_hz), site.filtered(other, width_hz)
            told = {"carrier_hz": own_hz, "max_foreign_v": other.std() / 2, "min_level_v": 0.3}
            findings, fields = analyse(site, own + other + site.noise(0.01), **told)
            named = [(finding.type, finding.details.get("frequency_hz")) for finding in findings]
            right += named == [("foreign_carrier", other_hz)]
            heard_v = {each["carrier_hz"]: each["level_v"] for each in fields["neighbours"]}
            own_errors.append(abs((fields["level_v"] or 0) / own.std() - 1))
            foreign_errors.append(abs(heard_v.get(other_hz, 0) / other.std() - 1))
        errors = 100 * np.quantile([own_errors, foreign_errors], 0.95, axis=1)
        rows.append([name, percent(right, NEIGHBOURS), *map("{:.1f} %".format, errors)])
    heads = ["Filter", "Right", "Own level's error, 95 %", "Neighbour's"]
    print_table(f"{NEIGHBOURS} recordings of 8 s beside a strong neighbour", heads, rows)


def health():
    """The ANFIS against our own rule, and the whole analyser as one input worsens."""
    error = rms_error(load_health_model(), health_examples(2000, TEST))
    print(f"\nThe ANFIS's RMS error on 2000 separate rows: {error:.4f}")
    bench = Bench(6)
    sweeps = {
        "Level, V": ((1.0, 0.8, 0.6, 0.5, 0.45, 0.4), bench.own),
        "Pauses, V": (
            (0, 0.05, 0.1, 0.15, 0.2, 0.23),
            lambda v: bench.own(1) + bench.carrier(np.sqrt(2) * v * (bench.place >= 0.5)),
        ),
        "Noise in the band, V": (
            (0, 0.05, 0.1, 0.15, 0.2, 0.25),
            lambda v: bench.own(1) + Bench(6).band_noise(v),
        ),
    }
    rows = (
        [name, *(f"{v:g}: {analyse(bench, make(v))[1]['health']:.2f}" for v in values)]
        for name, (values, make) in sweeps.items()
    )
    print_table("Health as one input worsens", ["Input", *[""] * 6], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (windows, recordings, trains, neighbours, health)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
