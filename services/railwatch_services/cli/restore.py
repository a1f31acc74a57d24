"""`railwatch restore FILE`."""

from pathlib import Path

import click

from railwatch.wording import time_text
from railwatch_services.cli.options import data_dir_option
from railwatch_services.history.backup import restore


@click.command("restore")
@click.argument("backup", metavar="FILE", type=click.Path(dir_okay=False, path_type=Path))
@data_dir_option
def command(backup: Path, data_dir: Path) -> None:
    """Fill a stopped service's folder from a backup. What the folder held is set aside in it."""
    manifest, aside = restore(backup, data_dir)
    click.echo(f"Restored {data_dir} to {time_text(manifest.made_s)}.")
    if aside:
        click.echo(f"What it held is now in {aside}.")
    click.echo("Started on Kafka, the alerts service reads the later results again.")
