"""`railwatch metrics`."""

import asyncio
from pathlib import Path

import click

from railwatch_services import runtime
from railwatch_services.cli.kafka import kafka_options
from railwatch_services.cli.options import config_option, service_options
from railwatch_services.metrics.exporter import LineMetrics
from railwatch_services.reloading import LineFiles
from railwatch_services.streaming.following import ResultFeed, follow_results
from railwatch_services.streaming.settings import KafkaSettings

# Prometheus scrapes far more seldom than this.
_GATHER_S = 1.0


@click.command("metrics")
@config_option
@service_options(9473)
@kafka_options
def command(
    config_paths: tuple[Path, ...], host: str, port: int, log_level: str, kafka: KafkaSettings
) -> None:
    """Export levels and health to Prometheus. It stores nothing, and may be restarted at will."""
    runtime.configure_logging(log_level)
    asyncio.run(_serve(LineFiles(config_paths), kafka, host, port))


async def _serve(files: LineFiles, kafka: KafkaSettings, host: str, port: int) -> None:
    stopping = runtime.stop_on_signals()
    registry = runtime.service_registry("metrics")
    metrics = LineMetrics(files.lines)
    registry.register(metrics)
    registry.register(files)
    feed = ResultFeed(registry)
    app = runtime.service_app(registry, feed.why_not_ready)
    async with files.following(metrics.reconfigure), runtime.serving(app, host, port):
        await follow_results(
            kafka,
            lambda: [line.line for line in files.lines],
            lambda results: metrics.accept(*results),
            feed,
            stopping,
            group=None,
            # Reading from further back would show a channel that has gone silent as live.
            rewind_s=min(line.silent_after_s for line in files.lines),
            gather_s=_GATHER_S,
        )
