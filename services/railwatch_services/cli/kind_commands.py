"""What `analyze` and `batch` share: a subcommand for each kind, and the options of an analysis."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

import railwatch
from railwatch.analysis.kind import Kind, Settings
from railwatch.api.reading import read_for
from railwatch.kinds import all_kinds, load_kind
from railwatch.recordings import ReadOptions
from railwatch.wording.moments import read_typed_time
from railwatch_services.cli.options import NumberList
from railwatch_services.cli.reading import read_options
from railwatch_services.cli.settings_flags import flags_for, settings_from_flags


class KindGroup(click.Group):
    """Has the subcommand that `command_for` makes for each kind."""

    def __init__(self, command_for: Callable[[Kind[Any]], click.Command], **options: Any) -> None:
        super().__init__(**options)
        self._command_for = command_for

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [kind.name for kind in all_kinds()]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        kind = load_kind(cmd_name)
        command = self._command_for(kind)
        command.params += flags_for(kind.settings)
        return command


@dataclass(frozen=True)
class Request:
    """How to analyse a file. It names its kind, so that it can go to another process."""

    kind: str
    settings: Settings
    read_options: ReadOptions
    section: str | None
    # The keywords of `railwatch.analyze` that are no settings.
    choices: dict[str, Any]

    def read(self, file: Path) -> railwatch.Recording:
        """Open a file."""
        return read_for(load_kind(self.kind), self.settings, file, self.read_options, self.section)

    def analyse(
        self, recording: railwatch.Recording, progress: Callable[[int], None] | None = None
    ) -> railwatch.Result:
        """Judge it."""
        given = {name: getattr(self.settings, name) for name in self.settings.model_fields_set}
        return railwatch.analyze(self.kind, recording, progress=progress, **self.choices, **given)


def _moment(text: str) -> float:
    if math.isnan(time_s := read_typed_time(text)):
        raise click.BadParameter(f"expected seconds or ISO 8601, found {text!r}")
    return time_s


_OPTIONS = {
    "inputs": click.option(
        "--channel",
        "inputs",
        type=NumberList(int),
        help="The channel to read, from 1. For several inputs, list them: 2,1.",
    ),
    "scale": click.option(
        "--scale",
        type=NumberList(float),
        help="Amperes or volts per recorded unit: one figure, or one per input.",
    ),
    "from_s": click.option(
        "--from-s",
        type=_moment,
        metavar="TIME",
        help="Judge from here on: seconds from the start, or a time by the recording's clock.",
    ),
    "to_s": click.option("--to-s", type=_moment, metavar="TIME", help="Judge up to here."),
}
_SECTION = click.option(
    "--section", metavar="ID[/CHANNEL]", help="Whose readings, where the table has several."
)


def request_options(kind: Kind[Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the options to a command, and pass them to it with the kind's flags as `request`."""

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        @read_options
        @wraps(function)
        def command(read: ReadOptions, section: str | None = None, **values: Any) -> None:
            flags = {name: values.pop(name) for name in kind.settings.model_fields}
            choices = {name: values.pop(name) for name in _OPTIONS}
            settings = settings_from_flags(kind.settings, flags)
            function(request=Request(kind.name, settings, read, section, choices), **values)

        for option in reversed(_OPTIONS.values()):
            option(command)
        if kind.logged:
            _SECTION(command)
        return command

    return decorate
