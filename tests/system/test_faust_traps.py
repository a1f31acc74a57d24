"""The traps of Faust and aiokafka that shape the worker, each shown on Apache Kafka.

If one of these fails after an upgrade, the trap is gone and the worker may become simpler. That
the worker avoids them is tested in test_nothing_lost.py and tests/worker/test_share.py.
"""

import asyncio
import os
import re
import subprocess
import sys
from contextlib import ExitStack

import faust
import pytest
from aiokafka import TopicPartition
from kafka import KafkaAdminClient

from railwatch_services.streaming.reading import open_reader
from tests.support.environment import ROOT, free_port, wait_until
from tests.support.processes import PATIENCE_S

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

COUNT = 20


def fill(broker, topic):
    """Create a topic with the numbers 0 to 19 in each of two partitions."""
    layout = {"num_partitions": 2, "replication_factor": 1}
    with KafkaAdminClient(bootstrap_servers=broker.bootstrap) as admin:
        admin.create_topics({topic: layout, f"{topic}-copies": layout})
        admin.wait_for_topics([topic, f"{topic}-copies"], 60_000)
    for partition in (0, 1):
        messages = [(b"key%d" % partition, b"%d" % number) for number in range(COUNT)]
        broker.write(topic, messages, partition)


class PlainWorker:
    """`faust worker` on plain_faust.py, with its web server kept to loopback."""

    def __init__(self, broker, folder, trap):
        self.port = free_port()
        self._log = folder / f"{self.port}.log"
        web = ["--web-bind=127.0.0.1", f"--web-port={self.port}"]
        place = {"BROKER": broker.bootstrap, "TOPIC": trap, "DATADIR": f"{folder}/{self.port}"}
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "tests.system.plain_faust", trap, "worker", *web],
                cwd=ROOT,
                env=os.environ | place,
                stdout=log,
                stderr=log,
            )

    def printed(self, word):
        return [int(number) for number in re.findall(rf"{word} (\d+)", self._log.read_text())]

    def kill(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def start(broker, tmp_path):
    with ExitStack() as running:

        def start_worker(trap):
            worker = PlainWorker(broker, tmp_path, trap)
            running.callback(worker.kill)
            return worker

        yield start_worker


def test_an_agent_that_raises_inside_take_commits_the_batch_and_loses_it(broker, start):
    fill(broker, "take")
    worker = start("take")
    wait_until(lambda: min(o or 0 for o in broker.committed("take", "take")) > 7, "a commit", 180)
    assert 0 in worker.printed("seen")
    assert 7 not in worker.printed("seen")


def test_a_graceful_rebalance_makes_a_table_count_twice(broker, start):
    async def commit_the_first_messages():
        async with open_reader(broker.settings, "count") as reader:
            offsets = {TopicPartition("count", number): 1 for number in (0, 1)}
            reader.assign(list(offsets))
            await reader.commit(offsets)

    fill(broker, "count")
    # With no commit yet, the next trap can drop the very messages that this one replays.
    asyncio.run(commit_the_first_messages())
    first = start("count")
    wait_until(lambda: first.printed("count").count(COUNT - 1) == 2, "every message", PATIENCE_S)
    second = start("count")

    def counted_twice():
        return max(first.printed("count") + second.printed("count")) > COUNT

    wait_until(counted_twice, "a doubled count", PATIENCE_S)


@pytest.mark.parametrize(("committed", "rewinds"), [(None, False), (0, False), (1, True)])
def test_seek_to_committed_does_not_rewind_before_the_first_commit(broker, committed, rewinds):
    topic = f"seek-{committed}"
    fill(broker, topic)

    async def position_after_the_seek():
        partition = TopicPartition(topic, 0)
        async with open_reader(broker.settings, topic) as reader, asyncio.timeout(PATIENCE_S):
            reader.assign([partition])
            for _ in range(5):
                await reader.getone()
            if committed is not None:
                await reader.commit({partition: committed})
            await reader.seek_to_committed()
            return await reader.position(partition)

    assert asyncio.run(position_after_the_seek()) == (committed if rewinds else 5)


def test_exactly_once_still_shows_repeats_to_an_ordinary_reader(broker, start):
    def copies():
        return len(broker.read("exactly_once-copies"))

    fill(broker, "exactly_once")
    first = start("exactly_once")
    wait_until(lambda: copies() >= 2 * COUNT, "every copy", PATIENCE_S)
    first.kill()
    start("exactly_once")
    wait_until(lambda: copies() >= 4 * COUNT, "every copy again", PATIENCE_S)


def test_the_worker_command_serves_http_although_it_is_disabled(broker, start, listening):
    fill(broker, "web")
    worker = start("web")
    wait_until(lambda: listening(worker.process) == [f"127.0.0.1:{worker.port}"], "the port", 180)
    # Where it would have listened without the options above.
    defaults = faust.App("defaults", web_enabled=False).conf
    assert (defaults.web_bind, defaults.web_port) == ("0.0.0.0", 6066)
