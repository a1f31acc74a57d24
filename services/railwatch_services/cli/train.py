"""`railwatch train`."""

import os
from pathlib import Path

import click

from railwatch.analysis.kind import Training
from railwatch.errors import InputError
from railwatch.kinds import all_kinds
from railwatch.outputs import check_outputs, starts_with
from railwatch_services.cli.options import json_option, print_json

_MODELS = {name: model for kind in all_kinds() for name, model in kind.models().items()}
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
    type=click.Choice(list(_MODELS)),
    multiple=True,
    help="Train only this model. May be repeated.",
)
@click.option(
    "--labels",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A YAML list of your recordings, each with a label or a health.",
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
    asked, jobs = Training(seed, signals, labels), {}
    for name in models or _MODELS:
        if job := _MODELS[name].prepare(asked):
            jobs[name] = job
        elif models:
            raise InputError(f"{labels} has nothing that the {name} model could learn from")
    paths = {name: _writable_path(_MODELS[name].shipped, output) for name in jobs}
    if output:
        check_outputs(paths.values(), [labels], starts_with(b'{"version": '))
    results = {}
    for name, job in jobs.items():
        click.echo(f"Training the {name} model…", err=True)
        results[name] = {"file": str(paths[name]), **job(paths[name])}
        if not as_json:
            for key, value in results[name].items():
                click.echo(f"  {_CAPTIONS.get(key, key)}: {_shown(key, value)}")
    if as_json:
        print_json(results)


def _writable_path(shipped: Path, output: Path | None) -> Path:
    folder = output or shipped.parent
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to {folder}; choose another folder with --output")
    return folder / shipped.name


def _shown(key: str, value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {100 * share:.2f} %" for name, share in value.items())
    if isinstance(value, list):
        return ", ".join(value)
    return f"{value:.4f}" if key.endswith("error") else str(value)
