"""`railwatch model`: questions for the circuit model."""

from importlib.resources import files

import click

from railwatch_services.cli.model import (
    asymmetry,
    diagnose,
    harmonics,
    immunity,
    insulation,
    modes,
    recorder,
)


@click.group("model", context_settings={"show_default": True})
def command() -> None:
    """Ask the circuit model about a track circuit. Each question works with no options."""


@command.command(short_help="Print the default circuit's file.")
def circuit() -> None:
    """Print the default circuit, as a file to edit and give to --circuit."""
    click.echo((files("railwatch.circuit") / "example.yaml").read_text(encoding="utf-8"), nl=False)


for _question in (modes, insulation, diagnose, harmonics, asymmetry, immunity, recorder):
    command.add_command(_question.command)
