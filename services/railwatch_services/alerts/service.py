"""The desk's background work."""

import asyncio
from collections.abc import Awaitable, Callable

import aiohttp

from railwatch_services.alerts.alertmanager import AlertmanagerSender
from railwatch_services.alerts.annotator import Annotator
from railwatch_services.alerts.desk import Desk
from railwatch_services.grafana.client import GrafanaClient
from railwatch_services.streaming.waiting import run_until

TICK_S = 1.0
RETRY_S = 3.0
REQUEST_TIMEOUT_S = 10.0


async def run_desk(desk: Desk, stopping: asyncio.Event) -> None:
    """Tick, post and annotate until the event is set. A server that hangs holds up no other."""
    options = desk.options
    timeout = aiohttp.ClientTimeout(total=REQUEST_TIMEOUT_S)
    async with aiohttp.ClientSession(timeout=timeout) as session:
        senders = [AlertmanagerSender(desk, url, session).send for url in options.alertmanager_urls]
        if options.grafana_url:
            client = GrafanaClient(options.grafana_url, options.grafana_token)
            senders.append(Annotator(desk, client).send)
        await run_until(stopping, _keep_ticking(desk), *map(_keep_sending, senders))


async def _keep_ticking(desk: Desk) -> None:
    while True:
        desk.tick()
        await asyncio.sleep(TICK_S)


async def _keep_sending(send: Callable[[], Awaitable[bool]]) -> None:
    while True:
        delivered = await send()
        await asyncio.sleep(TICK_S / 2 if delivered else RETRY_S)
