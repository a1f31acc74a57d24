"""Modbus and MQTT, against real servers that independent clients write to."""

import json
import logging
import time

import pytest
from click.testing import CliRunner

from railwatch.errors import InputError
from railwatch_services.cli import cli
from railwatch_services.collector import live, mqtt
from railwatch_services.collector.options import Server
from tests.collector.running import Running
from tests.support.batches import write_line
from tests.support.environment import wait_until
from tests.support.loggers import PASSWORD, USER, ModbusServer, Mosquitto

pytestmark = pytest.mark.servers


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(live, "_GRACE_S", 0.5)
    monkeypatch.setattr(mqtt, "_RETRY_S", (0.2, 0.2))


def line_of(folder, key, **points):
    sections = {name: [{"id": "rx", "kind": "level", key: point}] for name, point in points.items()}
    return write_line(folder, sections)[1]


def polling(folder, server, **points):
    servers = {None: Server("127.0.0.1", server.port)}
    return Running(line_of(folder, "modbus", **points), modbus=servers, poll_s=0.05)


def test_modbus_reads_what_mbpoll_wrote_in_every_layout(tmp_path):
    points = {
        "plain": {"address": 0, "scale": 0.001},
        "signed": {"address": 1, "type": "int16", "offset": -4, "scale": 0.5},
        "high_first": {"address": 2, "type": "float32"},
        "low_first": {"address": 4, "type": "float32", "word_order": "little"},
        "long": {"address": 150, "type": "int32", "word_order": "little"},
        "bit": {"address": 0, "bit": 2},
        "coil": {"address": 9, "table": "coil"},
        "input": {"address": 7, "table": "input"},
    }
    with ModbusServer() as server, polling(tmp_path, server, **points) as running:
        server.write(0, 18_500, 65_526)
        server.write(2, 21.25, table="4:float", big_endian=True)
        server.write(4, 0.375, table="4:float")
        server.write(150, -100_000, table="4:int")
        server.write(9, 1, table="0")
        values = 18.5, -3, 21.25, 0.375, -100_000, 1, 1, 1234
        running.wait_for(**dict(zip(points, values, strict=True)))


def test_a_modbus_server_that_is_away_is_one_fault_and_is_found_again(tmp_path):
    server = ModbusServer()
    with polling(tmp_path, server, a={"address": 0}, b={"address": 1}) as running:
        for value in 5, 6:
            running.wait_for_fault("b", server.address)
            assert server.address in running.outlet.trouble
            with server:
                server.write(0, value, value)
                running.wait_for(a=value, b=value)
    assert running.findings("a")[0].type == "data_source_down"
    assert running.findings("a")[0].id == running.findings("b")[0].id


def test_a_wrong_address_or_unit_spoils_no_other_channel(tmp_path):
    points = {"a": {"address": 199}, "b": {"address": 200}, "c": {"address": 0, "unit": 9}}
    with ModbusServer() as server, polling(tmp_path, server, **points) as running:
        server.write(199, 7)
        running.wait_for_fault("b", "refuses address 200, with exception 2")
        running.wait_for_fault("c", "Unit 9")
        running.wait_for(a=7)


def test_a_unit_whose_counter_stands_still_is_frozen(tmp_path):
    point = {"address": 0, "counter": 50, "frozen_after_s": 1.5}
    with ModbusServer() as server, polling(tmp_path, server, a=point) as running:
        assert running.wait_for_fault("a", "No value of unit 1").type == "data_frozen"
        server.write(50, 1)
        wait_until(lambda: running.results[-1].last or running.latest("a") == 0, "the thaw")


