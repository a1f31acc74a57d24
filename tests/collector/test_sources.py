import itertools
import threading
import time

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from railwatch.config import build_channel
from railwatch.errors import InputError
from railwatch.simulation import simulate_line
from railwatch_services.cli import cli
from railwatch_services.collector import plan
from railwatch_services.collector.packing import Packing, pack
from railwatch_services.collector.sources import SourceOptions, open_source
from railwatch_services.streaming.batches import MAX_BATCH_VALUES, decode_batch
from tests.support.batches import START_S, write_line
from tests.support.recordings import RATE_HZ, WRITERS, signal, table_text

VALUES = signal()
HUMP = {"id": "rx", "kind": "hump"}


def play(line, packing=None, **options):
    """Return the batches as a worker would get them."""
    chosen = SourceOptions(**{"realtime": False, "start_s": START_S} | options)
    messages = pack(open_source(line, chosen, threading.Event()), line, packing or Packing())
    return [decode_batch(message.value) for message in messages]


def joined(batches, section):
    return np.concatenate([batch.samples for batch in batches if batch.section == section], axis=1)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_every_format_is_replayed_scaled_and_shared_out(write, tmp_path):
    file = str(write(tmp_path, VALUES))
    sections = {
        "a": [HUMP | {"file": file, "inputs": 2, "scale": 10}],
        "b": [{"id": "rx", "kind": "probe", "file": file, "inputs": [2, 1], "scale": [1, -2]}],
    }
    batches = play(write_line(tmp_path, sections)[1])

    np.testing.assert_allclose(joined(batches, "a"), VALUES[1:] * 10, atol=1e-5)
    np.testing.assert_allclose(joined(batches, "b"), VALUES[::-1] * [[1], [-2]], atol=1e-5)
    assert [(b.first_sample, b.start_s, b.last) for b in batches if b.section == "a"] == [
        (second * RATE_HZ, START_S + second, second == 3) for second in range(4)
    ]


def test_a_dropout_in_a_file_reaches_the_channel_as_a_gap(tmp_path):
    rows = table_text(VALUES).splitlines(keepends=True)
    (tmp_path / "log.csv").write_text("".join(rows[:2501] + rows[2901:]))
    _, line = write_line(tmp_path, {"a": [HUMP | {"file": "log.csv"}]})
    channel = build_channel(line.sections[0].channels[0])
    findings = [f for batch in play(line) for r in channel.process(batch) for f in r.findings]
    gaps = {(f.start_s - START_S, f.end_s - START_S) for f in findings if f.type == "data_gap"}
    assert [*gaps] == [pytest.approx((1.25, 1.45))]


def test_the_simulator_plays_only_this_collectors_channels_and_stops_on_time(tmp_path):
    _, line = write_line(tmp_path, {"a": [HUMP], "b": [HUMP | {"collector": "hut"}]})
    batches = play(line, simulate=True, collector="hut", duration_s=2.5, batch_s=0.4)
    made = simulate_line(line)[1]
    assert {batch.section for batch in batches} == {"b"}
    np.testing.assert_array_equal(joined(batches, "b"), np.hstack(list(made.blocks(2.5))))


def test_a_batch_is_not_played_before_its_end_and_a_stop_ends_each_stream(tmp_path):
    _, line = write_line(tmp_path, {"a": [HUMP], "b": [HUMP]})
    stop, began_s = threading.Event(), time.monotonic()
    batches = open_source(line, SourceOptions(simulate=True, batch_s=0.1), stop)
    assert not any(batch.last for batch in itertools.islice(batches, 6))
    assert time.monotonic() - began_s >= 0.3
    stop.set()
    assert [(batch.section, batch.last) for batch in batches] == [("a", True), ("b", True)]


def test_each_start_is_a_new_stream(tmp_path):
    _, line = write_line(tmp_path, {"a": [HUMP]})
    assert len({play(line, simulate=True, duration_s=0.1)[0].stream for _ in range(2)}) == 2


