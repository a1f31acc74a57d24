"""`railwatch metrics`."""

import asyncio
from pathlib import Path

import click

from railwatch.config import LineConfig, load_lines
from railwatch_services import runtime
from railwatch_services.cli.kafka import kafka_options
from railwatch_services.cli.options import config_option, service_options
from railwatch_services.metrics.exporter import LineMetrics
from railwatch_services.streaming.results import ResultFeed, follow_results
from railwatch_services.streaming.settings import KafkaSettings


@click.command("metrics")
@config_option
@service_options(9473)
@kafka_options
def command(
    config_paths: tuple[Path, ...], host: str, port: int, log_level: str, kafka: KafkaSettings
) -> None:
    """Export levels and health to Prometheus. It stores nothing, and may be restarted at will."""
    runtime.configure_logging(log_level)
    asyncio.run(_serve(load_lines(config_paths), kafka, host, port))


async def _serve(lines: list[LineConfig], kafka: KafkaSettings, host: str, port: int) -> None:
    stopping = runtime.stop_on_signals()
    registry = runtime.service_registry("metrics")
    metrics = LineMetrics(lines)
    registry.register(metrics)
    feed = ResultFeed(registry)
    async with runtime.serving(runtime.service_app(registry, feed.why_not_ready), host, port):
        await follow_results(
            kafka,
            [line.line for line in lines],
            lambda results: metrics.accept(*results),
            feed,
            stopping,
            group=None,
            # Reading from further back would show a channel that has gone silent as live.
            rewind_s=min(line.silent_after_s for line in lines),
        )
