"""`railwatch monthly`."""

import time
from datetime import date, datetime, timedelta
from pathlib import Path

import click

from railwatch.config import load_lines, pick_line
from railwatch.history.papers import check_format, is_untouched_workbook
from railwatch.outputs import check_outputs
from railwatch.wording import Language
from railwatch_services.cli.moments import language_option
from railwatch_services.cli.options import config_option, data_dir_option, line_option
from railwatch_services.history.folder import read_folder
from railwatch_services.history.monthly import write_monthly


@click.command("monthly")
@config_option
@line_option
@data_dir_option
@click.option("--month", type=click.DateTime(["%Y-%m"]), help="By default the last whole month.")
@click.option("--out", type=click.Path(path_type=Path), required=True, help=".html or .xlsx.")
@language_option
def command(
    config_paths: tuple[Path, ...],
    line_id: str | None,
    data_dir: Path,
    month: datetime | None,
    out: Path,
    language: Language,
) -> None:
    """Report a month's failures and the answers to them, the weakest circuits, and what is due."""
    first_day = (month.date() if month else date.today().replace(day=1) - timedelta(1)).replace(
        day=1
    )
    if not date(1971, 1, 1) <= first_day <= date.today():
        raise click.UsageError("expected a --month that has begun")
    check_format(out, ".html", ".xlsx")
    check_outputs([out], config_paths, is_untouched_workbook)
    with read_folder(pick_line(load_lines(config_paths), line_id), data_dir) as folder:
        failures = write_monthly(out, folder, first_day, time.time(), language)
    click.echo(f"Wrote {out}: {failures} failure(s) in {first_day:%Y-%m}.")
