"""The history on Kafka, and an alerts service whose folder comes back from the past."""

import io
import json
import shutil
import time
import urllib.error
import urllib.request

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from railwatch_services.cli import cli
from railwatch_services.embedded.channels import LineChannels
from railwatch_services.streaming.batches import encode_batch
from railwatch_services.streaming.results import encode_result
from tests.support.batches import make_batch, write_line
from tests.support.monitoring import get_json
from tests.system.plant import Plant

pytestmark = pytest.mark.servers

RATE_HZ, PART_S = 2000, 30
SECTIONS = "1П", "3П", "5П"


def second_of(level_v):
    time_s = np.arange(RATE_HZ) / RATE_HZ
    return 2 * level_v * np.sin(2 * np.pi * 480 * time_s) * (time_s * 8 % 1 < 0.5)


def railwatch(*arguments):
    result = CliRunner().invoke(cli, list(map(str, arguments)))
    assert result.exit_code == 0, (result.output, result.exception)
    return result.stdout


def test_a_folder_that_comes_back_catches_up_and_no_link_leads_astray(tmp_path, broker):
    settings = {"carrier_hz": 480, "keying_hz": 8, "max_level_v": 1.2}
    sections = {name: [{"id": "rx", "kind": "trc", "settings": settings}] for name in SECTIONS}
    config, line = write_line(tmp_path, sections, "restored", silent_after_s=3600)
    channels, data = LineChannels(line), tmp_path / "alerts"
    # The collector's clock is a day ahead of the broker's.
    start_s = int(time.time()) + 86_400

    def play(part):
        """One more section reads too high in each part. The test stands in for the worker."""
        batches = [
            make_batch(
                second_of(1.35 if index <= part else 1.1),
                **{"line": line.line, "section": name, "rate_hz": RATE_HZ},
                **{"first_sample": second * RATE_HZ, "start_s": start_s + second},
            )
            for second in range(part * PART_S, (part + 1) * PART_S)
            for index, name in enumerate(SECTIONS)
        ]
        results = [result for batch in batches for result in channels.process(batch)]
        broker.write(plant.topics.samples, [(b.section.encode(), encode_batch(b)) for b in batches])
        broker.write(
            plant.topics.results, [(r.section.encode(), encode_result(r)) for r in results]
        )

    def alerts(count):
        plant.alerts.wait_for(
            lambda: plant.alerts.readiness() and len(plant.logged()) >= count, "alerts"
        )
        plant.wait_for_alerts_to_read_all()
        logged = plant.logged()
        assert sorted(alert["section"] for alert in logged) == list(SECTIONS[:count])
        return {alert["id"]: alert["section"] for alert in logged}

    def of_last(route, from_s, to_s):
        query = f"section=5%D0%9F&from={start_s + from_s}&to={start_s + to_s}"
        with urllib.request.urlopen(f"{plant.alerts.url}/api/{route}?{query}") as answer:
            return answer.read()

    with Plant(tmp_path, broker, config, line) as plant:
        plant.create_topics(2)
        plant.alerts = plant.start("alerts")
        play(0)
        alerts(1)
        railwatch("backup", "--data-dir", data, "--out", tmp_path / "backup.zip")
        plant.alerts.kill()
        shutil.copytree(data, tmp_path / "copy")
        play(1)
        plant.alerts.start()
        links = alerts(2)
        assert list(links) == [2, 1]

        for way in ("restore", "copy"):
            plant.alerts.kill()
            shutil.rmtree(data)
            if way == "restore":
                railwatch("restore", tmp_path / "backup.zip", "--data-dir", data)
                play(2)
            else:
                shutil.copytree(tmp_path / "copy", data)
            plant.alerts.start()
            now = alerts(3)
            assert links.keys() & now.keys() == {1}
            links |= now
            levels_v = json.loads(of_last("history", 3, 88))["mean"]
            assert levels_v[:55] + levels_v[-25:] == pytest.approx(
                [1.1] * 55 + [1.35] * 25, rel=0.02
            )
        with pytest.raises(urllib.error.HTTPError, match="404"):
            get_json(f"{plant.alerts.url}/api/alerts/2")

        samples, _ = soundfile.read(io.BytesIO(of_last("samples.wav", 20, 22)))
        np.testing.assert_allclose(samples, np.tile(second_of(1.1), 2), atol=1e-6)
        config.write_text(config.read_text("utf-8").replace("1.2", "1.5"), "utf-8")
        place = "--config", config, "--data-dir", data, "--bootstrap", broker.bootstrap
        replayed = json.loads(railwatch("replay", *place, "--json"))
        assert (replayed["alerts"], len(replayed["gone"])) == ([], 3)
        assert replayed["to_s"] - replayed["from_s"] == 3 * PART_S
