"""The baseline: a Faust agent with default settings that only counts its messages."""

import asyncio
import tempfile

import click
import faust
from faust.types import StreamT
from prometheus_client import Gauge

from railwatch_services import runtime


@click.command()
@click.argument("topic")
@click.option("--bootstrap")
@click.option("--port", type=int)
def main(topic: str, bootstrap: str, port: int) -> None:
    """Read the topic, and serve the count as a worker serves its own."""
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(_run(topic, bootstrap, port, folder))


async def _run(topic: str, bootstrap: str, port: int, folder: str) -> None:
    app = faust.App(
        "idle",
        broker=f"kafka://{bootstrap}",
        datadir=folder,
        topic_disable_leader=True,
        web_enabled=False,
    )
    count = 0

    @app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"))
    async def do_nothing(stream: StreamT[bytes]) -> None:
        nonlocal count
        async for _ in stream:
            count += 1

    registry = runtime.service_registry("idle")
    Gauge("messages", "Messages read.", registry=registry).set_function(lambda: count)
    async with runtime.serving(runtime.service_app(registry, lambda: None), "127.0.0.1", port):
        await app.start()
        await runtime.stop_on_signals().wait()


if __name__ == "__main__":
    main()
