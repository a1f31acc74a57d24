"""`railwatch collector`."""

import asyncio
import hashlib
import math
import threading
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import click

from railwatch.kinds import KIND_NAMES
from railwatch_services.cli.kafka import kafka_options
from railwatch_services.cli.options import (
    config_option,
    data_dir_option,
    line_option,
    service_options,
)
from railwatch_services.cli.sources import source_options
from railwatch_services.collector.feed import Outlet
from railwatch_services.collector.intake import Intake
from railwatch_services.collector.metrics import CollectorMetrics, SourceMetrics
from railwatch_services.collector.packing import Packing, pack
from railwatch_services.collector.sender import Sender
from railwatch_services.collector.service import collect
from railwatch_services.collector.sources import SourceOptions, Sources, collector_name
from railwatch_services.collector.spool import Spool
from railwatch_services.reloading import LineFiles
from railwatch_services.runtime import (
    configure_logging,
    service_app,
    service_registry,
    serving,
    stop_on_signals,
)
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.topics import Topics

_LOWEST_DECIMATED_HZ = 100


def _lowest_rates(
    _context: click.Context, _option: click.Parameter, given: Sequence[str]
) -> dict[str, float]:
    rates_hz = {}
    for text in given:
        kind, _, number = text.partition("=")
        try:
            rates_hz[kind] = float(number)
        except ValueError:
            rates_hz[kind] = math.nan
        if kind not in KIND_NAMES or not _LOWEST_DECIMATED_HZ <= rates_hz[kind] < math.inf:
            raise click.BadParameter(
                f"expected a kind ({', '.join(KIND_NAMES)}) and at least "
                f"{_LOWEST_DECIMATED_HZ} Hz, as in alsn=1000"
            )
    return rates_hz


def _spool_path(data_dir: Path, line: str, collector: str) -> Path:
    # A collector's id is any text, so it cannot serve as a file's name.
    return data_dir / f"spool-{line}-{hashlib.sha256(collector.encode()).hexdigest()[:8]}.sqlite"


@click.command("collector")
@config_option
@line_option
@source_options
@click.option("--drain", is_flag=True, help="Record nothing: send what is in the spool, and exit.")
@click.option(
    "--decimate",
    "lowest_rates_hz",
    multiple=True,
    metavar="KIND=HZ",
    callback=_lowest_rates,
    help="Divide the rate of this kind's channels as far as keeps HZ. May be repeated.",
)
@click.option("--quantise", is_flag=True, help="Round samples to 16 bits of each batch's peak.")
@click.option("--compress/--no-compress", default=True, help="Pack without loss.  [default: on]")
@data_dir_option
@click.option(
    "--spool-mb",
    type=click.IntRange(min=1),
    default=1024,
    show_default=True,
    help="The most that waits on disk, in MiB. Past it a live source's oldest batches are dropped.",
)
@kafka_options
@service_options(default_port=9471)
def command(
    *,
    config_paths: tuple[Path, ...],
    line_id: str | None,
    source: SourceOptions,
    drain: bool,
    lowest_rates_hz: dict[str, float],
    quantise: bool,
    compress: bool,
    data_dir: Path,
    spool_mb: int,
    kafka: KafkaSettings,
    host: str,
    port: int,
    log_level: str,
) -> None:
    """Send recorders' samples and loggers' readings to Kafka through a disk spool.

    Sources may be combined. With none, it replays each channel's `file`. It exits once every
    source has ended and has been delivered in full.
    """
    configure_logging(log_level)
    files = LineFiles.of_one_line(config_paths, line_id)
    (line,) = files.lines
    name = collector_name(line, source.collector)
    stop, outlet = threading.Event(), Outlet()
    sources = None if drain else Sources(line, source, stop, outlet)
    packing = Packing(lowest_rates_hz, quantise, compress)

    async def serve(spool: Spool) -> None:
        stopping = stop_on_signals()
        messages = (
            pack(sources.batches(), line, packing, spool.origin, sources.added) if sources else ()
        )
        intake = Intake(spool, stop, live=source.cannot_wait)
        outlet.flush, outlet.has_room = intake.flush, intake.has_room
        sender = Sender(kafka, Topics(line.line).samples, spool)
        registry = service_registry("collector")
        registry.register(CollectorMetrics(line.line, name, intake, spool, sender))
        registry.register(SourceMetrics(line.line, name, outlet))
        registry.register(spool.disk)
        registry.register(files)
        app = service_app(
            registry, lambda: sender.outage.reason or spool.disk.trouble or outlet.trouble
        )
        following = files.following(lambda lines: sources.prepare(*lines)() if sources else None)
        async with following, serving(app, host, port):
            await collect(messages, intake, spool, sender, stopping)

    with closing(Spool(_spool_path(data_dir, line.line, name), spool_mb * 2**20)) as spool:
        asyncio.run(serve(spool))
