"""A worker's share against the real broker, with the test in Faust's place."""

import asyncio
import itertools
from contextlib import AsyncExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from prometheus_client import CollectorRegistry

from railwatch.analysis.channel import Channel
from railwatch.simulation import simulate_line
from railwatch_services.streaming.admin import Layout, create_topics
from railwatch_services.streaming.batches import encode_batch
from railwatch_services.streaming.outage import TopicsNotReady
from railwatch_services.streaming.reading import open_reader
from railwatch_services.streaming.results import decode_result
from railwatch_services.streaming.topics import Topics
from railwatch_services.worker import share as share_module
from railwatch_services.worker.archive import Archive
from railwatch_services.worker.metrics import WorkerMetrics
from railwatch_services.worker.outbox import open_outbox
from railwatch_services.worker.roster import Roster
from railwatch_services.worker.share import Share
from railwatch_services.worker.snapshots import Snapshot
from tests.support.batches import START_S, make_batch, write_line
from tests.support.environment import wait_until

pytestmark = pytest.mark.servers

_numbers = itertools.count()
ALL = [100 * number for number in range(1, 11)]


class Rig:
    """One partition that holds ten batches of one channel."""

    def __init__(self, broker, folder):
        name = f"share{next(_numbers)}"
        self.broker, self.topics = broker, Topics(name)
        self.line = write_line(folder, {"1П": [{"id": "rx", "kind": "hump"}]}, name)[1]
        create_topics(broker.settings, [name], Layout(partitions=1), wait_s=60)
        batches = [
            make_batch(np.zeros(100), line=name, first_sample=at, start_s=START_S + at / 8000)
            for at in range(0, 1000, 100)
        ]
        broker.write(self.topics.samples, [(b"1", encode_batch(batch)) for batch in batches])
        self.records = broker.read(self.topics.samples)
        self.commits = []

    def run(self, scenario):
        """Give a fresh worker the partition, and return its metrics after the scenario."""
        registry, kafka = CollectorRegistry(), self.broker.settings
        metrics = WorkerMetrics(registry, self.line.line)

        async def work():
            async with AsyncExitStack() as clients:
                reader = await clients.enter_async_context(open_reader(kafka, None))
                self._offsets = await clients.enter_async_context(
                    open_reader(kafka, self.topics.worker_group)
                )
                outbox = await clients.enter_async_context(open_outbox(kafka, self.topics, metrics))
                archive = Archive(reader, self._offsets, self.topics)
                await archive.check_topics()
                share = Share(Roster.of(self.line), archive, outbox, metrics, 3600)
                share.assign([0])
                await scenario(share)
                await outbox.settle()

        asyncio.run(work())
        return lambda name: registry.get_sample_value(
            f"railwatch_worker_{name}", {"line": self.line.line}
        )

    async def commit(self, number, offset):
        self.commits.append(offset)
        partition = TopicPartition(self.topics.samples, number)
        self._offsets.assign([partition])
        await self._offsets.commit({partition: offset})
        return True

    def sequences(self):
        return [decode_result(r.value).sequence for r in self.broker.read(self.topics.results)]

    def refuse_writes(self, topic):
        with KafkaAdminClient(bootstrap_servers=self.broker.bootstrap) as admin:
            admin.alter_configs([ConfigResource("topic", topic, {"max.message.bytes": "1"})])

        def refuses():
            try:
                self.broker.write(topic, [(b"probe", b"")])
            except Exception as error:
                return "TooLarge" in repr(error)

        wait_until(refuses, "the topic's new limit")


@pytest.fixture
def rig(broker, tmp_path):
    return Rig(broker, tmp_path)


def test_messages_that_the_stream_skips_or_repeats_are_each_analysed_once(rig):
    async def scenario(share):
        for part in (slice(3, 5), slice(0, 6), slice(8, 10)):
            await share.accept(0, rig.records[part])

    rig.run(scenario)
    assert rig.sequences() == ALL


def test_a_tail_that_the_stream_never_delivers_is_fetched(rig, monkeypatch):
    monkeypatch.setattr(share_module, "STALLED_AFTER_S", -1)
    rig.run(lambda share: share.review())
    assert rig.sequences() == ALL


