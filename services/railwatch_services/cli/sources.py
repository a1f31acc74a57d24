"""The options that choose where samples come from."""

import functools
import math
from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import click

from railwatch.recordings.recording import MAX_CHANNELS
from railwatch_services.cli.reading import read_options
from railwatch_services.collector.pcm import PCM_FORMATS
from railwatch_services.collector.sources import SourceOptions
from railwatch_services.streaming.batches import LATEST_TIME_S


def _start_time(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> float | Literal["recorded"] | None:
    if text is None:
        return None
    if text == "recorded":
        return "recorded"
    try:
        is_number = text.replace(".", "", 1).isdecimal()
        start_s = float(text) if is_number else datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        start_s = math.nan
    if not 0 <= start_s < LATEST_TIME_S:
        raise click.BadParameter(
            "expected a time such as 2025-03-01T08:00:00+02:00, Unix seconds, or 'recorded'"
        )
    return start_s


class Seconds(click.FloatRange):
    """A length of time within bounds. A plain range lets NaN through."""

    name = "seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return the number."""
        if math.isnan(seconds := super().convert(value, param, ctx)):
            self.fail("expected a number of seconds", param, ctx)
        return seconds


_OPTIONS = [
    click.option("--simulate", is_flag=True, help="Play the simulator."),
    click.option(
        "--file",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="Replay one recording for all channels, in place of each channel's own `file`.",
    ),
    click.option("--stdin", is_flag=True, help="Read raw interleaved PCM from standard input."),
    click.option(
        "--format",
        "pcm_format",
        type=click.Choice(list(PCM_FORMATS), case_sensitive=False),
        default="S16_LE",
        show_default=True,
        help="The PCM's sample format, as arecord names it.",
    ),
    click.option(
        "--channels",
        "pcm_channels",
        type=click.IntRange(1, MAX_CHANNELS),
        default=1,
        show_default=True,
        help="How many channels the PCM has.",
    ),
    click.option(
        "--collector",
        metavar="ID",
        envvar="RAILWATCH_COLLECTOR",
        help="Take only the channels of this collector.",
    ),
    click.option(
        "--pace",
        type=click.Choice(["realtime", "fast"]),
        default="realtime",
        show_default=True,
        help="Play at the signal's own pace, or as fast as possible.",
    ),
    click.option(
        "--start",
        "start_s",
        metavar="TIME",
        callback=_start_time,
        help="The first sample's time: ISO 8601, Unix seconds, or 'recorded'.  [default: now]",
    ),
    click.option(
        "--duration",
        "duration_s",
        type=Seconds(0, 1e9, min_open=True),
        help="Stop after this much signal.",
    ),
    click.option(
        "--batch-s",
        type=Seconds(0.05, 10),
        default=1.0,
        show_default=True,
        help="The length of a batch.",
    ),
]


def source_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and pass them to it as `source: SourceOptions`."""

    @functools.wraps(command)
    def with_source(*, pace: str, **given: Any) -> None:
        given["realtime"] = pace == "realtime"
        chosen = {field.name: given.pop(field.name) for field in fields(SourceOptions)}
        command(source=SourceOptions(**chosen), **given)

    decorated = read_options(with_source)
    for option in reversed(_OPTIONS):
        option(decorated)
    return decorated
