"""Recordings go in at a collector, and come out in Alertmanager and Prometheus."""

import json
import shutil
import time

import pytest
import yaml
from click.testing import CliRunner

from railwatch.config import load_line
from railwatch.kinds import KIND_NAMES, load_kind
from railwatch.simulation import DEMO_LINE
from railwatch_services.cli import cli
from railwatch_services.cli.settings_flags import flags_for
from tests.support.batches import write_line
from tests.support.environment import outside_data
from tests.support.monitoring import Prometheus
from tests.support.processes import run_railwatch
from tests.support.streams import closed_findings, has_ended, read_streams, same_findings
from tests.system.plant import Plant

pytestmark = [pytest.mark.servers, pytest.mark.timeout(1200)]

DURATION_S = 75


def railwatch(*arguments):
    outcome = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def analyze(channel):
    """Return what `railwatch analyze` prints for a channel's recording."""
    given = channel.settings.model_dump(exclude_defaults=True)
    flags = [
        f"{flag.opts[0]}={given[flag.name]}"
        for flag in flags_for(type(channel.settings))
        if flag.name in given
    ]
    flags.append(f"--channel={','.join(map(str, channel.recorder_inputs))}")
    flags.append(f"--scale={','.join(map(str, channel.scale))}")
    return json.loads(railwatch("analyze", channel.kind, channel.file, "--json", *flags))


def replay(plant, duration_s, *options):
    """Run every service, play the recordings as the recent past, and return Prometheus."""
    topics = ["topics", f"--config={plant.config}", f"--bootstrap={plant.broker.bootstrap}"]
    # Started before their topics exist, as they are under Compose.
    worker, metrics = plant.start("worker"), plant.start("metrics")
    plant.start_alerts()
    assert run_railwatch(*topics, "--partitions=3").returncode == 0
    services = [service.wait_ready() for service in (worker, metrics, plant.alerts)]
    targets = {service.name: [service.address] for service in services}
    prometheus = plant.enter_context(Prometheus(plant.folder / "prometheus", targets))

    start = f"--start={time.time() - duration_s:.0f}"
    plant.start("collector", "--pace=fast", start, *options).finish()
    worker.wait_for(lambda: has_ended(plant.broker, plant.line), "the last results")
    plant.wait_for_alerts_to_read_all()
    total = len(plant.broker.read(plant.topics.results))
    scraped = f'min(railwatch_results_read_total{{line="{plant.line.line}"}}) >= {total}'
    metrics.wait_for(lambda: len(prometheus.query("up == 1")) == 3, "the scrapes")
    metrics.wait_for(lambda: prometheus.query(scraped), "the last results in Prometheus")
    assert plant.broker.read(plant.topics.dead_letters) == []
    return prometheus, services


def assert_same_as_analyze(plant):
    """Return each channel's offline analysis, having checked the stream's findings against it."""
    streams, analyses = read_streams(plant.broker, plant.line)[0], {}
    for section, channel in plant.line.channels():
        name = section.id, channel.id
        analyses[name] = analyze(channel)
        (results,) = streams[name]
        assert closed_findings(results) == same_findings(analyses[name]["findings"]), name
    return analyses


def by_section(prometheus, query):
    return {labels["section"]: value for labels, value in prometheus.query(query)}


def line_of_every_kind(folder):
    """Return the demo line, with a section for each kind that it lacks."""
    line = yaml.safe_load(DEMO_LINE.read_text()) | {"line": "proof", "silent_after_s": 3600}
    present = {channel["kind"] for section in line["sections"] for channel in section["channels"]}
    for kind in (kind for kind in KIND_NAMES if kind not in present):
        inputs = list(range(1, load_kind(kind).simulator.inputs + 1))
        place = {"id": kind, "track": kind, "start_km": 14.0, "end_km": 15.0, "crew": "east"}
        line["sections"].append(
            place | {"channels": [{"id": kind, "kind": kind, "inputs": inputs}]}
        )
    for calibration in DEMO_LINE.parent.glob("*.wav"):
        shutil.copy(calibration, folder)
    (folder / "proof.yaml").write_text(yaml.safe_dump(line))
    return folder / "proof.yaml"


def test_a_simulated_line_of_every_kind(broker, tmp_path, listening):
    source, folder = line_of_every_kind(tmp_path), tmp_path / "recordings"
    railwatch("simulate", f"--config={source}", f"--out={folder}", f"--duration={DURATION_S}")
    truth = json.loads((folder / "truth.json").read_text())
    planted = {(c["section"], fault["type"]) for c in truth["channels"] for fault in c["faults"]}
    line = load_line(folder / "line.yaml")

    with Plant(tmp_path, broker, folder / "line.yaml", line) as plant:
        prometheus, services = replay(plant, DURATION_S)
        analyses = assert_same_as_analyze(plant)

        plant.alerts.wait_for(lambda: plant.firing().keys() >= planted, "the pages")
        assert set(plant.firing().values()) == {1}
        faulty = {section for section, _ in planted}
        logged = {(alert["section"], alert["type"]) for alert in plant.logged()}
        assert {section for section, _ in logged if section} == faulty
        assert [fault for section, fault in logged if not section] == [truth["causes"][0]["type"]]

        levels_v = by_section(prometheus, "railwatch_trc_level_v")
        for (section, _), analysis in analyses.items():
            if analysis["kind"] == "trc" and section not in faulty:
                assert levels_v[section] == pytest.approx(analysis["level_v"], rel=0.05), section
        low = next(section for section, fault in planted if fault == "level_low")
        assert levels_v[low] < 0.4
        for kind in KIND_NAMES:
            assert prometheus.query(f'count({{__name__=~"railwatch_{kind}_.+"}})'), kind
        assert prometheus.query("railwatch_channel_silent == 1") == []

        for service in services:
            assert listening(service.process) == [service.address]
            service.stop()


def test_another_authors_alsn_recordings(broker, tmp_path):
    names = ("alsn_50_G", "mix_50_525", "fsk_525_84")
    channel = {"id": "code", "kind": "alsn", "scale": 4}
    sections = {name: [channel | {"file": str(outside_data(f"alsn/{name}.wav"))}] for name in names}
    config, line = write_line(tmp_path, sections, "outside", silent_after_s=3600)

    with Plant(tmp_path, broker, config, line) as plant:
        prometheus, _ = replay(plant, 20)
        analyses = assert_same_as_analyze(plant)
        streams = read_streams(broker, line)[0]
        currents_a = by_section(prometheus, "railwatch_alsn_current_a")
        for name, expected in zip(names, ({"green"}, {"green"}, set()), strict=True):
            rows = [
                row.values for result in streams[name, "code"][0] for row in result.measurements
            ]
            assert {row.get("code") for row in rows} - {None} == expected
        for name in names[:2]:
            last_cycle = analyses[name, "code"]["cycles"][-1]
            assert currents_a[name] == pytest.approx(last_cycle["current_a"], rel=0.02)
        assert names[2] not in currents_a
        assert {alert["section"] for alert in plant.logged()} <= {names[2]}
