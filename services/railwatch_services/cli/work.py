"""`railwatch work`: the crews' side of a running alerts service."""

from pathlib import Path

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from railwatch.outputs import check_outputs
from railwatch.reports.spreadsheet import has_columns
from railwatch.wording import LANGUAGES, Language, time_text
from railwatch_services.alerts import Alert, wording
from railwatch_services.alerts.alert import Explained
from railwatch_services.alerts.records import Window
from railwatch_services.alerts.worklist import work_list_csv
from railwatch_services.cli.desk_client import ask
from railwatch_services.cli.options import print_json
from railwatch_services.cli.web import DESK_PORT, WebAddress
from railwatch_services.page.words import WORDS

_LISTED = 30

_url_option = click.option(
    "--url",
    type=WebAddress(allow_login=False),
    default=f"http://127.0.0.1:{DESK_PORT}",
    show_default=True,
    envvar="RAILWATCH_URL",
    help="The line page's address.",
)
_by_option = click.option(
    "--by",
    default="",
    envvar=["USER", "USERNAME"],
    help="Your name, to go with the token. By default, your account on this computer.",
)
_line_option = click.option("--line", help="Which line, when the service has several.")
_alert_argument = click.argument("alert_id", metavar="ALERT", type=click.IntRange(min=1))


@click.group("work", invoke_without_command=True)
@_url_option
@_line_option
@click.option("--crew", help="Only this crew's work.")
@click.option("--section", help="Only this section's work.")
@click.option("--language", type=click.Choice(LANGUAGES), default="en", show_default=True)
@click.option("--json", "as_json", is_flag=True, help="Print the list as JSON.")
@click.option(
    "--csv",
    "csv_path",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="Write the list to this file; - is standard output.",
)
@click.pass_context
def command(
    context: click.Context,
    url: str,
    line: str | None,
    crew: str | None,
    section: str | None,
    language: Language,
    as_json: bool,
    csv_path: Path | None,
) -> None:
    """Show the work list, the most urgent first.

    The subcommands that change something need a login in RAILWATCH_USER and RAILWATCH_PASSWORD,
    or the token in RAILWATCH_TOKEN.
    """
    if name := context.invoked_subcommand:
        # So that these options mean the same before a subcommand as after it.
        context.default_map = {name: {"url": url, "line": line, "section": section}}
        return
    chosen = {"line": line, "crew": crew, "section": section, "lang": language}
    items = ask(url, "GET", "work", list[Alert], query=chosen)
    if csv_path:
        if str(csv_path) != "-":
            check_outputs([csv_path], is_own=has_columns(("rank", "due", "since")))
        with click.open_file(str(csv_path), "wb") as file:
            file.write(work_list_csv(items))
    if as_json:
        print_json(items)
    elif not csv_path:
        _print_work(items, language)


@command.command("acknowledge")
@_alert_argument
@click.option("--note", default="", help="For example, when you expect to be there.")
@_by_option
@_url_option
def _acknowledge(alert_id: int, note: str, by: str, url: str) -> None:
    """Say that you have taken an alert on."""
    alert = ask(url, "POST", f"alerts/{alert_id}/acknowledge", Alert, {"by": by, "note": note})
    click.echo(f"Alert {alert.id}, {alert.place}: {alert.status}")


@command.command("close")
@_alert_argument
@click.option("--cause", required=True, help="What you found.")
@_by_option
@_url_option
def _close(alert_id: int, cause: str, by: str, url: str) -> None:
    """Close an alert with the cause that you found."""
    alert = ask(url, "POST", f"alerts/{alert_id}/close", Alert, {"by": by, "cause": cause})
    click.echo(f"Alert {alert.id}, {alert.place}: {alert.status}")


