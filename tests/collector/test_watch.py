import shutil
import time

import numpy as np
import pytest
import soundfile

from railwatch_services.collector import folder, watch
from tests.collector.running import Running
from tests.support.batches import START_S, write_line
from tests.support.environment import wait_until
from tests.support.recordings import WRITERS, signal

RATE_HZ = 2000
SAMPLED = {"id": "rx", "kind": "hump"}
LOGGED = {"id": "rx", "kind": "level"}


@pytest.fixture
def drops(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "SETTLE_S", 0.1)
    monkeypatch.setattr(watch, "_SCAN_EVERY_S", 0.05)
    monkeypatch.setattr(watch, "UNREADABLE_PATIENCE_S", 0.3)
    (tmp_path / "drops").mkdir()
    return tmp_path / "drops"


def watching(drops, **sections):
    _, line = write_line(drops.parent, {name: [channel] for name, channel in sections.items()})
    return Running(line, watch=[drops], batch_s=1.0)


def wav(drops, seconds=2, seed=0):
    path = drops.parent / "made.wav"
    values = np.random.default_rng(seed).integers(-9000, 9000, seconds * RATE_HZ, np.int16)
    soundfile.write(path, values, RATE_HZ)
    return path.read_bytes()


def leave(path, data):
    """As a well-behaved recorder does."""
    path.with_suffix(".part").write_bytes(data)
    path.with_suffix(".part").rename(path)


def emptied(drops):
    wait_until(lambda: not any(path.is_file() for path in drops.iterdir()), "the folder to empty")


def count(running, section="a"):
    return sum(b.samples.shape[1] for b in running.batches if b.section == section and not b.fault)


def test_files_that_follow_one_another_are_one_stream_and_each_is_taken_once(drops):
    for second in 2, 0, 4:
        leave(drops / f"rec-20250301T08000{second}Z.wav", wav(drops, seed=second))
    with watching(drops, a=SAMPLED) as running:
        emptied(drops)
        leave(drops / "rec-20250301T080002Z.wav", wav(drops, seed=2))
        emptied(drops)
    assert [batch.start_s - 1_740_816_000 for batch in running.batches] == list(range(7))
    assert len({batch.stream for batch in running.batches}) == 1
    assert len(list((drops / "taken").iterdir())) == 3


def test_a_file_is_left_alone_while_it_is_hidden_open_or_short_of_its_length(drops):
    data = wav(drops)
    (drops / "1.wav.part").write_bytes(data)
    (drops / "2.wav").write_bytes(data[:3000])
    with watching(drops, a=SAMPLED) as running, (drops / "3.wav").open("wb", 0) as writing:
        writing.write(data)
        time.sleep(1)
        assert running.batches == []
        writing.close()
        (drops / "1.wav.part").rename(drops / "1.wav")
        leave(drops / "2.wav", data)
        emptied(drops)
    assert (count(running), running.dropped()) == (3 * 2 * RATE_HZ, {})
    assert not any(fault.startswith("data_") for fault in running.faults())


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("east-1.wav", lambda data: data[:3000], "cut off"),
        ("east-1.wav", lambda data: b"", "empty"),
        ("east-1.wav", lambda data: bytes(range(256)) * 9, "neither text nor"),
        ("west-1.wav", lambda data: data, "fits no channel"),
    ],
)
def test_a_bad_file_is_set_aside_with_its_cause(drops, monkeypatch, name, spoil, cause):
    monkeypatch.setattr(watch, "CUT_OFF_PATIENCE_S", 0.3)
    leave(drops / name, spoil(wav(drops)))
    leave(drops / "east-2.wav", wav(drops))
    with watching(drops, a=SAMPLED | {"watch": "east-*"}) as running:
        emptied(drops)
    assert cause in (drops / "rejected" / f"{name}.txt").read_text()
    assert (drops / "rejected" / name).exists()
    assert (count(running), running.dropped()) == (2 * RATE_HZ, {"bad_file": 1})
    assert ("data_file_refused" in running.faults()) == name.startswith("east")


def test_two_recorders_and_a_logger_share_a_folder(drops):
    (made := drops.parent / "comtrade").mkdir()
    next(write for name, write in WRITERS.items() if "comtrade" in name)(made, signal())
    for path in made.iterdir():
        shutil.move(path, drops / f"west{path.suffix}")
    leave(drops / "east.wav", wav(drops))
    header = "time,section,level_v\n"
    leave(drops / "1.csv", f"{header}{START_S},c,1\n{START_S + 20},c,0.1\n".encode())
    channels = {"a": SAMPLED | {"watch": "east*"}, "b": SAMPLED | {"watch": "west*"}, "c": LOGGED}
    with watching(drops, **channels) as running:
        emptied(drops)
        leave(drops / "2.csv", f"{header}{START_S + 60},c,1\n{START_S + 70},c,1\n".encode())
        emptied(drops)
    assert (count(running), count(running, "b")) == (2 * RATE_HZ, signal().shape[1])
    (train,) = running.findings("c")
    assert (train.start_s - START_S, train.end_s - START_S) == pytest.approx((20, 60))


def test_a_file_stays_until_its_batches_are_safe(drops):
    leave(drops / "1.wav", wav(drops))
    running, seen = watching(drops, a=SAMPLED), []
    running.outlet.flush = lambda: seen.append(((drops / "1.wav").exists(), count(running)))
    with running:
        emptied(drops)
    assert seen == [(True, 2 * RATE_HZ)]


def test_a_folder_that_goes_away_is_a_fault_until_it_is_back(drops):
    with watching(drops, a=SAMPLED) as running:
        drops.rmdir()
        running.wait_for_fault("a", "cannot be read")
        drops.mkdir()
        leave(drops / "1.wav", wav(drops))
        emptied(drops)
    assert (count(running), running.outlet.trouble) == (2 * RATE_HZ, None)
