"""`railwatch inspect FILE`."""

from pathlib import Path

import click

from railwatch.recordings import ReadOptions, open_recording
from railwatch_services.cli.options import json_option, print_json
from railwatch_services.cli.reading import read_options


@click.command("inspect")
@click.argument("file", type=click.Path(path_type=Path))
@json_option
@read_options
def command(file: Path, as_json: bool, read: ReadOptions) -> None:
    """Show a recording's format, rate, length and channels."""
    recording = open_recording(file, read)
    if as_json:
        fields = ("format", "rate_hz", "samples", "channels", "duration_s", "names", "warnings")
        print_json({name: getattr(recording, name) for name in fields})
        return
    click.echo(f"Format    {recording.format}")
    click.echo(f"Rate      {recording.rate_hz:.10g} Hz")
    click.echo(f"Length    {recording.samples:,} samples, {recording.duration_s:.6g} s")
    click.echo(f"Channels  {recording.channels}")
    for number, name in enumerate(recording.names, start=1):
        click.echo(f"{number:>8}  {name!r}")
    for warning in recording.warnings:
        click.echo(f"Warning   {warning}")
