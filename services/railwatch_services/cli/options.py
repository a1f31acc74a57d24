"""Options that several subcommands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
import msgspec

Command = TypeVar("Command", bound=Callable[..., Any])

config_option = click.option(
    "--config",
    "config_paths",
    type=click.Path(exists=True, path_type=Path),
    multiple=True,
    required=True,
    envvar="RAILWATCH_CONFIG",
    help="A line's file, or a folder of them. May be repeated.",
)
line_option = click.option(
    "--line",
    "line_id",
    envvar="RAILWATCH_LINE",
    help="Which line, when the configuration holds several.",
)
data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default="railwatch-data",
    show_default=True,
    envvar="RAILWATCH_DATA_DIR",
    help="Where the service keeps what must survive a restart.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def service_options(default_port: int) -> Callable[[Command], Command]:
    """Add `--host`, `--port` and `--log-level`."""
    host = click.option("--host", default="127.0.0.1", show_default=True, envvar="RAILWATCH_HOST")
    port = click.option(
        "--port",
        type=click.IntRange(0, 65535),
        default=default_port,
        show_default=True,
        help="The HTTP port; 0 picks a free one.",
    )
    log_level = click.option(
        "--log-level",
        type=click.Choice(["debug", "info", "warning", "error"]),
        default="info",
        show_default=True,
        envvar="RAILWATCH_LOG_LEVEL",
    )
    return lambda command: host(port(log_level(command)))


class NumberList(click.ParamType):
    """One number, or several with commas between them."""

    name = "n[,n…]"

    def __init__(self, number: type[int] | type[float]) -> None:
        self._number = number

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        try:
            return tuple(self._number(part) for part in value.split(","))
        except ValueError:
            self.fail(f"expected numbers with commas between them, found {value!r}", param, ctx)


def print_json(content: object) -> None:
    """Print strict JSON, in which a figure that is not finite is null."""
    click.echo(msgspec.json.encode(content, enc_hook=lambda value: value.tolist()))