def test_a_fast_recorder_is_cut_into_batches_within_the_limit(tmp_path):
    soundfile.write(tmp_path / "fast.wav", np.zeros(1_200_000), 2_000_000)
    _, line = write_line(tmp_path, {"a": [HUMP | {"file": "fast.wav"}]})
    assert [batch.samples.size for batch in play(line)] == [MAX_BATCH_VALUES, 151_424, 0]


def test_only_the_named_kinds_are_decimated(tmp_path):
    _, line = write_line(tmp_path, {"a": [HUMP], "b": [{"id": "rx", "kind": "probe"}]})
    batches = play(line, Packing({"hump": 7000}), simulate=True, duration_s=1)
    assert {batch.section: batch.rate_hz for batch in batches} == {"a": 8000, "b": 8000}


def test_too_many_channels_for_one_collector_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MAX_COLLECTOR_CHANNELS", 1)
    _, line = write_line(tmp_path, {"a": [HUMP], "b": [HUMP]})
    with pytest.raises(InputError, match="up to 1 channels, not 2"):
        play(line, simulate=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "section a, channel rx has no `file`"),
        (["--simulate", "--stdin"], "choose one of"),
        (["--simulate", "--collector=shed"], "it has hut, main"),
        (["--stdin"], "give it with --rate"),
        (["--file={wav}"], "with --collector: hut, main"),
        (["--file={wav}", "--collector=hut"], "needs input 3, but"),
        (["--file={wav}", "--collector=main", "--start=recorded"], "states no time"),
        (["--simulate", "--start=yesterday"], "expected a time such as"),
        (["--simulate", "--duration=nan"], "expected a number of seconds"),
        (["--simulate", "--decimate=1000"], "as in alsn=1000"),
    ],
)
def test_a_mistaken_source_is_refused_before_anything_starts(tmp_path, options, words):
    wav = WRITERS["wav-16"](tmp_path, VALUES)
    path, _ = write_line(tmp_path, {"a": [HUMP], "b": [HUMP | {"collector": "hut", "inputs": 3}]})
    arguments = [f"--config={path}", f"--data-dir={tmp_path / 'data'}"]
    refused = CliRunner().invoke(
        cli, ["collector", *arguments, *(o.format(wav=wav) for o in options)]
    )
    assert refused.exit_code == 2
    assert words in refused.output
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("channel", "lowest_hz", "fault"),
    [
        ({"kind": "alsn"}, 500, "current_low"),
        ({"kind": "trc", "settings": {"carrier_hz": 780}}, 3000, "level_low"),
        ({"kind": "trc", "settings": {"carrier_hz": 480}}, 3000, "pulses_lost"),
    ],
)
def test_decimating_and_quantising_keep_the_findings(tmp_path, channel, lowest_hz, fault):
    simulation = {"trains": None, "faults": [{"section": "a", "channel": "rx", "type": fault}]}
    sections = {name: [channel | {"id": "rx"}] for name in "ab"}
    _, line = write_line(tmp_path, sections, simulation=simulation)
    packing = Packing({channel["kind"]: lowest_hz}, quantise=True)
    channels = {section.id: build_channel(config) for section, config in line.channels()}
    found = {
        (batch.section, finding.type)
        for batch in play(line, packing, simulate=True, duration_s=25)
        for result in channels[batch.section].process(batch)
        for finding in result.findings
        if finding.severity != "info"
    }
    assert ("a", fault) in found
    assert {section for section, _ in found} == {"a"}


def test_a_rate_too_low_for_the_carrier_is_refused(tmp_path):
    channel = {"id": "rx", "kind": "trc", "settings": {"carrier_hz": 5000}}
    _, line = write_line(tmp_path, {"a": [channel]})
    with pytest.raises(InputError, match="--decimate leaves 3000 Hz for section a"):
        play(line, Packing({"trc": 3000}), simulate=True, duration_s=1)
