"""The options that choose where samples come from."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote, urlsplit

import click

from railwatch.recordings.recording import MAX_CHANNELS
from railwatch.wording.moments import read_typed_time
from railwatch_services.cli.reading import read_options
from railwatch_services.collector.options import Server, SourceOptions
from railwatch_services.collector.pcm import PCM_FORMATS
from railwatch_services.streaming.batches import LATEST_TIME_S


def _start_time(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> float | Literal["recorded"] | None:
    if text is None:
        return None
    if text == "recorded":
        return "recorded"
    start_s = read_typed_time(text)
    if not 0 <= start_s < LATEST_TIME_S:
        raise click.BadParameter(
            "expected a time such as 2025-03-01T08:00:00+02:00, Unix seconds, or 'recorded'"
        )
    return start_s


def _servers(
    _context: click.Context, option: click.Parameter, given: Sequence[str]
) -> dict[str | None, Server]:
    """Read each [NAME=]ADDRESS. No error repeats it, since it may hold a password."""
    servers = {}
    for text in given:
        named = re.match(r"([^=/@:]+)=", text)
        name, address = (named[1], text[named.end() :]) if named else (None, text)
        if name in servers:
            raise click.BadParameter("give each of several a name of its own, as in east=ADDRESS")
        servers[name] = _server(
            address if "://" in address else f"{option.name}://{address}", option
        )
    return servers


def _server(address: str, option: click.Parameter) -> Server:
    ports = {"modbus": 502} if option.name == "modbus" else {"mqtt": 1883, "mqtts": 8883}
    expected = click.BadParameter(f"expected {option.metavar}")
    try:
        url = urlsplit(address)
        port = url.port or ports[url.scheme]
        (url.hostname or "").encode("idna")
    except (ValueError, KeyError):
        raise expected from None
    if url.password is not None:
        raise click.BadParameter("a password is no option; set RAILWATCH_MQTT_PASSWORD")
    if not url.hostname or url.scheme not in ports or url.path.strip("/") or url.query:
        raise expected
    return Server(url.hostname, port, url.scheme == "mqtts", url.username and unquote(url.username))


class Seconds(click.FloatRange):
    """A length of time within bounds. A plain range lets NaN through."""

    name = "seconds"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return the number."""
        if math.isnan(seconds := super().convert(value, param, ctx)):
            self.fail("expected a number of seconds", param, ctx)
        return seconds


_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_OPTIONS = [
    click.option("--simulate", is_flag=True, help="Play the simulator."),
    click.option(
        "--file",
        type=_FILE,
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
        "--readings",
        type=_FILE,
        multiple=True,
        help="Play a logger's table of time, section, channel and level_v. May be repeated.",
    ),
    click.option(
        "--watch",
        type=click.Path(exists=True, file_okay=False, path_type=Path),
        multiple=True,
        metavar="FOLDER",
        help="Take each recording or table of readings that is left here. May be repeated.",
    ),
    click.option(
        "--modbus",
        multiple=True,
        metavar="[NAME=]HOST:PORT",
        callback=_servers,
        help="Poll the channels that have a `modbus` key. May be repeated.",
    ),
    click.option(
        "--poll-s",
        type=Seconds(0.05, 60),
        default=SourceOptions.poll_s,
        show_default=True,
        help="How often Modbus is polled.",
    ),
    click.option(
        "--mqtt",
        multiple=True,
        metavar="[NAME=]mqtt[s]://[USER@]HOST:PORT",
        callback=_servers,
        help="Subscribe for the channels that have an `mqtt` key. May be repeated. "
        "The password is RAILWATCH_MQTT_PASSWORD.",
    ),
    click.option("--mqtt-ca", type=_FILE, help="Check the broker against this authority."),
    click.option("--mqtt-cert", type=_FILE, help="The client's certificate for MQTT, in PEM."),
    click.option("--mqtt-key", type=_FILE, help="Its key, if that is in a file of its own."),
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
        help="The first sample's time: ISO 8601, Unix seconds, or 'recorded'.  "
        "[default: now; for readings, their own]",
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
        if (given["mqtt_ca"] or given["mqtt_cert"]) and not any(
            s.tls for s in given["mqtt"].values()
        ):
            raise click.UsageError("--mqtt-ca and --mqtt-cert need an address with mqtts://")
        chosen = {field.name: given.pop(field.name) for field in fields(SourceOptions)}
        command(source=SourceOptions(**chosen), **given)

    decorated = read_options(with_source)
    for option in reversed(_OPTIONS):
        option(decorated)
    return decorated
