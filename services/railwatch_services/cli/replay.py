"""`railwatch replay`."""

import math
from contextlib import ExitStack
from pathlib import Path

import click
from click.core import ParameterSource
from rich.console import Console
from rich.table import Table
from rich.text import Text as Verbatim

from railwatch.config import load_lines, pick_line
from railwatch.errors import InputError
from railwatch.wording import time_text
from railwatch_services.alerts import Alert
from railwatch_services.alerts.alert import Describer
from railwatch_services.alerts.records import Episode
from railwatch_services.cli.kafka import kafka_options
from railwatch_services.cli.moments import check_order, span_options
from railwatch_services.cli.options import (
    config_option,
    data_dir_option,
    json_option,
    line_option,
    print_json,
)
from railwatch_services.history.folder import LOG_FILE, Folder, read_folder
from railwatch_services.history.replay import Replayed, counterpart, is_comparable, replay
from railwatch_services.history.samples import RING_FILE, SampleFile, SampleSource
from railwatch_services.streaming.settings import KafkaSettings

_NO_LOG = "There is no alert log in --data-dir to compare with."


@click.command("replay")
@config_option
@line_option
@data_dir_option
@span_options()
@json_option
@kafka_options
def command(
    config_paths: tuple[Path, ...],
    line_id: str | None,
    data_dir: Path,
    from_s: float | None,
    to_s: float | None,
    as_json: bool,
    kafka: KafkaSettings,
) -> None:
    """Run kept samples through a line's file, and show how the alerts would differ.

    It reads the ring of `railwatch run`, or with --bootstrap the samples topic. It changes nothing.
    """
    check_order(from_s, to_s)
    line, source = pick_line(load_lines(config_paths), line_id), _source(data_dir, kafka)
    span = from_s or 0.0, math.inf if to_s is None else to_s
    scales, windows, logged = {}, [], None
    with ExitStack() as opened:
        if (data_dir / LOG_FILE).exists():
            folder = opened.enter_context(read_folder(line, data_dir))
            windows, logged = folder.windows(*span), _logged(folder, *span)
            for key, channel in folder.recall.channels.items():
                scales[key[1:]] = folder.recall.levels.scale(channel) or channel.config.scale
    try:
        with Console(stderr=True).status("Replaying"):
            replayed = replay(line, source.read_line(line.line, *span), scales, windows)
    except ConnectionError as error:
        raise InputError(str(error)) from error
    changes = {} if logged is None else _changes(replayed, logged)
    warnings = replayed.warnings + [_NO_LOG] * (logged is None)
    if as_json:
        about = {"from_s": replayed.from_s, "to_s": replayed.to_s, "warnings": warnings}
        print_json({"alerts": [alert for _, alert in replayed.alerts]} | changes | about)
    else:
        _print(replayed, changes or {"": [alert for _, alert in replayed.alerts]}, warnings)


def _source(data_dir: Path, kafka: KafkaSettings) -> SampleSource:
    ring = data_dir / RING_FILE
    given = click.get_current_context().get_parameter_source("bootstrap")
    if given is ParameterSource.COMMANDLINE or (
        given is not ParameterSource.DEFAULT and not ring.exists()
    ):
        from railwatch_services.history.kafka_samples import KafkaSamples

        return KafkaSamples(kafka)
    if not ring.exists():
        raise InputError(
            f"{data_dir} holds no samples; give the --data-dir of `run`, or --bootstrap"
        )
    return SampleFile(ring)


def _logged(folder: Folder, from_s: float, to_s: float) -> list[tuple[Episode, Alert]]:
    describer = Describer([folder.line], "")
    return [
        (episode, describer.describe(episode, folder.log.actions(episode.id), None, "en"))
        for episode in filter(is_comparable, folder.episodes(from_s, to_s))
    ]


def _changes(replayed: Replayed, logged: list[tuple[Episode, Alert]]) -> dict[str, list[Alert]]:
    """Sort the replay's alerts by what the log has, and add those that only the log has."""
    changes: dict[str, list[Alert]] = {"new": [], "gone": [], "changed": [], "same": []}
    then, now = ([episode for episode, _ in each] for each in (logged, replayed.alerts))
    for episode, alert in replayed.alerts:
        old = counterpart(episode, then)
        is_same = old and (old.severity, set(old.sections)) == (alert.severity, set(alert.sections))
        changes["same" if is_same else "changed" if old else "new"].append(alert)
    for episode, alert in logged:
        shown = episode.first_seen_s < replayed.to_s and episode.last_seen_s > replayed.from_s
        if shown and not counterpart(episode, now):
            changes["gone"].append(alert)
    return changes


def _print(replayed: Replayed, changes: dict[str, list[Alert]], warnings: list[str]) -> None:
    console = Console(highlight=False, markup=False)
    start, end = (time_text(each, seconds=True) for each in (replayed.from_s, replayed.to_s))
    counts = ", ".join(f"{len(alerts)} {change}" for change, alerts in changes.items() if change)
    console.print(f"From {start} to {end}: {len(replayed.alerts)} alert(s). {counts}".rstrip())
    table = Table("", "Began", "Sections", "Severity", "Alert", box=None, pad_edge=False)
    for change, alerts in changes.items():
        for alert in alerts:
            began, what = time_text(alert.started_s, seconds=True), f"{alert.title} {alert.reading}"
            table.add_row(
                change, began, Verbatim(", ".join(alert.sections)), alert.severity, Verbatim(what)
            )
    if table.row_count:
        console.print(table)
    for warning in warnings:
        console.print(f"Warning: {warning}")