@command.command("record")
@_alert_argument
@_url_option
def _record(alert_id: int, url: str) -> None:
    """Show who did what about an alert, and when."""
    alert = ask(url, "GET", f"alerts/{alert_id}", Alert)
    click.echo(f"Alert {alert.id}, {alert.place}: {alert.title}. {alert.status}")
    for done in alert.actions:
        note = f": {done.note}" if done.note else ""
        click.echo(f"{time_text(done.at_s, seconds=True)}  {done.action} by {done.by}{note}")


@command.command("plan-window")
@_line_option
@click.option("--section", help="Where the work is.")
@click.option("--whole-line", is_flag=True, help="In place of --section.")
@click.option("--start", help='Such as "2027-03-01 08:30", in the service\'s time zone; else now.')
@click.option("--hours", type=float, required=True, help="How long it lasts.")
@click.option("--reason", required=True, help="What is being done.")
@_by_option
@_url_option
def _plan_window(url: str, whole_line: bool, **plan: object) -> None:
    """Plan maintenance. Nobody is paged for that place meanwhile."""
    if whole_line == (plan["section"] is not None):
        raise click.UsageError("expected either --section or --whole-line")
    click.echo(_window_text(ask(url, "POST", "windows", Window, plan)))


@command.command("windows")
@_line_option
@click.option("--all", "ended_too", is_flag=True, help="Those that are over as well.")
@_url_option
def _windows(line: str | None, ended_too: bool, url: str) -> None:
    """List the maintenance windows that are running or planned."""
    chosen = {"line": line, "state": "all" if ended_too else None}
    windows = ask(url, "GET", "windows", list[Window], query=chosen)
    click.echo("\n".join(map(_window_text, windows)) or "No maintenance is planned.")


@command.command("end-window")
@click.argument("window_id", metavar="WINDOW", type=click.IntRange(min=1))
@_by_option
@_url_option
def _end_window(window_id: int, by: str, url: str) -> None:
    """End a maintenance window now, or cancel it."""
    window = ask(url, "DELETE", f"windows/{window_id}", Window, {"by": by})
    click.echo(f"Window {window.id} is over.")


def _print_work(items: list[Alert], language: Language) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not items:
        console.print(WORDS["no_work"][language])
    for rank, item in enumerate(items, 1):
        severity = wording.SEVERITY_NAMES[item.severity][language]
        colour = "red" if item.severity == "critical" else "yellow"
        console.print(
            Text.assemble(f"{rank}. ", (severity, colour), f": {item.title}", style="bold")
        )
        console.print(_details(item, language), "")


def _details(item: Alert, language: Language) -> Table:
    recurrence = wording.RECURRENCE_NAMES[item.recurrence][language] if item.recurrence else ""
    table = Table.grid(padding=(0, 0, 0, 3), pad_edge=True)
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in (
        ("place", item.place),
        ("sections", _some(item.sections, ", ") if item.sections[1:] else ""),
        ("reading", item.reading),
        ("explains", _some([_finding_text(each) for each in item.explained], "\n")),
        ("status", ". ".join(filter(None, (item.status, recurrence)))),
        ("likely_cause", item.likely_cause),
        ("check_first", item.check_first),
        ("service", item.service_name),
        ("crew", ", ".join(item.crews)),
        ("due", time_text(item.due_s, language)),
        ("alert", f"{item.id}  {item.link}"),
    ):
        if value:
            table.add_row(WORDS[name][language], value)
    return table


def _finding_text(finding: Explained) -> str:
    return ". ".join(filter(None, (f"{finding.section}: {finding.title}", finding.reading)))


def _some(names: list[str], between: str) -> str:
    rest = [f"+{len(names) - _LISTED}"] if names[_LISTED:] else []
    return between.join(names[:_LISTED] + rest)


def _window_text(window: Window) -> str:
    start, end = (time_text(time_s, "en") for time_s in (window.start_s, window.end_s))
    place = f"{window.line}, {window.section or 'the whole line'}"
    text = f"Window {window.id}: {place}, {start} to {end}: {window.reason} ({window.by})"
    ended = window.ended
    return f"{text}; ended by {ended.by} at {time_text(ended.at_s)}" if ended else text
