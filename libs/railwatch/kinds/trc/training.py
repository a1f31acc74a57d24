"""Trains the classifier and the health model, and scores them on examples they never saw."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from railwatch.arrays import Float64s
from railwatch.kinds.trc.health import MAX_LOAD, target_health
from railwatch.kinds.trc.models import DISTORTIONS, HEALTH_INPUTS
from railwatch.kinds.trc.synthesis import Circuit, Synthesiser
from railwatch.kinds.trc.window import WindowReader
from railwatch.learning.anfis import Anfis, train_anfis
from railwatch.learning.network import Examples, Network, train_network

CLASSES = ("sound", *DISTORTIONS)
# Each set of signals has its own stream of random numbers.
TRAINING, VALIDATION, TEST = range(3)
SHIPPED_SIGNALS = 36_000

_HIDDEN = 28
_WEIGHT_DECAY = 3e-2
_MAX_STEPS = 70
_HEALTH_SETS = 4


def simulated_examples(count: int, part: int, seed: int = 0) -> Examples:
    """Return one window of each of `count` signals, as many of each class.

    Signals to learn from also have two distortions at once, and interference that starts or stops.
    """
    inputs, targets = [], []
    for index in range(count):
        random = np.random.default_rng([seed, part, index])
        planted, cover = {CLASSES[index % len(CLASSES)]}, 1.0
        if part != TEST and "sound" not in planted:
            if random.random() < 0.12:
                planted.add(str(random.choice(DISTORTIONS)))
            elif random.random() < 0.15:
                cover = random.uniform(0.55, 0.9)
        beat = random.random() < (0.12 if "sound" in planted else 0.04 * (part != TEST))
        circuit = Circuit.draw(random)
        reader = _reader(circuit)
        samples = Synthesiser(circuit, reader.length, random).signal(planted, cover, beat)
        inputs.append(reader.read(samples).features)
        targets.append([float(name in planted) for name in DISTORTIONS])
    return Examples(np.array(inputs), np.array(targets))


@lru_cache(maxsize=256)
def _reader(circuit: Circuit) -> WindowReader:
    return WindowReader(circuit.rate_hz, circuit.carrier_hz, circuit.keying_hz)


def joined(parts: Sequence[Examples]) -> Examples:
    """Return the examples of all the parts."""
    return Examples(*(np.concatenate(side) for side in zip(*parts, strict=True)))


def train_classifier(training: Examples, validation: Examples, seed: int = 0) -> Network:
    """Fit the network by Levenberg-Marquardt."""
    return train_network(
        training,
        validation,
        hidden=_HIDDEN,
        seed=seed,
        max_steps=_MAX_STEPS,
        weight_decay=_WEIGHT_DECAY,
    )


def class_scores(
    network: Network, examples: Examples, *, exactly: bool = False
) -> dict[str, tuple[int, int]]:
    """Count each class's windows that are named right, and all its windows.

    The highest output names a window, unless none reaches a half: then it is sound. `exactly`
    asks that all four outputs be on the right side of a half.
    """
    wanted, outputs = examples.targets > 0.5, network.predict(examples.inputs)
    members = np.c_[~wanted.any(axis=1), wanted].T
    if exactly:
        right = ((outputs > 0.5) == wanted).all(axis=1)
    else:
        named = np.c_[np.full(len(outputs), 0.5), outputs].argmax(axis=1)
        right = members[named, np.arange(len(named))]
    return {
        name: (int(right[rows].sum()), int(rows.sum()))
        for name, rows in zip(CLASSES, members, strict=True)
    }


def health_examples(count: int, part: int, seed: int = 0) -> Examples:
    """Return random loads with the health that our rule gives them. Most are light, as on track."""
    random = np.random.default_rng([seed, part])
    rows: Float64s = MAX_LOAD * random.random((count, len(HEALTH_INPUTS)))
    rows *= np.where(random.random(rows.shape) < 0.5, random.random(rows.shape) ** 2, 1)
    return Examples(rows, target_health(rows))


def train_health_model(seed: int = 0) -> Anfis:
    """Fit the ANFIS to our rule."""
    training, validation = (
        health_examples(3000, TRAINING, seed),
        health_examples(1000, VALIDATION, seed),
    )
    return train_anfis(training, validation, sets=_HEALTH_SETS, epochs=80)
