"""The options that settle how a recording is read."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from railwatch.recordings.recording import TIME_UNITS_S, ReadOptions

_OPTIONS = (
    click.option(
        "--rate",
        "rate_hz",
        type=float,
        metavar="HZ",
        help="The sampling rate, for a file that states none.",
    ),
    click.option("--encoding", metavar="NAME", help="A text file's encoding, such as cp866."),
    click.option(
        "--separator",
        metavar="CHAR",
        help="What parts a table's columns: a character, 'tab' or 'space'.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="A table's decimal sign."),
    click.option(
        "--time-unit",
        type=click.Choice(list(TIME_UNITS_S)),
        help="The unit of a table's time column.",
    ),
    click.option(
        "--time-column",
        type=click.IntRange(min=0),
        metavar="N",
        help="Which column of a table holds the time, from 1; 0 for none.",
    ),
)


def read_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and pass them to it as `read: ReadOptions`."""

    @wraps(function)
    def command(*args: Any, **kwargs: Any) -> None:
        chosen = {field.name: kwargs.pop(field.name) for field in fields(ReadOptions)}
        function(*args, read=ReadOptions(**chosen), **kwargs)

    for option in reversed(_OPTIONS):
        option(command)
    return command
