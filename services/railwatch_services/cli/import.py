"""`railwatch import TABLE`."""

from pathlib import Path

import click

from railwatch.config.table import FIRST_LINE, import_table
from railwatch.outputs import check_outputs, starts_with
from railwatch_services.cli.check import print_checked


@click.command("import")
@click.argument("table", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--line", "line_id", required=True, help="The line's id, in Latin letters.")
@click.option("--out", type=click.Path(path_type=Path), required=True, help="The file to write.")
@click.option("--ignore", multiple=True, metavar="COLUMN", help="Leave out a column of your own.")
@click.option("--encoding", help="Such as cp1252. UTF-8, UTF-16 and Windows-1251 are recognised.")
def command(
    table: Path, line_id: str, out: Path, ignore: tuple[str, ...], encoding: str | None
) -> None:
    """Make a line's file from a CSV or XLSX table with a row for each channel.

    It needs the columns section, kind, start_km and end_km. Any other key of a line's file, or
    setting of a kind, may be a column too.
    """
    check_outputs([out], [table], starts_with(FIRST_LINE.strip().encode()))
    imported = import_table(table, line_id, out.parent, ignore, encoding)
    out.write_text(imported.text, encoding="utf-8")
    print_checked(imported.line, imported.warnings)
    click.echo(f"Wrote {out}.")
