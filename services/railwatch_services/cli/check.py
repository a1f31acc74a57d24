"""`railwatch check FILE...`."""

from collections.abc import Sequence
from pathlib import Path

import click

from railwatch.config import LineConfig, load_lines
from railwatch.config.doubts import doubts_about


@click.command("check")
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
def command(paths: tuple[Path, ...]) -> None:
    """Check lines' files, or folders of them, as the services will read them.

    It also warns of what is allowed but probably a slip. Warnings leave the exit code at 0.
    """
    for line in load_lines(paths):
        print_checked(line, [doubt.message for doubt in doubts_about(line)])


def print_checked(line: LineConfig, warnings: Sequence[str]) -> None:
    """Say what a line holds, and what is doubtful in it."""
    for warning in warnings:
        click.echo(f"{line.line}: warning: {warning}")
    channels = sum(len(section.channels) for section in line.sections)
    doubted = f", {len(warnings)} warning(s)" if warnings else ""
    click.echo(
        f"{line.line}: {len(line.sections)} section(s), {channels} channel(s), no mistakes{doubted}"
    )
