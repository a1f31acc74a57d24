"""A spool and a station on a real small file system."""

import subprocess
from contextlib import closing, suppress

import pytest

from railwatch_services.collector import spool as spool_module
from railwatch_services.collector.spool import Message, Spool
from tests.support.batches import write_line
from tests.support.loggers import ModbusServer
from tests.support.monitoring import Alertmanager, get_json
from tests.support.processes import Service, run_railwatch


@pytest.fixture
def disk(tmp_path):
    (path := tmp_path / "disk").mkdir()
    mount = subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", path], capture_output=True
    )
    if mount.returncode:
        pytest.skip("mounting a tmpfs needs root")
    yield path
    subprocess.run(["umount", "--lazy", path], check=True)


def fill(disk):
    with suppress(OSError), (disk / "filler").open("ab", 0) as file:
        while True:
            file.write(bytes(4096))


def record(spool, numbers):
    for number in numbers:
        spool.append([Message(b"%d" % number, bytes(16_000))])


def deliver(spool):
    sent = []
    while waiting := spool.oldest(20, 2**20):
        sent += [int(message.key) for _, message in waiting]
        assert len(sent) < 2000, "the same batches are sent for ever"
        spool.remove_through(waiting[-1][0])
    return sent


def test_a_spool_larger_than_its_disk_warns_and_keeps_the_newest(disk, caplog):
    with closing(Spool(disk / "spool.sqlite", 2**30)) as spool:
        record(spool, range(1000))
        assert deliver(spool) == list(range(spool.lost["full"], 1000))
        assert 800 < spool.lost["full"] < 900
        record(spool, [1000])
        assert (deliver(spool), spool.disk.trouble) == ([1000], None)
        assert spool.disk.room()[0] > 3 << 20
    assert caplog.text.index("is low") < caplog.text.index("dropping its oldest")


@pytest.mark.parametrize("restart", [False, True])
def test_a_spool_on_a_disk_that_something_else_filled_recovers_by_itself(disk, restart):
    spool = Spool(disk / "spool.sqlite", 2**30)
    record(spool, range(50))
    if restart:
        spool.close()
    fill(disk)
    if restart:
        spool = Spool(disk / "spool.sqlite", 2**30)
    with closing(spool):
        record(spool, range(50, 100))
        sent = deliver(spool)
        assert sent == sorted(set(sent))
        assert len(sent) + spool.lost["full"] == 100
        for number in range(100, 200):
            fill(disk)
            record(spool, [number])
            assert deliver(spool) == [number]


def test_with_no_room_at_all_it_works_in_memory_until_there_is_some(disk, monkeypatch):
    monkeypatch.setattr(spool_module, "_RETRY_DISK_S", 0)
    fill(disk)
    with closing(Spool(disk / "spool.sqlite", 2**30)) as spool:
        record(spool, range(5))
        assert "full" in spool.disk.trouble
        (disk / "filler").unlink()
        record(spool, [5])
        assert spool.disk.trouble is None
        origin = spool.origin
    with closing(Spool(disk / "spool.sqlite", 2**30)) as spool:
        assert (deliver(spool), spool.origin) == (list(range(6)), origin)


@pytest.mark.servers
def test_a_station_on_a_full_disk_still_pages_and_saves_its_alerts_later(disk, tmp_path):
    channel = {
        "id": "rx",
        "kind": "level",
        "modbus": {"address": 0},
        "settings": {"max_level_v": 2},
    }
    config, _ = write_line(tmp_path, {"a": [channel]})
    with ModbusServer() as server, Alertmanager(tmp_path / "alertmanager") as alertmanager:
        server.write(0, 1)
        options = f"--config={config}", f"--data-dir={disk}", f"--modbus={server.address}"
        with Service(tmp_path, "run", *options, f"--alertmanager={alertmanager.url}") as station:
            station.wait_ready()
            fill(disk)
            server.write(0, 3)
            station.wait_for(lambda: alertmanager.alerts(type="level_high"), "the page")
            assert "cannot write" in station.readiness()
            assert station.series("railwatch_disk_writable")[0].value == 0
            (disk / "filler").unlink()
            station.wait_ready()
        assert "Traceback" not in station.log()
    with Service(tmp_path, "run", *options) as station:
        station.wait_for(station.readiness, "the server")
        assert "level_high" in {alert["type"] for alert in get_json(f"{station.url}/api/alerts")}


def test_a_station_does_not_start_on_a_full_disk_and_says_why(disk, tmp_path):
    config, _ = write_line(tmp_path, {"a": [{"id": "rx", "kind": "level"}]})
    fill(disk)
    refused = run_railwatch(
        "run", f"--config={config}", f"--data-dir={disk}", "--simulate", "--port=0"
    )
    assert (refused.returncode, "Traceback" in refused.stderr) == (2, False)
    assert str(disk) in refused.stderr