@pytest.fixture
def broker(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILWATCH_MQTT_PASSWORD", PASSWORD)
    return Mosquitto(tmp_path / "broker")


def subscribing(folder, broker, trusting=True, **points):
    servers = {None: Server("127.0.0.1", broker.port, tls=True, user=USER)}
    ca = broker.ca if trusting else None
    return Running(line_of(folder, "mqtt", **points), mqtt=servers, mqtt_ca=ca)


def test_mqtt_takes_fields_and_bare_values_and_counts_what_it_cannot_read(tmp_path, broker):
    points = {
        "nested": {"topic": "ст/1", "field": "inputs.1.mv", "scale": 0.001},
        "flag": {"topic": "ст/1", "field": "up"},
        "bare": {"topic": "bare"},
    }
    with broker:
        broker.publish("bare", "0,75", retain=True)
        broker.publish("ст/1", '{"up": false}', retain=True)
        with subscribing(tmp_path, broker, **points) as running:
            running.wait_for(bare=0.75, flag=0)
            junk = "{broken", '{"up": "maybe"}', json.dumps({"up": 1, "pad": "x" * 300_000})
            broker.publish("ст/1", *junk, '{"inputs": [0, {"mv": 820}]}', '{"up": true}')
            running.wait_for(nested=0.82, flag=1)
    assert running.dropped() == {"unreadable": 3}


def test_what_was_published_while_the_collector_was_away_is_judged(tmp_path, broker):
    point = {"topic": "a", "field": "v", "time_field": "t", "delay_s": 0}

    def reading(value, ago_s):
        return json.dumps({"v": value, "t": now_s - ago_s})

    now_s = round(time.time())
    with broker:
        broker.publish("a", reading(1, 600), retain=True)
        with subscribing(tmp_path, broker, a=point) as running:
            running.wait_for(a=1)
        broker.publish("a", reading(1, 500), reading(0.1, 400), reading(0.9, 370))
    with subscribing(tmp_path, broker, a=point) as running:
        running.wait_for_fault("a", "cannot be reached")
        with broker:
            running.wait_for(a=0.9)
        running.wait_for_fault("a", "cannot be reached")
    (train,) = [finding for finding in running.findings() if finding.type == "occupied"]
    assert (train.start_s, train.end_s) == pytest.approx((now_s - 400, now_s - 370), abs=0.01)


def test_a_wrong_password_and_an_unknown_certificate_are_named(
    tmp_path, broker, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    with broker:
        with subscribing(tmp_path, broker, trusting=False, a={"topic": "a"}) as running:
            running.wait_for_fault("a", "is not trusted")
        monkeypatch.setenv("RAILWATCH_MQTT_PASSWORD", f"{PASSWORD}-2")
        with subscribing(tmp_path, broker, a={"topic": "a"}) as running:
            running.wait_for_fault("a", "refuses the collector: Not authorized")
    assert "Not authorized" in caplog.text
    assert PASSWORD not in caplog.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([f"--mqtt=mqtts://me:{PASSWORD}@127.0.0.1"], "set RAILWATCH_MQTT_PASSWORD"),
        ([f"--mqtt=mqtts://me:{PASSWORD}/x@127.0.0.1"], "expected [NAME=]mqtt[s]"),
        (["--mqtt=http://127.0.0.1"], "expected [NAME=]mqtt[s]"),
        (["--modbus=127.0.0.1:99999"], "expected [NAME=]HOST:PORT"),
        (["--modbus=127.0.0.1:1", "--modbus=127.0.0.1:2"], "a name of its own"),
        (["--modbus=east=127.0.0.1:1"], "with `source: east`"),
        (["--mqtt=127.0.0.1:1"], "no channel has a `mqtt` key"),
        (["--mqtt=127.0.0.1:1", f"--mqtt-ca={__file__}"], "need an address with mqtts://"),
    ],
)
def test_a_mistaken_address_is_refused_and_never_repeated(tmp_path, options, words):
    line_of(tmp_path, "modbus", a={"address": 0})
    refused = CliRunner().invoke(cli, ["collector", f"--config={tmp_path}", *options])
    assert (refused.exit_code, words in refused.output) == (2, True), refused.output
    assert PASSWORD not in refused.output


@pytest.mark.parametrize(
    ("channel", "words"),
    [
        ({"kind": "trc", "modbus": {"address": 0}}, "trc needs a waveform"),
        ({"kind": "level", "mqtt": {"topic": "a/#"}}, "without the wildcards"),
        ({"kind": "level", "modbus": {"address": 65535, "type": "float32"}}, "ends beyond"),
        ({"kind": "contact", "modbus": {"address": 0, "table": "coil", "bit": 1}}, "is one bit"),
    ],
)
def test_a_point_that_cannot_work_is_refused_in_the_lines_file(tmp_path, channel, words):
    with pytest.raises(InputError, match=words):
        write_line(tmp_path, {"a": [channel | {"id": "rx"}]})
