"""`railwatch journal`."""

from pathlib import Path

import click

from railwatch.config import load_lines, pick_line
from railwatch.history.papers import check_format
from railwatch.outputs import check_outputs
from railwatch.wording import Language
from railwatch_services.cli.moments import check_order, language_option, span_options
from railwatch_services.cli.options import config_option, data_dir_option, line_option
from railwatch_services.history.folder import read_folder
from railwatch_services.history.journal import is_journal, write_journal


@click.command("journal")
@config_option
@line_option
@data_dir_option
@span_options(required=True)
@click.option("--out", type=click.Path(path_type=Path), required=True, help=".xlsx, .csv or .html.")
@language_option
def command(
    config_paths: tuple[Path, ...],
    line_id: str | None,
    data_dir: Path,
    from_s: float,
    to_s: float,
    out: Path,
    language: Language,
) -> None:
    """Write the measurement journal: each circuit's levels against its norm, day by day."""
    check_order(from_s, to_s)
    check_format(out, ".xlsx", ".csv", ".html")
    check_outputs([out], config_paths, is_journal)
    with read_folder(pick_line(load_lines(config_paths), line_id), data_dir) as folder:
        rows = write_journal(out, folder, from_s, to_s, language)
    click.echo(f"Wrote {rows} row(s) to {out}.")
