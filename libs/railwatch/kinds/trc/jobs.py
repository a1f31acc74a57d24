"""The tonal models, as `railwatch train` runs them."""

from collections.abc import Callable
from pathlib import Path

from railwatch.analysis.kind import Model, Training
from railwatch.kinds.trc.labelled import Entry, Stretch, read_labelled, split
from railwatch.kinds.trc.models import CLASSIFIER_MODEL, HEALTH_MODEL, shipped_path
from railwatch.kinds.trc.rebuilding import Scores, rebuild_classifier, rebuild_health_model
from railwatch.kinds.trc.training import SHIPPED_SIGNALS


def _classifier(asked: Training) -> Callable[[Path], Scores] | None:
    stretches = _stretches(asked, lambda entry: bool(entry.label))
    if asked.labels and not stretches:
        return None
    signals = asked.signals or SHIPPED_SIGNALS
    return lambda path: rebuild_classifier(path, signals, asked.seed, stretches)


def _health(asked: Training) -> Callable[[Path], Scores] | None:
    stretches = _stretches(asked, lambda entry: entry.health is not None)
    if asked.labels and not stretches:
        return None
    return lambda path: rebuild_health_model(path, asked.seed, stretches)


def _stretches(asked: Training, teaches: Callable[[Entry], bool]) -> list[Stretch]:
    labelled = read_labelled(asked.labels) if asked.labels else []
    if stretches := [stretch for stretch in labelled if teaches(stretch.entry)]:
        # Too few recordings for one model should not show only after the other has trained.
        split(stretches, asked.seed)
    return stretches


MODELS = {
    "classifier": Model(shipped_path(CLASSIFIER_MODEL), _classifier),
    "health": Model(shipped_path(HEALTH_MODEL), _health),
}
