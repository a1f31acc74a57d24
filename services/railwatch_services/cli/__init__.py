"""The `railwatch` command. Each subcommand is the `command` of the module with its name."""

import os
from importlib import import_module
from typing import Any

import click

from railwatch import __version__
from railwatch.errors import InputError

# The help is kept here so that `railwatch --help` imports none of the subcommands.
COMMANDS = {
    "demo": "Play a line with planted faults and show what was found.",
    "analyze": "Analyse a recording.",
    "batch": "Analyse many recordings, and list the worst first.",
    "inspect": "Show a recording's rate, length and channels.",
    "forecast": "Estimate the days to a limit from a log of measurements.",
    "model": "Ask the circuit model about a track circuit.",
    "simulate": "Write recordings of a simulated line, with the truth beside them.",
    "chirp": "Write the probe waveform.",
    "train": "Rebuild the shipped models, or train on your own recordings.",
    "import": "Make a line's file from a CSV or XLSX table.",
    "check": "Check line configuration files.",
    "run": "Do the whole job for one station, in one process, with no broker.",
    "topics": "Create a line's Kafka topics.",
    "collector": "Send a recorder's samples to Kafka through a disk spool.",
    "worker": "Analyse a line's samples from Kafka.",
    "dead-letters": "Count the messages that workers set aside, and send them again.",
    "alerts": "Keep the alert log, notify crews and serve the line page.",
    "metrics": "Export levels and health to Prometheus.",
    "work": "Show the work list; acknowledge and close alerts; plan maintenance.",
    "replay": "Show the alerts that kept samples would raise under another file.",
    "baseline": "Propose each circuit's limits from its history.",
    "journal": "Write the measurement journal.",
    "monthly": "Write a month's report on failures and work.",
    "backup": "Copy everything that a service keeps into one file.",
    "restore": "Fill a service's folder from a backup.",
    "users": "Add people's logins, and set their roles.",
    "grafana": "Push the dashboards to Grafana, or write them to files.",
}


class _Refusal(click.ClickException):
    exit_code = 2


class _Railwatch(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _Refusal(str(error)) from error
        except OSError as error:
            if error.filename is None:
                raise
            raise _Refusal(f"{error.filename}: {error.strerror}") from error


@click.group(cls=_Railwatch, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="railwatch")
def cli() -> None:
    """Advisory condition monitor for track circuits and ALSN cab signalling."""


def main() -> None:
    """Run the command line."""
    # The matrices here are small: BLAS threads only fight the other workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    cli()