def test_after_a_crash_between_the_state_and_the_offset_nothing_is_repeated(rig):
    async def refused(*_):
        return False

    async def first(share):
        await share.accept(0, rig.records[:6])
        await share.release(refused)

    rig.run(first)
    rig.run(lambda share: share.accept(0, rig.records))
    assert rig.sequences() == ALL


def test_a_late_snapshot_from_a_deposed_worker_does_not_win(rig):
    async def first(share):
        await share.accept(0, rig.records[:6])
        await share.release(rig.commit)

    rig.run(first)
    late = [("1П".encode(), Snapshot.pack(2, {}).encode()), (b"other", b"noise")]
    rig.broker.write(rig.topics.state, late)
    rig.run(lambda share: share.accept(0, [repeat_of(rig.records[0], 6)]))
    assert rig.commits == [6]
    assert rig.sequences() == ALL[:6]


def repeat_of(record, offset):
    """A channel drops this only if it has its state."""
    return SimpleNamespace(offset=offset, value=record.value)


@pytest.mark.parametrize("refusing", ["results", "state"])
def test_nothing_later_is_committed_when_a_write_fails(rig, refusing):
    rig.refuse_writes(getattr(rig.topics, refusing))

    async def scenario(share):
        await share.accept(0, rig.records)
        await share.release(rig.commit)

    with pytest.raises(KafkaError):
        rig.run(scenario)
    assert rig.commits == []
    assert [record for record in rig.broker.read(rig.topics.state) if record.key != b"probe"] == []


def test_batches_that_kafka_deleted_unread_are_counted(rig):
    async def first(share):
        await share.accept(0, rig.records[:2])
        await share.release(rig.commit)

    rig.run(first)
    with KafkaAdminClient(bootstrap_servers=rig.broker.bootstrap) as admin:
        admin.delete_records({TopicPartition(rig.topics.samples, 0): 6})
    metric = rig.run(lambda share: share.accept(0, rig.records[6:]))
    assert metric("expired_batches_total") == 4
    results = [decode_result(record.value) for record in rig.broker.read(rig.topics.results)]
    assert [finding.type for finding in results[-1].findings] == ["data_gap"]


def test_a_log_that_has_shrunk_is_noticed(rig):
    async def scenario(share):
        await share.accept(0, [*rig.records, repeat_of(rig.records[0], 10)])
        await share.review()

    with pytest.raises(TopicsNotReady, match="lost batches that were already read"):
        rig.run(scenario)


def test_a_renamed_section_finds_what_it_learned_in_another_partition(broker, tmp_path):
    topics, rx = Topics("renamed"), [{"id": "rx", "kind": "trc"}]
    create_topics(broker.settings, ["renamed"], Layout(partitions=2), wait_s=60)
    old = write_line(tmp_path, {"a": rx}, "renamed", simulation={"trains": None})[1]
    new = old.model_copy(
        update={"sections": [old.sections[0].model_copy(update={"id": "d", "formerly": ("a",)})]}
    )
    (made,) = simulate_line(old)
    rate = round(made.rate_hz)

    def send(section, seconds):
        for at in range(0, seconds * rate, rate):
            place = {"line": "renamed", "section": section, "stream": section, "rate_hz": rate}
            start_s = START_S + at / rate + 100 * (section == "d")
            batch = make_batch(made.read(at, rate), first_sample=at, start_s=start_s, **place)
            yield section.encode(), encode_batch(batch)

    broker.write(topics.samples, [*send("a", 30), *send("d", 1)])
    records = {
        key: [r for r in broker.read(topics.samples) if r.key == key] for key in (b"a", b"d")
    }
    assert records[b"a"][0].partition != records[b"d"][0].partition
    rig = Rig.__new__(Rig)
    rig.broker, rig.topics, rig.commits, inherited = broker, topics, [], []

    def work(line, key):
        async def scenario(share):
            share.assign([number := records[key][0].partition])
            await share.accept(number, records[key])
            await share.release(rig.commit)

        rig.line = line
        rig.run(scenario)

    work(old, b"a")
    with pytest.MonkeyPatch.context() as patch:
        inherit = Channel.inherit
        patch.setattr(Channel, "inherit", lambda c, s: (inherited.append(s), inherit(c, s)))
        work(new, b"d")
    assert [state["next_sample"] for state in inherited] == [30 * rate]
    (result,) = (decode_result(r.value) for r in broker.read(topics.results) if r.key == b"d")
    assert result.findings == []
