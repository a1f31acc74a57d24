import logging

import pytest

from railwatch.analysis.channel import Channel
from railwatch.errors import InputError
from railwatch.simulation import simulate_line
from railwatch_services.streaming.batches import encode_batch
from railwatch_services.streaming.results import decode_result
from railwatch_services.worker.partition import Partition, Rejected
from railwatch_services.worker.roster import Roster
from railwatch_services.worker.snapshots import DamagedSnapshot, Snapshot
from tests.support.batches import START_S, make_batch, write_line

VERSION_1 = bytes.fromhex(
    "525743500001000000000000002a28b52ffd240b59000081a27278c4057374617465ea4edbf2"
)
PROBE = {"id": "rx", "kind": "probe"}


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    fault = {"section": "a", "channel": "rx", "type": "break"}
    sections = {"a": [PROBE, PROBE | {"id": "tx"}], "b": [PROBE]}
    simulation = {"trains": None, "faults": [fault]}
    return write_line(tmp_path_factory.mktemp("line"), sections, simulation=simulation)[1]


@pytest.fixture(scope="module")
def messages(line):
    channels = simulate_line(line)
    return [
        encode_batch(
            make_batch(
                made.read(second * 8000, 8000),
                section=made.section.id,
                channel=made.channel.id,
                first_sample=second * 8000,
                start_s=START_S + second,
            )
        )
        for second in range(10)
        for made in channels
    ]


def run(partition, messages, until=None):
    """Return each result's channel, place in the stream, rows and findings."""
    offsets = range(partition.position, until or len(messages))
    outcomes = partition.analyse({offset: messages[offset] for offset in offsets})
    results = [decode_result(out.value) for outcome in outcomes for out in outcome]
    return [(r.section, r.channel, r.sequence, r.measurements, r.findings) for r in results]


def stored(partition):
    return {name: Snapshot.decode(saved.encode()) for name, saved in partition.unsaved().items()}


@pytest.fixture(scope="module")
def undisturbed(line, messages):
    results = run(Partition(Roster.of(line), 0, {}), messages)
    assert {finding.type for *_, findings in results for finding in findings} == {"break"}
    return results


@pytest.mark.parametrize("committed", [0, 7, 16], ids=["never", "earlier", "with the state"])
def test_a_successor_goes_on_exactly_where_the_state_stops(line, messages, undisturbed, committed):
    first = Partition(Roster.of(line), 0, {})
    before = run(first, messages, until=16)
    assert (
        before + run(Partition(Roster.of(line), committed, stored(first)), messages) == undisturbed
    )


def test_a_channel_that_was_idle_keeps_its_state_through_a_snapshot(line, messages, undisturbed):
    first = Partition(Roster.of(line), 0, {})
    results = run(first, messages, until=15)
    second = Partition(Roster.of(line), 15, stored(first))
    results += run(second, messages, until=16)
    third = Partition(Roster.of(line), 16, stored(first) | stored(second))
    assert results + run(third, messages) == undisturbed


def test_a_section_is_offered_until_its_snapshot_is_acknowledged(line, messages):
    partition = Partition(Roster.of(line), 0, {})
    run(partition, messages, until=3)
    assert partition.unsaved().keys() == {"a", "b"}
    in_flight = partition.unsaved()
    run(partition, messages, until=4)
    partition.mark_saved(in_flight)
    assert partition.unsaved().keys() == {"a"}


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (b"", "malformed"),
        (b"\xff\xff", "malformed"),
        (b"\x08\x02", "version"),
        (encode_batch(make_batch(section="a", rate_hz=1e9)), "limit"),
        (encode_batch(make_batch(section="z")), "unknown_channel"),
        (encode_batch(make_batch(section="a", line="east")), "unknown_channel"),
    ],
)
def test_a_bad_message_is_rejected_and_passed(line, value, reason):
    partition = Partition(Roster.of(line), 5, {})
    (rejection,) = partition.analyse({5: value})
    assert (rejection.reason, partition.position) == (reason, 6)


def test_outcomes_keep_the_order_of_messages_of_mixed_kinds(tmp_path):
    kinds = ("trc", "alsn")
    _, line = write_line(tmp_path, {"1П": [{"id": kind, "kind": kind} for kind in kinds]})
    places = [(kind, first) for first in (0, 3) for kind in kinds]
    values = [encode_batch(make_batch(channel=kind, first_sample=at)) for kind, at in places]
    values.insert(1, b"noise")
    outcomes = Partition(Roster.of(line), 0, {}).analyse(dict(enumerate(values)))
    assert isinstance(outcomes.pop(1), Rejected)
    results = [decode_result(out.value) for (out,) in outcomes]
    assert [(result.channel, result.sequence - 3) for result in results] == places


def test_an_analyser_that_raises_costs_one_batch_of_one_channel(
    line, messages, undisturbed, monkeypatch
):
    partition = Partition(Roster.of(line), 0, {})
    run(partition, messages, until=4)
    with monkeypatch.context() as patch:
        patch.setattr(Channel, "process", lambda *_: 1 / 0)
        (rejection,) = partition.analyse({4: messages[4]})
    assert "section a, channel tx: ZeroDivisionError" in str(rejection)
    after = run(partition, messages)
    assert [result[:3] for result in after] == [result[:3] for result in undisturbed[5:]]
    assert [r for r in after if r[1] == "rx"] == [r for r in undisturbed[5:] if r[1] == "rx"]


@pytest.mark.parametrize(
    "saved",
    [Snapshot(3, b"noise"), Snapshot.pack(3, {"rx": b"noise"})],
    ids=["record", "state"],
)
def test_damaged_state_starts_afresh_with_a_warning(line, messages, saved, caplog):
    with caplog.at_level(logging.WARNING):
        assert len(run(Partition(Roster.of(line), 3, {"a": saved}), messages, until=6)) == 3
    assert "starts afresh" in caplog.text


def test_a_version_1_snapshot_is_read_and_a_newer_one_refused():
    snapshot = Snapshot.decode(VERSION_1)
    assert (snapshot.next_offset, snapshot.channels()) == (42, {"rx": b"state"})
    with pytest.raises(InputError, match="format version 2"):
        Snapshot.decode(VERSION_1[:5] + b"\x02" + VERSION_1[6:])
    with pytest.raises(DamagedSnapshot):
        Snapshot.decode(VERSION_1[:9])
