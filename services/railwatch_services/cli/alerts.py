"""`railwatch alerts`, and the desk's options for every command that runs one."""

import asyncio
import functools
import re
from collections.abc import Callable
from ipaddress import ip_network
from pathlib import Path
from typing import Any

import click

from railwatch_services import runtime
from railwatch_services.alerts import Desk, DeskOptions, run_desk
from railwatch_services.cli.kafka import kafka_options
from railwatch_services.cli.options import config_option, data_dir_option, service_options
from railwatch_services.cli.web import DESK_PORT, WebAddress, read_token
from railwatch_services.drops import HistoryDrops
from railwatch_services.page import add_page
from railwatch_services.page.logins.users import ROLES
from railwatch_services.reloading import LineFiles
from railwatch_services.streaming.settings import KafkaSettings
from railwatch_services.streaming.waiting import run_until


def _header(_context: click.Context, _option: click.Parameter, name: str | None) -> str | None:
    if name and not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", name):
        raise click.BadParameter("expected a header's name, such as X-Forwarded-User")
    return name or None


def _network(text: str) -> str:
    try:
        return str(ip_network(text, strict=False))
    except ValueError:
        raise click.BadParameter("expected an address or a network, such as 10.0.0.0/24") from None


_OPTIONS = [
    click.option(
        "--alertmanager",
        type=WebAddress(),
        multiple=True,
        envvar="RAILWATCH_ALERTMANAGER",
        help="Post alerts here. Repeat it for each member of a cluster.",
    ),
    click.option(
        "--grafana",
        type=WebAddress(),
        envvar="RAILWATCH_GRAFANA",
        help="Annotate episodes here. The token is read from RAILWATCH_GRAFANA_TOKEN.",
    ),
    click.option(
        "--public-url",
        type=WebAddress(allow_login=False),
        envvar="RAILWATCH_PUBLIC_URL",
        help="Where crews reach the line page, for links in messages.",
    ),
    click.option(
        "--clear-after-s",
        type=click.IntRange(1, 3600),
        default=round(DeskOptions.clear_after_s),
        show_default=True,
        help="How long a fault must stay away before its alert clears.",
    ),
    click.option(
        "--keep-alerts-days",
        type=click.IntRange(7, 36500),
        default=DeskOptions.keep_alerts_days,
        show_default=True,
        envvar="RAILWATCH_KEEP_ALERTS_DAYS",
        help="How long finished alerts stay in the log.",
    ),
    click.option(
        "--keep-evidence-days",
        type=click.IntRange(1, 36500),
        default=DeskOptions.keep_evidence_days,
        show_default=True,
        envvar="RAILWATCH_KEEP_EVIDENCE_DAYS",
        help="How long their waveforms stay.",
    ),
    click.option(
        "--require-login",
        is_flag=True,
        envvar="RAILWATCH_REQUIRE_LOGIN",
        help="Show nothing without a login or the token. `railwatch users` makes logins.",
    ),
    click.option(
        "--user-header",
        metavar="NAME",
        callback=_header,
        envvar="RAILWATCH_USER_HEADER",
        help="For single sign-on: the header in which a trusted proxy names the user.",
    ),
    click.option(
        "--trusted-proxy",
        "trusted_proxies",
        type=_network,
        metavar="ADDRESS",
        multiple=True,
        envvar="RAILWATCH_TRUSTED_PROXY",
        help="The address or network of a proxy whose headers are believed. May be repeated.",
    ),
    click.option(
        "--header-role",
        type=click.Choice([*ROLES, "none"]),
        default=DeskOptions.header_role,
        show_default=True,
        envvar="RAILWATCH_HEADER_ROLE",
        help="The role of someone whom the proxy names, and who has no login here.",
    ),
]


def desk_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the desk's options, and pass them on as `options: DeskOptions`."""

    @functools.wraps(command)
    def with_options(
        *,
        alertmanager: tuple[str, ...],
        grafana: str | None,
        public_url: str | None,
        clear_after_s: int,
        keep_alerts_days: int,
        keep_evidence_days: int,
        require_login: bool,
        user_header: str | None,
        trusted_proxies: tuple[str, ...],
        header_role: str,
        **others: Any,
    ) -> None:
        if user_header and not trusted_proxies:
            raise click.UsageError(
                "expected --trusted-proxy with --user-header: anyone can send one"
            )
        options = DeskOptions(
            alertmanager_urls=tuple(dict.fromkeys(alertmanager)),
            grafana_url=grafana,
            grafana_token=read_token("RAILWATCH_GRAFANA_TOKEN") if grafana else None,
            token=read_token("RAILWATCH_TOKEN"),
            public_url=public_url,
            clear_after_s=clear_after_s,
            keep_alerts_days=keep_alerts_days,
            keep_evidence_days=keep_evidence_days,
            require_login=require_login,
            user_header=user_header,
            trusted_proxies=trusted_proxies,
            header_role=header_role,
        )
        command(options=options, **others)

    for option in reversed(_OPTIONS):
        option(with_options)
    return with_options


@click.command("alerts")
@config_option
@data_dir_option
@service_options(DESK_PORT)
@kafka_options
@desk_options
def command(
    config_paths: tuple[Path, ...],
    data_dir: Path,
    host: str,
    port: int,
    log_level: str,
    kafka: KafkaSettings,
    options: DeskOptions,
) -> None:
    """Keep the alert log, notify crews and serve the line page.

    Run one for each set of lines. Crews' actions need a login, or the token in RAILWATCH_TOKEN.
    """
    runtime.configure_logging(log_level)
    files = LineFiles(config_paths)
    with Desk(files.lines, data_dir, options) as desk:
        asyncio.run(_serve(desk, files, kafka, host, port))


async def _serve(desk: Desk, files: LineFiles, kafka: KafkaSettings, host: str, port: int) -> None:
    # Imported late: the commands that share `desk_options` need no Kafka client.
    from railwatch_services.history.bookmark import DeskBookmark
    from railwatch_services.history.kafka_samples import KafkaSamples
    from railwatch_services.streaming.following import ResultFeed, follow_results

    desk.past.source = KafkaSamples(kafka)
    stopping = runtime.stop_on_signals()
    registry = runtime.service_registry("alerts")
    registry.register(desk.metrics)
    registry.register(files)
    registry.register(HistoryDrops(lambda: desk.past.dropped))
    feed = ResultFeed(registry)
    app = runtime.service_app(registry, feed.why_not_ready)
    add_page(app, desk)
    async with runtime.serving(app, host, port) as bound_port:
        desk.serves_at(host, bound_port)
        following = follow_results(
            kafka,
            lambda: desk.lines,
            lambda results: desk.accept(*results),
            feed,
            stopping,
            group="alerts",
            bookmark=DeskBookmark(desk),
        )
        await run_until(
            stopping, following, run_desk(desk, stopping), files.follow(desk.reconfigure)
        )
