import logging
import shutil
import sqlite3
import threading
from contextlib import closing

import numpy as np
import pytest

from railwatch.errors import InputError
from railwatch_services.collector.intake import Intake
from railwatch_services.collector.spool import Message, Spool
from tests.support.environment import wait_until

VERSION_1 = """
    CREATE TABLE batches (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        stored_s REAL NOT NULL, checksum INTEGER NOT NULL, key BLOB NOT NULL, value BLOB NOT NULL
    );
    INSERT INTO batches VALUES (7, 1700000000.0, 891568578, x'61', x'6263');
    PRAGMA user_version = 1;
"""


def messages(numbers, size=1000):
    return [Message(b"%d" % number, bytes([number % 256]) * size) for number in numbers]


def waiting(spool):
    return [message for _, message in spool.oldest(10_000, 2**30)]


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "spool.sqlite"


def test_messages_stay_in_order_until_they_are_delivered(path):
    with closing(Spool(path, 2**20)) as spool:
        spool.append(messages(range(5)))
        first_two = spool.oldest(2, 2**20)
        assert waiting(spool) == messages(range(5))
        spool.remove_through(first_two[-1][0])
    with closing(Spool(path, 2**20)) as spool:
        assert (spool.count, spool.size_bytes) == (3, 3000)
        assert waiting(spool) == messages([2, 3, 4])


def test_a_full_spool_drops_its_oldest_and_stops_growing(path):
    with closing(Spool(path, 100_000)) as spool:
        for first in range(0, 3000, 50):
            spool.append(messages(range(first, first + 50)))
        assert waiting(spool) == messages(range(2900, 3000))
        assert spool.lost == {"full": 2900, "damaged": 0}
    assert path.stat().st_size < 250_000


def test_a_full_disk_loses_only_what_does_not_fit(path):
    with closing(Spool(path, 2**30)) as spool:
        spool.append(messages(range(10)))
        spool._database.execute("PRAGMA max_page_count = 1")
        spool.append(messages([10], size=100_000))
        assert (spool.lost["full"], spool.count) == (1, 10)
        assert waiting(spool) == messages(range(10))


def test_a_replay_waits_for_room_and_loses_nothing(path):
    with closing(Spool(path, 20_000)) as spool:
        intake, delivered = Intake(spool, threading.Event(), live=False), []
        threads = [
            threading.Thread(target=intake.record, args=[messages(range(60))]),
            threading.Thread(target=intake.store, args=[lambda: None]),
        ]
        for thread in threads:
            thread.start()

        def deliver_some():
            assert spool.size_bytes <= 11_000
            for row_id, message in spool.oldest(100, 2**20):
                delivered.append(message)
                spool.remove_through(row_id)
            return len(delivered) == 60

        try:
            wait_until(deliver_some, "the replay")
        finally:
            intake.stop.set()
            for thread in threads:
                thread.join()
    assert delivered == messages(range(60))


def test_two_collectors_cannot_share_a_spool(path):
    with closing(Spool(path, 2**20)), pytest.raises(InputError, match="another collector"):
        Spool(path, 2**20)


def test_a_version_1_spool_is_read_and_a_newer_one_is_left_alone(path):
    execute(path, VERSION_1)
    with closing(Spool(path, 2**20)) as spool:
        assert spool.oldest(10, 100) == [(7, Message(b"a", b"bc"))]
    execute(path, "PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format version 2"):
        Spool(path, 2**20)
    assert [file.name for file in path.parent.iterdir()] == [path.name]


def test_a_damaged_message_is_dropped_and_counted(path):
    with closing(Spool(path, 2**20)) as spool:
        spool.append(messages(range(3)))
    execute(path, "UPDATE batches SET value = x'00' WHERE id = 2")
    with closing(Spool(path, 2**20)) as spool:
        assert waiting(spool) == messages([0, 2])
        assert spool.lost["damaged"] == 1


def test_a_write_cut_at_any_point_keeps_every_earlier_one(path, tmp_path):
    with closing(Spool(path, 2**20)) as spool:
        sizes = []
        for number in range(4):
            spool.append(messages([number], size=6000))
            sizes.append(path.with_name(f"{path.name}-wal").stat().st_size)
        journal = path.with_name(f"{path.name}-wal").read_bytes()
        for length in [*range(sizes[0], len(journal), 2999), len(journal)]:
            copy = shutil.copy(path, tmp_path / f"{length}")
            copy.with_name(f"{length}-wal").write_bytes(journal[:length])
            with closing(Spool(copy, 2**20)) as survivor:
                whole = sum(size <= length for size in sizes)
                assert waiting(survivor) == messages(range(whole), size=6000)


def test_the_messages_around_a_destroyed_page_are_saved(path):
    with closing(Spool(path, 2**20)) as spool:
        spool.append(messages(range(100)))
    with path.open("r+b") as file:
        file.seek(12 * 4096)
        file.write(b"\xff" * 4096)
    with closing(Spool(path, 2**20)) as spool:
        numbers = [int(message.key) for message in waiting(spool)]
        assert spool.lost["damaged"] > 0
    assert numbers == sorted(set(numbers))
    assert 94 <= len(numbers) < 100
    assert len(list(path.parent.glob("*.damaged-*"))) == 1


def damage(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 6)):
        # Half of the damage falls on pages' headers, where SQLite keeps its structure.
        page = rng.integers(len(data) // 4096) * 4096
        at = page + rng.integers(200 if rng.random() < 0.5 else 4096)
        data[at : at + 2] = rng.bytes(2)
    return data[: rng.integers(len(data))] if rng.random() < 0.1 else data


def test_a_damaged_file_never_yields_a_wrong_message_or_stops_the_recording(path, tmp_path, caplog):
    caplog.set_level(logging.CRITICAL, "railwatch_services")
    stored, newest = messages(range(30), size=700), Message(b"new", b"batch")
    with closing(Spool(path, 2**20)) as spool:
        spool.append(stored)
    for seed in range(100):
        copy = tmp_path / f"{seed}"
        copy.write_bytes(damage(path.read_bytes(), np.random.default_rng(seed)))
        with closing(Spool(copy, 2**20)) as spool:
            for _ in range(40):
                for row_id, message in spool.oldest(10, 2**20):
                    assert message in stored, seed
                    spool.remove_through(row_id)
            spool.append([newest])
            assert waiting(spool) == [newest], seed
            assert spool.count == 1, seed
