"""Faust used the plain way, to show its traps. The first argument names the trap."""

import os
import sys

import faust

TRAP, TOPIC = sys.argv.pop(1), os.environ["TOPIC"]

app = faust.App(
    TOPIC,
    broker=f"kafka://{os.environ['BROKER']}",
    datadir=os.environ["DATADIR"],
    broker_commit_interval=0.2 if TRAP == "take" else 3600,
    broker_heartbeat_interval=0.5,
    broker_session_timeout=3 if TRAP == "exactly_once" else 60,
    processing_guarantee="exactly_once" if TRAP == "exactly_once" else "at_least_once",
    stream_recovery_delay=0,
    topic_disable_leader=True,
    topic_partitions=2,
    web_enabled=False,
)
numbers = app.topic(TOPIC, key_type=str, value_type=int)


async def take(stream):
    async for values in stream.take(5, within=1):
        if 7 in values:
            raise ValueError("an analyser's defect")
        print(*(f"seen {value}" for value in values), sep="\n", flush=True)


async def count(stream):
    async for key, _ in stream.items():
        counts[key] += 1
        print(f"count {counts[key]}", flush=True)


async def copy(stream):
    async for key, value in stream.items():
        await copies.send(key=key, value=value)


if TRAP == "count":
    counts = app.Table("counts", default=int)
copies = app.topic(f"{TOPIC}-copies", key_type=str, value_type=int)
app.agent(numbers)({"take": take, "count": count}.get(TRAP, copy))
app.main()
