"""`railwatch topics`."""

from pathlib import Path

import click

from railwatch.config import load_lines, pick_line
from railwatch_services.cli.kafka import kafka_options
from railwatch_services.cli.options import config_option
from railwatch_services.streaming.admin import Layout, create_topics
from railwatch_services.streaming.settings import KafkaSettings


@click.command("topics")
@config_option
@click.option("--line", "line_id", help="Only this line, of those in the configuration.")
@click.option(
    "--partitions",
    type=click.IntRange(1, 4096),
    default=Layout.partitions,
    show_default=True,
    help="The most workers that can share a line. Choose once: a change moves sections.",
)
@click.option(
    "--replication",
    type=click.IntRange(1, 9),
    default=Layout.replication,
    show_default=True,
    help="How many brokers hold each partition.",
)
@click.option(
    "--keep-samples-h",
    type=click.IntRange(1, 24 * 365),
    default=Layout.keep_samples_h,
    show_default=True,
    help="How long samples stay in Kafka, and so how long all workers may be down.",
)
@click.option(
    "--wait-s",
    type=click.IntRange(min=0),
    default=60,
    show_default=True,
    help="How long to wait for the broker.",
)
@kafka_options
def command(
    config_paths: tuple[Path, ...],
    line_id: str | None,
    partitions: int,
    replication: int,
    keep_samples_h: int,
    wait_s: int,
    kafka: KafkaSettings,
) -> None:
    """Create each line's Kafka topics. Those that exist are left as they are."""
    lines = load_lines(config_paths)
    if line_id is not None:
        lines = [pick_line(lines, line_id)]
    layout = Layout(partitions, replication, keep_samples_h)
    for topic in create_topics(kafka, [line.line for line in lines], layout, wait_s):
        state = "created" if topic.created else "exists"
        click.echo(f"{topic.name}: {state}, {topic.partitions} partitions")
