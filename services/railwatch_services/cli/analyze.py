"""`railwatch analyze KIND FILE`."""

from pathlib import Path
from typing import Any

import click
from rich.console import Console

from railwatch import reports
from railwatch.analysis.kind import Kind
from railwatch.outputs import check_outputs
from railwatch.reports.spreadsheet import TIME_COLUMNS, has_columns
from railwatch_services.cli.kind_commands import KindGroup, Request, request_options
from railwatch_services.cli.options import json_option, print_json
from railwatch_services.cli.progress import progress_bar

_OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)


def _command_for(kind: Kind[Any]) -> click.Command:
    @click.command(kind.name, help=kind.description)
    @click.argument("file", type=click.Path(path_type=Path))
    @json_option
    @click.option("--report", "report_path", type=_OUTPUT_FILE, help="Write an HTML report.")
    @click.option("--csv", "csv_path", type=_OUTPUT_FILE, help="Write the measurements as CSV.")
    @request_options(kind)
    def analyse(
        file: Path, as_json: bool, report_path: Path | None, csv_path: Path | None, request: Request
    ) -> None:
        recording = request.read(file)
        inputs = [*recording.files, *request.settings.files()]
        check_outputs([report_path, csv_path], inputs, has_columns(TIME_COLUMNS))
        with progress_bar("Analysing", recording.duration_s * recording.rate_hz) as progress:
            result = request.analyse(recording, progress)
        if report_path:
            reports.write_report(report_path, result.analysis)
        if csv_path:
            reports.write_csv(csv_path, result.analysis)
        if as_json:
            print_json(result.to_dict())
        else:
            reports.print_summary(Console(), result.analysis)

    return analyse


command = KindGroup(
    _command_for,
    name="analyze",
    subcommand_metavar="KIND FILE [OPTIONS]",
    help="Analyse a recording. The exit status is 0 whatever is found, and 2 for unusable input.",
)
