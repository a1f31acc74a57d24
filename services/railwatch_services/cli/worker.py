"""`railwatch worker`."""

import asyncio
import gc
from pathlib import Path

import click

from railwatch_services import runtime
from railwatch_services.cli.kafka import kafka_options
from railwatch_services.cli.options import config_option, line_option, service_options
from railwatch_services.cli.sources import Seconds
from railwatch_services.reloading import LineFiles
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.worker.metrics import WorkerMetrics
from railwatch_services.worker.service import Worker


@click.command("worker")
@config_option
@line_option
@click.option(
    "--checkpoint-s",
    "snapshot_s",
    type=Seconds(0.1, 3600),
    default=30.0,
    show_default=True,
    help="How often state is saved to Kafka, and so how much work a crash repeats.",
)
@kafka_options
@service_options(default_port=9472)
def command(
    *,
    config_paths: tuple[Path, ...],
    line_id: str | None,
    snapshot_s: float,
    kafka: KafkaSettings,
    host: str,
    port: int,
    log_level: str,
) -> None:
    """Analyse a line's samples from Kafka.

    Start more workers, with another --port on the same machine, to share the line between them.
    """
    runtime.configure_logging(log_level)
    files = LineFiles.of_one_line(config_paths, line_id)
    (line,) = files.lines
    registry = runtime.service_registry("worker")
    registry.register(files)
    worker = Worker(line, kafka, WorkerMetrics(registry, line.line), snapshot_s)

    async def serve() -> None:
        stopping = runtime.stop_on_signals()
        app = runtime.service_app(registry, worker.why_not_ready)
        async with files.following(worker.reconfigure), runtime.serving(app, host, port):
            await worker.run(stopping)

    # A batch leaves no cycles behind, so looking for them every few batches finds nothing.
    gc.set_threshold(20_000)
    asyncio.run(serve())
