"""A line's file changes under running services, each of which has a copy of its own."""

import json

import pytest
import yaml
from click.testing import CliRunner

from railwatch_services.cli import cli
from tests.support.batches import write_line
from tests.support.monitoring import get_json
from tests.support.processes import Service
from tests.support.streams import read_streams
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

LOADED = "railwatch_config_loaded_timestamp_seconds"


def content(name, sections):
    """Each section's level is low from the start."""
    channels = [{"id": "rx", "kind": "trc"}]
    return {
        "version": 1,
        "line": name,
        "silent_after_s": 3600,
        "crews": [{"id": "crew"}],
        "sections": [
            {"id": section, "start_km": 5 * n, "end_km": 5 * n + 1, "crew": "crew"}
            | {"channels": channels, "formerly": formerly, "supply": str(n)}
            for n, (section, formerly) in enumerate(sections.items())
        ],
        "simulation": {
            "trains": None,
            "faults": [
                {"section": each, "channel": "rx", "type": "level_low"} for each in sections
            ],
        },
    }


BEFORE = {"stays": [], "old": [], "leaves": []}
AFTER = {"stays": [], "new": ["old"], "added": []}


def change(service, path, text):
    loaded_s = service.wait_for(lambda: service.metric(LOADED), "the service to answer")
    path.write_text(text)
    service.wait_for(lambda: service.metric(LOADED) > loaded_s, "the changed file")


def standing(service):
    alerts = get_json(f"{service.url}/api/alerts")
    return {alert["section"]: alert["id"] for alert in alerts if alert["type"] == "level_low"}


def assert_changed(alerts, exporter, before):
    exporter.wait_for(lambda: not exporter.metric("railwatch_channel_silent"), "every channel")
    series = exporter.series("railwatch_channel_silent")
    assert {sample.labels["section"] for sample in series} == AFTER.keys()
    kept = {section: number for section, number in standing(alerts).items() if section != "added"}
    assert kept == {"new": before["old"], "stays": before["stays"]}


def assert_refuses_a_bad_file(service, path):
    path.write_text("version: 1\nline: [")
    service.wait_for_metric("railwatch_config_refused", 1)
    assert "refused, and the old one stays" in service.log()
    assert service.readiness() == "ready"


@pytest.mark.parametrize(
    "order",
    [
        ("collector", "worker", "metrics", "alerts"),
        pytest.param(("alerts", "metrics", "worker", "collector"), marks=pytest.mark.soak),
    ],
    ids=["collector first", "collector last"],
)
def test_sections_are_added_renamed_and_removed_in_any_order(broker, tmp_path, order):
    name = f"reload-{order[0]}"
    paths = {command: tmp_path / f"{command}.yaml" for command in order}
    line = write_line(tmp_path, {"a": [{"id": "rx", "kind": "trc"}]}, name)[1]
    with Plant(tmp_path, broker, None, line) as plant:
        plant.create_topics(4)
        services = {}
        for command, plant.config in paths.items():
            plant.config.write_text(yaml.safe_dump(content(name, BEFORE)))
            services[command] = plant.start(command, *["--simulate"] * (command == "collector"))
        alerts, worker = services["alerts"].wait_ready(), services["worker"].wait_ready()
        before = alerts.wait_for(lambda: len(found := standing(alerts)) == 3 and found, "alerts")

        assert_refuses_a_bad_file(worker, paths["worker"])
        for command in order:
            change(services[command], paths[command], yaml.safe_dump(content(name, AFTER)))
        assert worker.metric("railwatch_config_refused") == 0
        assert_changed(alerts, services["metrics"], before)
        for service in services.values():
            service.stop()

        channels, _ = read_streams(broker, line)
        assert len(channels["stays", "rx"]) == 1, "an unchanged channel's stream was broken"
        # Also what the collector sent before the worker knew of it.
        for section in ("added", "new"):
            sequences = [
                result.sequence for result in channels[section, "rx"][0] if not result.last
            ]
            assert sequences == [sequences[0] * n for n in range(1, len(sequences) + 1)]
            assert sequences[0] == channels["stays", "rx"][0][0].sequence


def test_a_station_takes_a_changed_file(tmp_path):
    path = tmp_path / "line.yaml"
    path.write_text(yaml.safe_dump(content("station", BEFORE)))
    options = f"--config={path}", f"--data-dir={tmp_path / 'data'}", "--simulate"
    with Service(tmp_path, "run", *options) as station:
        station.wait_ready()
        before = station.wait_for(lambda: len(found := standing(station)) == 3 and found, "alerts")
        assert_refuses_a_bad_file(station, path)
        change(station, path, yaml.safe_dump(content("station", AFTER)))
        assert_changed(station, station, before)
        station.stop()


def test_dead_letters_are_judged_when_they_are_sent_again(broker, tmp_path):
    rx = [{"id": "rx", "kind": "trc"}]
    (tmp_path / "old").mkdir()
    config, line = write_line(tmp_path, {"known": rx, "late": rx}, "letters")
    with Plant(tmp_path, broker, config, line) as plant:
        plant.create_topics(2)
        plant.start("collector", "--simulate", "--pace=fast", "--duration=3").finish()
        plant.config, _ = write_line(tmp_path / "old", {"known": rx}, "letters")
        worker = plant.start("worker")
        worker.wait_for_metric("railwatch_worker_batches_total", 8)
        worker.stop()

        write_line(tmp_path / "old", {"known": rx, "late": rx}, "letters")
        command = ["dead-letters", f"--config={config}", f"--bootstrap={broker.bootstrap}"]
        for _ in range(2):
            told = json.loads(CliRunner().invoke(cli, [*command, "--resend", "--json"]).output)
            assert told["resent"] == 4
            assert [(p["reason"], p["count"]) for p in told["dead_letters"]] == [
                ("unknown_channel", 4)
            ]
        worker.start().wait_for_metric("railwatch_worker_batches_total", 8)
        worker.stop()
    channels, repeats = read_streams(broker, line)
    assert [len(stream) for stream in channels["late", "rx"]] == [4]
    assert repeats == 0
