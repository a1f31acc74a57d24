"""`railwatch simulate`."""

import time
from pathlib import Path

import click

from railwatch.config import load_line
from railwatch.simulation import DEMO_LINE
from railwatch.simulation.export import export_line
from railwatch_services.demo.history import seed_history


@click.command("simulate")
@click.option(
    "--config",
    "config_path",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    default=DEMO_LINE,
    help="The line to play, with its `simulation` block.  [default: the demo line]",
)
@click.option(
    "--out",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="simulated",
    show_default=True,
    help="The folder to write to.",
)
@click.option(
    "--duration",
    "duration_s",
    type=click.FloatRange(1, 86_400),
    default=120.0,
    show_default=True,
    help="Seconds to simulate.",
)
@click.option("--seed", type=click.IntRange(0), help="Replaces the seed in the line's file.")
@click.option(
    "--history",
    "data_dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="In place of recordings, give this data folder 60 simulated days for the forecast.",
)
def command(
    config_path: Path, folder: Path, duration_s: float, seed: int | None, data_dir: Path | None
) -> None:
    """Write a simulated line's recordings, truth.json, and a line.yaml that replays them.

    To feed Kafka instead, run `railwatch collector --simulate`.
    """
    line = load_line(config_path)
    if seed is not None:
        line = line.model_copy(
            update={"simulation": line.simulation.model_copy(update={"seed": seed})}
        )
    if data_dir:
        written = seed_history(line, data_dir, time.time())
        click.echo(f"{data_dir} {'now has a simulated' if written else 'already has a'} history")
        return
    files = export_line(line, folder, duration_s, [config_path])
    click.echo(f"Wrote {len(files)} simulated recording(s), truth.json and line.yaml to {folder}")
