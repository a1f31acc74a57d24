"""`railwatch work`: the crews' side of a running alerts service."""

import asyncio
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar

import aiohttp
import click
import msgspec
from rich.console import Console
from rich.table import Table
from rich.text import Text

from railwatch.errors import InputError
from railwatch.wording import LANGUAGES, Language, time_text
from railwatch_services.alerts import Alert, wording
from railwatch_services.alerts.records import Window
from railwatch_services.alerts.worklist import work_list_csv
from railwatch_services.cli.options import print_json
from railwatch_services.cli.web import DESK_PORT, WebAddress, read_token
from railwatch_services.page.words import WORDS

TIMEOUT_S = 15.0

Answer = TypeVar("Answer")

_url_option = click.option(
    "--url",
    type=WebAddress(allow_login=False),
    default=f"http://127.0.0.1:{DESK_PORT}",
    show_default=True,
    envvar="RAILWATCH_URL",
    help="The line page's address.",
)
_by_option = click.option(
    "--by", required=True, envvar=["USER", "USERNAME"], help="Your name. By default, your login."
)
_line_option = click.option("--line", help="Which line, when the service has several.")
_alert_argument = click.argument("alert_id", metavar="ALERT", type=click.IntRange(min=1))


class _Refusal(msgspec.Struct):
    error: str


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

    The subcommands that change something need the token in RAILWATCH_TOKEN.
    """
    if name := context.invoked_subcommand:
        # So that these options mean the same before a subcommand as after it.
        context.default_map = {name: {"url": url, "line": line, "section": section}}
        return
    chosen = {"line": line, "crew": crew, "section": section, "lang": language}
    items = _ask(url, "GET", "work", list[Alert], query=chosen)
    if csv_path:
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
    alert = _ask(url, "POST", f"alerts/{alert_id}/acknowledge", Alert, {"by": by, "note": note})
    click.echo(f"Alert {alert.id}, {alert.place}: {alert.status}")


@command.command("close")
@_alert_argument
@click.option("--cause", required=True, help="What you found.")
@_by_option
@_url_option
def _close(alert_id: int, cause: str, by: str, url: str) -> None:
    """Close an alert with the cause that you found."""
    alert = _ask(url, "POST", f"alerts/{alert_id}/close", Alert, {"by": by, "cause": cause})
    click.echo(f"Alert {alert.id}, {alert.place}: {alert.status}")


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
    click.echo(_window_text(_ask(url, "POST", "windows", Window, plan)))


@command.command("windows")
@_line_option
@_url_option
def _windows(line: str | None, url: str) -> None:
    """List the maintenance windows that are running or planned."""
    windows = _ask(url, "GET", "windows", list[Window], query={"line": line})
    click.echo("\n".join(map(_window_text, windows)) or "No maintenance is planned.")


@command.command("end-window")
@click.argument("window_id", metavar="WINDOW", type=click.IntRange(min=1))
@_url_option
def _end_window(window_id: int, url: str) -> None:
    """End a maintenance window now, or cancel it."""
    click.echo(f"Window {_ask(url, 'DELETE', f'windows/{window_id}', Window).id} is over.")


def _ask(
    url: str,
    method: str,
    route: str,
    shape: type[Answer],
    body: object = None,
    query: dict[str, str | None] | None = None,
) -> Answer:
    token = read_token("RAILWATCH_TOKEN") if method != "GET" else None

    async def exchange() -> tuple[int, bytes]:
        async with aiohttp.request(
            method,
            f"{url}/api/{route}",
            params={name: value for name, value in (query or {}).items() if value},
            json=body,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=aiohttp.ClientTimeout(total=TIMEOUT_S),
            allow_redirects=False,
        ) as response:
            return response.status, await response.read()

    try:
        status, content = asyncio.run(exchange())
    except (aiohttp.ClientError, TimeoutError):
        raise InputError(f"no alerts service answers at {url}; start one, or give --url") from None
    try:
        if status < HTTPStatus.MULTIPLE_CHOICES:
            return msgspec.json.decode(content, type=shape)
        reason = msgspec.json.decode(content, type=_Refusal).error
    except msgspec.DecodeError:
        reason = f"the answer from {url} (status {status}) is not an alerts service's; check --url"
    raise InputError(
        reason + ("; set RAILWATCH_TOKEN" if status == HTTPStatus.UNAUTHORIZED else "")
    )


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
        ("reading", item.reading),
        ("status", ". ".join(filter(None, (item.status, recurrence)))),
        ("likely_cause", item.likely_cause),
        ("check_first", item.check_first),
        ("service", item.service_name),
        ("crew", item.crew),
        ("due", time_text(item.due_s, language)),
        ("alert", f"{item.id}  {item.link}"),
    ):
        if value:
            table.add_row(WORDS[name][language], value)
    return table


def _window_text(window: Window) -> str:
    start, end = (time_text(time_s, "en") for time_s in (window.start_s, window.end_s))
    place = f"{window.line}, {window.section or 'the whole line'}"
    return f"Window {window.id}: {place}, {start} to {end}: {window.reason} ({window.by})"
