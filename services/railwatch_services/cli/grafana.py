"""`railwatch grafana`."""

import re
from pathlib import Path

import click
from yarl import URL

from railwatch.errors import InputError
from railwatch.wording import LANGUAGES, Language
from railwatch_services.cli.web import WebAddress, read_token
from railwatch_services.grafana.client import GrafanaClient, GrafanaError
from railwatch_services.grafana.dashboards import (
    build_dashboards,
    push_dashboards,
    write_dashboards,
)
from railwatch_services.grafana.panels import DATASOURCE_UID


def _uid(_context: click.Context, _option: click.Parameter, text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,40}", text):
        raise click.BadParameter("expected a uid of up to 40 letters, digits, - and _, not a name")
    return text


@click.command("grafana")
@click.option(
    "--url",
    type=WebAddress(),
    envvar="RAILWATCH_GRAFANA",
    help="Push to this Grafana. The token is read from RAILWATCH_GRAFANA_TOKEN.",
)
@click.option(
    "--write",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Push nothing: write JSON files to this folder, for provisioning.",
)
@click.option(
    "--datasource",
    default=DATASOURCE_UID,
    show_default=True,
    metavar="UID",
    callback=_uid,
    help="Grafana's data source for the Prometheus that scrapes Railwatch.",
)
@click.option(
    "--folder",
    "folder_uid",
    default="railwatch",
    show_default=True,
    metavar="UID",
    callback=_uid,
    help="The Grafana folder to push into. It is created if it is missing.",
)
@click.option(
    "--language",
    type=click.Choice(LANGUAGES),
    default="en",
    show_default=True,
    envvar="RAILWATCH_GRAFANA_LANGUAGE",
    help="Of every dashboard but the operators' own.",
)
def command(
    url: str | None, folder: Path | None, datasource: str, folder_uid: str, language: Language
) -> None:
    """Push the dashboards to Grafana, or write them to files.

    Running it again replaces the same five dashboards, and touches no other.
    """
    if folder is not None:
        for path in write_dashboards(build_dashboards(datasource, language), folder):
            click.echo(path)
        return
    if url is None:
        raise click.UsageError("expected --url to push the dashboards, or --write to save them")
    token = read_token("RAILWATCH_GRAFANA_TOKEN")
    if not token and not URL(url).user:
        raise InputError("expected a service account's token in RAILWATCH_GRAFANA_TOKEN")
    client = GrafanaClient(url, token)
    try:
        for page in push_dashboards(build_dashboards(datasource, language), client, folder_uid):
            click.echo(f"{URL(client.address).origin()}{page}")
    except GrafanaError as error:
        raise click.ClickException(f"cannot push to Grafana at {client.address}: {error}") from None
