"""`railwatch train`."""

import os
from collections.abc import Sequence
from pathlib import Path

import click

from railwatch.errors import InputError
from railwatch.kinds.shots.hump.network import SHIPPED_WEIGHTS
from railwatch.kinds.shots.hump.training import rebuild_network
from railwatch.kinds.trc.labelled import Stretch, read_labelled, split
from railwatch.kinds.trc.models import CLASSIFIER_MODEL, HEALTH_MODEL, shipped_path
from railwatch.kinds.trc.rebuilding import Scores, rebuild_classifier, rebuild_health_model
from railwatch.kinds.trc.training import SHIPPED_SIGNALS
from railwatch_services.cli.options import json_option, print_json

_SHIPPED = {
    "classifier": shipped_path(CLASSIFIER_MODEL),
    "health": shipped_path(HEALTH_MODEL),
    "hump": SHIPPED_WEIGHTS,
}
_CAPTIONS = {
    "file": "Wrote",
    "right_on_simulated": "Right on separate simulated signals",
    "right_on_held_out": "Right on the held-out recordings",
    "shipped_right_on_held_out": "The shipped model on those",
    "rms_error": "RMS error on separate data",
    "shipped_rms_error": "The shipped model's on those",
    "held_out": "Held out",
}


@click.command()
@click.option(
    "--model",
    "models",
    type=click.Choice(list(_SHIPPED)),
    multiple=True,
    help="Train only this model. May be repeated.",
)
@click.option(
    "--labels",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A YAML list of your tonal-circuit recordings, each with a label or a health.",
)
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the weight files. Without it, the shipped files are replaced.",
)
@click.option(
    "--signals",
    type=click.IntRange(40, 1_000_000),
    help="How many simulated signals each network learns from. Fewer is quicker and worse.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@json_option
def command(
    models: tuple[str, ...],
    labels: Path | None,
    output: Path | None,
    signals: int | None,
    seed: int,
    as_json: bool,
) -> None:
    """Rebuild the shipped models, or train on your own recordings. It takes some minutes."""
    if output is None and (labels or signals):
        raise InputError("--labels and --signals need --output, so that the shipped models stay")
    work = (
        _with_recordings(labels, models, seed) if labels else dict.fromkeys(models or _SHIPPED, ())
    )
    paths = {name: _writable_path(name, output) for name in work}
    results = {}
    for name, stretches in work.items():
        click.echo(f"Training the {name} model…", err=True)
        results[name] = {"file": str(paths[name])} | _train(
            name, paths[name], stretches, signals, seed
        )
        if not as_json:
            for key, value in results[name].items():
                click.echo(f"  {_CAPTIONS[key]}: {_shown(key, value)}")
    if as_json:
        print_json(results)


def _with_recordings(
    labels: Path, models: Sequence[str], seed: int
) -> dict[str, Sequence[Stretch]]:
    stretches = read_labelled(labels)
    usable = {
        "classifier": [stretch for stretch in stretches if stretch.entry.label],
        "health": [stretch for stretch in stretches if stretch.entry.health is not None],
    }
    work: dict[str, Sequence[Stretch]] = {}
    for name in models or [name for name, found in usable.items() if found]:
        if not usable.get(name):
            raise InputError(f"{labels} has nothing that the {name} model could learn from")
        # Too few recordings for one model should not show only after the other has trained.
        split(usable[name], seed)
        work[name] = usable[name]
    return work


def _writable_path(name: str, output: Path | None) -> Path:
    folder = output or _SHIPPED[name].parent
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to {folder}; choose another folder with --output")
    return folder / _SHIPPED[name].name


def _train(
    name: str, path: Path, stretches: Sequence[Stretch], signals: int | None, seed: int
) -> Scores:
    if name == "classifier":
        return rebuild_classifier(path, signals or SHIPPED_SIGNALS, seed, stretches)
    if name == "health":
        return rebuild_health_model(path, seed, stretches)
    size = {"examples": signals} if signals else {}
    return {"right_on_simulated": {"range": rebuild_network(path, seed=seed, **size)}}


def _shown(key: str, value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {100 * share:.2f} %" for name, share in value.items())
    if isinstance(value, list):
        return ", ".join(value)
    return f"{value:.4f}" if key.endswith("error") else str(value)
