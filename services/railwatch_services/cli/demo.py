"""`railwatch demo`."""

import asyncio
import dataclasses
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text as RichText

from railwatch.analysis.messages import Batch
from railwatch.config import LineConfig, load_line
from railwatch.simulation import DEMO_LINE
from railwatch_services import runtime
from railwatch_services.alerts import Desk, DeskOptions
from railwatch_services.cli.options import json_option, print_json, service_options
from railwatch_services.cli.progress import progress_bar
from railwatch_services.cli.web import DESK_PORT, read_token
from railwatch_services.collector.sources import SourceOptions, open_source
from railwatch_services.demo.history import seed_history
from railwatch_services.demo.trial import Outcome, Trial, play_line
from railwatch_services.embedded.station import Station
from railwatch_services.history.samples import RingLimits, keep_samples

DURATION_S = 150.0
# The served line starts this far in the past, so that its first page already has alerts.
HEAD_START_S = 60.0


@click.command("demo")
@click.option("--serve", is_flag=True, help="Keep the line running, and serve its page.")
@json_option
@service_options(DESK_PORT)
def command(serve: bool, as_json: bool, host: str, port: int, log_level: str) -> None:
    """Play a simulated line with trains and planted faults, and show what was found."""
    line = load_line(DEMO_LINE)
    with TemporaryDirectory(prefix="railwatch-demo-") as folder:
        if serve:
            runtime.configure_logging(log_level)
            _serve(line, Path(folder), host, port)
            return
        with progress_bar("Playing the line", DURATION_S) as advance:
            trial = play_line(line, DURATION_S, Path(folder), advance)
    if as_json:
        print_json({"simulated": True, "duration_s": DURATION_S} | dataclasses.asdict(trial))
    else:
        _print_trial(line, trial)


def _serve(line: LineConfig, data_dir: Path, host: str, port: int) -> None:
    start_s = time.time() - HEAD_START_S
    seed_history(line, data_dir, start_s, whole=True)
    with Desk([line], data_dir, DeskOptions(token=read_token("RAILWATCH_TOKEN"))) as desk:
        station = Station(line, desk, data_dir)
        source = SourceOptions(simulate=True, realtime=False, start_s=start_s)
        batches = _never_early(open_source(line, source, station.stop), station.stop)
        batches = keep_samples(batches, data_dir, RingLimits(hours=1, megabytes=500))
        asyncio.run(station.serve(batches, host, port, on_listening=_announce))


def _never_early(batches: Iterable[Batch], stop: threading.Event) -> Iterator[Batch]:
    for batch in batches:
        stop.wait(batch.end_s - time.time())
        yield batch


def _announce(url: str) -> None:
    click.echo(f"The simulated line is at {url}/ until you press Ctrl-C.")


def _print_trial(line: LineConfig, trial: Trial) -> None:
    console = Console(highlight=False)
    channels = sum(len(section.channels) for section in line.sections)
    console.print(
        f"Simulated {DURATION_S:.0f} s of {len(line.sections)} sections and {channels} channels, "
        "after 60 simulated days of weather."
    )
    table = Table("Section", "Channel", "Planted", "Found", box=None, pad_edge=False)
    told = Table("Section", "What the crew is told", box=None, pad_edge=False)
    for outcome in trial.outcomes:
        table.add_row(*_cells(outcome))
        if outcome.found:
            told.add_row(RichText(", ".join(outcome.sections)), RichText(outcome.message))
    console.print("", table, "", told, "")
    planted = [outcome for outcome in trial.outcomes if outcome.planted]
    false_alerts = len(trial.outcomes) - len(planted)
    console.print(
        f"Found {sum(outcome.found for outcome in planted)} of {len(planted)} planted faults, with "
        f"{false_alerts} false alerts in {trial.train_passages} train passages."
    )
    console.print(f"Sound and quiet: {', '.join(trial.sound_sections)}.", markup=False)
    console.print("To watch the line in a browser, run: railwatch demo --serve")


def _cells(outcome: Outcome) -> list[RichText]:
    style = "green" if outcome.planted and outcome.found else "red"
    return [
        RichText(", ".join(outcome.sections)),
        RichText(outcome.channel),
        RichText(outcome.type if outcome.planted else "nothing"),
        RichText(outcome.type if outcome.found else "missed", style),
    ]
