"""What every service shares: logs, clean shutdown, and health, readiness and metrics routes."""

import asyncio
import logging
import os
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Info, generate_latest
from prometheus_client.process_collector import ProcessCollector

from railwatch import __version__
from railwatch.errors import InputError

MAX_REQUEST_BYTES = 64 * 1024

log = logging.getLogger(__name__)


def configure_logging(level: str) -> None:
    """Log to standard error. Libraries stay at warnings: at debug level they print credentials."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("railwatch_services").setLevel(level.upper())


def read_secret(variable: str) -> str | None:
    """Return a secret from the variable, or from the file that `<variable>_FILE` names."""
    path = os.environ.get(f"{variable}_FILE")
    if not path:
        return os.environ.get(variable) or None
    try:
        return Path(path).read_text(encoding="utf-8-sig").strip() or None
    except (OSError, UnicodeDecodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"cannot read the file that {variable}_FILE names: {reason}") from None


def stop_on_signals() -> asyncio.Event:
    """Return an event that SIGINT and SIGTERM set."""
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    return stopping


def service_registry(service: str) -> CollectorRegistry:
    """Return a registry that already holds the service's name, version, CPU time and memory."""
    registry = CollectorRegistry()
    ProcessCollector(namespace="railwatch", registry=registry)
    Info("railwatch_service", "The running service.", registry=registry).info(
        {"service": service, "version": __version__}
    )
    return registry


def service_app(
    registry: CollectorRegistry, why_not_ready: Callable[[], str | None]
) -> web.Application:
    """Return an application with `/healthz`, `/readyz` and `/metrics`."""

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readiness(_: web.Request) -> web.Response:
        reason = why_not_ready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    async def metrics(_: web.Request) -> web.Response:
        body = generate_latest(registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    app = web.Application(client_max_size=MAX_REQUEST_BYTES)
    app.add_routes(
        [web.get("/healthz", health), web.get("/readyz", readiness), web.get("/metrics", metrics)]
    )
    return app


@asynccontextmanager
async def serving(app: web.Application, host: str, port: int) -> AsyncIterator[int]:
    """Serve the application while the block runs, and yield the port (port 0 picks a free one)."""
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2.0)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise InputError(
                f"cannot listen on {host}:{port} ({error.strerror}); choose another with --port"
            ) from error
        bound: int = runner.addresses[0][1]
        log.info("listening on http://%s:%d", host, bound)
        yield bound
    finally:
        await runner.cleanup()
