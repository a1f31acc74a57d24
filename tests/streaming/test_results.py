import asyncio
import time

import msgspec
import pytest
from kafka import KafkaAdminClient, TopicPartition
from prometheus_client import CollectorRegistry

from railwatch.analysis.messages import Result
from railwatch.analysis.results import Finding, Measurement
from railwatch.errors import InputError
from railwatch_services.streaming.admin import Layout, create_topics
from railwatch_services.streaming.following import ResultFeed, follow_results
from railwatch_services.streaming.results import decode_result, encode_result
from railwatch_services.streaming.topics import Topics

VERSION_1 = (
    '{"version":1,"line":"west","section":"1П","channel":"rx","kind":"trc","stream":"s1",'
    '"sequence":8000,"start_s":10.0,"end_s":11.0,'
    '"measurements":[{"start_s":10.0,"end_s":11.0,"values":{"level_v":0.3}}],'
    '"findings":[{"type":"level_low","severity":"warning","start_s":4.0,"end_s":11.0,'
    '"message":"Low.","open":true,"id":"f1"}],"evidence":[],"last":false}'
).encode()
RESULT = Result(
    *(1, "west", "1П", "rx", "trc", "s1", 8000, 10.0, 11.0),
    [Measurement(10.0, 11.0, {"level_v": 0.3})],
    [Finding("level_low", "warning", 4.0, 11.0, "Low.", open=True, id="f1")],
)


def test_a_version_1_result_is_read():
    assert decode_result(VERSION_1) == RESULT
    assert decode_result(encode_result(RESULT)) == RESULT


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (VERSION_1.replace(b":1,", b":2,", 1), "format version 2"),
        (b'{"version":2,"all":"changed"}', "format version 2"),
        (b'{"version":1}', "not a result"),
        (b"\xff", "not a result"),
        (b"", "not a result"),
    ],
)
def test_anything_else_is_refused(data, words):
    with pytest.raises(InputError, match=words):
        decode_result(data)


def publish(broker, line, *sequences):
    results = [msgspec.structs.replace(RESULT, sequence=number) for number in sequences]
    broker.write(Topics(line).results, [(b"1", encode_result(result)) for result in results])


def follow(broker, line, *, group, handle=None, **options):
    """Return the sequences that are handed over until the feed has caught up, and its metrics."""
    seen, registry = [], CollectorRegistry()
    feed = ResultFeed(registry)

    async def run():
        stopping = asyncio.Event()
        take = handle or (lambda results: seen.extend(result.sequence for result in results))
        following = asyncio.create_task(
            follow_results(broker.settings, [line], take, feed, stopping, group=group, **options)
        )
        while not (feed.caught_up or following.done()):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        stopping.set()
        await following

    asyncio.run(asyncio.wait_for(run(), 120))
    return seen, registry


@pytest.mark.servers
def test_a_group_goes_on_after_the_last_result_that_was_handled(broker):
    create_topics(broker.settings, ["resume"], Layout(partitions=2), wait_s=60)
    publish(broker, "resume", 1, 2)
    broker.write(Topics("resume").results, [(b"1", b"not JSON")])
    seen, registry = follow(broker, "resume", group="alerts")
    assert seen == [1, 2]
    assert registry.get_sample_value("railwatch_results_unreadable_total", {"line": "resume"}) == 1

    def full_disk(_):
        raise OSError("no space left")

    publish(broker, "resume", 3)
    with pytest.raises(OSError, match="no space left"):
        follow(broker, "resume", group="alerts", handle=full_disk)
    assert follow(broker, "resume", group="alerts")[0] == [3]


@pytest.mark.servers
def test_a_reader_without_a_group_starts_a_while_ago(broker):
    create_topics(broker.settings, ["recent"], Layout(partitions=2), wait_s=60)
    publish(broker, "recent", 1, 2)
    written_s = time.time()
    assert follow(broker, "recent", group=None, rewind_s=3600)[0] == [1, 2]
    assert follow(broker, "recent", group=None, rewind_s=time.time() - written_s - 0.01)[0] == []


@pytest.mark.servers
@pytest.mark.parametrize(("deleted", "left"), [(4, [5]), (5, [])])
def test_results_that_expire_unread_are_counted(broker, deleted, left):
    line = f"expired{deleted}"
    create_topics(broker.settings, [line], Layout(partitions=1), wait_s=60)
    publish(broker, line, 1)
    assert follow(broker, line, group="alerts")[0] == [1]
    publish(broker, line, 2, 3, 4, 5)
    with KafkaAdminClient(bootstrap_servers=broker.bootstrap) as admin:
        admin.delete_records({TopicPartition(Topics(line).results, 0): deleted})
    seen, registry = follow(broker, line, group="alerts")
    assert seen == left
    expired = registry.get_sample_value("railwatch_results_expired_total", {"line": line})
    assert expired == deleted - 1
