"""`railwatch backup`."""

from pathlib import Path

import click

from railwatch.outputs import check_outputs
from railwatch_services.cli.options import data_dir_option
from railwatch_services.history.backup import back_up, is_backup


@click.command("backup")
@data_dir_option
@click.option("--out", type=click.Path(path_type=Path), required=True, help="The file to write.")
@click.option("--no-samples", is_flag=True, help="Leave out the ring. Alerts keep their samples.")
def command(data_dir: Path, out: Path, no_samples: bool) -> None:
    """Copy everything that a service keeps into one file. The service may go on running."""
    check_outputs([out], is_own=is_backup)
    if out.exists() and not out.is_file():
        raise click.UsageError("expected --out to be a file")
    manifest = back_up(data_dir, out, with_ring=not no_samples)
    click.echo(f"Wrote {len(manifest.files)} files to {out}, {out.stat().st_size / 1e6:.1f} MB.")
