"""`railwatch check FILE...`."""

from pathlib import Path

import click

from railwatch.config import load_lines


@click.command("check")
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
def command(paths: tuple[Path, ...]) -> None:
    """Check lines' files, or folders of them, as the services will read them."""
    for line in load_lines(paths):
        channels = sum(len(section.channels) for section in line.sections)
        click.echo(
            f"{line.line}: {len(line.sections)} section(s), {channels} channel(s), no mistakes"
        )
