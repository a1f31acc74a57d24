"""Trains a model, writes its weight file, and says how it did on signals that it never saw."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from railwatch.kinds.trc.labelled import Stretch, classifier_examples, rated_examples, split
from railwatch.kinds.trc.models import (
    CLASSIFIER_MODEL,
    HEALTH_MODEL,
    load_classifier,
    load_health_model,
)
from railwatch.kinds.trc.training import (
    TEST,
    TRAINING,
    VALIDATION,
    class_scores,
    health_examples,
    joined,
    simulated_examples,
    train_classifier,
    train_health_model,
)
from railwatch.learning.anfis import rms_error, train_anfis
from railwatch.learning.network import Examples, Network
from railwatch.learning.weights import save_weights

# Rated recordings cover little of the inputs' range. Elsewhere the model stays near the shipped.
_RATED_RIDGE, _RATED_EPOCHS = 0.05, 30

Scores = dict[str, Any]


def rebuild_classifier(
    path: Path, signals: int, seed: int = 0, stretches: Sequence[Stretch] = ()
) -> Scores:
    """Train on simulated signals, and on the labelled recordings if there are any.

    The simulated ones keep the classes that the recordings lack.
    """
    parts = split(stretches, seed) if stretches else []
    sets = [
        simulated_examples(signals, TRAINING, seed),
        simulated_examples(signals // 4, VALIDATION, seed),
    ]
    for index, part in enumerate(parts[:TEST]):
        own = classifier_examples(part)
        repeats = max(1, len(sets[index].inputs) // (4 * len(own.inputs)))
        sets[index] = joined([sets[index], *[own] * repeats])
    shipped = load_classifier() if parts else None
    network = train_classifier(sets[TRAINING], sets[VALIDATION], seed)
    save_weights(path, CLASSIFIER_MODEL, network.arrays())
    simulated = simulated_examples(signals // 4, TEST, seed)
    scores: Scores = {"right_on_simulated": _shares(network, simulated)}
    if shipped:
        held_out = classifier_examples(parts[TEST])
        scores["right_on_held_out"] = _shares(network, held_out)
        scores["shipped_right_on_held_out"] = _shares(shipped, held_out)
        scores["held_out"] = _files(parts[TEST])
    return scores


def rebuild_health_model(path: Path, seed: int = 0, stretches: Sequence[Stretch] = ()) -> Scores:
    """Train on our rule, or adapt the shipped model to the rated recordings if there are any."""
    if not stretches:
        model = train_health_model(seed)
        save_weights(path, HEALTH_MODEL, model.arrays())
        return {"rms_error": rms_error(model, health_examples(2000, TEST, seed))}
    parts = split(stretches, seed)
    training, validation, held_out = map(rated_examples, parts)
    shipped = load_health_model()
    model = train_anfis(
        training, validation, epochs=_RATED_EPOCHS, ridge=_RATED_RIDGE, start=shipped
    )
    save_weights(path, HEALTH_MODEL, model.arrays())
    return {
        "rms_error": rms_error(model, held_out),
        "shipped_rms_error": rms_error(shipped, held_out),
        "held_out": _files(parts[TEST]),
    }


def _shares(network: Network, examples: Examples) -> dict[str, float]:
    scores = class_scores(network, examples)
    return {name: right / count for name, (right, count) in scores.items() if count}


def _files(stretches: Sequence[Stretch]) -> list[str]:
    return sorted({str(stretch.entry.file) for stretch in stretches})
