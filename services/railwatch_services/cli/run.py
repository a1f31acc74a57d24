"""`railwatch run`."""

import asyncio
from pathlib import Path

import click

from railwatch.config import LineConfig
from railwatch.errors import InputError
from railwatch_services import runtime
from railwatch_services.alerts import Desk, DeskOptions
from railwatch_services.cli.alerts import desk_options
from railwatch_services.cli.options import (
    config_option,
    data_dir_option,
    line_option,
    service_options,
)
from railwatch_services.cli.ring import ring_options
from railwatch_services.cli.sources import source_options
from railwatch_services.cli.web import DESK_PORT
from railwatch_services.collector.sources import SourceOptions, Sources, collector_name
from railwatch_services.embedded.station import Station
from railwatch_services.embedded.storage import DISK_ERRORS
from railwatch_services.history.samples import RingLimits, keep_samples
from railwatch_services.reloading import LineFiles


@click.command("run")
@config_option
@line_option
@data_dir_option
@service_options(DESK_PORT)
@click.option("--keep-serving", is_flag=True, help="Go on serving the page after the source ends.")
@source_options
@ring_options
@desk_options
def command(
    config_paths: tuple[Path, ...],
    line_id: str | None,
    data_dir: Path,
    host: str,
    port: int,
    log_level: str,
    keep_serving: bool,
    source: SourceOptions,
    ring: RingLimits,
    options: DeskOptions,
) -> None:
    """Do the whole job for one station, in one process, with no broker.

    It takes a collector's sources, and serves the line page, /api/alerts and /metrics.
    """
    runtime.configure_logging(log_level)
    files = LineFiles.of_one_line(config_paths, line_id)
    (line,) = files.lines
    try:
        with Desk([line], data_dir, options) as desk:
            station = Station(line, desk, data_dir, collector_name(line, source.collector))
            sources = Sources(line, source, station.stop, station.outlet)
            batches = keep_samples(sources.batches(), data_dir, ring)

            def reconfigure(lines: list[LineConfig]) -> None:
                rewire = sources.prepare(*lines)
                station.reconfigure(*lines)
                rewire()

            async def serve() -> None:
                async with files.following(reconfigure):
                    await station.serve(batches, host, port, outlast_source=keep_serving)

            station.own_metrics.append(files)
            asyncio.run(serve())
            if station.unsaved:
                raise InputError(f"{station.unsaved}; what was found since then is not saved")
    except DISK_ERRORS as error:
        raise InputError(f"cannot use --data-dir {data_dir}: {error}") from error
