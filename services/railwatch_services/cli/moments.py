"""The options of the commands that look into the past."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import click

from railwatch.wording import LANGUAGES
from railwatch.wording.moments import read_typed_time
from railwatch_services.cli.options import Command
from railwatch_services.streaming.batches import LATEST_TIME_S

language_option = click.option(
    "--language", type=click.Choice(LANGUAGES), default="en", show_default=True
)


class Moment(click.ParamType):
    """Unix seconds, or ISO 8601 in local time unless it has an offset."""

    name = "time"

    def __init__(self, ends_day: bool = False) -> None:
        self._ends_day = ends_day

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        """Return Unix seconds."""
        time_s = read_typed_time(value)
        with suppress(ValueError, OverflowError, OSError):
            if self._ends_day and not value.isdecimal():
                following = date.fromisoformat(value) + timedelta(days=1)
                time_s = datetime.combine(following, time()).timestamp()
        if not 0 <= time_s < LATEST_TIME_S:
            self.fail("expected Unix seconds, or a time such as 2027-03-01T08:00", param, ctx)
        return time_s


def span_options(*, required: bool = False) -> Callable[[Command], Command]:
    """Add `--from` and `--to`, as `from_s` and `to_s`."""
    start = click.option(
        "--from", "from_s", type=Moment(), required=required, help="Unix seconds, or ISO 8601."
    )
    end = click.option(
        "--to",
        "to_s",
        type=Moment(ends_day=True),
        required=required,
        help="Likewise. A date alone includes that day.",
    )
    return lambda command: start(end(command))


def check_order(from_s: float | None, to_s: float | None) -> None:
    """Refuse times that are the wrong way round."""
    if from_s is not None and to_s is not None and to_s <= from_s:
        raise click.UsageError("expected --to after --from")
