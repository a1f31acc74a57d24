"""`railwatch dead-letters`."""

import asyncio
from dataclasses import asdict
from pathlib import Path
from typing import get_args

import click

from railwatch.config import load_lines, pick_line
from railwatch.errors import InputError
from railwatch.wording import time_text
from railwatch_services.cli.kafka import kafka_options
from railwatch_services.cli.moments import Moment
from railwatch_services.cli.options import config_option, json_option, line_option, print_json
from railwatch_services.streaming.dead_letters import resend, sort_letters
from railwatch_services.streaming.outage import describe_failure
from railwatch_services.streaming.reading import CLUSTER_ERRORS
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.topics import Topics
from railwatch_services.worker.partition import Reason


@click.command("dead-letters")
@config_option
@line_option
@click.option("--resend", "resends", is_flag=True, help="Put them back among the samples.")
@click.option(
    "--reason",
    "reasons",
    type=click.Choice(get_args(Reason)),
    multiple=True,
    default=("unknown_channel", "version"),
    show_default=True,
    help="Which to send again. May be repeated.",
)
@click.option("--from", "from_s", type=Moment(), default="0", help="Only those set aside since.")
@json_option
@kafka_options
def command(
    config_paths: tuple[Path, ...],
    line_id: str | None,
    resends: bool,
    reasons: tuple[str, ...],
    from_s: float,
    as_json: bool,
    kafka: KafkaSettings,
) -> None:
    """Count a line's dead letters by reason, and send them again once the cause is mended.

    Sending twice does no harm: a channel uses each sample once.
    """
    topics = Topics(pick_line(load_lines(config_paths), line_id).line)
    try:
        piles = asyncio.run(sort_letters(kafka, topics, from_s))
        resent = asyncio.run(resend(kafka, topics, from_s, reasons)) if resends else 0
    except CLUSTER_ERRORS as error:
        raise InputError(f"cannot use Kafka at {kafka}: {describe_failure(error)}") from error
    if as_json:
        print_json({"dead_letters": [asdict(pile) for pile in piles], "resent": resent})
        return
    for pile in piles:
        latest = f"{time_text(pile.latest_s)}: {pile.latest_detail!r}"
        click.echo(f"{pile.reason}: {pile.count}, the latest at {latest}")
    if not piles:
        click.echo("There are no dead letters.")
    if resends:
        click.echo(f"Sent again: {resent}.")
